"""Splits Tcl text into commands and words by the rules of Tcl(n), and substitutes nothing."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from hornbeam.errors import Diagnostic, ProgramError, Source, Span

MAX_DEPTH = 200
COMPUTED = "\ud800"  # stands for a substitution; no decoded text has this character

_SPACE = r"[ \t\v\f\r]|\\\n"
_BETWEEN_WORDS = re.compile(rf"(?:{_SPACE})*")
_BETWEEN_COMMANDS = re.compile(rf"(?:{_SPACE}|[\n;]|#(?:[^\\\n]|\\.?)*+)*+", re.DOTALL)
_BOUNDARY = re.compile(rf"{_SPACE}|[\n;]|\Z")
_BRACE = re.compile(r"\\.|[{}]", re.DOTALL)
_CONTINUATION = re.compile(r"\\\n[ \t]*|(\\.)")
_VARIABLE = re.compile(r"\$(?:\{[^}]*\}|(?:\w|::+)*+\(|(?:\w|::+)++)", re.ASCII)
_ESCAPE = re.compile(
    r"\\(?:([0-3][0-7]{2}|[0-7]{1,2})|(x\h{1,2}|u\h{1,4}|U\h{1,8})|\n[ \t]*|.?)".replace(
        r"\h", "[0-9a-fA-F]"
    )
)
_CONTROLS = dict(zip("abfnrtv\n", "\a\b\f\n\r\t\v ", strict=True))
_IN_QUOTES = re.compile(r'[\\$\["]')
_IN_INDEX = re.compile(r"[\\$\[)]")
_IN_WORD = re.compile(r"[\\$\[ \t\v\f\r\n;]|\Z")
_IN_NESTED_WORD = re.compile(r"[\\$\[ \t\v\f\r\n;\]]|\Z")


class Word(NamedTuple):
    start: int  # inside any braces or quotes
    end: int
    text: str  # with COMPUTED for each substitution
    is_braced: bool = False
    scripts: tuple[tuple[int, int], ...] = ()  # the command substitutions in it

    @property
    def is_constant(self) -> bool:
        return COMPUTED not in self.text


class MalformedScript(ProgramError):
    """Tcl would run the commands before this place, and then fail."""


def commands(source: Source, start: int, end: int) -> Iterator[list[Word]]:
    return _Reader(source, start, end).commands(depth=0)


def too_deep(source: Source, at: int) -> ProgramError:
    message = f"scripts nest more than {MAX_DEPTH} deep"
    return ProgramError([Diagnostic(Span(source, at, at + 1), message)])


def line_breaks(braced: str) -> list[int]:
    """Return where the lines of a braced text end in its value, which has joined some of them."""
    breaks, removed = [], 0
    for found in re.finditer(r"(\\\n[ \t]*)|\n|\\.", braced):
        if "\n" in found[0]:
            breaks.append(found.start() - removed)
            removed += len(found[0]) - 1
    return breaks


class _Reader:
    def __init__(self, source: Source, start: int, end: int) -> None:
        self._source, self._text, self._at, self._end = source, source.text, start, end

    def commands(self, depth: int) -> Iterator[list[Word]]:
        """At a depth above 0 this is within brackets, and stops at the closing one."""
        while self._skip(_BETWEEN_COMMANDS) and not (depth and self._sees("]")):
            words = [self._word(depth)]
            while self._skip(_BETWEEN_WORDS) and not self._ends_word(self._at, depth):
                words.append(self._word(depth))
            yield words

    def _word(self, depth: int) -> Word:
        start = self._at
        is_expanded = self._sees("{*}") and not self._ends_word(start + 3, depth)
        self._at += 3 * is_expanded
        if self._sees("{"):
            word = self._braced()
        elif self._sees('"'):
            self._at += 1
            word = self._substituted(_IN_QUOTES, depth)
            self._close('"', start)
        else:
            word = self._substituted(_IN_NESTED_WORD if depth else _IN_WORD, depth)
        if not self._ends_word(self._at, depth):
            raise self._fault(self._at, "a word goes on after its closing brace or quote")
        return word._replace(text=COMPUTED, is_braced=False) if is_expanded else word

    def _braced(self) -> Word:
        start, level = self._at + 1, 0
        for found in _BRACE.finditer(self._text, self._at, self._end):
            level += (found[0] == "{") - (found[0] == "}")
            if level == 0:
                self._at, text = found.end(), self._text[start : found.start()]
                if "\\\n" in text:
                    text = _CONTINUATION.sub(lambda escape: escape[1] or " ", text)
                return Word(start, found.start(), text, is_braced=True)
        raise self._fault(self._at, "this `{` is never closed")

    def _substituted(self, special: re.Pattern[str], depth: int) -> Word:
        if depth > MAX_DEPTH:
            raise too_deep(self._source, self._at)
        start, parts, scripts = self._at, [], []
        while found := special.search(self._text, self._at, self._end):
            parts.append(self._text[self._at : found.start()])
            self._at = opening = found.start()
            if found[0] == "[":
                self._at += 1
                for _ in self.commands(depth + 1):
                    pass
                scripts.append((opening + 1, self._at))
                self._close("]", opening)
                parts.append(COMPUTED)
            elif found[0] == "$":
                name = self._take(_VARIABLE)
                if name and name[0].endswith("("):
                    scripts += self._substituted(_IN_INDEX, depth + 1).scripts
                    self._close(")", opening)
                self._at += not name
                parts.append(COMPUTED if name else "$")
            elif self._sees("\\\n") and special in (_IN_WORD, _IN_NESTED_WORD):
                break
            elif escape := self._take(_ESCAPE):
                parts.append(_unescaped(escape))
            else:
                break
        return Word(start, self._at, "".join(parts), scripts=tuple(scripts))

    def _take(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        if found := pattern.match(self._text, self._at, self._end):
            self._at = found.end()
        return found

    def _skip(self, pattern: re.Pattern[str]) -> bool:
        """Tell whether any text is left."""
        self._take(pattern)
        return self._at < self._end

    def _sees(self, text: str) -> bool:
        return self._text.startswith(text, self._at, self._end)

    def _ends_word(self, at: int, depth: int) -> bool:
        return bool(_BOUNDARY.match(self._text, at, self._end) or (depth and self._text[at] == "]"))

    def _close(self, closer: str, opening: int) -> None:
        if not self._sees(closer):
            raise self._fault(opening, f"the `{closer}` that closes this is missing")
        self._at += 1

    def _fault(self, at: int, message: str) -> MalformedScript:
        return MalformedScript([Diagnostic(Span(self._source, at, at + 1), message)])


def _unescaped(escape: re.Match[str]) -> str:
    if escape[1] or escape[2]:
        code = int(escape[1], 8) if escape[1] else int(escape[2][1:], 16)
        return "\ufffd" if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF else chr(code)
    letter = escape[0][1:2] or "\\"
    return _CONTROLS.get(letter, letter)
