"""Changing the given facts of a database."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from hornbeam import _kernel
from hornbeam.api.relation import Relation
from hornbeam.api.session import Session, View
from hornbeam.engines.updates.given import given_table
from hornbeam.engines.updates.maintain import Update
from hornbeam.engines.updates.names import ADDED, REMOVED
from hornbeam.engines.updates.transaction import Transaction
from hornbeam.facts.tables import Table

Rows = Mapping[str, Iterable[Any]]


class _Differences(dict[str, Relation]):
    def __init__(self, session: Session) -> None:
        self._session = session

    def __missing__(self, name: str) -> Relation:
        if name not in self._session.plans.program.declared:
            raise KeyError(name)
        with self._session.lock:
            return Relation(_empty_like(self._session.tables[name]), self._session)


@dataclass(frozen=True)
class Changes:
    """The tuples that an update added and removed, by relation. It is false if there are none.

    Each mapping lists the relations that have some, and gives an empty set for any other.
    """

    added: Mapping[str, Relation]
    removed: Mapping[str, Relation]

    def __bool__(self) -> bool:
        return bool(self.added or self.removed)


def update(session: Session, add: Rows, remove: Rows) -> Changes:
    solver, tables = session.plans.solver, session.tables
    with session.working():
        run = session.run
        # Reading the rows can run the caller's code, so it comes before anything changes.
        edits = {
            solver.program.entry(name): [
                _table_of(rows.get(name, ()), session, solver.program.entry(name), run.workers)
                for rows in (remove, add)
            ]
            for name in {**remove, **add}
        }
        given = {name: given_table(name, solver, tables).schema.name for name in edits}
        # A relation that is not solved yet holds just what was given.
        targets = [*given.items(), *((name, name) for name in edits if name in session.unsolved)]
        for _, target in targets:
            tables.make_explicit(target, run.workers, will_change=True)
        session.version += 1  # even a rollback may reorder the rows
        with session.evaluating(), Transaction(solver, tables, run) as work:
            maintainer = Update(session.plans.updates, tables, run, work)
            for name, target in targets:
                maintainer.change_given(target, *edits[name])
            maintainer.carry(session.unsolved)
            changed = work.changed - session.unsolved
            names = [name for name in solver.program.declared if name in changed]
            changes = Changes(*(_differences(session, names, s) for s in (ADDED, REMOVED)))
        return changes


def _table_of(
    rows: Iterable[Any], session: Session, name: str, workers: _kernel.Workers
) -> _kernel.Relation:
    table = _empty_like(session.tables[name])
    table.add(rows, workers=workers)
    table.relation.commit_pending(workers)
    return table.relation


def _empty_like(table: Table) -> Table:
    copy = table.empty_copy()
    copy.schema = table.schema
    return copy


def _differences(session: Session, names: list[str], suffix: str) -> _Differences:
    differences = _Differences(session)
    for name in names:
        view: View = session.tables.view(name + suffix)
        if view.size:
            view.schema = session.tables[name].schema
            differences[name] = Relation(view, session)
    return differences
