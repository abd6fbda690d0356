"""Splits a part of a query off into a helper relation, which is computed once, ahead of it.

Atoms that share a variable which nothing else uses are joined, and the variable is projected away:

    pt(d, h) :- pt(s, h), assign(d, s), var_type(d, t), heap_type(h, u), subtype(t, u).

becomes

    pt@1(h, t) :- heap_type(h, u), subtype(t, u).
    pt(d, h) :- pt(s, h), assign(d, s), var_type(d, t), pt@1(h, t).

An atom also takes along the equations that compute keys from it, so that an index can hold those:

    next(a, b) :- code(b), insn(a, size), b = a + size.

becomes

    next@1(a, b) :- insn(a, size), b = a + size.
    next(a, b) :- code(b), next@1(a, b).

Only relations that are complete can be split off.
"""

from collections.abc import Container, Iterator, Sequence
from dataclasses import replace
from math import prod
from typing import NamedTuple

from hornbeam.errors import NOWHERE, Span
from hornbeam.plan.algebra import Query
from hornbeam.plan.joins import costs
from hornbeam.plan.joins.costs import Statistics
from hornbeam.plan.joins.logical import CONSTANT, Constraint, LogicalForm, Read, bits_of, literal_of
from hornbeam.plan.layouts import Layout
from hornbeam.syntax import ast


class Split(NamedTuple):
    body: tuple[ast.Literal, ...]
    columns: tuple[ast.Variable, ...]
    joined: tuple[tuple[str, int], ...]  # the column of each of its atoms in which they agree

    def rule(self, helper: str, span: Span = NOWHERE) -> ast.Rule:
        return ast.Rule(ast.Atom(helper, self.columns), self.body, span=span)

    def rest(self, query: Query, helper: str) -> Query:
        def stays(literal: ast.Literal) -> bool:
            return all(literal is not moved for moved in self.body)

        joins = (*filter(stays, query.joins), ast.Atom(helper, self.columns))
        delta = None if query.delta is None else sum(map(stays, query.joins[: query.delta]))
        conditions = tuple(filter(stays, query.conditions))
        return replace(query, joins=joins, conditions=conditions, delta=delta)


def affordable_size(joined: Sequence[tuple[str, int]], statistics: Statistics) -> float | None:
    """The join is counted exactly, as an estimate would miss the skew that makes it quadratic."""
    read = sum(statistics.size(relation) for relation, _ in joined)
    size = statistics.join_size(joined) if len(joined) > 1 else read
    return size if size <= costs.SPLIT_ALLOWANCE * read else None


def candidate_splits(form: LogicalForm, growing: Container[str]) -> Iterator[Split]:
    parts = {n: part for n, part in enumerate(form.parts) if form.body.parts >> n & 1}
    movable = {
        number: part
        for number, part in parts.items()
        if isinstance(part, Read) and not part.atom.negated and part.atom.relation not in growing
    }

    def used_outside(numbers: Container[int]) -> int:
        used = form.body.results
        for number, part in parts.items():
            used |= 0 if number in numbers else part.uses
        return used

    def split(numbers: Sequence[int], shared: int) -> Split:
        inside = 0
        for number in numbers:
            inside |= parts[number].uses
        reads = (movable[number] for number in numbers if number in movable)
        return Split(
            tuple(literal_of(parts[number]) for number in numbers),
            tuple(form.variables[bit] for bit in bits_of(inside & used_outside(numbers))),
            tuple((r.atom.relation, r.columns.index(shared) if shared else 0) for r in reads),
        )

    pinned = used_outside(movable)
    for variable in (bit for bit in form.variables if not bit & pinned):
        users = [number for number, read in movable.items() if read.uses & variable]
        if 1 < len(users) < len(form.query.joins):
            yield split(users, variable)
    for number, read in movable.items():
        numbers, known = _with_equations(number, read, form)
        elsewhere = (part for n, part in parts.items() if n not in numbers)
        if any(part.uses & known & ~read.uses for part in elsewhere):
            yield split(numbers, 0)


def _with_equations(number: int, read: Read, form: LogicalForm) -> tuple[list[int], int]:
    """Return the read and the equations that give one value each from it, and all they know."""
    numbers, known = [number], read.uses
    equations = [
        (other, part)
        for other, part in enumerate(form.parts)
        if form.body.parts >> other & 1
        and isinstance(part, Constraint)
        and not (part.inner or part.calls_host or ast.is_range(part.comparison.right))
    ]
    for _ in numbers:  # which grows
        for other, part in equations:
            if any(w.needs and not w.needs & ~known and w.gives & ~known for w in part.ways):
                numbers.append(other)
                known |= part.uses
    return numbers, known & ~CONSTANT


class WithHelper:
    """The statistics as they would be with a helper relation that is not computed yet."""

    def __init__(self, known: Statistics, helper: str, split: Split, joined_size: float) -> None:
        self._known, self._helper, self.join_size = known, helper, known.join_size
        self._distinct = [
            min(self._values_of(variable, split), default=joined_size) for variable in split.columns
        ]
        self._size = int(min(joined_size, prod(self._distinct)))

    def _values_of(self, variable: ast.Variable, split: Split) -> Iterator[int]:
        for atom in split.body:
            if isinstance(atom, ast.Atom) and variable in atom.arguments:
                yield self._known.distinct(atom.relation, (atom.arguments.index(variable),))

    def size(self, relation: str) -> int:
        return self._size if relation == self._helper else self._known.size(relation)

    def distinct(self, relation: str, columns: tuple[int, ...]) -> int:
        if relation != self._helper:
            return self._known.distinct(relation, columns)
        return int(min(self._size, prod(self._distinct[column] for column in columns)))

    def has_index(self, relation: str, layout: Layout, grouped_by: tuple[int, ...]) -> bool:
        return relation != self._helper and self._known.has_index(relation, layout, grouped_by)
