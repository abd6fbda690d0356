"""Solves equations and inequalities for the variables that sums lead to.

    b - a <= 5

bounds `b` from above, at `5 + a`, and `a` from below, at `b - 5`. Integers wrap, so the values that
pass are exactly those from that *near* end to a *far* end, where `b - a` is the least number. Sums
of floats are rounded, so their near end is moved out a little, and the bound is only *loose*.
"""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive

_EXTREMES = {
    Primitive.NUMBER: (-(2**63), 2**63 - 1),
    Primitive.UNSIGNED: (0, 2**64 - 1),
    Primitive.FLOAT: (-inf, inf),
}
_CONVERSIONS = {Primitive.NUMBER: "to_number", Primitive.UNSIGNED: "to_unsigned"}
_ROUNDING = ast.Constant(2.0**-50, Primitive.FLOAT)  # of the operands; more than two sums can lose
_DEEPEST_FLOAT_SUM = 2  # each level triples the size of the bound


class Step(NamedTuple):
    """From a call to one of its arguments."""

    call: ast.Call
    place: int

    @property
    def reverses(self) -> bool:
        return self.call.function == "negate" or (self.call.function == "-" and self.place == 1)

    def undone(self, value: ast.Term) -> ast.Term:
        """Return what the argument must be for the call to have this value."""
        function, arguments, type = self.call.function, self.call.arguments, self.call.type
        if function == "negate":
            return ast.Call(function, (value,), type)
        if len(arguments) == 1:
            assert arguments[0].type
            return ast.Call(_CONVERSIONS[arguments[0].type], (value,), arguments[0].type)
        other = arguments[1 - self.place]
        if self.reverses:
            return ast.Call("-", (other, value), type)
        return ast.Call("-" if function == "+" else "+", (value, other), type)


Path = tuple[Step, ...]


def paths_in(term: ast.Term, path: Path = ()) -> Iterator[tuple[ast.Variable, Path]]:
    if isinstance(term, ast.Variable):
        if term.type in _EXTREMES:
            yield term, path
    elif isinstance(term, ast.Call) and _can_undo(term, len(path)):
        for place, argument in enumerate(term.arguments):
            yield from paths_in(argument, (*path, Step(term, place)))


def _can_undo(call: ast.Call, depth: int) -> bool:
    if call.function in ("+", "-", "negate"):
        return call.type != Primitive.FLOAT or depth < _DEEPEST_FLOAT_SUM
    return call.function in _CONVERSIONS.values() and call.arguments[0].type in _CONVERSIONS


def solved(path: Path, value: ast.Term) -> ast.Term:
    for step in path:
        value = step.undone(value)
    return value


def implied(smaller: ast.Term, larger: ast.Term) -> Iterator[tuple[ast.Term, ast.Term]]:
    """An absolute value is written `max(x, -x)`, and is below a limit only if both are."""
    if isinstance(smaller, ast.Call) and smaller.function == "max":
        yield from ((each, larger) for each in smaller.arguments)
    elif isinstance(larger, ast.Call) and larger.function == "min":
        yield from ((smaller, each) for each in larger.arguments)
    else:
        yield smaller, larger


class Interval(NamedTuple):
    """A bound as the kernel takes it."""

    is_lower: bool
    near: ast.Term
    far: ast.Term
    is_strict: bool
    is_loose: bool

    def __str__(self) -> str:
        words = ("above", "below") if self.is_strict else ("from", "to")
        return f"{words[not self.is_lower]} {self.near}"


class Bound(NamedTuple):
    """A part keeps the side at the top of `path` above `limit`, or else below it."""

    part: int
    needs: int
    is_lower: bool  # for the variable at the end of the path
    is_strict: bool
    is_exact: bool  # it admits just the values that pass the part
    path: Path
    limit: ast.Term

    def interval(self) -> Interval:
        type, path = self.limit.type, self.path
        assert type
        is_above = self.is_lower != sum(step.reverses for step in path) % 2
        if type != Primitive.FLOAT or not path:
            far = solved(path, ast.Constant(_EXTREMES[type][is_above], type))
            return Interval(self.is_lower, solved(path, self.limit), far, self.is_strict, False)
        near = self.limit
        for step in path:
            is_above ^= step.reverses
            sizes = _magnitude(near), _magnitude(step.call.arguments[-1 - step.place])
            slack = ast.Call("*", (ast.Call("+", sizes, type), _ROUNDING), type)
            if step.call.function == "negate":
                near = step.undone(near)
            else:
                near = ast.Call("-" if is_above else "+", (step.undone(near), slack), type)
        return Interval(is_above, near, ast.Constant(_EXTREMES[type][is_above], type), False, True)


def _magnitude(term: ast.Term) -> ast.Term:
    return ast.Call("max", (term, ast.Call("negate", (term,), term.type)), term.type)
