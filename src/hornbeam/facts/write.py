"""Writes relations to files, all or nothing, and to standard output."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from typing import BinaryIO

from hornbeam import _kernel
from hornbeam.errors import FactError
from hornbeam.facts.tables import Table
from hornbeam.facts.values import symbol_bytes
from hornbeam.syntax.checked import Channel


def file_content(channel: Channel, table: Table, workers: _kernel.Workers) -> Iterator[bytes]:
    if channel.headers:
        yield _header(channel, table)
    yield from table.lines(symbol_bytes(channel.delimiter), workers)


def print_table(channel: Channel, table: Table, workers: _kernel.Workers, out: BinaryIO) -> None:
    """Frame the rows as Soufflé does, since scripts read that."""
    out.write(b"---------------\n%b\n" % channel.relation.encode())
    out.write(_header(channel, table) * channel.headers + b"===============\n")
    out.writelines(table.lines(symbol_bytes(channel.delimiter), workers))
    out.write(b"===============\n")


def write_atomically(files: Mapping[str, Iterable[bytes]]) -> None:
    """Write every file beside its place, and move them in only when all are whole."""
    drafts: dict[str, str] = {}
    path = ""
    try:
        for path, blocks in files.items():
            target = os.path.realpath(path)
            if os.path.exists(path) and not os.path.isfile(path):
                # A device or a pipe must not be replaced. A folder fails here, before any move.
                with open(path, "wb") as stream:
                    stream.writelines(blocks)
                continue
            folder = os.path.dirname(target)
            os.makedirs(folder, exist_ok=True)
            draft = os.path.join(folder, f".hornbeam-{os.urandom(6).hex()}.part")
            drafts[draft] = target
            with open(draft, "xb") as file:
                file.writelines(blocks)
        for draft, path in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise FactError(f"error: cannot write {path}: {error.strerror}") from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                os.remove(draft)


def _header(channel: Channel, table: Table) -> bytes:
    return symbol_bytes(channel.delimiter.join(table.schema.columns) + "\n")
