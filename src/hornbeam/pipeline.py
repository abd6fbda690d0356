"""The stages of Hornbeam, in order."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from hornbeam.check import check_program
from hornbeam.engines.base import Engine, Run
from hornbeam.engines.explicit import ExplicitEngine
from hornbeam.errors import Diagnostic, Source
from hornbeam.facts.read import read_facts
from hornbeam.facts.tables import Tables
from hornbeam.limits import with_room_to_recurse
from hornbeam.rewrite.expand_clauses import expand_clauses
from hornbeam.rewrite.hoist_conditions import hoist_conditions
from hornbeam.rewrite.name_expressions import name_expressions
from hornbeam.rewrite.simplify_variables import simplify_variables
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.native import read_module

ENGINES = ("auto", "explicit", "reference")


@with_room_to_recurse
def check(source: Source) -> CheckedProgram:
    faults: list[Diagnostic] = []
    module = read_module(source, faults)
    program = check_program(module, expand_clauses(module, faults), faults)
    return replace(program, rules=[name_expressions(rule) for rule in program.rules])


@with_room_to_recurse
def optimise(program: CheckedProgram) -> CheckedProgram:
    program = replace(program, rules=[simplify_variables(rule) for rule in program.rules])
    return hoist_conditions(program)


def prepare(program: CheckedProgram, engine: str) -> Engine:
    if engine == "reference":
        from hornbeam.engines.reference import ReferenceEngine

        return ReferenceEngine(program)
    return ExplicitEngine(optimise(program))


@with_room_to_recurse
def solve(
    program: CheckedProgram,
    engine: Engine,
    tables: Tables,
    run: Run,
    rows: Mapping[str, Iterable[object]],
    fact_dir: str | None,
    warn: Callable[[Diagnostic], None],
) -> None:
    """Fill the engine's new tables. Given `rows` take the place of a relation's fact file."""
    for name, given in (*program.facts.items(), *rows.items()):
        tables[name].add(given)
    for channel in program.inputs:
        if fact_dir is not None and channel.relation not in rows:
            run.on_task(channel)
            read_facts(channel, fact_dir, tables[channel.relation], run.workers, warn)
    tables.compact_numbers(run.workers)
    tables.commit(run.workers)
    engine.evaluate(tables, run)
