"""The rows that were given for relations that rules add to as well."""

from hornbeam import _kernel
from hornbeam.engines.solver import Solver
from hornbeam.engines.updates.names import SUPPLIED
from hornbeam.facts.tables import Table, Tables


def keep_given_rows(solver: Solver, tables: Tables, workers: _kernel.Workers) -> None:
    """Call after loading and before solving. The copies share their sets with the originals."""
    for name in solver.derived:
        if diagram := tables.symbolic.get(name):
            tables.hold_symbolically(diagram.held_by(given_table(name, solver, tables)))
        elif tables[name].size:
            given_table(name, solver, tables).relation.add_all(tables[name].relation, workers)


def given_table(name: str, solver: Solver, tables: Tables) -> Table:
    if name not in solver.derived:
        return tables[name]
    if name + SUPPLIED not in tables:
        tables.create(tables[name].schema._replace(name=name + SUPPLIED), tables[name].set_column)
    return tables[name + SUPPLIED]
