"""Sends each `.input` and `.output` to the reader or the writer of its format."""

import os
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from io import BufferedReader
from typing import BinaryIO

from hornbeam import _kernel
from hornbeam.errors import Diagnostic, FactError
from hornbeam.facts.decode import TextFile, advice
from hornbeam.facts.tables import Table, Tables
from hornbeam.facts.values import symbol_bytes
from hornbeam.facts.write import DirectContent
from hornbeam.limits import MAX_ROWS_AS_TEXT
from hornbeam.syntax.checked import Channel

_STANDARD_INPUT = "<standard input>"


def read_channel(
    channel: Channel,
    folder: str,
    entry: str,
    tables: Tables,
    workers: _kernel.Workers,
    warn: Callable[[Diagnostic], None],
) -> None:
    path = os.path.join(folder, channel.filename) if channel.filename else _STANDARD_INPUT
    if channel.format == "atoms" and os.path.isfile(folder):  # one file may hold all the relations
        path = folder
    elif channel.other_names and not os.path.lexists(path):
        path = _under_another_name(channel, folder, warn) or path
    try:
        with _opened(path if channel.filename else None) as file:
            _read(path, file, channel, entry, tables, workers, warn)
    except OSError as error:
        message = (
            f"cannot read the facts of `{channel.relation}` from {path}: {error.strerror or error}"
        )
        if channel.is_optional and isinstance(error, FileNotFoundError) and os.path.isdir(folder):
            warn(Diagnostic(channel.span, message, "the relation starts empty"))
            return
        help = "name the folder that holds the fact files with -F, or `fact_dir` in Python"
        if os.path.isfile(other := os.path.splitext(path)[0] + ".csv") and other != path:
            help = f"to read {other}, {advice(channel.relation, filename=os.path.basename(other))}"
        raise FactError(str(Diagnostic(channel.span, message, help))) from None


def _under_another_name(
    channel: Channel, folder: str, warn: Callable[[Diagnostic], None]
) -> str | None:
    found = [name for name in channel.other_names if os.path.isfile(os.path.join(folder, name))]
    if len(found) != 1:
        return None
    message = f"there is no {channel.filename}, so `{channel.relation}` is read from {found[0]}"
    help = f"to say so, {advice(channel.relation, filename=found[0])}"
    warn(Diagnostic(channel.span, message, help))
    return os.path.join(folder, found[0])


def _read(
    path: str,
    file: BinaryIO,
    channel: Channel,
    entry: str,
    tables: Tables,
    workers: _kernel.Workers,
    warn: Callable[[Diagnostic], None],
) -> None:
    table, origin = tables[entry], f"{path}: error: "
    schema = table.schema._replace(name=channel.relation)
    if channel.format == "parquet":
        from hornbeam.facts.parquet import read_parquet

        return read_parquet(path, file, channel, table, workers)
    if channel.format == "sqlite":
        from hornbeam.facts.structured import read_sqlite

        return table.add(read_sqlite(path, channel, schema), origin)
    text = TextFile(path, file, channel, warn)
    if channel.format in ("bdd", "tuples"):
        from hornbeam.facts.bddbddb_files import read_bdd, read_tuples

        reader = read_bdd if channel.format == "bdd" else read_tuples
        reader(path, text.whole(), channel._replace(relation=entry), tables)
    elif channel.format == "atoms":
        from hornbeam.facts.atoms import read_atoms

        table.add(read_atoms(text, channel.relation, table.schema))
    elif channel.format == "json":
        from hornbeam.facts.structured import read_json

        table.add(read_json(text, schema), origin)
    else:
        from hornbeam.facts.read import read_text

        read_text(text, channel, table, workers)


@contextmanager
def _opened(path: str | None) -> Iterator[BufferedReader]:
    if path is None and sys.stdin is None:
        raise OSError("it is closed")
    with open(path or sys.stdin.fileno(), "rb", closefd=path is not None) as file:
        if file.peek(2).startswith(b"\x1f\x8b"):
            import gzip

            try:
                yield BufferedReader(gzip.GzipFile(fileobj=file))
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                message = f"the compressed data is damaged: {error}"
                raise FactError(f"{path or _STANDARD_INPUT}: error: {message}") from None
        else:
            yield file


def settle_inputs(tables: Tables, workers: _kernel.Workers) -> None:
    """Make all that was read part of the relations."""
    tables.commit(workers)
    for name in [name for name in tables.symbolic if tables[name].size]:
        from hornbeam.facts.bddbddb_files import merge_explicit_rows

        merge_explicit_rows(name, tables)


