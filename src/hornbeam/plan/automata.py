"""Turns a regular expression into a table that the kernel can run, a byte at a time.

Each occurrence of a character in the pattern is a *position*, and a state is the set of positions
at which the text so far can end (Glushkov's construction, then the subset construction). What one
character stands for is left to `re`, so the two cannot disagree about escapes and classes.
"""

import re
from collections.abc import Callable, Iterator
from functools import reduce
from typing import NamedTuple

from hornbeam.syntax.patterns import compile_pattern

_MOST_PARTS = 1_000  # of a pattern, with its counted repeats written out
_MOST_STATES = 1_000
_MOST_DEPTH = 30
_ALL_BYTES = bytes(range(256))
_TOKEN = re.compile(
    rb"""(?P<character> \\x[0-9A-Fa-f]{2} | \\[^0-9A-Za-z] | \\[dDsSwWfnrtv]
            | \[ \^?+ \]?+ (?: \\. | [^]\\] )*+ \] | [^\\[(){|*+?^$] )
        | (?P<repeat> [*+?] | \{ \d+ (?: ,\d* )? \} ) \??+ (?!\+)
        | (?P<open> \( (?: \?: | (?!\?) ) ) | (?P<close> \) ) | (?P<or> \| )
        | (?P<anchor> \A\^ | \$\Z ) | (?P<other> . )""",
    re.VERBOSE | re.DOTALL,
)


class Automaton(NamedTuple):
    """Each state has a row in `table`: the next row's place by class, then whether it accepts.

    The first state is never left, and the second is the start.
    """

    class_of_byte: bytes
    classes: int
    table: list[int]


class _Beyond(Exception):
    """The pattern is too large for a table, or has a feature that no table can have."""


class _Part(NamedTuple):
    """The sets of positions, as bits, at which a part of the pattern can start and end."""

    first: int = 0
    last: int = 0
    may_be_empty: bool = True


_Maker = Callable[[], _Part]  # each call makes a copy with positions of its own


def automaton_for(pattern: bytes, negated: bool) -> Automaton | None:
    if isinstance(compiled := compile_pattern(pattern), str):
        return None
    try:
        return _Positions(compiled.pattern).automaton(negated)
    except _Beyond:
        return None


class _Positions:
    def __init__(self, pattern: bytes) -> None:
        tokens = [(each.lastgroup, each[each.lastindex or 0]) for each in _TOKEN.finditer(pattern)]
        self._tokens = [token for token in reversed(tokens) if token[0] != "anchor"]
        self._characters = [b""]  # by position; 0 stands before the text
        self._follow = [0]
        self._parts = 0

    def automaton(self, negated: bool) -> Automaton:
        accepting = self._join(_Part(1, 1, False), self._alternatives(0)()).last
        at_byte = [0] * 256
        for character in set(self._characters[1:]):
            positions = sum(1 << p for p, each in enumerate(self._characters) if each == character)
            compiled = compile_pattern(character)
            if isinstance(compiled, str):
                raise _Beyond
            for (byte,) in compiled.findall(_ALL_BYTES):
                at_byte[byte] |= positions
        classes = list(dict.fromkeys(at_byte))
        states, numbers, table = [0, 1], {0: 0, 1: 1}, []
        for state in states:
            ahead = reduce(int.__or__, (self._follow[p] for p in _members(state)), 0)
            for target in (ahead & positions for positions in classes):
                if numbers.setdefault(target, len(states)) == len(states):
                    states.append(target)
                table.append(numbers[target] * (len(classes) + 1))
            table.append(int(bool(state & accepting) != negated))
            if len(states) > _MOST_STATES:
                raise _Beyond
        return Automaton(bytes(map(classes.index, at_byte)), len(classes), table)

    def _alternatives(self, depth: int) -> _Maker:
        """Read up to the end of a group. `re` has found the pattern well formed."""
        options: list[list[_Maker]] = [[]]
        while self._tokens and (token := self._tokens.pop())[0] != "close":
            match token:
                case "character", character:
                    options[-1].append(self._character(character))
                case "repeat", repeat:
                    options[-1].append(self._repeated(options[-1].pop(), repeat))
                case "open", _ if depth < _MOST_DEPTH:
                    options[-1].append(self._alternatives(depth + 1))
                case "or", _:
                    options.append([])
                case _:
                    raise _Beyond

        def make() -> _Part:
            first, last, may_be_empty = zip(*map(self._sequence, options), strict=True)
            return _Part(sum(first), sum(last), any(may_be_empty))

        return make

    def _character(self, character: bytes) -> _Maker:
        def make() -> _Part:
            position = 1 << len(self._follow)
            self._characters.append(character)
            self._follow.append(0)
            return _Part(position, position, False)

        return make

    def _repeated(self, make: _Maker, repeat: bytes) -> _Maker:
        counts = {b"*": b"0,", b"+": b"1,", b"?": b"0,1"}.get(repeat, repeat[1:-1]).split(b",")
        least = int(counts[0])
        if max(least, int(counts[-1] or 0)) > _MOST_PARTS:
            raise _Beyond

        def optional() -> _Part:
            return make()._replace(may_be_empty=True)

        def loop() -> _Part:
            part = optional()
            self._join(part, part)
            return part

        rest = [optional] * (int(counts[-1]) - least) if counts[-1] else [loop]
        return lambda: self._sequence([make] * least + rest)

    def _sequence(self, makers: list[_Maker]) -> _Part:
        self._parts += len(makers) + 1
        if self._parts > _MOST_PARTS:
            raise _Beyond
        return reduce(self._join, (make() for make in makers), _Part())

    def _join(self, one: _Part, other: _Part) -> _Part:
        for position in _members(one.last):
            self._follow[position] |= other.first
        return _Part(
            one.first | other.first * one.may_be_empty,
            other.last | one.last * other.may_be_empty,
            one.may_be_empty and other.may_be_empty,
        )


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (position := bits.bit_length() - 1)
        bits ^= 1 << position
