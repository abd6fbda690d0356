"""The relations of one run, held by the kernel."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import islice, pairwise
from random import Random
from typing import TYPE_CHECKING, cast

from hornbeam import _kernel
from hornbeam.errors import FactError
from hornbeam.facts.frames import frame_of
from hornbeam.facts.record_text import record_text
from hornbeam.facts.store import NO_CODE, Store
from hornbeam.facts.values import KERNEL_TYPES, Misfit, brief, plain_row, symbol_bytes
from hornbeam.syntax.ast import Primitive, Row, Value
from hornbeam.syntax.checked import Schema

if TYPE_CHECKING:
    from hornbeam.facts.symbolic import SymbolicTable

_ROWS_AT_ONCE = 1 << 16
_TUPLES_AT_ONCE = 1 << 20
# Numbers may stay their own codes while they fill at least this share of their range.
_LEAST_DENSITY = 1 / 4
_ALWAYS_DENSE = 1 << 12


class Table:
    """The kernel has no nullary relations, so one is kept as a column that may hold 0."""

    def __init__(self, store: Store, schema: Schema, set_column: int) -> None:
        self.store, self.schema, self.set_column = store, schema, set_column
        # A BDD holds a finite column by its numbers, and any other by its codes.
        self.by_value = [column in schema.domains for column in range(len(schema.types))]
        types = [KERNEL_TYPES[primitive] for primitive in schema.types or [Primitive.NUMBER]]
        self.relation = store.add_relation(schema.name, types, set_column)

    @property
    def size(self) -> int:
        return len(self.relation)

    def empty_copy(self) -> "Table":
        """Return a table of the same shape, which the store does not know by name."""
        copy = Table(self.store, self.schema._replace(name=f"@copy{id(self)}"), self.set_column)
        self.store.remove_relation(copy.schema.name)
        return copy

    def largest_code(self, column: int, workers: _kernel.Workers) -> int:
        return self.relation.largest_code(column, workers)

    def first_outside(self, row: int) -> tuple[int, int] | None:
        """Find a pending row, from `row` on, and a column in which it leaves its domain."""
        domains = self.schema.domains.items()
        rows = ((self.store.first_outside(self.relation, row, c, d.size), c) for c, d in domains)
        return min(((found, column) for found, column in rows if found is not None), default=None)

    def tuples(self) -> Iterator[_kernel.Tuples]:
        row = 0
        while True:
            tuples, row = _kernel.take_tuples(
                self.store, self.relation, self.by_value, row, _TUPLES_AT_ONCE
            )
            if not tuples:
                return
            yield tuples

    def add_tuples(self, tuples: _kernel.Tuples) -> None:
        _kernel.add_tuples(self.store, self.relation, self.by_value, tuples)

    def sample(self, count: int, seed: int | None) -> list[Row]:
        places = Random(seed).choices(range(self.size), k=count) if self.size else []
        wanted = set(places)
        found = {
            at: row
            for at, row in enumerate(islice(self, max(places, default=0) + 1))
            if at in wanted
        }
        return [found[place] for place in places]

    def add(self, rows: object, origin: str = "", workers: _kernel.Workers | None = None) -> None:
        """Add pending rows, which `Tables.commit` makes part of the relation."""
        try:
            if (frame := frame_of(rows)) is not None:
                from hornbeam.facts.frames_in import add_frame

                return add_frame(self, frame, origin, workers or _kernel.Workers(1))
        except Misfit as misfit:
            name = self.schema.name.partition("@")[0]
            raise FactError(f"{origin}cannot read the table for `{name}`: {misfit}") from None
        remaining, before = iter(cast(Iterable[object], rows)), 0
        while batch := list(islice(remaining, _ROWS_AT_ONCE)):
            pending = self.relation.pending()
            done = self._add_plain(batch, 0) if self.schema.types and not self.schema.shapes else 0
            if outside := self.first_outside(pending):
                done = outside[0] - pending  # converting it will say what is wrong
            # Rows of one source tend to be alike, so convert all that are left.
            for index in range(done, len(batch)):
                try:
                    batch[index] = plain_row(batch[index], self.schema, self.store.word_of) or (0,)
                except Misfit as misfit:
                    place = (
                        f"{origin}row {before + index + 1} of "
                        f"`{self.schema.name.partition('@')[0]}`"
                    )
                    raise FactError(f"{place} is {brief(batch[index])}: {misfit}") from None
            self._add_plain(batch, done)
            before += len(batch)

    def _add_plain(self, rows: list[object], first: int) -> int:
        return _kernel.add_rows(self.store, self.relation, rows, first)

    def __contains__(self, row: object) -> bool:
        if not isinstance(row, tuple) or len(row) != len(self.schema.types):
            return False
        if not self.schema.shapes and _kernel.has_row(self.store, self.relation, row or (0,)):
            return True
        try:
            plain = plain_row(row, self.schema, partial(self.store.word_of, add=False))
        except Misfit:
            return False
        is_known = all(plain[column] != NO_CODE for column in self.schema.shapes)
        return is_known and _kernel.has_row(self.store, self.relation, plain)

    def __iter__(self) -> Iterator[Row]:
        """Yield the rows in ascending order. Records are in the order of their text."""
        rows, shapes = self.coded_rows(), self.schema.shapes
        if not shapes:
            return rows
        return (
            tuple(
                self.store.value_of(v, shapes[c]) if c in shapes else v for c, v in enumerate(row)
            )
            for row in rows
        )

    def coded_rows(self) -> Iterator[Row]:
        """As iteration, but with each record as its code."""
        if not self.schema.types:
            return iter([()] * self.size)
        return _rows_of(self.sorted_rows(_kernel.Workers(1)))

    def in_kernel_order(self) -> Iterator[Row]:
        """As `coded_rows`, but records are in the order of their codes."""
        return _rows_of(_kernel.SortedRows(self.store, self.relation, _kernel.Workers(1)))

    def sorted_rows(self, workers: _kernel.Workers) -> _kernel.SortedRows:
        spelled = {column: self._spelled(column, workers) for column in self.schema.shapes}
        return _kernel.SortedRows(self.store, self.relation, workers, spelled)

    def _spelled(self, column: int, workers: _kernel.Workers) -> list[tuple[bytes, int]]:
        text_of = partial(record_text, self.store, shape=self.schema.shapes[column])
        codes = self.relation.codes_in(column, workers)
        records = sorted((symbol_bytes(text_of(code)), code) for code in codes)
        if any(one[0] == other[0] for one, other in pairwise(records)):  # a symbol has a comma
            records.sort(key=lambda each: (each[0], text_of(each[1], quoted=repr)))
        return records

    def lines(self, delimiter: bytes, workers: _kernel.Workers) -> Iterator[bytes]:
        """Yield the rows in ascending order, as blocks of whole lines."""
        if not self.schema.types:
            yield from [b"()\n"] * self.size
        else:
            cursor = self.sorted_rows(workers)
            while blocks := cursor.next_lines(delimiter):
                yield from blocks


def _rows_of(cursor: _kernel.SortedRows) -> Iterator[Row]:
    while rows := cursor.next_rows(_ROWS_AT_ONCE // 16):
        yield from rows


class Tables(dict[str, Table]):
    """A relation that is in `symbolic` has an empty table here, unless it is `also_explicit`."""

    def __init__(self) -> None:
        self.store = Store()
        self.symbolic: dict[str, SymbolicTable] = {}
        self.also_explicit: set[str] = set()

    def create(self, schema: Schema, set_column: int) -> None:
        self[schema.name] = Table(self.store, schema, set_column)

    def remove(self, name: str) -> None:
        self.store.remove_relation(name)
        self.symbolic.pop(name, None)
        self.also_explicit.discard(name)
        del self[name]

    def view(self, name: str) -> "Table | SymbolicTable":
        return self[name] if name in self.also_explicit else self.symbolic.get(name, self[name])

    def hold_symbolically(self, table: "SymbolicTable") -> None:
        self.clear_relation(table.schema.name)
        self.symbolic[table.schema.name] = table

    def make_explicit(self, name: str, workers: _kernel.Workers, will_change: bool = False) -> None:
        if name in self.symbolic and name not in self.also_explicit:
            self[name].relation.clear()  # of what an interrupted attempt left
            self.symbolic[name].list_into(self[name], workers)
            self.also_explicit.add(name)
        if will_change:
            self.symbolic.pop(name, None)
            self.also_explicit.discard(name)

    def clear_relation(self, name: str, workers: _kernel.Workers | None = None) -> None:
        self[name].relation.clear(workers)
        self.symbolic.pop(name, None)
        self.also_explicit.discard(name)

    def code_of(self, value: Value, primitive: Primitive) -> int:
        plain = symbol_bytes(value) if isinstance(value, str) else value
        code = _kernel.code_of(self.store, KERNEL_TYPES[primitive], plain, True)
        assert code is not None
        return code

    def compact_numbers(self, workers: _kernel.Workers) -> None:
        """Give the pending numbers dense codes if they lack them. Call before the first commit."""
        cells, largest = self.store.pending_numbers(workers)
        dense_up_to = max(_ALWAYS_DENSE, int(cells / _LEAST_DENSITY))
        if largest >= dense_up_to:
            self.store.renumber_pending(_ALWAYS_DENSE, workers)
        elif self.store.interned_numbers() > _ALWAYS_DENSE:
            # Close the gap between the small numbers and the codes of the others.
            self.store.renumber_pending(largest + 1, workers)

    def cluster_codes(
        self, sorts: Callable[[], list[list[tuple[str, int]]]], workers: _kernel.Workers
    ) -> None:
        """Give related values neighbouring codes. Call before the first commit."""
        interned = {True: self.store.interned_symbols(), False: self.store.interned_numbers()}
        for symbols, count in interned.items():
            if count <= _ALWAYS_DENSE or self.symbolic:
                continue
            types = (Primitive.SYMBOL,) if symbols else (Primitive.NUMBER, Primitive.UNSIGNED)
            chosen = [
                [(self[n].relation, c) for n, c in sort if self[n].schema.types[c] in types]
                for sort in sorts()
            ]
            if any(chosen):
                self.store.cluster_pending(list(filter(None, chosen)), symbols, workers)

    def commit(self, workers: _kernel.Workers) -> None:
        for table in self.values():
            table.relation.commit_pending(workers)
