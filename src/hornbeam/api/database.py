"""The results of a run, as a mapping of sets."""

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hornbeam.api.relation import Relation
from hornbeam.api.session import Session
from hornbeam.errors import FactError, did_you_mean
from hornbeam.facts.frames import holds_facts

if TYPE_CHECKING:
    from hornbeam.api.explanations import Explainer
    from hornbeam.api.updates import Changes
    from hornbeam.explain.proofs.proof import Proof


class Database(Mapping[str, Relation]):
    """The result of a run: every declared relation, by name."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._names: Collection[str] = session.plans.program.declared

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

    def update(
        self,
        *,
        add: Mapping[str, Iterable[Any]] | None = None,
        remove: Mapping[str, Iterable[Any]] | None = None,
    ) -> "Changes":
        """Take the rows of `remove` from the given facts, put in those of `add`, and bring all
        relations up to date. If that fails or is interrupted, nothing has changed.
        """
        from hornbeam.api.updates import update

        edits = [{} if each is None else each for each in (add, remove)]
        for rows in edits:
            check_facts(rows, self._names)
        return update(self._session, *edits)

    def why(self, relation: str, row: Iterable[Any]) -> "Proof":
        """Return a proof of a fact from the rules as written. Raise FactError if it is absent."""
        return self._explain(relation, row, True)

    def why_not(self, relation: str, row: Iterable[Any]) -> "Proof":
        """Return where each rule for an absent fact fails. Raise FactError if the fact holds."""
        return self._explain(relation, row, False)

    def _explain(self, relation: str, row: Iterable[Any], holds: bool) -> "Proof":
        if relation not in self._names:
            raise KeyError(no_such_relation(relation, self._names))
        return self._explainer.explain(relation, row, holds)

    @cached_property
    def _explainer(self) -> "Explainer":
        from hornbeam.api.explanations import Explainer

        return Explainer(self._session)

    def close(self) -> None:
        """Remove the files that hold the results of a run on Spark. Other engines have none."""

    def __repr__(self) -> str:
        return f"<hornbeam.Database of {', '.join(self._names)}>"

    def _repr_html_(self) -> str:
        from hornbeam.api.summary import database_html

        return database_html(self._session)


def check_facts(facts: object, declared: Collection[str], engine: str = "") -> None:
    if not isinstance(facts, Mapping):
        raise TypeError(f"facts must map relation names to rows, not be a {type(facts).__name__}")
    for name, rows in facts.items():
        if name not in declared:
            raise FactError(no_such_relation(name, declared))
        if is_spark_frame(rows) and engine != "spark":
            raise FactError(
                f"the facts of `{name}` are a Spark DataFrame; "
                'use `engine="spark"`, or fetch them with its `toArrow()`'
            )
        if not (holds_facts(rows) or is_spark_frame(rows)):
            raise FactError(f"the facts of `{name}` must be rows, not `{type(rows).__name__}`")


def is_spark_frame(rows: object) -> bool:
    pyspark = sys.modules.get("pyspark.sql")  # whoever has one has imported this
    return pyspark is not None and isinstance(rows, pyspark.DataFrame)


def no_such_relation(name: object, known: Iterable[str]) -> str:
    return f"the program declares no relation `{name}`; {did_you_mean(str(name), known)}".rstrip(
        "; "
    )
