"""Finds values that make a body true, one solution at a time and the likeliest first.

It joins in Python, but only ever for one fact, and always goes on with the atom that has the
fewest matches. Bodies are as `name_expressions` leaves them.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from hornbeam.engines import hosts
from hornbeam.engines.reference import functions
from hornbeam.explain.proofs.bindings import Bindings, Part, is_known, parts_of, pattern_of, unified
from hornbeam.explain.proofs.evidence import Evidence
from hornbeam.explain.proofs.narrowing import narrow
from hornbeam.explain.proofs.rows import FEW, FOREVER, Match, Pattern, Rows
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive, Value

Reader = Callable[[ast.Atom], tuple[Rows, int]]  # an atom's relation, and the time to stay before

_FEW_ENOUGH = 4  # matches; trying them is cheaper than looking for an atom with fewer
_MOST_COMPARED = 8192  # matches of one atom, when looking for the atom with the fewest
_MOST_FOLDED = 500  # rows; a larger aggregate goes to the kernel
_WHOLE = (Primitive.NUMBER, Primitive.UNSIGNED)


class Search:
    def __init__(self, evidence: Evidence, read: Reader) -> None:
        self.read, self._evidence, self._values = read, evidence, evidence.values
        self._folded: dict[tuple[int, ast.Row], Value] = {}

    def first(self, parts: list[Part], given: Bindings) -> Bindings | None:
        return next(self.solutions(parts, given), None)

    def solutions(self, parts: list[Part], given: Bindings) -> Iterator[Bindings]:
        """Yield each solution once. A part that can never get its values is passed over."""
        bindings, known = dict(given), -1
        while parts and known < (known := len(bindings)):
            waiting = []
            for part in parts:
                if (verdict := self._settle(part, bindings)) is None:
                    waiting.append(part)
                elif not verdict:
                    return
            parts = waiting
        if not parts or (choice := self._choose(parts, bindings)) is None:
            yield bindings
            return
        used, choices = choice
        rest = [part for part in parts if part is not used]
        for each in choices:
            yield from self.solutions(rest, each)

    def earliest(self, atom: ast.Atom, bindings: Bindings) -> ast.Row | None:
        rows, before = self.read(atom)
        found = rows.select(pattern_of(atom, bindings), before, FEW)
        return found[0][1] if found else None

    def cases(self, aggregate: ast.Aggregate, bindings: Bindings) -> Iterator[Bindings]:
        group = {each.name: bindings[each.name] for each in aggregate.outer}
        return self.solutions(parts_of(aggregate.body), group)

    def value(self, term: ast.Term, bindings: Bindings) -> Value:
        """Raise Undefined if it has none."""
        match term:
            case ast.Variable(name):
                return bindings[name]
            case ast.Constant(value):
                return value
            case ast.Aggregate():
                return self._fold(term, bindings)
        assert isinstance(term, ast.Call)
        arguments = [self.value(each, bindings) for each in term.arguments]
        if ast.is_constructor(term):
            return self._values.packed(term, arguments)
        kinds = term.host.parameters if term.host else [each.type for each in term.arguments]
        arguments = list(map(self._values.public, arguments, kinds))
        if not term.host:
            return functions.apply(term.function, arguments, term.type)
        if (word := hosts.call_functor(term.host, self._values.store, arguments)) is None:
            raise functions.Undefined
        return self._values.store.scalar_of(word, term.type or Primitive.RECORD)

    def _fold(self, aggregate: ast.Aggregate, bindings: Bindings) -> Value:
        if aggregate.function == "forall":  # all that matters is whether it has a counterexample
            return int(next(self.cases(aggregate, bindings), None) is not None)
        group = tuple(bindings[each.name] for each in aggregate.outer)
        if (key := (id(aggregate), group)) not in self._folded:
            cases = list(islice(self.cases(aggregate, bindings), _MOST_FOLDED + 1))
            if len(cases) > _MOST_FOLDED:
                self._folded[key] = self._evidence.fold(aggregate, group)
            else:
                targets = [self.value(aggregate.target, case) for case in cases]
                self._folded[key] = functions.fold(aggregate.function, targets, aggregate.type)
        if self._folded[key] is None:
            raise functions.Undefined
        return self._folded[key]

    def _settle(self, part: Part, bindings: Bindings) -> bool | None:
        """Test a part, or let an equation give values. Return None if it is too early."""
        literal, is_ready = part.literal, part.names <= bindings.keys()
        if type(literal) is ast.Atom:
            if not is_ready:
                return None
            rows, before = self.read(literal)
            return bool(rows.select(pattern_of(literal, bindings), before, 1)) != literal.negated
        assert isinstance(literal, ast.Comparison)
        try:
            if is_ready:
                left = self.value(literal.left, bindings)
                if ast.is_range(literal.right):
                    return left in self.range_of(literal.right, bindings)
                return functions.compare(
                    literal.operator, left, self.value(literal.right, bindings)
                )
            sides = (literal.left, literal.right)
            for term, other in (sides, sides[::-1]) if literal.operator == "=" else ():
                if (
                    is_known(other, bindings)
                    and not ast.is_range(other)
                    and _solves(term, bindings)
                ):
                    return self._fit(term, self.value(other, bindings), bindings)
        except functions.Undefined:
            return False
        return None

    def _fit(self, term: ast.Term, value: Value, bindings: Bindings) -> bool:
        """Give values to the variables of a term that `_solves`."""
        if not isinstance(term, ast.Call):
            bindings[str(term)] = value
            return True
        if ast.is_constructor(term):
            fields = self._values.unpacked(term, value)
            after = None if fields is None else unified(term.arguments, fields, bindings)
            bindings.update(after or {})
            return after is not None
        (left, right), sign = term.arguments, 1 if term.function == "+" else -1
        if is_known(right, bindings):
            unknown, rest = left, value - sign * self.value(right, bindings)
        else:
            unknown, rest = right, sign * (value - self.value(left, bindings))
        return self._fit(unknown, functions.canonical(rest, term.type), bindings)

    def range_of(self, term: ast.Term, bindings: Bindings) -> Iterable[Value]:
        assert isinstance(term, ast.Call)
        return functions.range_values(*(self.value(each, bindings) for each in term.arguments))

    def _choose(
        self, parts: list[Part], bindings: Bindings
    ) -> tuple[Part | None, Iterator[Bindings]] | None:
        """Return ways to bind more variables, and the part that they satisfy, if any."""
        options = [
            _Option(part, atom, *self.read(atom), pattern_of(atom, bindings))
            for part in parts
            if type(atom := part.literal) is ast.Atom and not atom.negated
        ]
        if not options:
            return narrow(self, parts, bindings)
        options = [each for each in options if each.is_keyed] or options
        best, matches = _fewest(options)
        if matches is None and any(each.rows.is_diagram for each in options):
            return narrow(self, parts, bindings)
        found = best.rows.stream(best.pattern, best.before) if matches is None else matches
        return best.part, _distinct(best, found, bindings)


class _Option(NamedTuple):
    part: Part
    atom: ast.Atom
    rows: Rows
    before: int
    pattern: Pattern

    @property
    def is_keyed(self) -> bool:
        return any(value is not None for value in self.pattern)


def _fewest(options: list[_Option]) -> tuple[_Option, list[Match] | None]:
    """Return the atom with the fewest matches, and those unless they are many."""
    options.sort(key=lambda each: each.before != FOREVER)  # times make a selection costlier
    most = FEW
    while True:
        best = None
        for option in options:
            found = option.rows.select(option.pattern, option.before, most)
            if len(found) < most:
                best, most = (option, found), len(found)
            if most <= _FEW_ENOUGH:
                break
        if best or len(options) == 1 or most >= _MOST_COMPARED:
            return best or (min(options, key=lambda each: each.pattern.count(None)), None)
        most *= 16


def _distinct(option: _Option, matches: Iterable[Match], given: Bindings) -> Iterator[Bindings]:
    """Rows that differ only under `_` are one solution."""
    seen = set()
    for _, row in matches:
        if (bindings := unified(option.atom.arguments, row, given)) is None:
            continue
        if (key := tuple(bindings.values())) not in seen:
            seen.add(key)
            yield bindings


def _solves(term: ast.Term, bindings: Bindings) -> bool:
    """Say whether the value of a term tells those of its variables, as for `[a, b]` or `n + 1`."""
    if isinstance(term, ast.Call) and term.function in ("+", "-") and term.type in _WHOLE:
        unknown = [each for each in term.arguments if not is_known(each, bindings)]
        return len(unknown) == 1 and _solves(unknown[0], bindings)
    return isinstance(term, ast.Variable) or ast.is_constructor(term)
