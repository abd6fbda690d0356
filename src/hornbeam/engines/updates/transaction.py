"""The changes of one update: it can list them, and undo them all."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Self

from hornbeam.engines.base import Run
from hornbeam.engines.solver import Solver
from hornbeam.engines.updates.names import ADDED, REMOVED, TIMED
from hornbeam.facts.tables import Table, Tables
from hornbeam.rewrite.building import atom, columns_of, no
from hornbeam.syntax import ast

if TYPE_CHECKING:
    from hornbeam.facts.symbolic import SymbolicTable

_OLD = "@old"


class Transaction:
    """The tables that it makes last until it ends. For a `changed` relation those include
    `@added` and `@removed`."""

    def __init__(self, solver: Solver, tables: Tables, run: Run) -> None:
        self._solver, self._tables, self._run = solver, tables, run
        self._lasting, self._journaled = set(tables), dict[str, Table]()
        self._symbolic, self._also_explicit = dict(tables.symbolic), set(tables.also_explicit)
        self._made: set[str] = set()
        self.changed: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        tables = self._tables
        if failure:
            self._run.workers.allow(None)
            for name, table in tables.items():
                table.relation.drop_indexes()  # an index may be half built
                if name in self._journaled:
                    table.relation.roll_back()
            tables.symbolic, tables.also_explicit = self._symbolic, self._also_explicit
        for table in self._journaled.values():
            table.relation.end_journal()
        for name in tables.keys() - self._lasting:
            tables.remove(name)

    def will_change(self, names: Iterable[str]) -> None:
        for name in (name for name in names if name not in self._journaled):
            self._tables[name].relation.begin_journal()
            self._journaled[name] = self._tables[name]

    def scratch(self, name: str, suffix: str) -> Table:
        """Return an empty table with the shape of a relation."""
        if name + suffix in self._made:
            self._tables.clear_relation(name + suffix)
            return self._tables[name + suffix]
        self._made.add(name + suffix)
        return self._create(name, suffix)

    def lasting(self, name: str, suffix: str) -> Table:
        """Return a table that outlives the transaction, making it if need be."""
        self._lasting.add(name + suffix)
        table = self._tables.get(name + suffix) or self._create(name, suffix)
        self.will_change([name + suffix])
        return table

    def _create(self, name: str, suffix: str) -> Table:
        like = self._tables[name]
        schema = like.schema._replace(name=name + suffix)
        if suffix in TIMED:
            columns, types = (*schema.columns, "@time"), (*schema.types, ast.Primitive.NUMBER)
            schema = schema._replace(columns=columns, types=types)
        self._tables.create(schema, like.set_column)
        return self._tables[name + suffix]

    def has_rows(self, name: str) -> bool:
        return name in self._made and self._tables[name].size > 0

    def settle(self, name: str) -> None:
        """Work out how a relation now differs from what it was."""
        tables, workers = self._tables, self._run.workers
        added, removed = (self.scratch(name, suffix).relation for suffix in (ADDED, REMOVED))
        if name not in self._symbolic:
            tables[name].relation.list_changes(added, removed, workers)
        if name in self._symbolic or name in tables.symbolic:
            self._compare_diagrams(name, self._symbolic.get(name))
        if tables.view(name + ADDED).size or tables.view(name + REMOVED).size:
            self.changed.add(name)

    def _compare_diagrams(self, name: str, before: "SymbolicTable | None") -> None:
        tables, workers, old = self._tables, self._run.workers, self.scratch(name, _OLD)
        if before:
            tables.hold_symbolically(before.held_by(old))
        else:  # the journal compared the old tuples with whatever is still listed
            old.relation.add_all(tables[name].relation, workers)
            old.relation.remove_all(tables[name + ADDED].relation, workers)
            old.relation.add_all(tables[name + REMOVED].relation, workers)
        schemas = {name + s: self.scratch(name, s).schema for s in (ADDED, REMOVED)}
        x = columns_of(old.schema)
        rules = [
            ast.Rule(atom(name + ADDED, x), (atom(name, x), no(name + _OLD, x))),
            ast.Rule(atom(name + REMOVED, x), (atom(name + _OLD, x), no(name, x))),
        ]
        both = {name: tables[name].schema, name + _OLD: old.schema, **schemas}
        solver = self._solver.apart(both, rules, dict.fromkeys(both, old.set_column))
        solver.evaluate(tables, Run(workers, both), solver.strata)
