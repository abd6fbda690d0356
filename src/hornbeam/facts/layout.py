"""Works out from its first rows how a delimited file was saved.

If those rows are valid as the program's options describe them, the options stand, and whatever
looks like a mistake gets a warning. Only a file that would be refused is read in another way.
"""

import re
from collections.abc import Sequence

from hornbeam import _kernel
from hornbeam.errors import FactError
from hornbeam.facts.decode import TextFile
from hornbeam.facts.delimited import is_blank, rows_of, wanted_fields
from hornbeam.facts.record_text import Unreadable
from hornbeam.facts.values import KERNEL_TYPES, symbol_bytes, symbol_text
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import Channel, Schema
from hornbeam.syntax.encodings import wide_encoding

_CSV_DELIMITERS = ",;|"
_NUMERIC = (Primitive.NUMBER, Primitive.UNSIGNED, Primitive.FLOAT)
_FEW_ROWS, _SOME_ROWS, _MANY_ROWS = 3, 30, 1000
_EXCEL_DELIMITER = re.compile(rb'"?sep=([^\w\s"]|\t)"?\r?\n')
_STRAY_RETURN = re.compile(rb"\r(?!\n|\Z)")


def settle_layout(file: TextFile, channel: Channel, schema: Schema) -> Channel:
    """Return the options to read the rows with, and leave the file at the first of them."""
    if schema.types:
        return _Survey(file, channel, schema).settle()
    if channel.headers:
        file.skip_line()
    return channel


