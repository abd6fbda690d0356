"""Compiling a program, and running it."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal

from hornbeam import pipeline
from hornbeam.api.database import Database, no_such_relation
from hornbeam.api.session import Plans, Session
from hornbeam.errors import FactError, Source
from hornbeam.limits import thread_count
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.files import read_source


def compile(text: str, *, name: str = "<program>", dialect: str | None = None) -> "Program":
    """Read and check a program. Raise ProgramError with all its faults; they cite `name`."""
    if not isinstance(text, str):
        raise TypeError(f"compile takes a program as a str, not {type(text).__name__}; see load")
    return Program(pipeline.check(Source(name, text.removeprefix("\ufeff")), dialect))


def load(path: str | os.PathLike[str], *, dialect: str | None = None) -> "Program":
    """Read and check the program in a file."""
    return Program(pipeline.check(read_source(os.fspath(path)), dialect))


class Program:
    """A checked program, made by `compile` or `load`. It can be run any number of times."""

    def __init__(self, checked: CheckedProgram) -> None:
        self._checked = checked
        self._plans: dict[str, Plans] = {}

    def run(
        self,
        facts: Mapping[str, Iterable[Any]] | None = None,
        *,
        fact_dir: str | os.PathLike[str] | None = None,
        engine: Literal["auto", "explicit", "bdd", "reference"] = "auto",
        threads: int | None = None,
    ) -> Database:
        """Compute the relations. This writes no files and prints nothing.

        `facts` gives rows for any declared relations. An `.input` relation that is not among them
        is read from `fact_dir`, and is empty without one. `threads` defaults to all the cores.
        """
        facts = {} if facts is None else facts
        self._check_arguments(facts, engine)
        if engine not in self._plans:
            self._plans[engine] = Plans(self._checked, engine)
        folder = self._checked.folder if fact_dir is None else os.fspath(fact_dir)
        return Database(Session(self._plans[engine], facts, folder, thread_count(threads)))

    def _check_arguments(self, facts: object, engine: str) -> None:
        if engine not in pipeline.ENGINES:
            raise ValueError(f"unknown engine {engine!r}; use one of {', '.join(pipeline.ENGINES)}")
        if not isinstance(facts, Mapping):
            raise TypeError(
                f"facts must map relation names to rows, not be a {type(facts).__name__}"
            )
        for name, rows in facts.items():
            if name not in self._checked.declared:
                raise FactError(no_such_relation(name, self._checked.declared))
            if isinstance(rows, str | bytes) or not isinstance(rows, Iterable):
                raise FactError(f"the facts of `{name}` must be rows, not `{type(rows).__name__}`")

    def __repr__(self) -> str:
        return f"<hornbeam.Program of {', '.join(self._checked.declared)}>"
