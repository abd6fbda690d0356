"""Works out the condition of an `#if`, in C's arithmetic on 64 bits."""

import operator
import re
from collections.abc import Callable, Container
from typing import NamedTuple, NoReturn

from hornbeam.errors import shorten
from hornbeam.syntax.native.preprocessor.macros import Refusal, is_name
from hornbeam.syntax.native.preprocessor.texts import would_merge

_WORD = re.compile(r"'(?:[^'\\]|\\.)+'|[\w.]+|&&|\|\||<<|>>|[<>=!]=|\S")
_INTEGER = re.compile(
    r"(0x[0-9a-f]{1,99}|0b[01]{1,99}|0[0-7]{0,99}|[1-9][0-9]{0,99})(u?l{0,2}|l{1,2}u)"
)
_LOOSEST_FIRST = (
    ",",
    "?",
    "||",
    "&&",
    "|",
    "^",
    "&",
    "== !=",
    "< <= > >=",
    "<< >>",
    "+ -",
    "* / %",
)
_LEVELS = {mark: level for level, marks in enumerate(_LOOSEST_FIRST) for mark in marks.split()}
_TESTS: dict[str, Callable[[int, int], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "|": operator.or_,
    "^": operator.xor,
    "&": operator.and_,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}
_ESCAPES = dict(zip("abfnrtv", b"\a\b\f\n\r\t\v", strict=True))


class _Value(NamedTuple):
    number: int
    is_unsigned: bool = False


def _wrapped(number: int, is_unsigned: bool) -> _Value:
    return _Value(number % 2**64 if is_unsigned else (number + 2**63) % 2**64 - 2**63, is_unsigned)


def holds(tokens: list[str], macros: Container[str]) -> bool:
    """The macros among the tokens are expanded already, but for those after `defined`."""
    pairs = zip(["", *tokens], tokens, strict=False)
    text = "".join(" " * would_merge(before, token) + token for before, token in pairs)
    reader = _Reader(_WORD.findall(text), macros)
    value = reader.expression(0, True)
    reader.expect("")
    return bool(value.number)


class _Reader:
    """A part that `&&`, `||` or `?` passes over is not `needed`, and so may divide by zero."""

    def __init__(self, words: list[str], macros: Container[str]) -> None:
        self._words, self._macros = ["", *reversed(words)], macros

    def expect(self, word: str) -> None:
        if (found := self._words.pop()) != word:
            _unexpected(found, f"`{word}`" if word else "an operator")

    def expression(self, loosest: int, needed: bool) -> _Value:
        left = self._operand(needed)
        while (level := _LEVELS.get(self._words[-1], -1)) >= loosest:
            mark, is_true = self._words.pop(), bool(left.number)
            if mark == "?":
                yes = self.expression(0, needed and is_true)
                self.expect(":")
                no = self.expression(level, needed and not is_true)
                left = _wrapped((yes if is_true else no).number, yes.is_unsigned or no.is_unsigned)
            elif mark in ("&&", "||"):
                is_open = is_true == (mark == "&&")
                right = self.expression(level + 1, needed and is_open)
                left = _Value(int(bool(right.number) if is_open else is_true))
            else:
                left = _applied(mark, left, self.expression(level + 1, needed), needed)
        return left

    def _operand(self, needed: bool) -> _Value:
        word = self._words.pop()
        if word == "(":
            inner = self.expression(0, needed)
            self.expect(")")
            return inner
        if word in ("+", "-", "~", "!"):
            number, is_unsigned = self._operand(needed)
            if word == "!":
                return _Value(int(not number))
            return _wrapped({"+": number, "-": -number, "~": ~number}[word], is_unsigned)
        if word == "defined":
            return self._defined()
        if word in ("L", "u", "U") and self._words[-1].startswith("'"):
            return self._operand(needed)
        return _Value(0) if is_name(word) else _constant(word)

    def _defined(self) -> _Value:
        has_bracket = (name := self._words.pop()) == "("
        if not is_name(name := self._words.pop() if has_bracket else name):
            _unexpected(name, "the name of a macro")
        if has_bracket:
            self.expect(")")
        return _Value(int(name in self._macros))


def _constant(word: str) -> _Value:
    if integer := _INTEGER.fullmatch(word.lower()):
        digits = integer[1]
        number = int(digits, {"0x": 16, "0b": 2}.get(digits[:2], 8 if digits[0] == "0" else 10))
        return _wrapped(number, "u" in integer[2] or number >= 2**63)
    if character := re.fullmatch(r"'(?:\\([0-7]{1,3})|\\x([0-9a-fA-F]+)|\\(.)|(.))'", word):
        octal, hexadecimal, escaped, plain = character.groups()
        if octal or hexadecimal:
            return _Value(((int(octal, 8) if octal else int(hexadecimal, 16)) + 128) % 256 - 128)
        return _Value(_ESCAPES.get(escaped) or ord(escaped or plain))
    _unexpected(word, "a whole number")


def _applied(mark: str, left: _Value, right: _Value, needed: bool) -> _Value:
    if mark == ",":
        return right
    if mark in ("<<", ">>"):
        places = max(-64, min(64, right.number if mark == "<<" else -right.number))
        shifted = left.number << places if places >= 0 else left.number >> -places
        return _wrapped(shifted, left.is_unsigned)
    is_unsigned = left.is_unsigned or right.is_unsigned
    a, b = (_wrapped(each.number, is_unsigned).number for each in (left, right))
    if mark in _TESTS:
        return _Value(int(_TESTS[mark](a, b)))
    if mark in _ARITHMETIC:
        return _wrapped(_ARITHMETIC[mark](a, b), is_unsigned)
    if not b and needed:
        raise Refusal("this condition divides by zero")
    quotient = abs(a) // abs(b or 1) * (-1 if (a < 0) != (b < 0) else 1)  # C rounds towards zero
    return _wrapped(quotient if mark == "/" else a - quotient * b, is_unsigned)


def _unexpected(found: str, wanted: str) -> NoReturn:
    instead = f"has `{shorten(found)}`" if found else "ends"
    raise Refusal(f"this condition {instead} where {wanted} should be")
