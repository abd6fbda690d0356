"""The stages of Hornbeam, in order."""

from collections.abc import Callable, Collection, Container, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from hornbeam.check import check_program
from hornbeam.check.query import query_module
from hornbeam.clock import Clock
from hornbeam.engines.base import Run
from hornbeam.engines.solver import Solver
from hornbeam.errors import Diagnostic, Source
from hornbeam.facts.channels import read_channel, settle_inputs
from hornbeam.facts.tables import Tables
from hornbeam.limits import with_room_to_recurse
from hornbeam.rewrite.alternate_bounds import alternate_bounds
from hornbeam.rewrite.bind_functors import bind_functors, give_counters_rows
from hornbeam.rewrite.close_equivalences import close_equivalences
from hornbeam.rewrite.drop_unused import drop_unused
from hornbeam.rewrite.expand_clauses import expand_clauses
from hornbeam.rewrite.expose_keys import expose_keys
from hornbeam.rewrite.hoist_conditions import hoist_conditions
from hornbeam.rewrite.inline_relations import inline_relations
from hornbeam.rewrite.instantiate_components import instantiate_components
from hornbeam.rewrite.linearise_closures import linearise_closures
from hornbeam.rewrite.lower_forall import lower_forall
from hornbeam.rewrite.magic_sets import magic_query, magic_sets, relations_to_specialise
from hornbeam.rewrite.name_expressions import name_expressions
from hornbeam.rewrite.prepare_joins import prepare_joins
from hornbeam.rewrite.project_tallied import project_tallied
from hornbeam.rewrite.select_tuples import select_tuples
from hornbeam.rewrite.simplify_variables import simplify_variables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import Options, read_module
from hornbeam.syntax.files import noting_files
from hornbeam.syntax.native import read_query

if TYPE_CHECKING:
    from hornbeam.plan.distributed.routes import Distribution

ENGINES = ("auto", "explicit", "bdd", "reference")  # those that run in this process
ALL_ENGINES = (*ENGINES, "spark")
Functors = Mapping[str, Callable[..., Any]]


@with_room_to_recurse
def check(
    source: Source, options: Options = Options(), clock: Clock | None = None
) -> CheckedProgram:
    """Return the program in the core language, which is all that the engines know."""
    faults: list[Diagnostic] = []
    clock = clock or Clock()
    with clock.stage("reading"), noting_files() as files:
        module = read_module(source, options, faults)
    with clock.stage("checking"):
        return replace(check_module(module, faults, options.pragmas), files=files)


def check_module(
    module: ast.Module, faults: list[Diagnostic], pragmas: Mapping[str, str]
) -> CheckedProgram:
    module = instantiate_components(module, faults)
    program = check_program(module, expand_clauses(module, faults), faults, pragmas)
    return lower_to_core(replace(program, written=replace(program, facts={})))


def lower_to_core(program: CheckedProgram) -> CheckedProgram:
    for lower in (
        project_tallied,
        close_equivalences,
        alternate_bounds,
        lower_forall,
        select_tuples,
    ):
        program = lower(program)
    return _each_rule(_each_rule(program, give_counters_rows), name_expressions)


@with_room_to_recurse
def prepare(
    program: CheckedProgram,
    engine: str,
    wanted: Collection[str] | None = None,
    clock: Clock | None = None,
) -> Solver:
    """With `wanted`, the solver computes no more than those relations need."""
    clock = clock or Clock()
    with clock.stage("rewriting"):
        if engine not in ("reference", "incremental"):
            program = expose_keys(prepare_joins(_optimise(program, wanted)))
        elif wanted is not None:
            program = drop_unused(program, wanted)
    with clock.stage("stratifying"):
        return Solver(program, engine)


@with_room_to_recurse
def distribute(program: CheckedProgram, wanted: Collection[str] | None = None) -> "Distribution":
    """As `prepare`, for Spark. This needs no PySpark, and refuses what Spark cannot do."""
    from hornbeam.plan.distributed.routes import Distribution

    return Distribution(_optimise(program, wanted))


def _optimise(program: CheckedProgram, wanted: Collection[str] | None) -> CheckedProgram:
    def pruned(whole: CheckedProgram) -> CheckedProgram:
        return whole if wanted is None else drop_unused(whole, wanted)

    program = pruned(inline_relations(program, may_be_given=wanted is None))
    program = _each_rule(program, simplify_variables)
    if wanted is not None:
        program = linearise_closures(program, wanted)
    if chosen := relations_to_specialise(program, wanted):
        program = _each_rule(pruned(magic_sets(program, chosen, wanted)), simplify_variables)
    return hoist_conditions(program)


@with_room_to_recurse
def prepare_query(
    solver: Solver, text: str, unsolved: Container[str], functors: Functors
) -> Solver:
    """Return a solver for the program together with a query. Its old relations keep their form."""
    program, body = solver.program, read_query(Source("<query>", text))
    alternatives = list(expand_clauses(ast.Module((ast.Clause((ast.Atom("", ()),), body),)), []))
    module, faults = query_module(program.declarations, body, alternatives), list[Diagnostic]()
    query = bind_functors(
        check_program(module, expand_clauses(module, faults), faults, {}), functors
    )
    query = _each_rule(_each_rule(project_tallied(query), name_expressions), simplify_variables)
    query = hoist_conditions(_each_rule(magic_query(program, query, unsolved), simplify_variables))
    added = {name: each for name, each in query.schemas.items() if name not in program.schemas}
    return solver.extended(added, query.rules)


@with_room_to_recurse
def load(
    solver: Solver,
    tables: Tables,
    run: Run,
    rows: Mapping[str, Iterable[object]],
    fact_dir: str | None,
) -> None:
    """Fill the solver's new tables. Given `rows` take the place of a relation's fact files."""
    program = solver.program
    for name, given in (*program.facts.items(), *rows.items()):
        tables[program.entry(name)].add(given, workers=run.workers)
    for channel in program.inputs:
        if fact_dir is not None and channel.relation not in rows:
            run.on_task(channel)
            read_channel(
                channel, fact_dir, program.entry(channel.relation), tables, run.workers, run.warn
            )
    run.on_task("indexing")
    with run.clock.stage("indexing"):
        tables.compact_numbers(run.workers)
        tables.cluster_codes(lambda: solver.sorts_held_as_sets, run.workers)
        settle_inputs(tables, run.workers)


@with_room_to_recurse
def solve(
    solver: Solver,
    tables: Tables,
    run: Run,
    rows: Mapping[str, Iterable[object]],
    fact_dir: str | None,
) -> None:
    load(solver, tables, run, rows, fact_dir)
    solver.evaluate(tables, run)


def _each_rule(program: CheckedProgram, rewrite: Callable[[ast.Rule], ast.Rule]) -> CheckedProgram:
    return replace(program, rules=[rewrite(rule) for rule in program.rules])
