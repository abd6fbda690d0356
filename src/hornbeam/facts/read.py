"""Reads fact files. The kernel parses them; when it stops at a line, this says what is wrong."""

from hornbeam import _kernel
from hornbeam.errors import Diagnostic, FactError, Source, Span, plural, shorten
from hornbeam.facts.advice import delimiter_advice, number_advice
from hornbeam.facts.decode import TextFile
from hornbeam.facts.delimited import read_delimited
from hornbeam.facts.layout import settle_layout
from hornbeam.facts.tables import Table
from hornbeam.facts.values import KERNEL_TYPES, symbol_bytes, symbol_text
from hornbeam.limits import MAX_LINE_BYTES
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import Channel

_BLOCK_BYTES = 1 << 22


def read_text(file: TextFile, channel: Channel, table: Table, workers: _kernel.Workers) -> None:
    schema = table.schema._replace(name=channel.relation)
    channel = settle_layout(file, channel, schema)
    is_plain = not (channel.columns or schema.shapes or channel.decimal == ",")
    if is_plain and channel.format == "rfc4180" and channel.most_fields:
        file.restart(data := file.read())  # most `.csv` files have no quotes
        is_plain = b'"' not in data
    elif channel.format == "rfc4180":
        is_plain = False
    if is_plain:
        _FactFile(file, channel, table).read(workers)
    else:
        table.add(read_delimited(file, channel, schema), f"{file.path}: error: ")


class _FactFile:
    def __init__(self, file: TextFile, channel: Channel, table: Table) -> None:
        self.file, self.channel, self.table = file, channel, table
        self.schema = table.schema._replace(name=channel.relation)
        self.delimiter = symbol_bytes(channel.delimiter)
        self.line = file.first_line  # the number of the first line not yet parsed
        self.fields = channel.most_fields  # in each row; the first row sets it
        has_only_symbols = set(self.schema.types) == {Primitive.SYMBOL}
        self.keeps_blanks = has_only_symbols and channel.blanks != "skip"
        self.doubts_blanks = not channel.blanks

    def read(self, workers: _kernel.Workers) -> None:
        block, kept = bytearray(), 0  # the block starts with what is `kept` of an unfinished line
        while True:
            has_more = self.file.read_into(block, kept, _BLOCK_BYTES, workers)
            if block and not has_more:
                block += b"\n"
            if size := block.rfind(b"\n", kept) + 1:
                self._parse(block, size, workers)
            elif len(block) > MAX_LINE_BYTES:
                message = f"this line is longer than the limit of {MAX_LINE_BYTES >> 20} MB"
                raise FactError(str(self._at(block[:200], 0, 1, message, "check the line ends")))
            if not has_more:
                return
            kept = len(block) - size
            if size:
                block[:kept] = block[size:]

    def _parse(self, block: bytearray, size: int, workers: _kernel.Workers) -> None:
        if not self.schema.types:
            self.table.add([()])  # any line at all makes a nullary relation true
            return
        self.fields = self.fields or self._count_fields(block[: block.index(b"\n")])
        store, relation = self.table.store, self.table.relation
        first_row = relation.pending()
        lines, bad, blank = _kernel.parse_facts(
            store, relation, block, size, self.delimiter, self.fields, self.keeps_blanks, workers
        )
        if bad is not None:
            self.line += block.count(b"\n", 0, bad)
            raise FactError(str(self._diagnose(block[bad : block.index(b"\n", bad)])))
        if outside := self.table.first_outside(first_row):
            raise FactError(str(self._outside_domain(block, outside[0] - first_row, outside[1])))
        if blank is not None and self.doubts_blanks:
            self.file.warn(block, blank, *self.file.blank_row_advice(), self.line)
            self.doubts_blanks = False
        if Primitive.SYMBOL in self.schema.types:
            self.file.check_encoding(block, self.line, size)
            self.file.check_quotes(block, self.line)
        self.line += lines

    def _outside_domain(self, block: bytearray, row: int, column: int) -> Diagnostic:
        lines = enumerate(block.split(b"\n"))
        filled = [each for each in lines if each[1].replace(self.delimiter, b"").strip(b" \t\r")]
        skipped, line = filled[row]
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
            help = self._delimiter_advice(line) or f"check that the file matches `{self.schema}`"
            self.file.report(self._at_field(line, arity, message, help))
        return max(len(fields), arity)

    def _diagnose(self, line: bytearray) -> Diagnostic:
        fields = self._split(line)
        if len(fields) >= self.fields:
            columns = zip(fields, self.schema.columns, self.schema.types, strict=False)
            for number, (field, column, primitive) in enumerate(columns):
                if primitive != Primitive.SYMBOL and not _kernel.is_number(
                    KERNEL_TYPES[primitive], field
                ):
                    message, help = self._not_a_number(field, column, primitive)
                    if len(fields) > self.fields:  # then a field before it may have been split
                        help = self._delimiter_advice(line) or help
                    return self._at_field(line, number, message, help)
        is_ragged = self.fields > len(self.schema.types)
        standard = "the first row has" if is_ragged else f"`{self.schema}` needs"
        message = f"this row has {plural(len(fields), 'field')}, but {standard} {self.fields}"
        name = "tab" if self.channel.delimiter == "\t" else f"`{self.channel.delimiter}`"
        help = f"give each row {plural(self.fields, 'field')}, with one {name} between two"
        return self._at_field(line, self.fields, message, self._delimiter_advice(line) or help)

    def _not_a_number(self, field: bytes, column: str, primitive: Primitive) -> tuple[str, str]:
        text = symbol_text(field)
        help = number_advice(self.file, self.channel, text, primitive, self.line)
        help = help or f"mend the field, or declare `{column}` as a symbol"
        found = f"`{shorten(text)}`" if text else "an empty field"
        return f"{found} does not fit the column `{column}: {primitive}`", help

    def _delimiter_advice(self, line: bytearray) -> str:
        text, fields = symbol_text(bytes(line)), len(self.schema.types)
        return delimiter_advice(self.file, self.channel, text, fields)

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
        return Diagnostic(Span(Source(self.file.path, text, self.line), start, end), message, help)
