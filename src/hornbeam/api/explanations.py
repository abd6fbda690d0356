"""Answers `why` and `why_not` for one database."""

from collections.abc import Iterable
from typing import Any
from weakref import WeakKeyDictionary

from hornbeam.api.session import Plans, Session
from hornbeam.errors import FactError, printable
from hornbeam.explain.proofs.evidence import Evidence
from hornbeam.explain.proofs.proof import Proof
from hornbeam.explain.proofs.rules import Rulebook
from hornbeam.explain.proofs.why import prove
from hornbeam.explain.proofs.why_not import refute
from hornbeam.explain.proofs.wording import Wording

_books = WeakKeyDictionary[Plans, Rulebook]()


class Explainer:
    """Keeps what it has replayed for the next question, until the database changes."""

    def __init__(self, session: Session) -> None:
        self._session, plans = session, session.plans
        if plans not in _books:
            _books[plans] = Rulebook(plans.program, plans.functors, plans.solver.set_columns)
        self._book = _books[plans]
        self._kept: tuple[int, Evidence] | None = None

    def explain(self, name: str, row: Iterable[Any], expected: bool | None) -> Proof:
        """`expected` says whether the fact should hold. With None, either will do."""
        with self._session.working():
            if not self._kept or self._kept[0] != self._session.version:
                self._kept = self._session.version, Evidence(self._book, self._session)
            evidence = self._kept[1]
            held = evidence.values.held_row(row, self._book.core.schemas[name])
            try:
                holds = evidence.final(name).time_of(held) is not None
                if expected in (None, holds):
                    return (prove if holds else refute)(evidence, name, held)
            except BaseException:
                self._kept = None
                for table in self._session.tables.values():  # an index may be half built
                    table.relation.drop_indexes()
                raise
            fact = printable(Wording(self._book, evidence.values).fact("holds", name, held).text)
            advice = "holds; ask why" if holds else "does not hold; ask why not"
            raise FactError(f"`{fact}` {advice}")
