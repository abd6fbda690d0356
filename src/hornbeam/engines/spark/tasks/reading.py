"""Reads fact files with the readers that every engine uses, a piece at a time."""

import os
from collections.abc import Callable
from io import BytesIO
from typing import BinaryIO, NamedTuple

from pyarrow import ArrowException, parquet

from hornbeam import _kernel
from hornbeam.engines.spark.parts import Part, parts_of, tables_with
from hornbeam.errors import Diagnostic, FactError
from hornbeam.facts.channels import read_channel
from hornbeam.facts.decode import TextFile
from hornbeam.facts.parquet import read_parquet
from hornbeam.facts.read import read_text
from hornbeam.facts.tables import Table
from hornbeam.syntax.checked import Channel, Schema

HEAD_BYTES = 1 << 17  # more than the readers look at to settle a file's layout
_BLOCK_BYTES = 1 << 22


class Piece(NamedTuple):
    """All of a file; or the row groups in `stretch`, or the lines that start in those bytes."""

    channel: Channel
    schema: Schema
    folder: str
    stretch: range | None = None


class Reading(NamedTuple):
    parts: list[Part]
    warnings: list[Diagnostic]


def read_piece(scratch: str, piece: Piece) -> Reading:
    channel, schema, folder, stretch = piece
    tables, warnings = tables_with(schema), list[Diagnostic]()
    table, path = tables[schema.name], os.path.join(folder, channel.filename or "")
    if stretch is None:
        read_channel(channel, folder, schema.name, tables, _kernel.Workers(1), warnings.append)
        return Reading(parts_of(table, scratch), warnings)
    try:
        with open(path, "rb") as file:
            if channel.format == "parquet":
                _read_groups(path, file, stretch, channel, table)
            else:
                warnings = _read_lines(path, file, stretch, channel, table)
    except (OSError, ArrowException) as error:
        cause = getattr(error, "strerror", None) or error
        raise FactError(f"{path}: error: a worker cannot read this file: {cause}") from None
    return Reading(parts_of(table, scratch), warnings)


def _read_groups(path: str, file: BinaryIO, groups: range, channel: Channel, table: Table) -> None:
    rows = parquet.ParquetFile(file).read_row_groups(groups, use_threads=False)
    parquet.write_table(rows, copy := BytesIO(), compression="none")
    place = f"{path}, from row group {groups.start}"
    read_parquet(place, copy, channel, table, _kernel.Workers(1))


def _read_lines(
    path: str, file: BinaryIO, stretch: range, channel: Channel, table: Table
) -> list[Diagnostic]:
    """The file's head goes before each piece, so that all settle on the same layout."""
    head = file.read(HEAD_BYTES) + file.readline()
    start = max(len(head), _line_from(file, stretch.start))
    end = max(start, _line_from(file, stretch.stop))
    file.seek(start)
    lines = head + file.read(end - start)

    def read(skipped_lines: int, warn: Callable[[Diagnostic], None]) -> None:
        text = TextFile(path, BytesIO(lines), channel, warn)
        text.first_line += skipped_lines
        read_text(text, channel, table, _kernel.Workers(1))

    warnings: list[Diagnostic] = []
    try:
        read(0, warnings.append)
        head_lines = head.count(b"\n")
        if start == len(head) or all(each.line <= head_lines for each in warnings):
            return warnings
    except FactError:
        if start == len(head):
            raise
    # Only a message needs the true line numbers, and finding them means reading all that is before.
    warnings.clear()
    read(_count_lines(file, len(head), start), warnings.append)
    return warnings


def _line_from(file: BinaryIO, offset: int) -> int:
    """Return where the first line starts that does so at the offset or after it."""
    file.seek(max(0, offset - 1))
    while offset and (block := file.readline(_BLOCK_BYTES)) and not block.endswith(b"\n"):
        pass
    return file.tell()


def _count_lines(file: BinaryIO, start: int, end: int) -> int:
    file.seek(start)
    sizes = (min(_BLOCK_BYTES, end - at) for at in range(start, end, _BLOCK_BYTES))
    return sum(file.read(size).count(b"\n") for size in sizes)
