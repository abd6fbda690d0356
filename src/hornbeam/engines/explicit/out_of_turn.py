"""Solves strata that the language defines by rounds in a better order, where that cannot show.

Each function returns False, with the stratum's relations as they were, if it cannot vouch for the
result. The stratum then runs in rounds.
"""

from typing import TYPE_CHECKING

from hornbeam.engines.base import Run
from hornbeam.facts.tables import Tables
from hornbeam.plan.best_rows import BestRows
from hornbeam.plan.schedule import Schedule
from hornbeam.syntax.ast import Primitive

if TYPE_CHECKING:
    from hornbeam.engines.explicit.engine import ExplicitEngine

# A path has fewer than 2^32 steps, so a sum that starts and grows within these cannot overflow.
_INTEGER_LIMITS, _FLOAT_LIMITS = (2**61, 2**30), (1e300, 1e290)


def solve_for_best_rows(engine: "ExplicitEngine", plan: BestRows, tables: Tables, run: Run) -> bool:
    has_floats = {schema.types[-1] == Primitive.FLOAT for schema in plan.schemas}
    first, step = _FLOAT_LIMITS if all(has_floats) else _INTEGER_LIMITS

    def largest_in(column: tuple[str, int]) -> float:
        return tables.store.largest_magnitude(tables[column[0]].relation, column[1], run.workers)

    if not all(addend.magnitude(largest_in) < step for addend in plan.addends):
        return False
    for schema, is_least in zip(plan.schemas, plan.least, strict=True):
        tables.create(schema, len(schema.types) - 1)
        tables.store.keep_best(tables[schema.name].relation, is_least)
    relations = [tables[schema.name].relation for schema in plan.schemas]
    search = engine.schedule(plan.search)
    engine.run_once([search], tables, run)
    if (plan.addends or any(has_floats)) and any(r.largest_offered >= first for r in relations):
        return False
    engine.loop([search], tables, run)
    for relation in relations:
        relation.drop_indexes(run.workers)  # they still hold the values that were beaten
    engine.run_once([engine.schedule(plan.selection)], tables, run)
    return True


def solve_tentatively(
    engine: "ExplicitEngine", exact: Schedule, free: Schedule, tables: Tables, run: Run
) -> bool:
    """For choices and size limits. While none of them refuses a tuple, the order does not matter.

    So if the rounds prove wasteful before that, this starts again with sweeps and union-find.
    """
    members = [tables[name] for name in exact.stratum.relations]
    given = [table.empty_copy().relation for table in members]
    for table, copy in zip(members, given, strict=True):
        copy.add_all(table.relation, run.workers)

    def start_again() -> None:
        for table, copy in zip(members, given, strict=True):
            table.relation.clear(run.workers)
            table.relation.add_all(copy, run.workers)

    refusals = [name for name in exact.stratum.relations if name.endswith("@dead")]
    watched = [*free.sweep_places, *free.equivalences]
    engine.run_once([exact], tables, run)
    if engine.loop([exact], tables, run, patience=(watched, refusals)) != "wasteful":
        return True
    start_again()
    with engine.merging_classes([free], tables):
        engine.run_once([free], tables, run)
        if engine.loop([free], tables, run, limits=dict.fromkeys(refusals, 1)) == "fixed point":
            return True
    start_again()
    return False
