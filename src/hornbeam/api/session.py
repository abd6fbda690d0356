"""The state behind a Database: its tables, and the plans that it shares with other runs."""

import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, TypeAlias

from hornbeam import _kernel, pipeline
from hornbeam.check.inline import marked_inline
from hornbeam.check.query import ANSWER, GIVEN
from hornbeam.engines.base import Run
from hornbeam.engines.solver import Solver
from hornbeam.engines.updates.given import given_table, keep_given_rows
from hornbeam.errors import Diagnostic, FactError
from hornbeam.facts.tables import Table
from hornbeam.facts.values import Misfit, plain_row
from hornbeam.limits import with_room_to_recurse
from hornbeam.rewrite.magic_sets import reads_given_rows, relations_to_specialise
from hornbeam.syntax.checked import CheckedProgram, Stratum

if TYPE_CHECKING:
    from hornbeam.engines.updates.plans import UpdatePlans
    from hornbeam.facts.symbolic import SymbolicTable

View: TypeAlias = "Table | SymbolicTable"


class Plans:
    """What the runs of one program on one engine have in common."""

    def __init__(
        self,
        program: CheckedProgram,
        engine: str,
        functors: pipeline.Functors,
        solver: Solver | None = None,
    ) -> None:
        self.solver = solver or pipeline.prepare(program, engine)
        self.program, self.functors = self.solver.program, functors
        self.stratum_of = {name: each for each in self.solver.strata for name in each.relations}
        # A relation that is inline, or marked for magic sets, is computed whole only on demand.
        inline = marked_inline(program.declared.values(), program.pragmas)
        on_demand = inline.keys() | relations_to_specialise(program, None)
        self.eager = program.declared.keys() - on_demand
        self.for_query = lru_cache(maxsize=256)(self._for_query)

    @cached_property
    def updates(self) -> "UpdatePlans":
        from hornbeam.engines.updates.plans import UpdatePlans

        return UpdatePlans(self.solver)

    def _for_query(self, text: str, unsolved: frozenset[str]) -> Solver:
        return pipeline.prepare_query(self.solver, text, unsolved, self.functors)


class Session:
    def __init__(
        self,
        plans: Plans,
        facts: Mapping[str, Iterable[object]],
        folder: str | None,
        threads: int,
        lazy: bool,
    ) -> None:
        self.plans, self.lock = plans, threading.RLock()
        self.tables, self.workers = plans.solver.new_tables(), _kernel.Workers(threads)
        # Updates need the relations that the passes have added, too.
        self.run = Run(self.workers, plans.program.schemas, warn=warn)
        self.unsolved = frozenset(plans.stratum_of)
        self._is_broken = self._is_evaluating = False
        self.version = 0  # counts the updates
        with self.working():
            pipeline.load(plans.solver, self.tables, self.run, facts, folder)
            keep_given_rows(plans.solver, self.tables, self.workers)
            if not lazy and len(plans.eager) == len(plans.program.declared):
                plans.solver.evaluate(self.tables, self.run)
                self.unsolved = frozenset()
            elif not lazy:
                self._solve(plans.eager)

    def view(self, name: str) -> View:
        if name in self.unsolved:
            with self.working():
                self._solve([name])
        return self.tables.view(name)

    def given(self, name: str) -> View:
        """Return the rows of a relation that were given, as opposed to derived."""
        with self.lock:
            table = given_table(self.plans.program.entry(name), self.plans.solver, self.tables)
            return self.tables.view(table.schema.name)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """The lock keeps other threads out, but not a functor that calls back."""
        if self._is_evaluating:
            raise FactError("a functor cannot make its own database compute or change anything")
        if self._is_broken:
            raise FactError(
                "an earlier evaluation in this database did not finish; run the program again"
            )
        self._is_evaluating = True
        try:
            yield
        finally:
            self._is_evaluating = False

    def _solve(self, names: Iterable[str]) -> None:
        needed, unvisited = set[Stratum](), list(names)
        for name in unvisited:
            if name in self.unsolved and (stratum := self.plans.stratum_of[name]) not in needed:
                needed.add(stratum)
                unvisited += stratum.reads
        if not needed:
            return
        strata = [stratum for stratum in self.plans.solver.strata if stratum in needed]
        with self.evaluating():
            self._is_broken = True
            self.plans.solver.evaluate(self.tables, self.run, strata)
            self.unsolved -= {name for stratum in strata for name in stratum.relations}
            self._is_broken = False

    def query(self, text: str, values: Mapping[str, object]) -> View:
        with self.lock:  # so that the relations which are solved stay the same
            return self._query(text, values)

    def _query(self, text: str, values: Mapping[str, object]) -> View:
        solver, tables = (
            self.plans.for_query(text, frozenset() if self._is_broken else self.unsolved),
            self.tables,
        )
        given = solver.program.schemas[GIVEN]
        if set(given.columns) != {f"${name}" for name in values}:
            wanted = ", ".join(name[1:] for name in given.columns) or "no values"
            raise TypeError(f"the query takes {wanted}, but got {', '.join(values) or 'none'}")
        try:
            row = [values[name[1:]] for name in given.columns]
            plain_row(row, given, tables.store.word_of)
        except Misfit as misfit:
            raise FactError(f"in the query `{text}`: {misfit}") from None

        with self.working():
            added = [name for name in solver.program.schemas if name not in tables]
            strata = [stratum for stratum in solver.strata if stratum.relations[0] in added]
            rules = (
                rule for stratum in strata for rule in stratum.rules if not reads_given_rows(rule)
            )
            self._solve(atom.relation for rule in rules for atom in rule.dependencies)
            lasting = set(tables)
            try:
                for name in added:
                    tables.create(solver.program.schemas[name], solver.set_columns[name])
                tables[GIVEN].add([row])
                tables[GIVEN].relation.commit_pending(self.workers)
                solver.evaluate(
                    tables, Run(self.workers, solver.program.schemas, warn=warn), strata
                )
                return tables.view(ANSWER)
            except BaseException:
                for table in tables.values():  # an index may be half built
                    table.relation.drop_indexes()
                raise
            finally:
                for name in tables.keys() - lasting:
                    tables.remove(name)

    @contextmanager
    def working(self) -> Iterator[None]:
        with self.lock, with_room_to_recurse:
            try:
                yield
            except OverflowError as error:
                raise FactError(f"the run has passed a limit: {error}") from None
            finally:
                self.workers.dismiss()
                self.tables.store.forget_host_results()


def warn(diagnostic: Diagnostic) -> None:
    warnings.warn(diagnostic.render("warning"), stacklevel=2)
