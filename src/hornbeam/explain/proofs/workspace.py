"""Tables for a replay: some are a database's own, and the others are new."""

from collections.abc import Iterator
from contextlib import contextmanager

from hornbeam import _kernel
from hornbeam.explain.proofs.rows import View
from hornbeam.explain.proofs.rules import Rulebook
from hornbeam.facts.store import Store
from hornbeam.facts.tables import Table, Tables


class Workspace(Tables):
    """To the solver, which looks ahead when it chooses an engine, other relations are empty."""

    def __init__(self, book: Rulebook, store: Store) -> None:
        super().__init__()
        self.store, self._book = store, book

    def __missing__(self, name: str) -> Table:
        schema = self._book.core.schemas[name]
        table = Table(self.store, schema._replace(name="@new"), self._book.solver.set_columns[name])
        self.store.remove_relation("@new")
        table.schema = schema
        return table

    def share(self, name: str, view: View) -> None:
        if isinstance(view, Table):
            self[name] = view
        else:
            self[name], self.symbolic[name] = self.__missing__(name), view

    def start(self, name: str, rows: "View | None", workers: _kernel.Workers) -> None:
        """Add a new table, with a copy of some rows."""
        table = self[name] = self.__missing__(name)
        if isinstance(rows, Table):
            for tuples in rows.tuples():
                table.add_tuples(tuples)
            table.relation.commit_pending(workers)
        elif rows:
            self.symbolic[name] = type(rows)(table, rows.graph, rows.fields)

    @contextmanager
    def in_use(self) -> Iterator[None]:
        """Plans find their relations by name, so for a while the names stand for these tables."""
        relations = {name: table.relation for name, table in self.items()}
        usual = _kernel.exchange_relations(self.store, relations)
        try:
            yield
        finally:
            _kernel.exchange_relations(self.store, usual)
