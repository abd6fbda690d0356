"""The preprocessor's input and output, and the way from a place in one to a place in the other."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from functools import cached_property
from itertools import accumulate

from hornbeam.errors import Source, Span

COMMENT = r"/\* [^*]*+ \*++ (?: [^/*] [^*]*+ \*++ )*+ /"
# C would also take the `+N` of `0xE+N` into the number, which can only make a program invalid.
NUMBER = r"[0-9] [\w.]*+ (?: (?<=[eEpP]) [-+] [0-9] [\w.]*+ )?"
_BLANKS = rf"(?: [^\S\n]++ | {COMMENT} )*+"
_QUOTED = r""" " (?: [^"\\\n]++ | \\. )*+ "? | ' (?: [^'\\\n] | \\. ){1,8} ' """
_IN_LINE = rf"""(?: [^"'/\n]++ | {_QUOTED} | //[^\n]*+ | {COMMENT} | ' | /(?!\*) )*+"""
_FLAGS = re.VERBOSE | re.ASCII

# Passes over all that cannot be a macro or a directive. As for the reader, a string may span lines.
NEXT_STOP = re.compile(
    rf"""(?: [^\w"/\n]++ | \n (?! {_BLANKS} (?: \# | \.once\b ) ) | {NUMBER}
           | " (?: [^"\\]++ | \\[\s\S] )*+ "? | //[^\n]*+ | {COMMENT} | /(?!\*) )*+
         (?: (?P<name> \w++ ) | \n {_BLANKS} (?P<directive> \# | \.once ) | (?P<comment> /\* ) | )
    """,
    _FLAGS,
)
_DIRECTIVE = re.compile(rf"\# {_BLANKS} (\w*+) ({_IN_LINE})", _FLAGS)
_BEFORE_DIRECTIVE = re.compile(rf"(?: \n {_BLANKS} (?!\#) {_IN_LINE} )*+ \n? {_BLANKS}", _FLAGS)
# White space and comments match no group. Marks need no longest match, since none is ever split.
TOKEN = re.compile(
    rf"[^\S\n]++ | \n | {COMMENT} | //[^\n]*+ | ( {NUMBER} | \w++ | {_QUOTED} | \#\# | /\* | . )",
    _FLAGS,
)


def tokens_of(text: str) -> list[str]:
    """Return the tokens of a line, with one `" "` for each stretch of space between two of them."""
    tokens = [" "]
    for token in TOKEN.findall(text):
        if token or tokens[-1] != " ":
            tokens.append(token or " ")
    return tokens[1:-1] if tokens[-1] == " " else tokens[1:]


class File:
    """`text` starts with a line break, and has each line that ended in `\\` joined to the next."""

    def __init__(self, source: Source) -> None:
        self.source = source
        parts = re.split(r"\\[ \t]*+\n", "\n" + source.text.replace("\r\n", "\n") + "\n")
        self.text = "".join(parts)
        self.joins = list(accumulate(map(len, parts[:-1])))
        self._counted = self._breaks = 0

    def line_at(self, offset: int) -> int:
        """Counts from the place last asked for, which is mostly a little way back."""
        if offset >= self._counted:
            self._breaks += self.text.count("\n", self._counted, offset)
        else:
            self._breaks -= self.text.count("\n", offset, self._counted)
        self._counted = offset
        return self._breaks + bisect_right(self.joins, offset)

    def whole_line(self, offset: int) -> Span:
        number, lines = self.line_at(offset), self.source.text.split("\n")
        shown = Source(self.source.name, lines[min(number, len(lines)) - 1] or " ", number)
        return Span(shown, 0, len(shown.text))

    def directive_at(self, offset: int) -> re.Match[str]:
        """The groups are its name and the rest of its line."""
        found = _DIRECTIVE.match(self.text, offset)
        assert found
        return found

    def branches_after(self, offset: int) -> Iterator[re.Match[str]]:
        """From the end of a line, yield the `#elif`, `#else` and `#endif` of the open `#if`."""
        depth = 0
        while before := _BEFORE_DIRECTIVE.match(self.text, offset):
            if not self.text.startswith("#", before.end()):
                return
            directive = self.directive_at(before.end())
            name, offset = directive[1], directive.end()
            if name in ("if", "ifdef", "ifndef"):
                depth += 1
            elif depth:
                depth -= name == "endif"
            elif name in ("elif", "elifdef", "elifndef", "else", "endif"):
                yield directive

    @cached_property
    def guard(self) -> str | None:
        """The macro of an `#ifndef` that encloses the whole file."""
        first = next((token for token in TOKEN.finditer(self.text) if token[1]), None)
        if not first or first[1] != "#":
            return None
        opening = self.directive_at(first.start())
        closing = next(self.branches_after(opening.end()), None)
        if opening[1] != "ifndef" or not closing or closing[1] != "endif":
            return None
        is_last = not any(token[1] for token in TOKEN.finditer(self.text, closing.end()))
        return "".join(tokens_of(opening[2])) if is_last else None


class Expanded(Source):
    """From each of the `offsets` on, the text follows the file and the line in `places`."""

    def __init__(
        self, name: str, text: str, offsets: list[int], places: list[tuple[str, int]]
    ) -> None:
        super().__init__(name, text)
        self._offsets, self._places = offsets, places

    def origin(self, offset: int) -> tuple[str, int]:
        index = bisect_right(self._offsets, offset) - 1
        name, line = self._places[index]
        return name, line + self.locate(offset)[0] - self.locate(self._offsets[index])[0]


class Output:
    def __init__(self, name: str) -> None:
        self._name, self._length = name, 0
        self._parts = [""]
        self._offsets, self._places = [0], [(name, 1)]

    def copy(self, file: File, start: int, end: int) -> None:
        joins = file.joins[bisect_right(file.joins, start) : bisect_right(file.joins, end)]
        for stop in (*joins, end):
            self.write(file.text[start:stop], file, file.line_at(start))
            start = stop

    def write(self, text: str, file: File, line: int) -> None:
        if text:
            self._offsets.append(self._length)
            self._places.append((file.source.name, line))
            self._parts.append(text)
            self._length += len(text)

    def keep_apart_from(self, following: str) -> None:
        if would_merge(self._parts[-1], following):
            self._parts.append(" ")
            self._length += 1

    def done(self) -> Source:
        return Expanded(self._name, "".join(self._parts), self._offsets, self._places)


def would_merge(left: str, right: str) -> bool:
    """Tell whether two tokens side by side would be read as one word, or start a comment."""
    last, first = left[-1:], right[:1]
    if last == "/":
        return first in ("/", "*")
    return (last.isalnum() or last == "_") and (first.isalnum() or first == "_")