class _Survey:
    def __init__(self, file: TextFile, channel: Channel, schema: Schema) -> None:
        self.file, self.channel, self.schema = file, channel, schema
        self.is_csv = file.path.lower().removesuffix(".gz").endswith(".csv")
        self.names = [name.casefold() for name in schema.columns]

    def settle(self) -> Channel:
        declared = self.channel
        self._settle_characters()
        if not self._is_valid(declared):
            self._settle_delimiter()
        self._settle_header(is_guessed=self.channel.delimiter != declared.delimiter)
        if self.channel.format == "text" and "rfc4180" not in declared.given:
            self._settle_quotes()
        return self.channel

    def _rows(self, channel: Channel, count: int, head: bytes | None = None) -> list[list[str]]:
        """Return the first rows that are not blank, or none if their quotes do not pair up."""
        head = self.file.head if head is None else head
        head = head + b"\n" if self.file.is_short else head[: head.rfind(b"\n") + 1] or head
        rows: list[list[str]] = []
        try:
            for fields in rows_of(symbol_text(head), channel, self.schema):
                if not is_blank(fields):
                    rows.append([text for _, text in fields])
                if len(rows) == count:
                    break
        except Unreadable:  # perhaps just where the head is cut
            pass
        return rows

    def _fits(self, row: Sequence[str], channel: Channel) -> bool:
        wanted = wanted_fields(channel, self.schema)
        if channel.decimal == ",":
            row = [text.replace(",", ".") for text in row]
        return len(row) > max(wanted) and all(
            primitive not in _NUMERIC
            or _kernel.is_number(KERNEL_TYPES[primitive], symbol_bytes(row[field]))
            for field, primitive in zip(wanted, self.schema.types, strict=True)
        )

    def _is_valid(self, channel: Channel, count: int = _FEW_ROWS) -> bool:
        head = self.file.head.partition(b"\n")[2] if channel.headers else self.file.head
        rows = self._rows(channel, count, head)
        if not rows:
            return not head.replace(symbol_bytes(channel.delimiter), b"").strip()
        return all(self._fits(row, channel) for row in rows)

    def _settle_characters(self) -> None:
        file = self.file
        if not file.knows_encoding and (wide := wide_encoding(file.head)):
            # Half of a line end is left over, and so the last row is the surest to fail.
            if self._is_valid(self.channel, _MANY_ROWS):
                message = f"this looks like {wide.upper()}, but its bytes are kept as they are"
                file.warn(file.head, 0, message, f"if it is, {file.advice('encoding', wide)}")
                file.knows_encoding = True
            else:
                file.recode(wide)
        if self.channel.newline or not (stray := _STRAY_RETURN.search(file.head)):
            return
        if b"\n" in file.head.rstrip() and b"\r\r\n" not in file.head:
            return  # a carriage return among line feeds is part of a symbol
        if self._is_valid(self.channel):
            message = "this carriage return is read as part of the row"
            help = f"if it ends the line, {file.advice('newline', 'cr')}; `lf` says it does not"
            if self.channel.format == "text" or b'"' not in file.head:
                file.warn(file.head, stray.start(), message, help)
        else:
            file.mend_line_ends()

    def _settle_delimiter(self) -> None:
        """The name `.csv` promises a delimiter and quotes, but does not say which delimiter."""
        file, channel = self.file, self.channel
        if not self.is_csv or "delimiter" in channel.given:
            return
        csv = channel._replace(format=channel.format if "rfc4180" in channel.given else "rfc4180")
        if told := _EXCEL_DELIMITER.match(file.head):
            file.skip_line()
            return self._guess(csv._replace(delimiter=symbol_text(told[1])))
        if len(self._first_row(channel)) > max(wanted_fields(channel, self.schema)):
            return
        candidates = [
            csv._replace(delimiter=each) for each in _CSV_DELIMITERS if each != channel.decimal
        ]
        found = [each for each in candidates if self._has_the_columns(each, self._first_row(each))]
        if len(found) > 1:
            found = [each for each in found if self._is_regular(each)] or found
        if len(found) > 1:
            first, second = (each.delimiter for each in found[:2])
            message = f"either `{first}` or `{second}` could part these fields"
            help = f"for `{second}`, {file.advice('delimiter', second)}, with `rfc4180=true`"
            raise FactError(str(file.fault(file.head, 0, message, help)))
        if not found:  # then the reader's message is about the likeliest
            found = [max(channel, *candidates, key=lambda each: len(self._first_row(each)))]
        if found[0] != channel:
            self._guess(found[0])
            self._doubt_spaces()

    def _guess(self, channel: Channel) -> None:
        """A row with too many fields may show that the guess was wrong, so it is refused."""
        most = channel.most_fields or (0 if channel.columns else len(self.schema.types))
        self.channel = channel._replace(most_fields=most)

    def _first_row(self, channel: Channel) -> list[str]:
        return next(iter(self._rows(channel, 1)), [])

    def _has_the_columns(self, channel: Channel, row: list[str]) -> bool:
        needed = max(wanted_fields(channel, self.schema)) + 1
        if channel.columns or self._named_fields(row):
            return len(row) >= needed
        return len(row) >= needed and not any(row[needed:])

    def _is_regular(self, channel: Channel) -> bool:
        first, *rows = self._rows(channel, _MANY_ROWS)
        if self._named_fields(first):
            return True
        if channel.delimiter != ",":  # `a;1,5` must not pass for the symbol `a;1` and the float 5
            channel = channel._replace(decimal=",")
        return all(self._has_the_columns(channel, r) and self._fits(r, channel) for r in rows)

    def _doubt_spaces(self) -> None:
        wanted, rows = (
            wanted_fields(self.channel, self.schema),
            self._rows(self.channel, _SOME_ROWS),
        )
        symbols = [f for f, t in zip(wanted, self.schema.types, strict=True) if t not in _NUMERIC]
        spaced = self.channel.delimiter + " "
        for field in filter(None, symbols):
            if 0 < 3 * sum(r[field].startswith(" ") for r in rows if r[field:]) >= len(rows):
                message = f"the space after each `{spaced[0]}` is read as part of a symbol"
                help = f"if it is not, {self.file.advice('delimiter', spaced)}"
                offset = max(0, self.file.head.find(spaced.encode()))
                return self.file.warn(self.file.head, offset, message, help)

    def _named_fields(self, row: Sequence[str]) -> tuple[int, ...]:
        """If the row has the name of each column once, return the field that has it."""
        for spelling, names in ((str, self.schema.columns), (str.casefold, self.names)):
            titles = [spelling(text.strip().strip('"')) for text in row]
            if all(titles.count(name) == 1 for name in names) and len(set(names)) == len(names):
                return tuple(map(titles.index, names))
        return ()

    def _settle_header(self, is_guessed: bool) -> None:
        file, channel = self.file, self.channel
        if "headers" in channel.given and not channel.headers:
            return
        row = self._first_row(channel)
        named = self._named_fields(row)
        if channel.headers and not self._starts_blank():
            if named and (is_guessed or not self._is_valid(channel)):
                self._follow_header(row, named)
            elif named != tuple(range(len(named))) and not channel.columns:
                message = f"the columns of `{self.schema}` are read by position, not by these names"
                columns = ":".join(map(str, named))
                file.warn(file.head, 0, message, f"by name, {file.advice('columns', columns)}")
            return self._skip(row)
        if channel.headers:
            file.skip_line()
        if not named:
            return self._doubt_title(row, is_guessed)
        if self._fits(row, channel):
            offset = len(file.head) - len(file.head.lstrip())
            if not is_guessed:
                message = "this row names the columns, but is read as a fact"
                help = f"if it is a header, {file.advice('headers', 'true')}; `false` keeps it"
                help = "remove the blank lines before the header" if channel.headers else help
                return file.warn(file.head, offset, message, help)
            help = f"if it is a fact, {file.advice('headers', 'false')}; `true` skips it"
            file.warn(file.head, offset, "this row names the columns, and is skipped", help)
        while file.head and self._starts_blank():
            file.skip_line()
        self._follow_header(row, named)
        self._skip(row)

    def _doubt_title(self, first: list[str], is_guessed: bool) -> None:
        file, is_a_fact = self.file, self._fits(first, self.channel)
        if (is_a_fact and not is_guessed) or file.first_line > 1:
            return
        if any(map(self._named_fields, self._rows(self.channel, _FEW_ROWS + 2))):
            message = "this row stands above one that names the columns"
            if not is_a_fact:
                raise FactError(str(file.fault(file.head, 0, message, "remove what is above that")))
            help = f"remove this row, or if there is no header, {file.advice('headers', 'false')}"
            file.warn(file.head, 0, f"{message}, and both are read as facts", help)

    def _starts_blank(self) -> bool:
        line = self.file.head.partition(b"\n")[0]
        return not line.replace(symbol_bytes(self.channel.delimiter), b"").strip(b" \t\r")

    def _skip(self, row: list[str]) -> None:
        for _ in range(1 + "".join(row).count("\n")):
            self.file.skip_line()

    def _follow_header(self, row: list[str], named: tuple[int, ...]) -> None:
        if not self.channel.columns and (
            named != tuple(range(len(named))) or any(row[len(named) :])
        ):
            self.channel = self.channel._replace(columns=named, most_fields=len(row))

    def _settle_quotes(self) -> None:
        file, plain = self.file, self.channel._replace(headers=False)
        if '"' in plain.delimiter:
            return
        start = file.head.rfind(b"\n", 0, max(0, file.head.find(b'"'))) + 1
        rows = self._rows(plain, _SOME_ROWS, file.head[start:]) if b'"' in file.head else []
        quoted = plain._replace(format="rfc4180")
        if not all(self._fits(row, plain) for row in rows) and self._is_valid(quoted, _MANY_ROWS):
            return self._guess(quoted)
        edge = re.escape(symbol_bytes(plain.delimiter))
        field = rb'"(?:(?<=%b")|(?<![^\n]"))%%b(?:[^"]|"")*+"(?=%b|\r?\n|\Z)' % (
            (edge.replace(b"%", b"%%"),) * 2
        )
        if not file.path.removesuffix(".gz").endswith(".facts") or plain.delimiter != "\t":
            file.quoted_field = field % b""
        elif rows:
            # Soufflé's own files have quotes in some symbols, but seldom in all, or doubled.
            wanted = zip(wanted_fields(plain, self.schema), self.schema.types, strict=True)
            places = [place for place, primitive in wanted if primitive == Primitive.SYMBOL]
            texts = (row[place] for row in rows for place in places if place < len(row))
            are_all = start == 0 and all(text.startswith('"') for text in texts)
            file.quoted_field = field % (b"" if are_all else rb'(?=[^"]*+"")')
            file.check_quotes(file.head, file.first_line)
            file.quoted_field = None
