"""The results of a run, as a mapping of sets."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from hornbeam.api.relation import Relation
from hornbeam.api.session import Session
from hornbeam.errors import did_you_mean


class Database(Mapping[str, Relation]):
    """The result of a run: every declared relation, by name."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._names = session.plans.program.declared

    def __getitem__(self, name: str) -> Relation:
        if name not in self._names:
            raise KeyError(no_such_relation(name, self._names))
        self._session.view(name)  # so that a lazy relation fails here, if it does
        return Relation(name, self._session)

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
