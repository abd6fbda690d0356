"""The state behind a Database: its tables, and the plans that it shares with other runs."""

import threading
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

from hornbeam import _kernel, pipeline
from hornbeam.check.query import ANSWER, GIVEN
from hornbeam.engines.base import Run
from hornbeam.engines.solver import Solver
from hornbeam.errors import Diagnostic, FactError
from hornbeam.facts.tables import Table
from hornbeam.facts.values import Misfit, plain_row
from hornbeam.limits import with_room_to_recurse
from hornbeam.syntax.checked import CheckedProgram

if TYPE_CHECKING:
    from hornbeam.facts.symbolic import SymbolicTable

View: TypeAlias = "Table | SymbolicTable"


class Plans:
    """What the runs of one program on one engine have in common."""

    def __init__(self, program: CheckedProgram, engine: str) -> None:
        self.program = program
        self.solver = pipeline.prepare(program, engine)
        self.for_query = lru_cache(maxsize=256)(self._for_query)

    def _for_query(self, text: str) -> Solver:
        return pipeline.prepare_query(self.solver, text)


class Session:
    def __init__(
        self, plans: Plans, facts: Mapping[str, Iterable[object]], folder: str | None, threads: int
    ) -> None:
        self.plans, self.lock = plans, threading.RLock()
        self._tables, self._workers = plans.solver.new_tables(), _kernel.Workers(threads)
        with self._working():
            run = Run(self._workers, plans.program.declared, warn=_warn)
            pipeline.solve(plans.solver, self._tables, run, facts, folder)

    def view(self, name: str) -> View:
        return self._tables.view(name)

    def query(self, text: str, values: Mapping[str, object]) -> View:
        solver, tables = self.plans.for_query(text), self._tables
        given = solver.program.schemas[GIVEN]
        if set(given.columns) != {f"${name}" for name in values}:
            wanted = ", ".join(name[1:] for name in given.columns) or "no values"
            raise TypeError(f"the query takes {wanted}, but got {', '.join(values) or 'none'}")
        try:
            row = plain_row([values[name[1:]] for name in given.columns], given)
        except Misfit as misfit:
            raise FactError(f"in the query `{text}`: {misfit}") from None

        with self._working():
            added = [name for name in solver.program.schemas if name not in tables]
            try:
                for name in added:
                    tables.create(solver.program.schemas[name], solver.set_columns[name])
                tables[GIVEN].add([row])
                tables[GIVEN].relation.commit_pending(self._workers)
                strata = [stratum for stratum in solver.strata if stratum.relations[0] in added]
                solver.evaluate(
                    tables, Run(self._workers, solver.program.schemas, warn=_warn), strata
                )
                return tables.view(ANSWER)
            except BaseException:
                for table in tables.values():  # an index may be half built
                    table.relation.keep_only([])
                raise
            finally:
                for name in tables.keys() - self.plans.solver.program.schemas.keys():
                    tables.remove(name)

    @contextmanager
    def _working(self) -> Iterator[None]:
        with self.lock, with_room_to_recurse:
            try:
                yield
            except OverflowError as error:
                raise FactError(f"the run has passed a limit: {error}") from None
            finally:
                self._workers.dismiss()


def _warn(diagnostic: Diagnostic) -> None:
    warnings.warn(diagnostic.render("warning"), stacklevel=2)
