"""Pages of a relation that is small enough to sort. The rows stay packed, a word to a cell."""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import compress, count, islice, repeat
from operator import and_, getitem, or_

from hornbeam import _kernel
from hornbeam.facts.tables import Table
from hornbeam.playground.messages import PAGE_ROWS, Page
from hornbeam.playground.worker.cells import Cells
from hornbeam.playground.worker.filters import Test, read_filter
from hornbeam.syntax.ast import Primitive, Row, Value

_MOST_SORTED_AS_TEXT = 20_000  # more rows with records stay in the order of their codes


def page_range(number: int, rows: int) -> tuple[int, range]:
    """Return the nearest page that there is, and the places of its rows."""
    number = max(0, min(number, (rows - 1) // PAGE_ROWS))
    return number, range(number * PAGE_ROWS, min(rows, (number + 1) * PAGE_ROWS))


class Listing:
    def __init__(self, table: Table) -> None:
        self.cells, self.size = Cells(table.schema, table.store), table.size
        rows = _kernel.SortedRows(table.store, table.relation, _kernel.Workers(1))
        words, self._symbols = rows.whole_columns()  # a symbol's word is its place in those
        self._words = list(map(_typed, words, table.schema.types))
        if table.schema.shapes and self.size <= _MOST_SORTED_AS_TEXT:
            self._sort_records_as_text()
        self._filter, self._marks = "", b""

    def page(self, filter: str, number: int) -> Page:
        chosen: Iterable[int]
        if conditions := read_filter(filter, self.cells):
            if filter != self._filter:
                self._marks, self._filter = self._matching(conditions), filter
            number, places = page_range(number, matches := self._marks.count(1))
            chosen = islice(compress(count(), self._marks), places.start, places.stop)
        else:
            number, chosen = page_range(number, matches := self.size)
        return Page([self.cells.fact(self._row(index)) for index in chosen], number, matches)

    def values(self, column: int) -> Iterable[Value]:
        words = self._words[column]
        return map(self._symbols.__getitem__, words) if self._holds_symbols(column) else words

    def _row(self, index: int) -> Row:
        return tuple(
            self._symbols[words[index]] if self._holds_symbols(column) else words[index]
            for column, words in enumerate(self._words)
        )

    def _holds_symbols(self, column: int) -> bool:
        return self.cells.schema.types[column] == Primitive.SYMBOL

    def _sort_records_as_text(self) -> None:
        def key(index: int) -> list[Value]:
            shapes, row = self.cells.schema.shapes, enumerate(self._row(index))
            return [self.cells.text(c, value) if c in shapes else value for c, value in row]

        order = sorted(range(self.size), key=key)
        self._words = [[words[index] for index in order] for words in self._words]

    def _matching(self, conditions: list[list[Test]]) -> bytes:
        """Return a byte for each row. As one long integer, all of them combine in a step."""
        each = (reduce(or_, map(self._passing, tests), 0) for tests in conditions)
        return reduce(and_, each).to_bytes(self.size)

    def _passing(self, test: Test) -> int:
        words = self._words[test.column]
        if not self._holds_symbols(test.column):
            return int.from_bytes(test.marks(words, self.cells))
        by_symbol = test.marks(self._symbols, self.cells)
        return int.from_bytes(bytes(map(getitem, repeat(by_symbol), words)))


def _typed(words: bytearray, primitive: Primitive) -> Sequence[Value]:
    if primitive == Primitive.FLOAT:
        return memoryview(words).cast("d")
    return memoryview(words).cast("Q" if primitive == Primitive.UNSIGNED else "q")
