"""Cuts fact files into pieces for the workers. The driver looks only at heads and footers."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from io import BytesIO

from pyarrow import ArrowException, parquet

from hornbeam import _kernel
from hornbeam.engines.spark.parts import tables_with
from hornbeam.engines.spark.relations import Relations
from hornbeam.engines.spark.tasks.reading import HEAD_BYTES, Piece, read_piece
from hornbeam.errors import Diagnostic, FactError
from hornbeam.facts.channels import read_channel
from hornbeam.facts.decode import TextFile
from hornbeam.facts.layout import settle_layout
from hornbeam.syntax.checked import Channel, CheckedProgram

Warn = Callable[[Diagnostic], None]
_PIECE_BYTES = 32 << 20


def pieces_of(
    program: CheckedProgram, channels: Sequence[Channel], folder: str, warn: Warn
) -> list[Piece]:
    """This needs no Spark, so a missing file is reported before one is started."""
    pieces: list[Piece] = []
    for channel in channels:
        schema = program.schemas[program.entry(channel.relation)]
        whole = Piece(channel, schema, os.path.abspath(folder))
        path = os.path.join(folder, channel.filename or "")
        others = (os.path.join(folder, name) for name in channel.other_names)
        if channel.format == "parquet" and os.path.isdir(path):
            pieces += _dataset(whole, path)
        elif os.path.isfile(path):
            pieces += _cut(whole, path)
        elif os.path.exists(path) and not os.path.isdir(path):
            message = f"the Spark engine does not support pipes and devices, such as {path}"
            raise FactError(str(Diagnostic(channel.span, message, "save the facts in a file")))
        elif os.path.isfile(folder) or sum(map(os.path.isfile, others)) == 1:
            pieces.append(whole)
        else:  # there is nothing to read, and the usual reader says what that means
            tables = tables_with(schema)
            read_channel(channel, folder, schema.name, tables, _kernel.Workers(1), warn)
    # A file that the driver has seen must not pass for absent on a worker that lacks the mount.
    return [each._replace(channel=each.channel._replace(is_optional=False)) for each in pieces]


def read_pieces(pieces: Sequence[Piece], relations: Relations, warn: Warn) -> None:
    cluster = relations.cluster
    readings = cluster.run_each(partial(read_piece, cluster.scratch.path), pieces)
    warnings: dict[object, Diagnostic] = {}
    for piece, reading in zip(pieces, readings, strict=True):
        relations[piece.schema.name] += reading.parts
        for each in reading.warnings:
            warnings.setdefault((piece.channel, each.message), each)
    for each in warnings.values():
        warn(each)


def _dataset(whole: Piece, path: str) -> Iterator[Piece]:
    """A folder of Parquet files, as Spark writes them."""
    for name in sorted(name for name in os.listdir(path) if not name.startswith(("_", "."))):
        channel = whole.channel._replace(filename=os.path.join(whole.channel.filename or "", name))
        if os.path.isdir(file := os.path.join(path, name)):
            message = f"the Spark engine does not support Parquet in subfolders, such as {file}"
            raise FactError(str(Diagnostic(channel.span, message, "pass it as a DataFrame")))
        yield from _cut(whole._replace(channel=channel), file)


def _cut(whole: Piece, path: str) -> list[Piece]:
    stretches: list[range] = []
    with suppress(OSError, ArrowException, FactError):  # the worker that reads it whole will say
        size = os.path.getsize(path)
        if whole.channel.format == "parquet":
            stretches = _row_groups(path)
        elif size > _PIECE_BYTES and _has_a_row_on_each_line(whole, path):
            stretches = [
                range(at, min(at + _PIECE_BYTES, size)) for at in range(0, size, _PIECE_BYTES)
            ]
    return [whole._replace(stretch=each) for each in stretches] if len(stretches) > 1 else [whole]


def _row_groups(path: str) -> list[range]:
    footer, stretches = parquet.read_metadata(path), list[range]()
    first = size = 0
    for number in range(footer.num_row_groups):
        group = footer.row_group(number)
        size += max(group.total_byte_size, 8 * group.num_rows * group.num_columns)
        if size >= _PIECE_BYTES or number + 1 == footer.num_row_groups:
            stretches.append(range(first, number + 1))
            first, size = number + 1, 0
    return stretches


def _has_a_row_on_each_line(whole: Piece, path: str) -> bool:
    """Not if it is compressed or recoded, or if quotes may hold a line feed."""
    channel = whole.channel
    if (
        channel.format != "text"
        or channel.newline == "cr"
        or channel.encoding not in (None, "bytes")
    ):
        return False
    with open(path, "rb") as file:
        head = file.read(HEAD_BYTES)
    if head.startswith(b"\x1f\x8b") or b"\0" in head:
        return False
    text = TextFile(path, BytesIO(head), channel, lambda warning: None)
    is_plain = settle_layout(text, channel, whole.schema).format == "text"
    return is_plain and b"\n" in head and head.endswith(text.read())
