"""Text rows that the kernel's parser does not take: with quotes, records or chosen columns."""

import re
from collections.abc import Iterator, Mapping
from typing import BinaryIO

from hornbeam.errors import Diagnostic, FactError, Source, Span, plural
from hornbeam.facts.read import whole_text
from hornbeam.facts.record_text import (
    Unreadable,
    leading_record,
    read_record,
    read_scalar,
    record_text,
    scalar_text,
)
from hornbeam.facts.tables import Table
from hornbeam.facts.values import symbol_bytes
from hornbeam.syntax.ast import Primitive, Row
from hornbeam.syntax.checked import Channel, Schema, Shape

Field = tuple[int, str]  # where it starts in the file, and its text

_QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')


def read_delimited(path: str, file: BinaryIO, channel: Channel, schema: Schema) -> Iterator[Row]:
    source = Source(path, whole_text(path, file.read()))
    kinds = schema.kinds
    wanted = channel.columns[: len(kinds)] or range(len(kinds))
    records = {wanted[column]: shape for column, shape in schema.shapes.items()}
    try:
        for number, fields in enumerate(_rows(source.text, channel, records)):
            is_blank = [text for _, text in fields] == [""] and kinds != [Primitive.SYMBOL]
            if (number == 0 and channel.headers) or (is_blank and kinds):
                continue
            if len(fields) <= max(wanted, default=-1):
                message = (
                    f"this row has {plural(len(fields), 'field')}, "
                    f"but `{schema}` needs {max(wanted) + 1}"
                )
                raise Unreadable(fields[-1][0] + len(fields[-1][1]), message)
            row = []
            for kind, (start, text) in zip(kinds, (fields[index] for index in wanted), strict=True):
                try:
                    row.append(
                        read_record(text, kind)
                        if isinstance(kind, Shape)
                        else read_scalar(text, kind)
                    )
                except Unreadable as error:
                    raise Unreadable(start + error.args[0], error.args[1]) from None
            yield tuple(row)
    except Unreadable as error:
        offset, message = error.args
        raise FactError(str(Diagnostic(Span(source, offset, offset), message))) from None


def _rows(text: str, channel: Channel, records: Mapping[int, Shape]) -> Iterator[list[Field]]:
    """`records` has the types of the fields that hold records, by their numbers."""
    delimiter, at, has_quotes = channel.delimiter, 0, channel.format == "rfc4180"
    stop = re.compile(rf"{re.escape(delimiter)}|\r?\n|\Z")
    # Records are written with `, ` inside their brackets, which must not end the field.
    nests = "," in delimiter or delimiter == " "
    while at < len(text):
        fields: list[Field] = []
        while True:
            start = at
            quoted = _QUOTED.match(text, at) if has_quotes else None
            if quoted:
                at = quoted.end()
            elif has_quotes and text.startswith('"', at):
                raise Unreadable(at, "this quote is never closed")
            elif nests and len(fields) in records:
                at = _past_record(text, at, records[len(fields)])
            end = stop.search(text, at)
            assert end
            if quoted and end.start() > quoted.end():
                raise Unreadable(quoted.end(), "a quoted field must end at its closing quote")
            fields.append(
                (start + 1, quoted[1].replace('""', '"'))
                if quoted
                else (start, text[start : end.start()])
            )
            at = end.end()
            if end[0] != delimiter:
                break
        yield fields


def _past_record(text: str, start: int, shape: Shape) -> int:
    """A faulty record takes the rest of its line, so that reading it finds the real fault."""
    end = text.find("\n", start)
    rest = text[start : len(text) if end < 0 else end].removesuffix("\r")
    try:
        return start + leading_record(rest, shape)[1]
    except Unreadable:
        return start + len(rest)


def quoted_lines(channel: Channel, table: Table) -> Iterator[bytes]:
    """Soufflé puts a backslash before each doubled quote, and we write what it writes."""

    def escaped(symbol: str) -> str:
        return symbol.replace('"', '\\""')

    for row in table.coded_rows():
        texts = []
        for value, kind in zip(row, table.schema.kinds, strict=True):
            if isinstance(kind, Shape):
                texts.append(
                    '"' + record_text(table.store, value, kind, lambda s: f'""{escaped(s)}""') + '"'
                )
            else:
                texts.append(
                    f'"{escaped(value)}"' if isinstance(value, str) else scalar_text(value)
                )
        yield symbol_bytes((channel.delimiter.join(texts) if row else "()") + "\n")
