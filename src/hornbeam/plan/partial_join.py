"""A join that is planned so far, and the ways to extend it by one literal.

This is a generic join that binds as late as it can: the last column read from an atom stays a
set, further atoms narrow that set, and only its use as a key or an operand takes it apart.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from math import prod, sqrt
from typing import NamedTuple

from hornbeam.plan import steps
from hornbeam.plan.bounds import bounds_of
from hornbeam.plan.set_columns import is_exclusion
from hornbeam.plan.statistics import Estimates, set_operation_cost
from hornbeam.plan.steps import Access, Layout
from hornbeam.syntax import ast
from hornbeam.syntax.operators import TALLIES

_ROW_COST = 0.4  # of making or testing a row, in lookups
_LEAST_SELECTIVITY = 0.01  # columns are seldom as independent as the estimates assume
_LEAST_CARRIED_SET = 64  # such sets start small, but can grow a thousandfold within one plan
_USUAL_ROUNDS = 128
_UNSEEN_GROWTH = 30  # of a relation that is read whole, before its plan is revised
_USUAL_RANGE = 100
_USUAL_FOLDS = 10_000  # an aggregate is planned for this many rows, which share its indexes
_MOST_ROWS = 1e30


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


class PartialJoin:
    def __init__(
        self,
        head: Access,
        literals: Iterable[ast.Literal],
        estimates: Estimates,
        search: Callable[["PartialJoin"], "PartialJoin"],
    ) -> None:
        """`search` completes a partial join, and serves for the bodies of aggregates."""
        self.head, self._search = head, search
        self.parts = self.remaining = tuple(map(Part.of, literals))
        self._folds: dict[int, PartialJoin] = {}  # plans of aggregates, shared by all extensions
        self._target: ast.Term | None = None  # where this is the body of one
        self.estimates = estimates
        self.steps: tuple[steps.Step, ...] = ()
        self.rows, self.cost = 1.0, 0.0
        self.held: dict[str, Held] = {}
        self.domains: dict[str, float] = {}  # distinct values of each variable, bound or held
        self._in_head = ast.names(head.atom)

    def _without(self, part: Part) -> "PartialJoin":
        after = object.__new__(PartialJoin)
        vars(after).update(vars(self), held=dict(self.held), domains=dict(self.domains))
        after.remaining = tuple(other for other in self.remaining if other is not part)
        return after

    @property
    def outlook(self) -> float:
        """The cost so far, and a guess at what the size of the result will add to it."""
        kept_whole = _name(self.head.value)
        sizes = (held.size for name, held in self.held.items() if name != kept_whole)
        return self.cost + 2 * self.rows * prod(sizes)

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
        name = _name(self.head.value)
        held = self.held.get(name) or self._single(self.head.value)
        self._add(steps.Emit(self.head, held.members), 2 + self._set_cost(name, held))

    # Atoms

    def _accesses(self, atom: ast.Atom) -> list[Access]:
        accesses = [Access(atom, layout) for layout in self._layouts(atom)]
        if atom.relation in self.estimates.symmetric:
            mirrored = replace(atom, arguments=atom.arguments[::-1])
            accesses.append(Access(mirrored, self.estimates.primary[atom.relation]))
        return accesses

    def _layouts(self, atom: ast.Atom) -> Iterable[Layout]:
        primary = self.estimates.primary[atom.relation]
        used = [c for c, term in enumerate(atom.arguments) if not isinstance(term, ast.Wildcard)]
        unknown = [c for c in used if not self._knows(atom.arguments[c])]
        kept_whole = {_name(self.head.value), *self.held} - {""}
        worthy = [c for c in used if c in unknown[-2:] or _name(atom.arguments[c]) in kept_whole]
        values = worthy or used[-1:] or [primary.value]
        others = (Layout(tuple(c for c in used if c != value), value) for value in values)
        return dict.fromkeys([primary, *others])

    def _join(self, access: Access) -> "PartialJoin":
        keys, relation = access.keys, access.atom.relation
        self.cost += self.estimates.index_cost(relation, access.layout)
        bound = tuple(position for position, term in enumerate(keys) if self._knows(term))
        through = self._image_position(access) if len(bound) == len(keys) else None
        self._take_apart(_name(term) for i, term in enumerate(keys) if i != through)
        if len(bound) < len(keys):
            found = self._scan(access, bound)
        elif through is not None:
            found = self._image(access, through)
        else:
            found = self._found(access)
            self._add(steps.Lookup(found.members, access), 1)
            self.rows *= self._hit_rate(access, bound)
        self._narrow(access, found)
        return self

    def _image_position(self, access: Access) -> int | None:
        """Find a held key that nothing needs afterwards, if uniting its lookups saves work."""
        needed, result = self._needed(), _name(access.value)
        if result not in needed or (result in self.domains and result not in self.held):
            return None
        names = [_name(term) for term in access.keys]
        for position, name in enumerate(names):
            if name in self.held and name not in needed and names.count(name) == 1:
                goes_straight_out = not self.remaining and result == _name(self.head.value)
                if not (goes_straight_out and self.held.keys() <= set(names)):
                    return position
        return None

    def _scan(self, access: Access, bound: tuple[int, ...], is_delta: bool = False) -> Held:
        relation, columns, estimates = access.atom.relation, access.layout.keys, self.estimates
        found, keys = self._found(access), estimates.combinations(relation, columns)
        if bound:
            self.cost += self.rows + estimates.grouping_cost(keys)
            groups = estimates.combinations(relation, [columns[position] for position in bound])
            keys *= self._hit_rate(access, bound) / groups
        elif self.steps and relation in estimates.growing:
            keys *= _UNSEEN_GROWTH
        self.rows = min(self.rows * keys, _MOST_ROWS)
        self._add(steps.Scan(found.members, access, bound, is_delta), 1)
        for column, term in zip(columns, access.keys, strict=True):
            if isinstance(term, ast.Variable):
                self.domains.setdefault(term.name, estimates.distinct(relation, column))
        return found

    def _image(self, access: Access, position: int) -> Held:
        members, size = self.held.pop(_name(access.keys[position]))
        found = self._found(access)
        universe = self.estimates.distinct(access.atom.relation, access.layout.value)
        hits = size * self._hit_rate(access, range(len(access.keys)))
        cost = size + hits * set_operation_cost(found.size, universe)
        self._add(steps.Image(found.members, access, position, members), cost)
        self.rows *= min(1, hits)
        return Held(found.members, min(universe, found.size * max(1, hits)))

    def _hit_rate(self, access: Access, positions: Iterable[int]) -> float:
        rate, keys = 1.0, access.keys
        for position in positions:
            offered = self.estimates.distinct(access.atom.relation, access.layout.keys[position])
            rate *= min(1, offered / self.domains.get(_name(keys[position]), 1))
        return max(rate, _LEAST_SELECTIVITY)

    def _narrow(self, access: Access, found: Held) -> None:
        """Make the atom's last column agree with the set that was found for it."""
        term, name = access.value, _name(access.value)
        if isinstance(term, ast.Wildcard):
            return
        offered = self.estimates.distinct(access.atom.relation, access.layout.value)
        universe = max(offered, self.domains.get(name, 1))
        share = min(1, max(found.size / universe, _LEAST_SELECTIVITY))
        if not self._knows(term):
            self.held[name], self.domains[name] = found, offered
        elif name in self.held:
            size = self.held[name].size * share
            self._combine(name, found, subtracts=False, size=max(1, size))
            self.rows *= min(1, size)
        else:
            self._add(steps.Member(term, found.members), 1)
            self.rows *= share

    def _antijoin(self, access: Access) -> "PartialJoin":
        self.cost += self.estimates.index_cost(access.atom.relation, access.layout)
        self._take_apart(_name(term) for term in access.keys)
        found, name = self._found(access), _name(access.value)
        self._add(steps.Lookup(found.members, access, may_be_empty=True), 1)
        if name in self.held:
            self._combine(name, found, subtracts=True, size=self.held[name].size)
        else:
            self._add(steps.Member(access.value, found.members, negated=True), _ROW_COST)
        self.rows *= 0.8
        return self

    # Comparisons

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
                steps.Test(replace(comparison, right=ast.Variable(name, value.type))), _ROW_COST
            )
            self.rows *= 0.5
        elif exclusion := self._exclusion(comparison):
            name, other = exclusion
            self._take_apart([_name(other)])
            self._combine(name, self._single(other), subtracts=True, size=self.held[name].size)
        else:
            self._take_apart(ast.names(comparison))
            self._add(steps.Test(comparison), _ROW_COST)
            self.rows *= {"=": 0.2, "!=": 0.9}.get(comparison.operator, 0.5)
        return self

    def _exclusion(self, comparison: ast.Comparison) -> tuple[str, ast.Term] | None:
        if not is_exclusion(comparison) or comparison.left == comparison.right:
            return None
        ways = [(comparison.left, comparison.right), (comparison.right, comparison.left)]
        ways.sort(key=lambda way: way[0] != self.head.value)
        return next(((_name(one), other) for one, other in ways if _name(one) in self.held), None)

    def _define(self, name: str, value: ast.Term) -> None:
        needs = ast.names(value)
        self._take_apart(needs)
        count = _range_size(value) if ast.is_range(value) else 1
        self.rows = min(self.rows * count, _MOST_ROWS)
        if isinstance(value, ast.Aggregate):
            self._fold(name, value)
        else:
            self._add(steps.Compute(name, value), _ROW_COST)
        if held := self.held.pop(name, None):
            self._add(steps.Member(ast.Variable(name, value.type), held.members), 1)
            self.rows *= min(1, max(held.size / self.domains[name], _LEAST_SELECTIVITY))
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

    # Bookkeeping

    def _knows(self, term: ast.Term) -> bool:
        return isinstance(term, ast.Constant) or _name(term) in self.domains

    def _needed(self) -> set[str]:
        return self._in_head.union(*(part.names for part in self.remaining))

    def _take_apart(self, names: Iterable[str]) -> None:
        for name in sorted(self.held.keys() & set(names), key=lambda n: (self.held[n].size, n)):
            members, size = self.held.pop(name)
            known = self.domains.keys() - self.held.keys() - {name}
            low, high = bounds_of(name, (part.literal for part in self.parts), known)
            self.rows = min(self.rows * (sqrt(size) if low and high else size), _MOST_ROWS)
            self._add(steps.Each(name, members, low, high), _ROW_COST)

    def _found(self, access: Access) -> Held:
        size = self.estimates.set_size(access.atom.relation, access.layout)
        if access.atom.relation in self.estimates.growing and access.value == self.head.value:
            size = max(size, _LEAST_CARRIED_SET)
        return Held(self._set_name(access.value), size)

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
        return f"{_name(term)}#{len(self.steps)}"

    def _add(self, step: steps.Step, cost_per_row: float) -> None:
        self.steps += (step,)
        self.cost += self.rows * cost_per_row


def _name(term: ast.Term) -> str:
    return term.name if isinstance(term, ast.Variable) else ""


def _range_size(call: ast.Term) -> float:
    match call:
        case ast.Call(_, (ast.Constant(int(first)), ast.Constant(int(last)), *rest)):
            step = rest[0].value if rest and isinstance(rest[0], ast.Constant) else 1
            return max(1, abs((last - first) / (float(step) or 1)))
    return _USUAL_RANGE
