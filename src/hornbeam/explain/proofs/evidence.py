"""The relations that explanations read: a database's own, and those that the kernel derives again.

A replay works on new tables, so the database never changes. It also brings back what the run has
thrown away, such as the values that a lattice passed through.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from functools import cache, partial
from typing import Protocol

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.choice import is_huge_diagram
from hornbeam.engines.solver import Solver
from hornbeam.explain.proofs.rows import FOREVER, DeferredRows, Pattern, Rows, TupleRows, View
from hornbeam.explain.proofs.rules import Rulebook
from hornbeam.explain.proofs.slices import Slice, slice_around
from hornbeam.explain.proofs.values import Values
from hornbeam.explain.proofs.workspace import Workspace
from hornbeam.facts.tables import Table, Tables
from hornbeam.rewrite.building import atom, equal
from hornbeam.rewrite.project_tallied import project_tallied
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Schema, Stratum

_TUPLES_PER_SLICE = 20_000  # replaying so many costs about as much as planning one slice
_UNKNOWN_SIZE = 1_000_000
_GROUP, _RESULT = "fold@group", "fold@result"


class Database(Protocol):
    tables: Tables
    workers: _kernel.Workers
    unsolved: frozenset[str]

    def view(self, name: str) -> View: ...

    def given(self, name: str) -> View: ...

    def evaluating(self) -> AbstractContextManager[None]: ...


class Evidence:
    def __init__(self, book: Rulebook, database: Database) -> None:
        self.book, self.values = book, Values(database.tables.store)
        self._database, self._workers = database, database.workers
        self._final: dict[str, Rows] = {}
        self._given: dict[str, Rows] = {}
        self._whole: dict[Stratum, Mapping[str, Rows]] = {}
        self._sliced: dict[Stratum, tuple[Slice, Mapping[str, Rows]]] = {}  # the latest of each
        self._slices = Counter[Stratum]()
        self._folders: dict[ast.Aggregate, Solver] = {}

    def final(self, name: str) -> Rows:
        """Return a relation as it is at the end of the run."""
        if name not in self._final:
            if self._can_wait(name):
                held = cache(partial(self._held, name))
                self._final[name] = DeferredRows(held, partial(self._part, name))
            elif name in self.book.core.declared:
                self._final[name] = self._held(name)
            elif stratum := self.book.stratum_of.get(name):
                self._final[name] = self._replayed_whole(stratum)[name]
            else:
                self._final[name] = self._rows(self._workspace((), [name]).view(name))
        return self._final[name]

    def given(self, name: str) -> Rows:
        if name not in self._given:
            self._given[name] = self._rows(self._database.given(name))
        return self._given[name]

    def ranked(self, name: str, row: ast.Row) -> Mapping[str, Rows]:
        """Return the relations of a fact's stratum with their times, as far as it needs them."""
        stratum = self.book.stratum_of[name]
        return self._whole.get(stratum) or self._slice(name, row) or self._replayed_whole(stratum)

    def _part(self, name: str, pattern: Pattern) -> Rows | None:
        ranked = self._slice(name, pattern) if self._can_wait(name) else None
        return ranked[name] if ranked else None

    def _slice(self, name: str, pattern: Pattern) -> Mapping[str, Rows] | None:
        """Replay what tuples of a pattern can depend on, until all of it would be cheaper."""
        stratum = self.book.stratum_of[name]
        if stratum in self._sliced and self._sliced[stratum][0].holds(name, pattern):
            return self._sliced[stratum][1]
        if not self.book.can_slice(stratum) or self._needs_bdds(stratum):
            return None
        self._slices[stratum] += 1
        size = _UNKNOWN_SIZE if self._can_wait(name) else self._database.view(name).size
        part = slice_around(stratum, self.book.core.schemas[name], pattern)
        if part is None or size <= _TUPLES_PER_SLICE * self._slices[stratum]:
            return None
        self._sliced[stratum] = part, self._replay(part.of(stratum))
        return self._sliced[stratum][1]

    def _can_wait(self, name: str) -> bool:
        """A lazy database need not solve all of a relation, unless that may take BDDs."""
        if name not in self._database.unsolved or name not in self.book.recursive:
            return False
        stratum = self.book.stratum_of[name]
        schemas = (self.book.core.schemas[each] for each in stratum.relations)
        return stratum.is_recursive and not any(schema.domains for schema in schemas)

    def fold(self, aggregate: ast.Aggregate, group: ast.Row) -> ast.Value:
        """Let the kernel find the value of an aggregate. Return None if it has none."""
        if aggregate not in self._folders:
            program = _folding(aggregate, self.book.core)
            self._folders[aggregate] = Solver(program, "auto", self.book.solver.set_columns)
        solver = self._folders[aggregate]
        own = [name for name in solver.program.schemas if name not in self.book.core.declared]
        tables = self._workspace(solver.program.schemas.keys() - own, ())
        with self._database.evaluating(), tables.in_use():
            for name in own:
                tables.create(solver.program.schemas[name], solver.set_columns[name])
            tables[_GROUP].add([group])
            tables[_GROUP].relation.commit_pending(self._workers)
            solver.evaluate(tables, Run(self._workers, ()), solver.strata)
        found = self._rows(tables.view(_RESULT)).select([None], FOREVER, 1)
        return found[0][1][0] if found else None

    def _held(self, name: str) -> Rows:
        """Only a diagram that is too large to list is searched as a diagram."""
        tables = self._database.tables
        self._database.view(name)
        if is_huge_diagram(name, tables):
            return self._rows(tables.symbolic[name])
        tables.make_explicit(name, self._workers)
        return self._rows(tables[name])

    def _rows(self, view: View) -> Rows:
        if isinstance(view, Table):
            return TupleRows(view, self.values, self._workers)
        from hornbeam.explain.proofs.diagrams import DiagramRows

        return DiagramRows.of(view, self.values)

    def _replayed_whole(self, stratum: Stratum) -> Mapping[str, Rows]:
        if stratum not in self._whole:
            self._whole[stratum] = self._replay(stratum)
        return self._whole[stratum]

    def _needs_bdds(self, stratum: Stratum) -> bool:
        names = [n for n in (*stratum.relations, *stratum.reads) if n in self.book.core.declared]
        return (
            stratum.is_recursive
            and any(self._is_diagram(name, stratum) for name in names)
            and not self.book.planner.obstacle(stratum)
        )

    def _is_diagram(self, name: str, stratum: Stratum) -> bool:
        is_put_off = name in stratum.relations and self._can_wait(name)
        return not is_put_off and not isinstance(self.final(name).view, Table)

    def _replay(self, stratum: Stratum) -> Mapping[str, Rows]:
        own, run = stratum.relations, Run(self._workers, ())
        needs_bdds = self._needs_bdds(stratum)
        tables = self._workspace(set(stratum.reads).difference(own), own)
        with self._database.evaluating(), tables.in_use():
            if needs_bdds:
                from hornbeam.explain.proofs.diagrams import RingRecorder

                return RingRecorder(self.book.planner, tables, run).replay(stratum, self.values)
            if not stratum.is_recursive:
                self.book.solver.evaluate(tables, run, [stratum])
                return {name: self._rows(tables.view(name)) for name in own}
            clock, ranked = _kernel.Clock(), {}
            for name in own:
                tables.make_explicit(name, self._workers, will_change=True)
                timeline = _kernel.Timeline(tables[name].relation, clock)
                ranked[name] = TupleRows(tables[name], self.values, self._workers, timeline)
            self.book.solver.evaluate(tables, run, [stratum])
            return ranked

    def _workspace(self, reads: Iterable[str], own: Iterable[str]) -> Workspace:
        """Return tables in which `reads` are complete, and `own` hold just their given rows."""
        tables = Workspace(self.book, self.values.store)
        for name in reads:
            tables.share(name, self.final(name).view)
        for name in own:
            relation = self.book.given_into.get(name)
            tables.start(name, self._database.given(relation) if relation else None, self._workers)
        return tables


def _folding(aggregate: ast.Aggregate, core: CheckedProgram) -> CheckedProgram:
    """Return the program `fold@result(v) :- fold@group(outer), v = aggregate.`"""
    result = ast.Variable("result'", aggregate.type)
    added = {
        name: Schema(name, tuple(map(str, terms)), tuple(t.type for t in terms if t.type))
        for name, terms in ((_GROUP, aggregate.outer), (_RESULT, (result,)))
    }
    rule = ast.Rule(
        atom(_RESULT, [result]), (atom(_GROUP, aggregate.outer), equal(result, aggregate))
    )
    read = {a.relation: core.schemas[a.relation] for a in rule.dependencies if a.relation != _GROUP}
    return project_tallied(CheckedProgram(read | added, [rule], {}))
