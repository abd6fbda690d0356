"""Text rows that the kernel's parser does not take: with quotes, records or chosen columns."""

import re
from collections.abc import Iterator
from typing import BinaryIO

from hornbeam.errors import Diagnostic, FactError, Source, Span, plural
from hornbeam.facts.record_text import (
    Unreadable,
    read_record,
    read_scalar,
    record_text,
    scalar_text,
)
from hornbeam.facts.tables import Table
from hornbeam.facts.values import symbol_bytes, symbol_text
from hornbeam.syntax.ast import Primitive, Row
from hornbeam.syntax.checked import Channel, Schema, Shape

Field = tuple[int, str]  # where it starts in the file, and its text

_QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')


def read_delimited(path: str, file: BinaryIO, channel: Channel, schema: Schema) -> Iterator[Row]:
    source = Source(path, symbol_text(file.read()).removeprefix("\ufeff"))
    kinds = schema.kinds
    wanted = channel.columns[: len(kinds)] or range(len(kinds))
    try:
        for number, fields in enumerate(_rows(source.text, channel, bool(schema.shapes))):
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


def _rows(text: str, channel: Channel, has_records: bool) -> Iterator[list[Field]]:
    delimiter, at = channel.delimiter, 0
    # A comma inside the brackets of a record does not end its field.
    nests = has_records and "," in delimiter and channel.format != "rfc4180"
    stop = re.compile(rf"{re.escape(delimiter)}|\r?\n|\Z" + r"|[\[\]]" * nests)
    while at < len(text):
        fields: list[Field] = []
        while True:
            start, depth = at, 0
            quoted = _QUOTED.match(text, at) if channel.format == "rfc4180" else None
            if channel.format == "rfc4180" and text.startswith('"', at) and not quoted:
                raise Unreadable(at, "this quote is never closed")
            for end in stop.finditer(text, quoted.end() if quoted else at):
                depth += (end[0] == "[") - (end[0] == "]") if nests else 0
                if end[0] in ("", "\n", "\r\n") or (end[0] == delimiter and depth <= 0):
                    break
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
