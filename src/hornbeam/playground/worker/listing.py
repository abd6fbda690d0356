"""Pages of a relation that is small enough to sort. The rows stay packed, a word to a cell."""

from array import array
from collections.abc import Iterable, Sequence
from itertools import compress

from hornbeam import _kernel
from hornbeam.facts.tables import Table
from hornbeam.playground.messages import PAGE_ROWS, Page
from hornbeam.playground.worker.cells import Cells
from hornbeam.playground.worker.filters import Test, read_filter
from hornbeam.syntax.ast import Primitive, Value

_MOST_SORTED_AS_TEXT = 20_000  # more rows with records stay in the order of their codes


def page_range(number: int, rows: int) -> tuple[int, range]:
    """Return the nearest page that there is, and the places of its rows."""
    number = max(0, min(number, (rows - 1) // PAGE_ROWS))
    return number, range(number * PAGE_ROWS, min(rows, (number + 1) * PAGE_ROWS))


class Listing:
    def __init__(self, table: Table) -> None:
        self.cells, self.size = Cells(table.schema, table.store), table.size
        workers = _kernel.Workers(1)
        words, self._symbols = _kernel.SortedRows(
            table.store, table.relation, workers
        ).whole_columns(workers)
        self._words = list(map(_typed, words, table.schema.types))
        self._distinct: dict[int, set[Value]] = {}
        self._all = self._in_order()
        self._filter, self._matches = "", self._all

    def page(self, filter: str, number: int) -> Page:
        if filter != self._filter:
            self._matches, self._filter = self._matching(read_filter(filter, self.cells)), filter
        number, places = page_range(number, len(self._matches))
        chosen = self._matches[places.start : places.stop]
        columns = [list(self.values(column, chosen)) for column in range(len(self._words))]
        rows = zip(*columns, strict=True) if columns else [()] * len(chosen)
        return Page(list(map(self.cells.fact, rows)), number, len(self._matches))

    def values(self, column: int, rows: Sequence[int] | None = None) -> Iterable[Value]:
        words = self._words[column]
        chosen = words if rows in (None, range(self.size)) else map(words.__getitem__, rows or ())
        is_symbol = self.cells.schema.types[column] == Primitive.SYMBOL
        return map(self._symbols.__getitem__, chosen) if is_symbol else chosen

    def distinct(self, column: int) -> set[Value]:
        if column not in self._distinct:
            self._distinct[column] = set(self.values(column))
        return self._distinct[column]

    def _in_order(self) -> Sequence[int]:
        shapes = self.cells.schema.shapes
        if not shapes or self.size > _MOST_SORTED_AS_TEXT:
            return range(self.size)
        columns = [
            [self.cells.text(column, v) if column in shapes else v for v in self.values(column)]
            for column in range(len(self._words))
        ]
        return sorted(range(self.size), key=list(zip(*columns, strict=True)).__getitem__)

    def _matching(self, conditions: list[list[Test]]) -> Sequence[int]:
        """Each test sees each distinct value once, and no Python runs for a row."""
        rows = self._all
        for tests in conditions:
            marks = 0  # a byte for each row
            for test in tests:
                if passing := test.passing(self.distinct(test.column), self.cells):
                    values = self.values(test.column, rows)
                    marks |= int.from_bytes(bytes(map(passing.__contains__, values)))
            rows = array("q", compress(rows, marks.to_bytes(len(rows))))
        return rows


def _typed(words: bytearray, primitive: Primitive) -> Sequence[Value]:
    if primitive == Primitive.FLOAT:
        return memoryview(words).cast("d")
    return memoryview(words).cast("Q" if primitive == Primitive.UNSIGNED else "q")
