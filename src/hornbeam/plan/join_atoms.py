"""The ways to read one atom into a join, and what each costs."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Self

from hornbeam.plan import steps
from hornbeam.plan.join_state import (
    LEAST_SELECTIVITY,
    MOST_ROWS,
    ROW_COST,
    Held,
    JoinState,
    name_of,
)
from hornbeam.plan.statistics import set_operation_cost
from hornbeam.plan.steps import Access, Layout
from hornbeam.syntax import ast

_LEAST_CARRIED_SET = 64  # such sets start small, but can grow a thousandfold within one plan
_UNSEEN_GROWTH = 30  # of a relation that is read whole, before its plan is revised


class AtomReader(JoinState):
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
        kept_whole = {name_of(self.head.value), *self.held} - {""}
        worthy = [c for c in used if c in unknown[-2:] or name_of(atom.arguments[c]) in kept_whole]
        values = worthy or used[-1:] or [primary.value]
        others = (Layout(tuple(c for c in used if c != value), value) for value in values)
        return dict.fromkeys([primary, *others])

    def _join(self, access: Access) -> Self:
        keys, relation = access.keys, access.atom.relation
        self.cost += self.estimates.index_cost(relation, access.layout)
        bound = tuple(position for position, term in enumerate(keys) if self._knows(term))
        through = self._image_position(access) if len(bound) == len(keys) else None
        self._take_apart(name_of(term) for i, term in enumerate(keys) if i != through)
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
        needed, result = self._needed(), name_of(access.value)
        if result not in needed or (result in self.domains and result not in self.held):
            return None
        names = [name_of(term) for term in access.keys]
        for position, name in enumerate(names):
            if name in self.held and name not in needed and names.count(name) == 1:
                goes_straight_out = not self.remaining and result == name_of(self.head.value)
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
        self.rows = min(self.rows * keys, MOST_ROWS)
        self._add(steps.Scan(found.members, access, bound, is_delta), 1)
        for column, term in zip(columns, access.keys, strict=True):
            if isinstance(term, ast.Variable):
                self.domains.setdefault(term.name, estimates.distinct(relation, column))
        return found

    def _image(self, access: Access, position: int) -> Held:
        members, size = self.held.pop(name_of(access.keys[position]))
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
            rate *= min(1, offered / self.domains.get(name_of(keys[position]), 1))
        return max(rate, LEAST_SELECTIVITY)

    def _narrow(self, access: Access, found: Held) -> None:
        """Make the atom's last column agree with the set that was found for it."""
        term, name = access.value, name_of(access.value)
        if isinstance(term, ast.Wildcard):
            return
        offered = self.estimates.distinct(access.atom.relation, access.layout.value)
        universe = max(offered, self.domains.get(name, 1))
        share = min(1, max(found.size / universe, LEAST_SELECTIVITY))
        if not self._knows(term):
            self.held[name], self.domains[name] = found, offered
        elif name in self.held:
            size = self.held[name].size * share
            self._combine(name, found, subtracts=False, size=max(1, size))
            self.rows *= min(1, size)
        else:
            self._add(steps.Member(term, found.members), 1)
            self.rows *= share

    def _antijoin(self, access: Access) -> Self:
        self.cost += self.estimates.index_cost(access.atom.relation, access.layout)
        self._take_apart(name_of(term) for term in access.keys)
        found, name = self._found(access), name_of(access.value)
        self._add(steps.Lookup(found.members, access, may_be_empty=True), 1)
        if name in self.held:
            self._combine(name, found, subtracts=True, size=self.held[name].size)
        else:
            self._add(steps.Member(access.value, found.members, negated=True), ROW_COST)
        self.rows *= 0.8
        return self

    def _found(self, access: Access) -> Held:
        size = self.estimates.set_size(access.atom.relation, access.layout)
        if access.atom.relation in self.estimates.growing and access.value == self.head.value:
            size = max(size, _LEAST_CARRIED_SET)
        return Held(self._set_name(access.value), size)
