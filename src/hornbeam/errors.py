"""Errors that point at a place in the user's text."""

import unicodedata
from bisect import bisect_right
from collections.abc import Iterable
from functools import cached_property
from itertools import accumulate
from math import log10
from typing import Any, NamedTuple

_EXCERPT_WIDTH = 100
_MOST_SHOWN = 100


class Source:
    """A named text. `first_line` serves excerpts of files too large to hold whole."""

    def __init__(self, name: str, text: str, first_line: int = 1) -> None:
        self.name = name
        self.text = text
        self.first_line = first_line

    def origin(self, offset: int) -> tuple[str, int]:
        """Return the file and the line there that a character came from."""
        return self.name, self.locate(offset)[0]

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *accumulate(len(line) + 1 for line in self.text.split("\n"))]

    def locate(self, offset: int) -> tuple[int, int, str]:
        """Return the line number, the column (both from 1) and the text of that line."""
        offset = min(offset, len(self.text))  # one that was counted in bytes may overshoot
        index = bisect_right(self._line_starts, offset) - 1
        start, end = self._line_starts[index : index + 2]
        return self.first_line + index, offset - start + 1, self.text[start : end - 1].rstrip("\r")


class Span(NamedTuple):
    source: Source
    start: int
    end: int

    def to(self, last: "Span") -> "Span":
        return Span(self.source, self.start, last.end)

    def place(self) -> tuple[str, int, int]:
        return *self.source.origin(self.start), self.source.locate(self.start)[1]

    def __str__(self) -> str:
        return ":".join(map(str, self.place()))

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return new_tuple, (Span, self[:])


# `new_tuple(Span, (source, start, end))` makes a span without running any Python.
new_tuple = tuple.__new__


NOWHERE = Span(Source("<generated>", ""), 0, 0)


class Diagnostic(NamedTuple):
    """One fault: where it is, what it is, and how to mend it."""

    span: Span
    message: str
    help: str = ""

    @property
    def file(self) -> str:
        return self.span.place()[0]

    @property
    def line(self) -> int:
        return self.span.place()[1]

    @property
    def column(self) -> int:
        return self.span.place()[2]

    def render(self, severity: str = "error") -> str:
        if not self.span.source.text and self.span.source.first_line == 1:  # no line to show
            return printable(f"{self.file}: {severity}: {self.message}; {self.help}".rstrip("; "))
        (_, line, column), text = self.span.place(), self.span.source.locate(self.span.start)[2]
        excerpt, carets = _underline(text, column - 1, self.span.end - self.span.start)
        margin = " " * len(str(line))
        lines = [
            printable(f"{self.span}: {severity}: {self.message}"),
            f" {line} | {excerpt}".rstrip(),
            f" {margin} | {carets}",
        ]
        if self.help:
            lines.append(f" {margin} = help: {printable(self.help)}")
        return "\n".join(lines)

    def __str__(self) -> str:
        return self.render()


class HornbeamError(Exception):
    """The base of every error that a program or its input can cause."""


class ProgramError(HornbeamError):
    """A program was refused. `diagnostics` lists all its faults, in order of position."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        # The alternatives of one clause are checked apart, and may repeat a fault.
        distinct = {(fault.span, fault.message): fault for fault in diagnostics}
        self.diagnostics = tuple(sorted(distinct.values(), key=lambda fault: fault.span.start))
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        parts = [str(fault) for fault in self.diagnostics[:_MOST_SHOWN]]
        if len(self.diagnostics) > _MOST_SHOWN:
            parts.append(f"{len(self.diagnostics) - _MOST_SHOWN} more errors are not shown")
        return "\n\n".join(parts)


class FactError(HornbeamError):
    """Facts could not be read or written."""


def printable(text: str) -> str:
    """Escape whatever a terminal would obey instead of show."""
    return "".join(map(_printable_character, text))


def _printable_character(character: str) -> str:
    if character.isprintable():
        return character
    if "\udc80" <= character <= "\udcff":  # a byte that was not UTF-8
        return f"\\x{ord(character) - 0xDC00:02x}"
    return "    " if character == "\t" else ascii(character)[1:-1]


def _underline(line: str, start: int, length: int) -> tuple[str, str]:
    first = max(0, start - _EXCERPT_WIDTH // 2) if len(line) > _EXCERPT_WIDTH else 0
    last = first + _EXCERPT_WIDTH
    end = min(start + length, last)
    before = ("..." if first else "") + printable(line[first:start])
    marked = printable(line[start:end])
    after = printable(line[end:last]) + ("..." if len(line) > last else "")
    return before + marked + after, " " * _width(before) + "^" * max(1, _width(marked))


def _width(text: str) -> int:
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in text)
    return len(text) + wide - sum(map(bool, map(unicodedata.combining, text)))


def shorten(text: str) -> str:
    """Cut a piece of the user's text to a length that suits a message."""
    return text if len(text) <= 60 else f"{text[:57]}..."


def plural(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def rough(count: int) -> str:
    """Give two digits of a count, which may be far too large for a float."""
    if count < 10**6:
        return str(count)
    exponent = int(log10(count))
    return f"{count * 100 // 10**exponent / 100:.1f}e{exponent}"


def did_you_mean(name: str, known: Iterable[str], otherwise: str = "") -> str:
    from difflib import get_close_matches

    by_folded = {candidate.lower(): candidate for candidate in known}
    close = get_close_matches(name.lower()[:100], by_folded, n=1, cutoff=0.65)
    return f"did you mean `{by_folded[close[0]]}`?" if close else otherwise
