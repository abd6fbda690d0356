"""The results of a run, as a mapping of sets."""

from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import islice
from typing import Any, TypeVar

from hornbeam.api.session import Session, View
from hornbeam.errors import did_you_mean

T = TypeVar("T")


class Relation(Set[tuple[Any, ...]]):
    """A read-only set of tuples. It iterates lazily, in ascending order."""

    def __init__(self, view: View, session: Session) -> None:
        self._view, self._session = view, session

    @property
    def name(self) -> str:
        return self._view.schema.name

    @property
    def columns(self) -> tuple[str, ...]:
        return self._view.schema.columns

    @property
    def size(self) -> int:
        """The exact number of tuples. Unlike `len`, it may exceed 2**63."""
        return self._view.size

    def __len__(self) -> int:
        if self.size >= 2**63:
            raise OverflowError(f"`{self.name}` has too many tuples for len(); use its `size`")
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    def __contains__(self, row: object) -> bool:
        with self._session.lock:
            return row in self._view

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        rows = iter(self._view)
        while True:
            with self._session.lock:
                batch = list(islice(rows, 4096))
            yield from batch
            if len(batch) < 4096:
                return

    def sample(self, count: int = 1, *, seed: int | None = None) -> list[tuple[Any, ...]]:
        """Draw tuples uniformly, with replacement. An empty relation gives none."""
        with self._session.lock:
            return self._view.sample(max(0, count), seed)

    @classmethod
    def _from_iterable(cls, rows: Iterable[T]) -> set[T]:
        """Make `|`, `&`, `-` and `^` give plain sets."""
        return set(rows)

    def __repr__(self) -> str:
        shown = [repr(row) for row in islice(self, 5)] if self.size <= 100_000 else []
        rows = ", ".join(shown + ["..."] * (self.size > len(shown)))
        return f"<hornbeam.Relation {self._view.schema}, size {self.size}: {{{rows}}}>"


class Database(Mapping[str, Relation]):
    """The result of a run: every declared relation, by name."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._names = session.plans.program.declared

    def __getitem__(self, name: str) -> Relation:
        if name not in self._names:
            raise KeyError(no_such_relation(name, self._names))
        return Relation(self._session.view(name), self._session)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def query(self, text: str, /, **values: Any) -> Relation:
        """Return the values of the variables, in the order they appear, that make a body true.

        Each `$name` in the text stands for the keyword argument of that name.
        """
        return Relation(self._session.query(text, values), self._session)

    def __repr__(self) -> str:
        return f"<hornbeam.Database of {', '.join(self._names)}>"


def no_such_relation(name: object, known: Iterable[str]) -> str:
    return f"the program declares no relation `{name}`; {did_you_mean(str(name), known)}".rstrip(
        "; "
    )
