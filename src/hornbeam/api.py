"""The classes and functions that `hornbeam` exports."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import islice
from typing import Any, Literal, TypeVar

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Engine, Run
from hornbeam.errors import Diagnostic, FactError, Source, did_you_mean
from hornbeam.facts.tables import Table
from hornbeam.limits import MAX_THREADS, usable_cores
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.files import read_source

T = TypeVar("T")


def compile(text: str, *, name: str = "<program>") -> "Program":
    """Read and check a program. Raise ProgramError with all its faults; they cite `name`."""
    if not isinstance(text, str):
        raise TypeError(f"compile takes a program as a str, not {type(text).__name__}; see load")
    return Program(pipeline.check(Source(name, text.removeprefix("\ufeff"))))


def load(path: str | os.PathLike[str]) -> "Program":
    """Read and check the program in a file."""
    return Program(pipeline.check(read_source(os.fspath(path))))


class Program:
    """A checked program, made by `compile` or `load`. It can be run any number of times."""

    def __init__(self, checked: CheckedProgram) -> None:
        self._checked = checked
        self._engines: dict[str, Engine] = {}

    def run(
        self,
        facts: Mapping[str, Iterable[Any]] | None = None,
        *,
        fact_dir: str | os.PathLike[str] | None = None,
        engine: Literal["auto", "explicit", "reference"] = "auto",
        threads: int | None = None,
    ) -> "Database":
        """Compute every relation. This writes no files and prints nothing.

        `facts` gives rows for any declared relations. An `.input` relation that is not among them
        is read from `fact_dir`, and is empty without one. `threads` defaults to all the cores.
        """
        checked, facts = self._checked, {} if facts is None else facts
        self._check_arguments(facts, engine, threads)
        if engine not in self._engines:
            self._engines[engine] = pipeline.prepare(checked, engine)
        solver, workers = self._engines[engine], _kernel.Workers(threads or usable_cores())
        tables, folder = solver.new_tables(), None if fact_dir is None else os.fspath(fact_dir)
        try:
            pipeline.solve(
                checked, solver, tables, Run(workers, checked.schemas), facts, folder, _warn
            )
        except OverflowError as error:
            raise FactError(f"the run has passed a limit: {error}") from None
        finally:
            workers.dismiss()
        return Database({name: Relation(tables[name]) for name in checked.schemas})

    def _check_arguments(self, facts: object, engine: str, threads: int | None) -> None:
        if engine not in pipeline.ENGINES:
            raise ValueError(f"unknown engine {engine!r}; use one of {', '.join(pipeline.ENGINES)}")
        if threads is not None and not (isinstance(threads, int) and 1 <= threads <= MAX_THREADS):
            raise ValueError(f"threads must be from 1 to {MAX_THREADS}, not {threads!r}")
        if not isinstance(facts, Mapping):
            raise TypeError(
                f"facts must map relation names to rows, not be a {type(facts).__name__}"
            )
        for name, rows in facts.items():
            if name not in self._checked.schemas:
                raise FactError(_no_such_relation(name, self._checked.schemas))
            if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
                raise FactError(f"the facts of `{name}` must be rows, not `{type(rows).__name__}`")

    def __repr__(self) -> str:
        return f"<hornbeam.Program of {', '.join(self._checked.schemas)}>"


class Relation(Set[tuple[Any, ...]]):
    """A read-only set of tuples. It iterates in ascending order."""

    def __init__(self, table: Table) -> None:
        self._table = table

    @property
    def name(self) -> str:
        return self._table.schema.name

    @property
    def columns(self) -> tuple[str, ...]:
        return self._table.schema.columns

    def __len__(self) -> int:
        return len(self._table)

    def __contains__(self, row: object) -> bool:
        return row in self._table

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self._table)

    @classmethod
    def _from_iterable(cls, rows: Iterable[T]) -> set[T]:
        """Make `|`, `&`, `-` and `^` give plain sets."""
        return set(rows)

    def __repr__(self) -> str:
        shown = [repr(row) for row in islice(self, 5)] if len(self) <= 100_000 else []
        rows = ", ".join(shown + ["..."] * (len(self) > len(shown)))
        return f"<hornbeam.Relation {self._table.schema}, size {len(self)}: {{{rows}}}>"


class Database(Mapping[str, Relation]):
    """The result of a run: every declared relation, by name."""

    def __init__(self, relations: dict[str, Relation]) -> None:
        self._relations = relations

    def __getitem__(self, name: str) -> Relation:
        if name not in self._relations:
            raise KeyError(_no_such_relation(name, self._relations))
        return self._relations[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._relations)

    def __len__(self) -> int:
        return len(self._relations)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(relation)}" for name, relation in self.items())
        return f"<hornbeam.Database {{{sizes}}}>"


def _no_such_relation(name: object, known: Iterable[str]) -> str:
    return f"the program declares no relation `{name}`; {did_you_mean(str(name), known)}".rstrip(
        "; "
    )


def _warn(diagnostic: Diagnostic) -> None:
    warnings.warn(diagnostic.render("warning"), stacklevel=2)
