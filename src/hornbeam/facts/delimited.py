"""Text rows that the kernel's parser does not take: with quotes, records or chosen columns."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from hornbeam.errors import Diagnostic, FactError, Span, plural, shorten
from hornbeam.facts.advice import delimiter_advice, number_advice
from hornbeam.facts.decode import TextFile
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
from hornbeam.syntax.ast import Primitive, Row, Value
from hornbeam.syntax.checked import Channel, Kind, Schema, Shape

Field = tuple[int, str]  # where it starts in the file, and its text

_QUOTED = re.compile(r'"((?:[^"]++|"")*+)"')


def wanted_fields(channel: Channel, schema: Schema) -> Sequence[int]:
    return channel.columns[: len(schema.types)] or range(len(schema.types))


def is_blank(fields: list[Field]) -> bool:
    return not any(text.strip(" \t") for _, text in fields)


def read_delimited(file: TextFile, channel: Channel, schema: Schema) -> Iterator[Row]:
    source = file.source(file.read())
    kinds, wanted = schema.kinds, wanted_fields(channel, schema)
    needed = max(wanted, default=-1) + 1
    most = channel.most_fields or (0 if channel.columns else needed)
    has_only_symbols = all(kind == Primitive.SYMBOL for kind in kinds)
    doubts_blanks = bool(kinds) and not channel.blanks

    def at(offset: int, message: str, help: str = "") -> Diagnostic:
        return Diagnostic(Span(source, offset, offset), message, help)

    try:
        for fields in rows_of(source.text, channel, schema):
            start = fields[0][0]
            if kinds and is_blank(fields):
                is_quoted = source.text[start - 1 : start] == '"'
                is_kept = is_quoted or channel.blanks != "skip"
                if not (has_only_symbols and len(fields) >= needed and is_kept):
                    continue
                if doubts_blanks and not is_quoted:
                    file.report(at(start, *file.blank_row_advice()))
                    doubts_blanks = False
            if len(fields) < needed:
                message = (
                    f"this row has {plural(len(fields), 'field')}, but `{schema}` needs {needed}"
                )
                help = delimiter_advice(file, channel, fields[0][1], needed)
                raise FactError(str(at(fields[-1][0] + len(fields[-1][1]), message, help)))
            if len(fields) > most > 0 and not is_blank(fields[most:]):
                message = f"this row has {len(fields)} fields"
                help = f"quote a field that holds `{channel.delimiter}`, or choose with `columns`"
                if channel.most_fields:
                    raise FactError(str(at(fields[most][0], f"{message}, not {most}", help)))
                file.report(at(fields[most][0], f"{message}; only the first {most} are read", help))
                most = 0
            row = []
            for kind, (start, text) in zip(kinds, (fields[index] for index in wanted), strict=True):
                try:
                    row.append(_value(text, kind, channel))
                except Unreadable as error:
                    help = number_advice(file, channel, text, kind, source.locate(start)[0])
                    raise FactError(str(at(start + error.args[0], error.args[1], help))) from None
            yield tuple(row)
    except Unreadable as error:
        raise FactError(str(at(*error.args))) from None


def _value(text: str, kind: Kind, channel: Channel) -> Value:
    if isinstance(kind, Shape):
        return read_record(text, kind)
    if kind == Primitive.FLOAT and channel.decimal == ",":
        if "." in text:  # it may mark thousands
            raise Unreadable(0, f"`{shorten(text)}` has a point, but the decimal mark is a comma")
        with suppress(Unreadable):
            return read_scalar(text.replace(",", "."), kind)
    return read_scalar(text, kind)


def rows_of(text: str, channel: Channel, schema: Schema) -> Iterator[list[Field]]:
    wanted = wanted_fields(channel, schema)
    records = {wanted[column]: shape for column, shape in schema.shapes.items()}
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
