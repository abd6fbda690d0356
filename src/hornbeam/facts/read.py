"""Reads fact files. The kernel parses them; when it stops at a line, this says what is wrong."""

from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Callable
from io import BufferedReader

from hornbeam import _kernel
from hornbeam.errors import Diagnostic, FactError, Source, Span, plural, shorten
from hornbeam.facts.tables import Table
from hornbeam.facts.values import KERNEL_TYPES, symbol_bytes, symbol_text
from hornbeam.limits import MAX_LINE_BYTES
from hornbeam.syntax.ast import INTEGER_RANGES, Primitive
from hornbeam.syntax.checked import Channel

_BLOCK_BYTES = 1 << 22


def read_text(
    path: str,
    file: BufferedReader,
    channel: Channel,
    table: Table,
    workers: _kernel.Workers,
    warn: Callable[[Diagnostic], None],
) -> None:
    _FactFile(path, channel, table, warn).read(file, workers)


def refuse_utf16(path: str, start: bytes) -> None:
    if start.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        raise FactError(f"{path}:1:1: error: this file is UTF-16; save it as UTF-8")


def whole_text(path: str, data: bytes) -> str:
    refuse_utf16(path, data)
    return symbol_text(data.removeprefix(BOM_UTF8))


class _FactFile:
    def __init__(
        self, path: str, channel: Channel, table: Table, warn: Callable[[Diagnostic], None]
    ) -> None:
        self.path, self.channel, self.table, self.warn = path, channel, table, warn
        self.schema = table.schema._replace(name=table.schema.name.partition("@")[0])
        self.delimiter = symbol_bytes(channel.delimiter)
        self.line = 1  # the number of the first line not yet parsed
        self.fields = 0  # in each row; the first row sets it

    def read(self, file: BufferedReader, workers: _kernel.Workers) -> None:
        self._skip_preamble(file)
        block = bytearray()
        while True:
            more = file.read(_BLOCK_BYTES)
            block += more or b"\n" * bool(block)
            if size := block.rfind(b"\n", -len(more) if more else 0) + 1:
                self._parse(block, size, workers)
                del block[:size]
            elif len(block) > MAX_LINE_BYTES:
                message = f"this line is longer than the limit of {MAX_LINE_BYTES >> 20} MB"
                raise FactError(str(self._at(block[:200], 0, 1, message, "check the line ends")))
            if not more:
                return

    def _skip_preamble(self, file: BufferedReader) -> None:
        start = file.peek(4)
        refuse_utf16(self.path, start)
        if start.startswith(BOM_UTF8):
            file.read(len(BOM_UTF8))
        if self.channel.headers:
            file.readline(MAX_LINE_BYTES)
            self.line += 1

    def _parse(self, block: bytearray, size: int, workers: _kernel.Workers) -> None:
        if not self.schema.types:
            self.table.add([()])  # any line at all makes a nullary relation true
            return
        self.fields = self.fields or self._count_fields(block[: block.index(b"\n")])
        store, relation = self.table.store, self.table.relation
        first_row = relation.pending()
        lines, bad = _kernel.parse_facts(
            store, relation, block, size, self.delimiter, self.fields, workers
        )
        if bad is not None:
            self.line += block.count(b"\n", 0, bad)
            raise FactError(str(self._diagnose(block[bad : block.index(b"\n", bad)])))
        if outside := self.table.first_outside(first_row):
            raise FactError(str(self._outside_domain(block, outside[0] - first_row, outside[1])))
        self.line += lines

    def _outside_domain(self, block: bytearray, row: int, column: int) -> Diagnostic:
        skipped, line = [entry for entry in enumerate(block.split(b"\n")) if entry[1].strip(b"\r")][
            row
        ]
        self.line += skipped
        domain = self.schema.domains[column]
        message = f"`{symbol_text(self._split(line)[column])}` is not in the domain `{domain.name}`"
        return self._at_field(line, column, message, f"use 0 to {domain.size - 1}")

    def _count_fields(self, line: bytearray) -> int:
        """Soufflé ignores fields past the last column. So do we, if all rows have them."""
        fields, arity = self._split(line), len(self.schema.types)
        while len(fields) > arity and not fields[-1]:
            fields.pop()
        if len(fields) > arity:
            message = f"this row has {len(fields)} fields; only the first {arity} are read"
            help = f"check that the file matches `{self.schema}`"
            self.warn(self._at_field(line, arity, message, help))
        return max(len(fields), arity)

    def _diagnose(self, line: bytearray) -> Diagnostic:
        fields = self._split(line)
        if len(fields) >= self.fields:
            columns = zip(fields, self.schema.columns, self.schema.types, strict=False)
            for number, (field, column, primitive) in enumerate(columns):
                if primitive != Primitive.SYMBOL and not _kernel.is_number(
                    KERNEL_TYPES[primitive], field
                ):
                    return self._at_field(
                        line, number, *self._not_a_number(field, column, primitive)
                    )
        is_ragged = self.fields > len(self.schema.types)
        standard = "the first row has" if is_ragged else f"`{self.schema}` needs"
        message = f"this row has {plural(len(fields), 'field')}, but {standard} {self.fields}"
        return self._at_field(line, self.fields, message, self._delimiter_advice(line))

    def _not_a_number(self, field: bytes, column: str, primitive: Primitive) -> tuple[str, str]:
        text = symbol_text(field)
        help = f"mend the field, or declare `{column}` as a symbol"
        if self.line == 1 and text.isidentifier():
            help = f"if this is a header row, write `.input {self.schema.name}(headers=true)`"
        elif primitive in INTEGER_RANGES and text.lstrip("+-").isdecimal():
            help = f"use {INTEGER_RANGES[primitive][0]} to {INTEGER_RANGES[primitive][-1]}"
        found = f"`{shorten(text)}`" if text else "an empty field"
        return f"{found} does not fit the column `{column}: {primitive}`", help

    def _delimiter_advice(self, line: bytearray) -> str:
        for other in ",; |":
            if line.count(other.encode()) == self.fields - 1 > 0 and self.delimiter not in line:
                directive = f'.input {self.schema.name}(delimiter="{other}")'
                return f"if `{other}` parts the fields, write `{directive}`"
        name = "tab" if self.channel.delimiter == "\t" else f"`{self.channel.delimiter}`"
        return f"give each row {plural(self.fields, 'field')}, with one {name} between two"

    def _split(self, line: bytearray) -> list[bytes]:
        return bytes(line).removesuffix(b"\r").split(self.delimiter)

    def _at_field(self, line: bytearray, number: int, message: str, help: str) -> Diagnostic:
        fields = self._split(line)
        start = sum(len(field) + len(self.delimiter) for field in fields[:number])
        start = min(start, len(self.delimiter.join(fields)))
        return self._at(
            line, start, start + len(b"".join(fields[number : number + 1])), message, help
        )

    def _at(self, line: bytearray, start: int, end: int, message: str, help: str) -> Diagnostic:
        text, start, end = (
            symbol_text(bytes(line)),
            *(len(symbol_text(bytes(line[:n]))) for n in (start, end)),
        )
        return Diagnostic(Span(Source(self.path, text, self.line), start, end), message, help)
