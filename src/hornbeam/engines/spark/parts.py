"""Relations at rest: Parquet files, and their way into and out of the kernel's tables.

Columns are named `c0`, `c1`, …. A symbol is binary, since it need not be UTF-8. An `unsigned` is
the signed number with its bits, since Spark has no other. A nullary relation has one column of 0.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple, Self

import pyarrow
from pyarrow import parquet

from hornbeam import _kernel
from hornbeam.facts.frames_out import ArrowRows
from hornbeam.facts.tables import Table, Tables
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import Schema

_BATCH_ROWS = 1 << 16
_GROUP_ROWS = 1 << 19


class Part(NamedTuple):
    """A file without repeated rows. With no `path`, the rows were counted and then dropped."""

    path: str | None
    rows: int
    bytes: int  # without compression


Parts = Sequence[Part]


def rows_in(parts: Parts) -> int:
    return sum(part.rows for part in parts)


def bytes_in(parts: Parts) -> int:
    return sum(part.bytes for part in parts)


def stored_types(schema: Schema) -> Sequence[Primitive]:
    return schema.types or (Primitive.NUMBER,)


def column_names(schema: Schema) -> list[str]:
    return [f"c{column}" for column in range(len(stored_types(schema)))]


def arrow_type(primitive: Primitive | None) -> Any:
    if primitive == Primitive.SYMBOL:
        return pyarrow.large_binary()
    return pyarrow.float64() if primitive == Primitive.FLOAT else pyarrow.int64()


def part_at(path: str) -> Part:
    """This reads only the file's footer."""
    footer = parquet.read_metadata(path)
    size = sum(footer.row_group(n).total_byte_size for n in range(footer.num_row_groups))
    return Part(path, footer.num_rows, size)


def batches_in(parts: Parts, schema: Schema) -> Iterator[Sequence[Any]]:
    for part in parts:
        with parquet.ParquetFile(part.path, pre_buffer=False) as file:
            for batch in file.iter_batches(
                _BATCH_ROWS, columns=column_names(schema), use_threads=False
            ):
                yield batch.columns


def frame_for(schema: Schema, columns: Sequence[Any]) -> object:
    """Return stored columns in a form that `Table.add` takes."""
    if not schema.types:
        return [()] * len(columns[0])
    typed = [
        column.view(pyarrow.uint64()) if primitive == Primitive.UNSIGNED else column
        for column, primitive in zip(columns, schema.types, strict=True)
    ]
    return pyarrow.record_batch(typed, names=[""] * len(typed))


def tables_with(schema: Schema, batches: Iterable[Sequence[Any]] = ()) -> Tables:
    """Return the tables of a run that has just this relation."""
    tables = Tables()
    tables.create(schema, max(0, len(schema.types) - 1))
    for columns in batches:
        tables[schema.name].add(frame_for(schema, columns))
    tables.commit(_kernel.Workers(1))
    return tables


class PartWriter:
    """Writes under a name of its own, so two attempts at one task cannot disturb each other."""

    def __init__(self, folder: str, schema: Schema) -> None:
        self._path = os.path.join(folder, f"{os.urandom(12).hex()}.parquet")
        types = map(arrow_type, stored_types(schema))
        self._schema = pyarrow.schema(zip(column_names(schema), types, strict=True))
        self._writer: Any = None
        self.parts: list[Part] = []  # none or one, once it is closed

    def __enter__(self) -> Self:
        return self

    def write(self, table: Table) -> int:
        """Return the bytes that the rows took on the way."""
        if not table.size:
            return 0
        columns = [pyarrow.array([0])]
        if table.schema.types:
            batch = pyarrow.RecordBatchReader.from_stream(ArrowRows(table)).read_next_batch()
            columns = [c.view(t) for c, t in zip(batch.columns, self._schema.types, strict=True)]
        # Without dictionaries, the footer tells how large the rows are in memory.
        self._writer = self._writer or parquet.ParquetWriter(
            self._path, self._schema, use_dictionary=False, write_statistics=False
        )
        rows = pyarrow.record_batch(columns, schema=self._schema)
        self._writer.write_batch(rows, row_group_size=_GROUP_ROWS)
        return int(rows.nbytes)

    def __exit__(self, kind: object, *details: object) -> None:
        if self._writer:
            self._writer.close()
            self.parts = [] if kind else [part_at(self._path)]


def parts_of(table: Table, folder: str) -> list[Part]:
    """Write a table with the rows that are pending in it."""
    table.relation.commit_pending(_kernel.Workers(1))
    with PartWriter(folder, table.schema) as writer:
        writer.write(table)
    return writer.parts
