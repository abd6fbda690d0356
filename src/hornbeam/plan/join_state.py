"""What a join that is planned so far holds: its steps, their cost, and the variables they bind."""

from collections.abc import Iterable
from math import sqrt
from typing import NamedTuple, Self

from hornbeam.plan import steps
from hornbeam.plan.bounds import bounds_of
from hornbeam.plan.statistics import Estimates, set_operation_cost
from hornbeam.plan.steps import Access
from hornbeam.syntax import ast

ROW_COST = 0.4  # of making or testing a row, in lookups
LEAST_SELECTIVITY = 0.01  # columns are seldom as independent as the estimates assume
MOST_ROWS = 1e30


class Part(NamedTuple):
    """A literal that is still to be planned."""

    literal: ast.Literal
    names: frozenset[str]
    calls_host: bool

    @staticmethod
    def of(literal: ast.Literal) -> "Part":
        sides = (literal.left, literal.right) if isinstance(literal, ast.Comparison) else ()
        terms = (term for side in sides for term in ast.subterms(side))
        calls_host = any(isinstance(term, ast.Call) and term.host for term in terms)
        return Part(literal, frozenset(ast.names(literal)), calls_host)


class Held(NamedTuple):
    members: str
    size: float


class JoinState:
    def __init__(self, head: Access, literals: Iterable[ast.Literal], estimates: Estimates) -> None:
        self.head, self.estimates = head, estimates
        self.parts = self.remaining = tuple(map(Part.of, literals))
        self.steps: tuple[steps.Step, ...] = ()
        self.rows, self.cost = 1.0, 0.0
        self.held: dict[str, Held] = {}
        self.domains: dict[str, float] = {}  # distinct values of each variable, bound or held
        self._in_head = ast.names(head.atom)

    def _without(self, part: Part) -> Self:
        after = object.__new__(type(self))
        vars(after).update(vars(self), held=dict(self.held), domains=dict(self.domains))
        after.remaining = tuple(other for other in self.remaining if other is not part)
        return after

    def _knows(self, term: ast.Term) -> bool:
        return isinstance(term, ast.Constant) or name_of(term) in self.domains

    def _needed(self) -> set[str]:
        return self._in_head.union(*(part.names for part in self.remaining))

    def _take_apart(self, names: Iterable[str]) -> None:
        for name in sorted(self.held.keys() & set(names), key=lambda n: (self.held[n].size, n)):
            members, size = self.held.pop(name)
            known = self.domains.keys() - self.held.keys() - {name}
            low, high = bounds_of(name, (part.literal for part in self.parts), known)
            self.rows = min(self.rows * (sqrt(size) if low and high else size), MOST_ROWS)
            self._add(steps.Each(name, members, low, high), ROW_COST)

    def _single(self, term: ast.Term) -> Held:
        members = self._set_name(term)
        self._add(steps.Single(members, term), 0)
        return Held(members, 1)

    def _combine(self, name: str, other: Held, subtracts: bool, size: float) -> None:
        held, members = self.held[name], f"{name}#{len(self.steps)}"
        walked = held if subtracts or held.size < other.size else other
        combine = steps.Combine(members, held.members, other.members, subtracts)
        self._add(combine, 2 + self._set_cost(name, walked))
        self.held[name] = Held(members, size)

    def _set_cost(self, name: str, held: Held) -> float:
        return set_operation_cost(held.size, self.domains.get(name, 1))

    def _set_name(self, term: ast.Term) -> str:
        return f"{name_of(term)}#{len(self.steps)}"

    def _add(self, step: steps.Step, cost_per_row: float) -> None:
        self.steps += (step,)
        self.cost += self.rows * cost_per_row


def name_of(term: ast.Term) -> str:
    return term.name if isinstance(term, ast.Variable) else ""