def refuse_if_too_large(channel: Channel, tables: Tables) -> None:
    size = tables.view(channel.relation).size
    if size > MAX_ROWS_AS_TEXT and (channel.format != "bdd" or not channel.filename):
        message = f"`{channel.relation}` has {size} tuples, too many to write as text"
        help = (
            "print its size with `.printsize`, output a projection of it, "
            "query it from Python, or save it with `IO=bdd`"
        )
        raise FactError(str(Diagnostic(channel.span, message, help)))


def files_to_write(
    channels: Iterable[Channel], folder: str, tables: Tables, workers: _kernel.Workers
) -> dict[str, Iterable[bytes]]:
    files: dict[str, Iterable[bytes]] = {}
    databases: dict[str, list[Table]] = {}
    for channel in channels:
        path = os.path.join(folder, channel.filename or "")
        if channel.format == "sqlite":
            from hornbeam.facts.structured import sqlite_content

            tables.make_explicit(channel.relation, workers)
            databases.setdefault(path, []).append(tables[channel.relation])
            files[path] = sqlite_content(path, databases[path])
        elif channel.compress:
            files[path] = compressed(_content(channel, tables, workers))
        else:
            files[path] = _Content(channel, tables, workers)
    return files


_MEDIUM_SIZES = range(1 << 10, 1 << 17)  # tuples


class _Content(DirectContent):
    def __init__(self, channel: Channel, tables: Tables, workers: _kernel.Workers) -> None:
        self._channel, self._tables, self._workers = channel, tables, workers
        table = tables.view(channel.relation)
        is_plain = channel.format == "text" and table.schema.types
        self._table = table if is_plain and isinstance(table, Table) else None
        self.is_medium = bool(self._table and self._table.size in _MEDIUM_SIZES)

    def __iter__(self) -> Iterator[bytes]:
        return _content(self._channel, self._tables, self._workers)

    def write_to(self, file: BinaryIO) -> None:
        channel, table = self._channel, self._table
        if not table:
            return file.writelines(self)
        file.write(_header(channel, self._tables) * channel.headers)
        file.flush()
        rows = table.sorted_rows(_kernel.Workers(1) if self.is_medium else self._workers)
        rows.write_lines(symbol_bytes(channel.delimiter), file.fileno())


def compressed(blocks: Iterable[bytes]) -> Iterator[bytes]:
    compressor = zlib.compressobj(wbits=31)  # gzip's format
    yield from map(compressor.compress, blocks)
    yield compressor.flush()


def _content(channel: Channel, tables: Tables, workers: _kernel.Workers) -> Iterator[bytes]:
    table = tables.view(channel.relation)
    if channel.format in ("text", "rfc4180"):
        yield _header(channel, tables) * channel.headers
    if channel.format == "text":
        yield from table.lines(symbol_bytes(channel.delimiter), workers)
    elif channel.format == "rfc4180":
        from hornbeam.facts.delimited import quoted_lines

        tables.make_explicit(channel.relation, workers)
        yield from quoted_lines(channel, tables[channel.relation])
    elif channel.format == "parquet":
        from hornbeam.facts.parquet import parquet_content

        yield from parquet_content(channel, table)
    elif channel.format == "json":
        from hornbeam.facts.structured import json_content

        yield from json_content(channel, table, table.schema)
    else:
        from hornbeam.facts.bddbddb_files import bdd_content, tuples_content

        yield from (bdd_content if channel.format == "bdd" else tuples_content)(
            channel, tables, workers
        )


def print_table(channel: Channel, tables: Tables, workers: _kernel.Workers, out: BinaryIO) -> None:
    """Frame the rows as Soufflé does, since scripts read that. Members of a domain go by name."""
    if channel.format == "json" and not channel.filename:
        content = _content(channel, tables, workers)
        # A record may prove too deep to write, and half a JSON text is of no use.
        out.writelines(list(content) if tables[channel.relation].schema.shapes else content)
        return
    table, delimiter = tables.view(channel.relation), channel.delimiter
    out.write(b"---------------\n%b\n" % symbol_bytes(channel.relation))
    out.write(_header(channel, tables) * channel.headers + b"===============\n")
    labels = {
        column: domain.labels for column, domain in table.schema.domains.items() if domain.labels
    }
    if channel.format == "rfc4180":
        out.writelines(_content(channel._replace(headers=False), tables, workers))
    elif labels:
        for row in table:
            pairs = ((labels.get(column, ()), int(value)) for column, value in enumerate(row))
            texts = (names[value] if value < len(names) else str(value) for names, value in pairs)
            out.write(symbol_bytes(delimiter.join(texts) + "\n"))
    else:
        out.writelines(table.lines(symbol_bytes(delimiter), workers))
    out.write(b"===============\n")


def _header(channel: Channel, tables: Tables) -> bytes:
    return symbol_bytes(channel.delimiter.join(tables[channel.relation].schema.columns) + "\n")
