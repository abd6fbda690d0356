"""Writes outputs with the writers that every engine uses, a stretch of sorted rows at a time."""

import os
from collections.abc import Iterator, Mapping, Sequence
from io import BytesIO
from typing import Any, BinaryIO, NamedTuple

import pyarrow
from pyarrow import parquet

from hornbeam import _kernel
from hornbeam.engines.spark.parts import Parts, batches_in, tables_with
from hornbeam.facts.channels import compressed, files_to_write, print_table
from hornbeam.facts.frames_out import to_arrow
from hornbeam.facts.tables import Tables
from hornbeam.facts.write import write_atomically
from hornbeam.syntax.checked import Channel, Schema

_FRAME_END = b"===============\n"


class Listing(NamedTuple):
    """A relation that Spark has sorted, or else one that is small enough to sort in memory."""

    schema: Schema
    parts: Parts
    is_sorted: bool

    def stretches(self) -> Iterator[Tables]:
        """Yield at least one table. All the rows of each come before those of the next."""
        batches = batches_in(self.parts, self.schema)
        if self.is_sorted and self.parts:
            return (tables_with(self.schema, [columns]) for columns in batches)
        return iter([tables_with(self.schema, batches)])


class Output(NamedTuple):
    channel: Channel
    listing: Listing
    binary: Sequence[int] = ()  # for Parquet, the columns with a symbol that is not UTF-8

    def content(self) -> Iterator[bytes]:
        blocks = self._parquet() if self.channel.format == "parquet" else self._text()
        return compressed(blocks) if self.channel.compress else blocks

    def _text(self) -> Iterator[bytes]:
        channel = self.channel._replace(compress=False)
        for tables in self.listing.stretches():
            [blocks] = files_to_write([channel], "", tables, _kernel.Workers(1)).values()
            yield from blocks
            channel = channel._replace(headers=False)

    def _parquet(self) -> Iterator[bytes]:
        if not self.listing.is_sorted:
            yield from self._text()  # in one stretch, any format will do
            return
        sink, writer = _Sink(), None
        for tables in self.listing.stretches():
            rows = self._with_binaries(to_arrow(tables[self.channel.relation]))
            writer = writer or parquet.ParquetWriter(sink, rows.schema)
            writer.write_table(rows)
            yield sink.drain()
        if writer:
            writer.close()
        yield sink.drain()

    def _with_binaries(self, rows: Any) -> Any:
        for column in self.binary:
            cells = rows[column].cast(pyarrow.large_binary())
            rows = rows.set_column(column, rows.column_names[column], cells)
        return rows

    def print(self, out: BinaryIO) -> None:
        """Put all the stretches in the frame that an empty table gets."""

        def framed(tables: Tables) -> bytes:
            print_table(self.channel, tables, _kernel.Workers(1), text := BytesIO())
            return text.getvalue().removesuffix(_FRAME_END)

        out.write(start := framed(tables_with(self.listing.schema)))
        out.writelines(framed(tables)[len(start) :] for tables in self.listing.stretches())
        out.write(_FRAME_END)


def write_outputs(outputs: Mapping[str, Output]) -> dict[str, int]:
    """Return the size of each file."""
    write_atomically({path: output.content() for path, output in outputs.items()})
    return {path: os.path.getsize(path) for path in outputs}


class _Sink(BytesIO):
    """pyarrow counts the bytes that it has written itself, so they can be taken away."""

    def drain(self) -> bytes:
        written = self.getvalue()
        self.seek(0)
        self.truncate()
        return written
