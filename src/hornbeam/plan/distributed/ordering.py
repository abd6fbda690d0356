"""Orders the body of a rule as steps. Spark joins in the order that it is given."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from math import prod
from typing import Protocol

from hornbeam.plan.algebra import Query
from hornbeam.plan.distributed.steps import (
    Age,
    Chain,
    Compute,
    Fold,
    Match,
    Narrow,
    Operand,
    Step,
    Test,
)
from hornbeam.syntax import ast

_RESULT = "#"  # starts the name of a variable that only its own call or aggregate may bind
_MOST_STARTS = 8
_WORTH_NARROWING = 10_000  # rows
_ASSUMED_RANGE = 100


class Sizes(Protocol):
    def rows(self, operand: Operand) -> int: ...

    def spread(self, relation: str) -> Sequence[float]:
        """For each column, one over the chance that two tuples agree in it."""


def operands_of(query: Query, growing: Container[str]) -> list[Operand]:
    """Atoms before the delta read only old tuples, since their own queries cover the new ones."""

    def age(index: int, atom: ast.Atom) -> Age:
        if query.delta is None or index > query.delta or atom.is_quiet:
            return "all"
        return "new" if index == query.delta else "old" if atom.relation in growing else "all"

    return [Operand(atom, age(index, atom)) for index, atom in enumerate(query.joins)]


def chain_of(query: Query, operands: Sequence[Operand], sizes: Sizes) -> Chain:
    names = (f"{_RESULT}{number}" for number in count(1))
    others = [*query.antijoins, *_flat(query.conditions, names)]
    return _cheapest(operands, others, sizes, {}, 1, ast.names(query.head))


def _flat(body: Iterable[ast.Literal], names: Iterator[str]) -> list[ast.Literal]:
    """Give each call and aggregate an equation of its own, with a new variable on the left."""
    flat: list[ast.Literal] = []

    def named(term: ast.Term) -> ast.Term:
        if isinstance(term, ast.Aggregate):
            term = replace(term, body=tuple(_flat(term.body, names)))
        elif isinstance(term, ast.Call):
            term = ast.with_parts(term, named)
        if not isinstance(term, ast.Aggregate | ast.Call) or ast.is_range(term):
            return term
        flat.append(ast.Comparison("=", variable := ast.Variable(next(names), term.type), term))
        return variable

    for literal in body:
        flat.append(ast.with_terms(literal, named))
    return flat


def _cheapest(
    operands: Sequence[Operand],
    others: Sequence[ast.Literal],
    sizes: Sizes,
    given: dict[str, float],
    rows: float,
    results: set[str] | None,
) -> Chain:
    """Go greedily from each start. Without `results`, repeated rows count and must all stay."""
    starts: Sequence[Operand | None] = sorted(operands, key=sizes.rows)[:_MOST_STARTS]
    chains = (
        _Walk(operands, others, sizes, given, rows, results).chain(first)
        for first in (starts if starts and not given else [None])
    )
    return min(chains, key=lambda chain: chain.work)


class _Walk:
    def __init__(
        self,
        operands: Sequence[Operand],
        others: Sequence[ast.Literal],
        sizes: Sizes,
        given: dict[str, float],
        rows: float,
        results: set[str] | None,
    ) -> None:
        self._operands, self._others = list(operands), list(others)
        self._sizes, self._results, self._rows = sizes, results, rows
        self._is_choice = len(operands) + bool(given) > 2  # spreads cost a job, so ask only then
        self._bound = dict(given)  # each variable's spread
        self._steps: list[Step] = []
        self._work = 0.0

    def chain(self, first: Operand | None) -> Chain:
        if first:
            self._join(first)
        while self._operands or self._others:
            if any(self._apply(each) for each in self._others if not self._is_open_range(each)):
                continue
            best = min(self._operands, key=self._rows_after, default=None)
            ranges = [each for each in self._others if self._is_open_range(each)]
            if best:  # a range is better tested than listed, unless it saves a product
                is_linked = not ast.names(best.atom).isdisjoint(self._bound)
                ranges = [each for each in ranges if len(ast.names(each)) > 1 and not is_linked]
            if not any(map(self._apply, ranges)):
                assert best, "the rule is safe"
                self._join(best)
        return Chain(tuple(self._steps), self._work)

    def _is_open_range(self, literal: ast.Literal) -> bool:
        return (
            isinstance(literal, ast.Comparison)
            and ast.is_range(literal.right)
            and not ast.names(literal.left) <= self._bound.keys()
        )

    def _spreads(self, operand: Operand) -> dict[ast.Term, float]:
        rows, atom = max(1, self._sizes.rows(operand)), operand.atom
        spread = self._sizes.spread(atom.relation) if self._is_choice else ()
        return {
            term: min(rows, spread[column] if spread else rows**0.8)
            for column, term in enumerate(atom.arguments)
        }

    def _rows_after(self, operand: Operand) -> float:
        size, divisors = self._sizes.rows(operand), [1.0]
        for term, spread in self._spreads(operand).items():
            if isinstance(term, ast.Constant):
                divisors.append(spread)
            elif isinstance(term, ast.Variable) and term.name in self._bound:
                divisors.append(max(spread, min(self._bound[term.name], self._rows)))
        # Columns are seldom independent, so all but the sharpest count for less.
        rows = self._rows * size / (prod(divisors) * max(divisors)) ** 0.5
        is_filter = ast.names(operand.atom) <= self._bound.keys()
        return max(1, min(rows, self._rows if is_filter else 1e30))

    def _join(self, operand: Operand) -> None:
        rows = self._rows_after(operand)
        if self._results is not None and rows > max(2 * self._rows, _WORTH_NARROWING):
            live = self._results | ast.names(*(each.atom for each in self._operands), *self._others)
            if not self._bound.keys() <= live:
                self._bound = {name: each for name, each in self._bound.items() if name in live}
                self._steps.append(Narrow(tuple(self._bound)))
        self._operands.remove(operand)
        self._steps.append(Match(operand, self._rows))
        for term, spread in self._spreads(operand).items():
            if isinstance(term, ast.Variable):
                self._bound[term.name] = min(spread, self._bound.get(term.name, spread))
        self._rows = rows
        self._work += rows + self._sizes.rows(operand)

    def _apply(self, literal: ast.Literal) -> bool:
        """Take a literal that is not a positive atom, if its variables allow that yet."""
        if not (step := self._step_for(literal)):
            return False
        self._others.remove(literal)
        self._steps.append(step)
        if isinstance(step, Match):
            self._work += self._sizes.rows(step.operand)
        if isinstance(step, Compute) and ast.is_range(step.value):
            self._rows = min(self._rows * _range_length(step.value), 1e30)
            self._work += self._rows
        if isinstance(step, Compute | Fold):
            self._bound[step.variable.name] = self._rows
        return True

    def _step_for(self, literal: ast.Literal) -> Step | None:
        is_ready = ast.names(literal) <= self._bound.keys()
        if isinstance(literal, ast.Atom):
            return Match(Operand(literal), self._rows) if is_ready else None
        if is_ready:
            return Test(literal)
        for variable, value in ast.definitions(literal):
            is_alias = isinstance(value, ast.Variable | ast.Constant)
            if is_alias and variable.name.startswith(_RESULT):
                continue
            if ast.names(value) <= self._bound.keys():
                if isinstance(value, ast.Aggregate):
                    return self._fold(variable, value)
                return Compute(variable, value)
        return None

    def _fold(self, variable: ast.Variable, aggregate: ast.Aggregate) -> Fold:
        atoms = ast.Rule(ast.Atom("", ()), aggregate.body).positive_atoms
        others = [literal for literal in aggregate.body if literal not in atoms]
        outer = ast.names(*aggregate.outer)
        # One atom can be grouped as it is. A join might be vast for values that nobody asks about.
        is_plain = len(atoms) == 1 and outer <= ast.names(*atoms)
        has_range = any(map(ast.is_range, ast.subterms(*others)))
        is_driven = bool(outer) and (has_range or not is_plain)
        given = {name: self._bound[name] for name in sorted(outer) if is_driven}
        operands = [Operand(atom) for atom in atoms]
        inner = _cheapest(operands, others, self._sizes, given, self._rows if given else 1, None)
        self._work += inner.work
        return Fold(variable, aggregate, inner.steps, is_driven)


def _range_length(term: ast.Term) -> float:
    match term:
        case ast.Call(_, (ast.Constant(int(first)), ast.Constant(int(end)))):
            return max(1, abs(end - first))
    return _ASSUMED_RANGE
