"""Turns a text file into UTF-8 with line feeds, which is all that the readers know."""

import codecs
import re
from collections.abc import Callable
from io import SEEK_CUR, BytesIO, FileIO
from typing import BinaryIO

from hornbeam import _kernel
from hornbeam.errors import Diagnostic, FactError, Source, Span
from hornbeam.facts.values import symbol_text
from hornbeam.syntax.checked import Channel
from hornbeam.syntax.encodings import marked_encoding, wide_encoding

_HEAD_BYTES = 1 << 16


class TextFile:
    """A file on its way to a reader. Its `head` has been read, so that it can be looked at."""

    def __init__(
        self, path: str, file: BinaryIO, channel: Channel, warn: Callable[[Diagnostic], None]
    ) -> None:
        self.path, self.relation, self.report = path, channel.relation, warn
        self.head, self._rest = file.read(_HEAD_BYTES), file
        self._has_tabs = channel.delimiter == "\t"
        self.first_line = 1  # the number of the line that the head starts with
        self.is_short = len(self.head) < _HEAD_BYTES
        self.quoted_field: bytes | None = None  # a pattern for what should draw a warning
        marked = marked_encoding(self.head)
        self.knows_encoding = bool(marked or channel.encoding)
        if marked == "utf-8":
            self.head = self.head.removeprefix(codecs.BOM_UTF8)
            self.knows_encoding = channel.encoding == "bytes"  # anything may follow the mark
        elif self.knows_encoding and channel.encoding != "bytes":
            self.recode(marked or str(channel.encoding))
        if channel.newline == "cr":
            self.mend_line_ends()

    def read(self, size: int = -1) -> bytes:
        head, self.head = self.head, b""
        if self.is_short or (head and size >= 0):  # a terminal would wait for a second end
            return head
        return head + self._rest.read(size)

    def read_into(self, block: bytearray, start: int, size: int, workers: _kernel.Workers) -> int:
        """Replace `block[start:]` by up to `size` more bytes, and return their number."""
        file = self._rest
        is_regular = isinstance(getattr(file, "raw", None), FileIO) and file.seekable()
        if self.head or self.is_short or len(block) < size or not is_regular:
            block[start:] = self.read(size)
        else:  # a block that has its full size is filled in place
            block += bytes(max(0, start + size - len(block)))
            del block[start + size :]
            count = _kernel.read_at(file.fileno(), file.tell(), block, start, workers)
            file.seek(count, SEEK_CUR)
            del block[start + count :]
        return len(block) - start

    def restart(self, data: bytes) -> None:
        self.head, self._rest = data[:_HEAD_BYTES], BytesIO(data)
        self.is_short = len(data) < _HEAD_BYTES
        self._rest.seek(len(self.head))

    def skip_line(self) -> None:
        while (end := self.head.find(b"\n")) < 0 and not self.is_short:
            self.head = self._rest.read(_HEAD_BYTES)
            self.is_short = len(self.head) < _HEAD_BYTES
        self.head = self.head[end + 1 :] if end >= 0 else b""
        self.first_line += 1

    def whole(self) -> bytes:
        """Return all of a file whose syntax has no use for zero bytes or for lone returns."""
        if not self.knows_encoding and (wide := wide_encoding(self.head)):
            self.recode(wide)
        if b"\r" in self.head.rstrip() and b"\n" not in self.head.rstrip():
            self.mend_line_ends()
        return self.read()

    def source(self, data: bytes) -> Source:
        self.check_encoding(data, self.first_line, len(data))
        self.check_quotes(data, self.first_line)
        return Source(self.path, symbol_text(data), self.first_line)

    def recode(self, encoding: str) -> None:
        data = self.read()
        try:
            text = data.decode(encoding)
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)].decode(encoding, "ignore")
            line, column = before.count("\n") + 1, len(before) - before.rfind("\n")
            raise FactError(
                f"{self.path}:{line}:{column}: error: these bytes are not {encoding}; if the file "
                f"is whole, name its encoding: {self.advice('encoding', 'NAME')}"
            ) from None
        self.restart(text.removeprefix("\ufeff").encode(errors="surrogatepass"))
        self.knows_encoding = True
        is_unicode = codecs.lookup(encoding).name.startswith("utf")
        if not is_unicode and not data.isascii() and _not_utf8(data) is None:
            message = f"this file looks like UTF-8, but is read as {encoding}"
            self.warn(self.head, 0, message, f"if it is, {self.advice('encoding', 'utf-8')}")

    def mend_line_ends(self) -> None:
        self.restart(re.sub(rb"\r++\n|\r", b"\n", self.read()))

    def check_encoding(self, lines: bytes | bytearray, first_line: int, size: int) -> None:
        """The first of a file's blocks that is not ASCII shows whether the file is UTF-8."""
        if self.knows_encoding or lines.isascii():
            return
        lines = lines[:size]  # the block may end within a character
        self.knows_encoding = not lines.isascii()
        if (offset := _not_utf8(lines)) is not None:
            message = "this is not UTF-8, so its bytes are kept as they are"
            help = (
                f"if the file is in a code page, {self.advice('encoding', 'cp1252')} or another; "
                '`encoding="bytes"` keeps them without this warning'
            )
            self.warn(lines, offset, message, help, first_line)

    def check_quotes(self, lines: bytes | bytearray, first_line: int) -> None:
        if self.quoted_field and b'"' in lines and (found := re.search(self.quoted_field, lines)):
            self.quoted_field = None
            message = "these quotes are read as part of the symbol"
            help = f"if they enclose it, {self.advice('rfc4180', 'true')}; `false` keeps them"
            self.warn(lines, found.start(), message, help, first_line)

    def blank_row_advice(self) -> tuple[str, str]:
        help = f"to skip such lines, {self.advice('blanks', 'skip')}; `keep` keeps them"
        return "this blank line is read as a fact of empty symbols", help

    def advice(self, option: str, value: str) -> str:
        if option == "rfc4180" and self._has_tabs:  # alone, it would make the delimiter a comma
            return advice(self.relation, rfc4180=value, delimiter="\\t")
        return advice(self.relation, **{option: value})

    def warn(
        self, lines: bytes | bytearray, offset: int, message: str, help: str, first_line: int = 0
    ) -> None:
        self.report(self.fault(lines, offset, message, help, first_line))

    def fault(
        self, lines: bytes | bytearray, offset: int, message: str, help: str, first_line: int = 0
    ) -> Diagnostic:
        start = lines.rfind(b"\n", 0, offset) + 1
        text = symbol_text(bytes(lines[start : offset + 200]).partition(b"\n")[0]) + "\n"
        line = (first_line or self.first_line) + lines.count(b"\n", 0, start)
        column = len(symbol_text(bytes(lines[start:offset])))
        return Diagnostic(Span(Source(self.path, text, line), column, column), message, help)


def advice(relation: str, **options: str) -> str:
    """Say how to set options, both in the program and from outside."""
    written, flags = [], []
    for option, value in options.items():
        written.append(f"{option}={value}" if value in ("true", "false") else f'{option}="{value}"')
        pragma = f"input-{option}.{relation}:{value}"
        flags.append(f"-P {pragma}" if re.fullmatch(r"[\w.:,-]+", pragma) else f"-P '{pragma}'")
    return f"write `.input {relation}({', '.join(written)})` or pass `{' '.join(flags)}`"


def _not_utf8(data: bytes | bytearray) -> int | None:
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None
