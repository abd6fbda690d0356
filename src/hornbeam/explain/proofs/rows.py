"""Relations as the search reads them: a few rows at a time, with the time at which each came."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, TypeAlias

from hornbeam import _kernel
from hornbeam.explain.proofs.values import Values
from hornbeam.facts.tables import Table
from hornbeam.syntax.ast import Row, Value

if TYPE_CHECKING:
    from hornbeam.facts.symbolic import SymbolicTable

View: TypeAlias = "Table | SymbolicTable"
Pattern: TypeAlias = Sequence[Value]  # None matches anything
Match: TypeAlias = tuple[int, Row]  # a time and a row

FOREVER = 2**62
FEW = 32
_TUPLES_PER_SCAN = 2_000  # an index of so many costs about as much as the least of scans


class Rows(ABC):
    is_diagram = False

    @property
    @abstractmethod
    def view(self) -> View: ...

    @abstractmethod
    def select(self, pattern: Pattern, before: int, most: int) -> list[Match]:
        """Return matches, the earliest first. If there are `most`, there may be more."""

    def time_of(self, row: Row) -> int | None:
        found = self.select(row, FOREVER, 1)
        return found[0][0] if found else None

    def stream(self, pattern: Pattern, before: int) -> Iterator[Match]:
        seen, most = set[Match](), FEW
        while True:
            batch = self.select(pattern, before, most)
            yield from (match for match in batch if match not in seen)
            if len(batch) < most:
                return
            seen, most = set(batch), 8 * most


class TupleRows(Rows):
    """Without a timeline, every tuple has time 0."""

    def __init__(
        self,
        table: Table,
        values: Values,
        workers: _kernel.Workers,
        timeline: _kernel.Timeline | None = None,
    ) -> None:
        self._table, self._timeline = table, timeline
        self._values, self._workers = values, workers
        self._primary = self._layout(table.set_column)
        self._scans = 0

    @property
    def view(self) -> View:
        return self._table

    def select(self, pattern: Pattern, before: int, most: int) -> list[Match]:
        table, types, word = self._table, self._table.schema.types, self._values.word
        words = [None if v is None else word(v, t) for v, t in zip(pattern, types, strict=True)]
        found = _kernel.select(
            table.store,
            table.relation,
            words or [0],
            self._layout_for(words),
            self._timeline,
            before,
            most,
            self._workers,
        )
        return [(time, tuple(map(table.store.scalar_of, row, types))) for time, row in found]

    def _layout_for(self, words: list[int | None]) -> _kernel.Layout:
        """To find a member the primary index visits every set, so in the end another pays."""
        if None not in words or words[self._table.set_column] is None:
            return self._primary
        self._scans += 1
        if self._scans * _TUPLES_PER_SCAN < self._table.size:
            return self._primary
        return self._layout(words.index(None))

    def _layout(self, value: int) -> _kernel.Layout:
        columns = range(len(self._table.schema.types))
        return _kernel.Layout([column for column in columns if column != value], value)


class DeferredRows(Rows):
    """A relation that is not solved yet. `part` may offer a piece that has a pattern's matches."""

    def __init__(self, whole: Callable[[], Rows], part: Callable[[Pattern], Rows | None]) -> None:
        self._whole, self._part = whole, part

    @property
    def view(self) -> View:
        return self._whole().view

    def select(self, pattern: Pattern, before: int, most: int) -> list[Match]:
        return (self._part(pattern) or self._whole()).select(pattern, before, most)
