"""The relations of one run, held by the kernel."""

from collections.abc import Iterable, Iterator
from itertools import islice

from hornbeam import _kernel
from hornbeam.errors import FactError
from hornbeam.facts.values import Misfit, brief, plain_row
from hornbeam.syntax.ast import Primitive, Row
from hornbeam.syntax.checked import Schema

KERNEL_TYPES = {primitive: _kernel.Type[primitive.name] for primitive in Primitive}

_ROWS_AT_ONCE = 1 << 16
_BYTES_AT_ONCE = 1 << 20
# Numbers may stay their own codes while they fill at least this share of their range.
_LEAST_DENSITY = 1 / 4
_ALWAYS_DENSE = 1 << 12


class Table:
    """The kernel has no nullary relations, so one is kept as a column that may hold 0."""

    def __init__(self, store: _kernel.Store, number: int, schema: Schema, set_column: int) -> None:
        self.store, self.number, self.schema = store, number, schema
        types = [KERNEL_TYPES[primitive] for primitive in schema.types or [Primitive.NUMBER]]
        self.relation = store.add_relation(types, set_column)

    def __len__(self) -> int:
        return len(self.relation)

    def add(self, rows: Iterable[object]) -> None:
        """Add pending rows, which `Tables.commit` makes part of the relation."""
        remaining, before = iter(rows), 0
        while batch := list(islice(remaining, _ROWS_AT_ONCE)):
            done = self._add_plain(batch, 0) if self.schema.types else 0
            # Rows of one source tend to be alike, so convert all that are left.
            for index in range(done, len(batch)):
                try:
                    batch[index] = plain_row(batch[index], self.schema) or (0,)
                except Misfit as misfit:
                    place = f"row {before + index + 1} of `{self.schema.name}`"
                    raise FactError(f"{place} is {brief(batch[index])}: {misfit}") from None
            self._add_plain(batch, done)
            before += len(batch)

    def _add_plain(self, rows: list[object], first: int) -> int:
        return _kernel.add_rows(self.store, self.relation, rows, first)

    def __contains__(self, row: object) -> bool:
        if not isinstance(row, tuple) or len(row) != len(self.schema.types):
            return False
        if _kernel.has_row(self.store, self.relation, row or (0,)):
            return True
        try:
            return _kernel.has_row(self.store, self.relation, plain_row(row, self.schema))
        except Misfit:
            return False

    def __iter__(self) -> Iterator[Row]:
        """Yield the rows in ascending order."""
        if not self.schema.types:
            yield from [()] * len(self)
            return
        cursor = _kernel.SortedRows(self.store, self.relation, _kernel.Workers(1))
        while rows := cursor.next_rows(_ROWS_AT_ONCE // 16):
            yield from rows

    def lines(self, delimiter: bytes, workers: _kernel.Workers) -> Iterator[bytes]:
        """Yield the rows in ascending order, as blocks of whole lines."""
        if not self.schema.types:
            yield from [b"()\n"] * len(self)
            return
        cursor = _kernel.SortedRows(self.store, self.relation, workers)
        while block := cursor.next_lines(delimiter, _BYTES_AT_ONCE):
            yield block


class Tables(dict[str, Table]):
    def __init__(self) -> None:
        self.store = _kernel.Store()

    def create(self, schema: Schema, set_column: int) -> None:
        self[schema.name] = Table(self.store, len(self), schema, set_column)

    def compact_numbers(self, workers: _kernel.Workers) -> None:
        """Give the pending numbers dense codes if they lack them. Call before the first commit."""
        cells, largest = self.store.pending_numbers()
        dense_up_to = max(_ALWAYS_DENSE, int(cells / _LEAST_DENSITY))
        if largest >= dense_up_to:
            self.store.renumber_pending(_ALWAYS_DENSE, workers)
        elif self.store.interned_numbers() > _ALWAYS_DENSE:
            # Close the gap between the small numbers and the codes of the others.
            self.store.renumber_pending(largest + 1, workers)

    def commit(self, workers: _kernel.Workers) -> None:
        for table in self.values():
            table.relation.commit_pending(workers)
