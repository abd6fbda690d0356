"""The stages of Hornbeam, in order."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from hornbeam.check import check_program
from hornbeam.check.query import query_module
from hornbeam.engines.base import Run
from hornbeam.engines.solver import Solver
from hornbeam.errors import Diagnostic, Source
from hornbeam.facts.channels import read_channel, settle_inputs
from hornbeam.facts.tables import Tables
from hornbeam.limits import with_room_to_recurse
from hornbeam.rewrite.expand_clauses import expand_clauses
from hornbeam.rewrite.hoist_conditions import hoist_conditions
from hornbeam.rewrite.name_expressions import name_expressions
from hornbeam.rewrite.simplify_variables import simplify_variables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import read_module
from hornbeam.syntax.native import read_query

ENGINES = ("auto", "explicit", "bdd", "reference")


@with_room_to_recurse
def check(source: Source, dialect: str | None = None) -> CheckedProgram:
    faults: list[Diagnostic] = []
    return _check_module(read_module(source, dialect, faults), faults)


def _check_module(module: ast.Module, faults: list[Diagnostic]) -> CheckedProgram:
    program = check_program(module, expand_clauses(module, faults), faults)
    return replace(program, rules=[name_expressions(rule) for rule in program.rules])


@with_room_to_recurse
def optimise(program: CheckedProgram) -> CheckedProgram:
    program = replace(program, rules=[simplify_variables(rule) for rule in program.rules])
    return hoist_conditions(program)


def prepare(program: CheckedProgram, engine: str) -> Solver:
    is_reference = engine in ("reference", "incremental")
    return Solver(program if is_reference else optimise(program), engine)


@with_room_to_recurse
def prepare_query(solver: Solver, text: str) -> Solver:
    """Return a solver for the program together with a query. Its old relations keep their form."""
    program, body = solver.program, read_query(Source("<query>", text))
    alternatives = list(expand_clauses(ast.Module((ast.Clause((ast.Atom("", ()),), body),)), []))
    query = optimise(_check_module(query_module(program.declarations, body, alternatives), []))
    added = {name: each for name, each in query.schemas.items() if name not in program.schemas}
    return solver.extended(added, query.rules)


@with_room_to_recurse
def solve(
    solver: Solver,
    tables: Tables,
    run: Run,
    rows: Mapping[str, Iterable[object]],
    fact_dir: str | None,
) -> None:
    """Fill the solver's new tables. Given `rows` take the place of a relation's fact files."""
    for name, given in (*solver.program.facts.items(), *rows.items()):
        tables[name].add(given)
    for channel in solver.program.inputs:
        if fact_dir is not None and channel.relation not in rows:
            run.on_task(channel)
            read_channel(channel, fact_dir, tables, run.workers, run.warn)
    settle_inputs(tables, run.workers)
    solver.evaluate(tables, run)
