"""A join that is planned so far, and the ways to extend it by one literal.

This is a generic join that binds as late as it can: the last column read from an atom stays a
set, further atoms narrow that set, and only its use as a key or an operand takes it apart.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import prod, sqrt

from hornbeam.plan import steps
from hornbeam.plan.join_atoms import AtomReader
from hornbeam.plan.join_state import LEAST_SELECTIVITY, MOST_ROWS, ROW_COST, Part, name_of
from hornbeam.plan.set_columns import is_exclusion
from hornbeam.plan.statistics import Estimates
from hornbeam.plan.steps import Access, Layout
from hornbeam.syntax import ast
from hornbeam.syntax.operators import TALLIES

_USUAL_ROUNDS = 128
_USUAL_RANGE = 100
_USUAL_FOLDS = 10_000  # an aggregate is planned for this many rows, which share its indexes


class PartialJoin(AtomReader):
    def __init__(
        self,
        head: Access,
        literals: Iterable[ast.Literal],
        estimates: Estimates,
        search: Callable[["PartialJoin"], "PartialJoin"],
    ) -> None:
        """`search` completes a partial join, and serves for the bodies of aggregates."""
        super().__init__(head, literals, estimates)
        self._search = search
        self._folds: dict[int, PartialJoin] = {}  # plans of aggregates, shared by all extensions
        self._target: ast.Term | None = None  # where this is the body of one

    @property
    def breadth(self) -> float:
        """The rows, once the sets that cannot stay whole are taken apart."""
        kept_whole = name_of(self.head.value)
        sizes = (held.size for name, held in self.held.items() if name != kept_whole)
        return min(self.rows * prod(sizes), MOST_ROWS)

    @property
    def outlook(self) -> float:
        """The cost so far, and a guess at what the size of the result will add to it."""
        return self.cost + 2 * self.breadth

    def start_from(self, part: Part, is_delta: bool) -> "PartialJoin":
        assert isinstance(part.literal, ast.Atom)
        after, layout = self._without(part), self.estimates.primary[part.literal.relation]
        access = Access(part.literal, layout)
        found = after._scan(access, (), is_delta)
        after.rows = min(after.rows, self.estimates.delta_keys(part.literal.relation))
        if access.value != self.head.value:
            # Its sets arrive in pieces, and whatever is done once for a set is done for each piece.
            pieces = max(sqrt(found.size), min(found.size, _USUAL_ROUNDS / after.rows))
            after.rows, found = after.rows * pieces, found._replace(size=found.size / pieces)
        after._narrow(access, found)
        return after._tidy()

    def extensions(self, part: Part) -> Iterator["PartialJoin"]:
        literal = part.literal
        if isinstance(literal, ast.Comparison):
            if self._can_compare(literal) and not (part.calls_host and self._has_open_guard()):
                yield self._without(part)._compare(literal)._tidy()
        elif not literal.negated:
            for access in self._accesses(literal):
                yield self._without(part)._join(access)._tidy()
        elif part.names <= self.domains.keys():
            for access in self._accesses(literal):
                if not any(isinstance(term, ast.Wildcard) for term in access.keys):
                    yield self._without(part)._antijoin(access)._tidy()

    def finish(self) -> None:
        if self._target is not None:
            self._take_apart(ast.names(self._target))
            return
        self._take_apart(ast.names(*self.head.keys))
        name = name_of(self.head.value)
        held = self.held.get(name) or self._single(self.head.value)
        self._add(steps.Emit(self.head, held.members), 2 + self._set_cost(name, held))

    def _definition(self, comparison: ast.Comparison) -> tuple[str, ast.Term] | None:
        """Find the variable, unknown or held, to which the comparison can give one value."""
        for target, value in ast.definitions(comparison):
            needs = ast.names(value)
            is_open = target.name not in self.domains or (
                target.name in self.held and not ast.is_range(value)
            )
            if is_open and target.name not in needs and needs <= self.domains.keys():
                return target.name, value
        return None

    def _match(self, comparison: ast.Comparison) -> steps.Unpack | None:
        """Find a known record whose fields the comparison gives to variables."""
        for record, pattern in ast.definitions(comparison):
            if (
                record.name in self.domains
                and isinstance(pattern, ast.Call)
                and ast.is_constructor(pattern)
            ):
                is_whole = ast.names(pattern) <= self.domains.keys() - self.held.keys()
                return (
                    None if is_whole and record.name in self.held else steps.Unpack(record, pattern)
                )
        return None

    def _can_compare(self, comparison: ast.Comparison) -> bool:
        is_known = ast.names(comparison) <= self.domains.keys()
        return is_known or bool(self._definition(comparison) or self._match(comparison))

    def _has_open_guard(self) -> bool:
        """A functor is slow and may raise, so it waits for the tests that can come before it."""
        return any(not p.calls_host and p.names <= self.domains.keys() for p in self.remaining)

    def _unpack(self, unpack: steps.Unpack) -> None:
        self._take_apart(ast.names(unpack.record, unpack.pattern))
        self._add(unpack, 1)
        for term in unpack.pattern.arguments:
            self.rows *= 0.2 if self._knows(term) else 1
            if isinstance(term, ast.Variable):
                self.domains.setdefault(term.name, self.domains[unpack.record.name])

    def _fold(self, name: str, aggregate: ast.Aggregate) -> None:
        self._take_apart(ast.names(aggregate))
        runs = _USUAL_FOLDS if aggregate.outer else 1
        if id(aggregate) not in self._folds:
            # A count or a sum needs every one of its variables, since each binding counts.
            tallies = aggregate.function in TALLIES
            needed = ast.variables(aggregate.target, *(aggregate.body if tallies else ()))
            head = Access(ast.Atom("", (*needed, ast.Wildcard())), Layout((), len(needed)))
            inner = PartialJoin(head, aggregate.body, self.estimates, self._search)
            inner.domains = {each.name: self.domains[each.name] for each in aggregate.outer}
            inner._target, inner.rows = aggregate.target, runs
            self._folds[id(aggregate)] = self._search(inner._tidy())
        inner = self._folds[id(aggregate)]
        held = tuple(each.members for each in inner.held.values())
        self._add(steps.Fold(name, aggregate, inner.steps, held), 2 + inner.cost / runs)

    def _compare(self, comparison: ast.Comparison) -> "PartialJoin":
        if unpack := self._match(comparison):
            self._unpack(unpack)
        elif definition := self._definition(comparison):
            self._define(*definition)
        elif isinstance(value := comparison.right, ast.Aggregate):
            self._take_apart(ast.names(comparison))
            self._fold(name := f"{value.function}#{len(self.steps)}", value)
            self._add(
                steps.Test(replace(comparison, right=ast.Variable(name, value.type))), ROW_COST
            )
            self.rows *= 0.5
        elif exclusion := self._exclusion(comparison):
            name, other = exclusion
            self._take_apart([name_of(other)])
            self._combine(name, self._single(other), subtracts=True, size=self.held[name].size)
        else:
            self._take_apart(ast.names(comparison))
            self._add(steps.Test(comparison), ROW_COST)
            self.rows *= {"=": 0.2, "!=": 0.9}.get(comparison.operator, 0.5)
        return self

    def _exclusion(self, comparison: ast.Comparison) -> tuple[str, ast.Term] | None:
        if not is_exclusion(comparison) or comparison.left == comparison.right:
            return None
        ways = [(comparison.left, comparison.right), (comparison.right, comparison.left)]
        ways.sort(key=lambda way: way[0] != self.head.value)
        return next(
            ((name_of(one), other) for one, other in ways if name_of(one) in self.held), None
        )

    def _define(self, name: str, value: ast.Term) -> None:
        needs = ast.names(value)
        self._take_apart(needs)
        count = _range_size(value) if ast.is_range(value) else 1
        self.rows = min(self.rows * count, MOST_ROWS)
        if isinstance(value, ast.Aggregate):
            self._fold(name, value)
        else:
            self._add(steps.Compute(name, value), ROW_COST)
        if held := self.held.pop(name, None):
            self._add(steps.Member(ast.Variable(name, value.type), held.members), 1)
            self.rows *= min(1, max(held.size / self.domains[name], LEAST_SELECTIVITY))
        self.domains[name] = max([count, *(self.domains[other] for other in needs)])

    def _tidy(self) -> "PartialJoin":
        """Do the comparisons that can only shrink the rows, and forget sets that are done with."""
        for part in self.remaining:
            if isinstance(part.literal, ast.Comparison) and self._is_free(part, part.literal):
                return self._without(part)._compare(part.literal)._tidy()
        needed = self._needed()
        self.held = {name: held for name, held in self.held.items() if name in needed}
        return self

    def _is_free(self, part: Part, comparison: ast.Comparison) -> bool:
        held = part.names & self.held.keys()
        if isinstance(comparison.right, ast.Aggregate) or part.calls_host:
            return False
        if not held and self._match(comparison):
            return True
        if part.names <= self.domains.keys():
            return not held or (len(held) == 1 and self._exclusion(comparison) is not None)
        # What only the head needs is best computed last, for the rows that got that far.
        name, value = self._definition(comparison) or ("", comparison.left)
        is_awaited = any(name in other.names for other in self.remaining if other is not part)
        return is_awaited and not held and not ast.is_range(value)


def _range_size(call: ast.Term) -> float:
    match call:
        case ast.Call(_, (ast.Constant(int(first)), ast.Constant(int(last)), *rest)):
            step = rest[0].value if rest and isinstance(rest[0], ast.Constant) else 1
            return max(1, abs((last - first) / (float(step) or 1)))
    return _USUAL_RANGE
