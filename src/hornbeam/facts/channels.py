"""Sends each `.input` and `.output` to the reader or the writer of its format."""

import os
from collections.abc import Callable, Iterator
from typing import BinaryIO

from hornbeam import _kernel
from hornbeam.errors import Diagnostic, FactError
from hornbeam.facts.read import read_text
from hornbeam.facts.tables import Tables
from hornbeam.facts.values import symbol_bytes
from hornbeam.limits import MAX_ROWS_AS_TEXT
from hornbeam.syntax.checked import Channel


def read_channel(
    channel: Channel,
    folder: str,
    tables: Tables,
    workers: _kernel.Workers,
    warn: Callable[[Diagnostic], None],
) -> None:
    path = os.path.join(folder, channel.filename or "")
    try:
        with open(path, "rb") as file:
            if channel.format == "text":
                read_text(path, file, channel, tables[channel.relation], workers, warn)
            else:
                from hornbeam.facts.bddbddb_files import read_bdd, read_tuples

                (read_bdd if channel.format == "bdd" else read_tuples)(
                    path, file.read(), channel, tables
                )
    except OSError as error:
        message = f"cannot read the facts of `{channel.relation}` from {path}: {error.strerror}"
        if channel.is_optional and isinstance(error, FileNotFoundError) and os.path.isdir(folder):
            warn(Diagnostic(channel.span, message, "the relation starts empty"))
            return
        help = "name the folder that holds the fact files with -F, or `fact_dir` in Python"
        raise FactError(str(Diagnostic(channel.span, message, help))) from None


def settle_inputs(tables: Tables, workers: _kernel.Workers) -> None:
    """Make all that was read part of the relations."""
    tables.compact_numbers(workers)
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


def file_content(channel: Channel, tables: Tables, workers: _kernel.Workers) -> Iterator[bytes]:
    if channel.format == "text":
        yield _header(channel, tables) * channel.headers
        yield from tables.view(channel.relation).lines(symbol_bytes(channel.delimiter), workers)
    else:
        from hornbeam.facts.bddbddb_files import bdd_content, tuples_content

        yield from (bdd_content if channel.format == "bdd" else tuples_content)(
            channel, tables, workers
        )


def print_table(channel: Channel, tables: Tables, workers: _kernel.Workers, out: BinaryIO) -> None:
    """Frame the rows as Soufflé does, since scripts read that. Members of a domain go by name."""
    table, delimiter = tables.view(channel.relation), channel.delimiter
    out.write(b"---------------\n%b\n" % symbol_bytes(channel.relation))
    out.write(_header(channel, tables) * channel.headers + b"===============\n")
    labels = {
        column: domain.labels for column, domain in table.schema.domains.items() if domain.labels
    }
    if labels:
        for row in table:
            pairs = ((labels.get(column, ()), int(value)) for column, value in enumerate(row))
            texts = (names[value] if value < len(names) else str(value) for names, value in pairs)
            out.write(symbol_bytes(delimiter.join(texts) + "\n"))
    else:
        out.writelines(table.lines(symbol_bytes(delimiter), workers))
    out.write(b"===============\n")


def _header(channel: Channel, tables: Tables) -> bytes:
    return symbol_bytes(channel.delimiter.join(tables[channel.relation].schema.columns) + "\n")
