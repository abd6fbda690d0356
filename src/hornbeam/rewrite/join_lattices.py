"""The rules that keep one value for each key of a relation with lattice columns.

For `dist(node: symbol, d: number<min>)` they are, in the terms of `select_tuples`,

    dist@kept(n, j) :- dist@new(n, _), j = min d : { dist@new(n, d) }.      // phase 1
    dist@dead(n, a) :- dist@kept(n, a), dist@kept(n, b), b <= a, a != b.    // phase 2
"""

from collections.abc import Sequence
from itertools import count, product

from hornbeam.frozen import replace
from hornbeam.rewrite.building import (
    Additions,
    aggregate,
    atom,
    columns_of,
    equal,
    no,
    number,
    quiet,
    without_wildcards,
)
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import LatticeColumn, Schema

# Where a widened bound goes. A few of these can be added without overflow.
INFINITY = 2**60
_NUMBER = Primitive.NUMBER

Ways = list[list[ast.Literal]]  # alternatives, each a conjunction


def join_lattices(name: str, changed: Additions) -> None:
    schema, lattices = changed.schemas[name], changed.program.lattices[name]
    new, kept, dead = f"{name}@new", f"{name}@kept", f"{name}@dead"
    x = columns_of(schema)
    y = [other if c in lattices else x[c] for c, other in enumerate(columns_of(schema, "''"))]
    columns = [_Column(name, c, lattice, x, changed) for c, lattice in lattices.items()]
    if columns[0].kind == "functor":
        columns[0].join_pairwise(y)
        return
    for ways in product(*(column.least_upper_bound() for column in columns)):
        changed.add(
            atom(kept, x), atom(new, y), *(literal for way in ways for literal in way), phase=1
        )
    for ways in product(
        *(column.at_most(x[column.number], y[column.number]) for column in columns)
    ):
        for differing in lattices:
            below = [literal for way in ways for literal in way]
            differ = ast.Comparison("!=", x[differing], y[differing])
            alive = [quiet(kept, x), no(dead, x), atom(kept, y), no(dead, y)]
            changed.add(atom(dead, x), *alive, differ, *below, phase=2)


class _Column:
    def __init__(
        self, name: str, column: int, lattice: LatticeColumn, x: list[ast.Term], changed: Additions
    ) -> None:
        self.name, self.number, self.kind, self.lattice = name, column, lattice.kind, lattice
        self._x, self._changed, self._numbers = x, changed, count(1)
        self._keys = [term for c, term in enumerate(x) if c not in changed.program.lattices[name]]
        self._rank, self._below = f"{name}@rank{column}", f"{name}@below{column}"
        if self.kind == "finite":
            self._tabulate()

    def _variable(self, type: Primitive | None = _NUMBER) -> ast.Variable:
        return ast.Variable(f"v'{self.number}'{next(self._numbers)}", type)

    def _having(self, suffix: str, value: ast.Term) -> ast.Atom:
        """Return an atom for the tuples of the same key, with this value in this column."""
        terms = [t if t in self._keys else ast.Wildcard(t.type) for t in self._x]
        terms[self.number] = value
        return atom(f"{self.name}@{suffix}", terms)

    def least_upper_bound(self) -> Ways:
        result = self._x[self.number]
        value = self._variable(result.type)
        if self.kind in ("min", "max"):
            rivals: list[ast.Literal] = [self._having("new", value)]
            if len(self._changed.program.lattices[self.name]) == 1:
                # Those that have been beaten would make each improvement dearer than the last.
                rivals.append(replace(self._having("dead", value), negated=True))
            return [[equal(result, aggregate(self.kind, value, rivals, self._keys))]]
        if self.kind == "flat":
            other = self._variable(result.type)
            others: list[ast.Literal] = [
                self._having("new", other),
                ast.Comparison("!=", other, value),
            ]
            # The least by `ord` stands for all, so that only one value is compared with the rest.
            first, others_count = (
                self._variable(result.type),
                aggregate("count", number(1), others, [*self._keys, value]),
            )
            least = aggregate("min", _ordinal(first), [self._having("new", first)], self._keys)
            chosen: list[ast.Literal] = [
                replace(self._having("new", value), is_quiet=True),
                equal(_ordinal(value), least),
            ]
            top = self.lattice.terms[0]
            return [
                [*chosen, equal(others_count, number(0)), equal(result, value)],
                [*chosen, ast.Comparison("!=", others_count, number(0)), equal(result, top)],
            ]
        return self._hull(result) if self.kind == "interval" else self._least_member(result, value)

    def _bound(self, suffix: str, function: str) -> ast.Term:
        low, high = self._variable(), self._variable()
        each = self._having(suffix, ast.Call("[]", (low, high), Primitive.RECORD))
        extreme = aggregate(function, low if function == "min" else high, [each], self._keys)
        return ast.Call(
            "max",
            (number(-INFINITY), ast.Call("min", (number(INFINITY), extreme), _NUMBER)),
            _NUMBER,
        )

    def _hull(self, result: ast.Term) -> Ways:
        low, high, changes = self._variable(), self._variable(), self._variable()
        kept = self._having("kept", self._variable(Primitive.RECORD))
        earlier = without_wildcards(kept, f"'earlier{self.number}'")
        start = [
            equal(result, ast.Call("[]", (low, high), Primitive.RECORD)),
            equal(changes, aggregate("count", number(1), [earlier], self._keys)),
        ]
        exact = [equal(low, self._bound("new", "min")), equal(high, self._bound("new", "max"))]
        ways: Ways = [[*start, ast.Comparison("<=", changes, self.lattice.terms[0]), *exact]]
        for widen_low, widen_high in product((False, True), repeat=2):
            way: list[ast.Literal] = [*start, ast.Comparison(">", changes, self.lattice.terms[0])]
            for end, function, widen, limit in (
                (low, "min", widen_low, -INFINITY),
                (high, "max", widen_high, INFINITY),
            ):
                before = self._variable()
                way += [
                    equal(before, self._bound("kept", function)),
                    equal(end, number(limit) if widen else before),
                ]
                way.append(
                    ast.Comparison("!=" if widen else "=", self._bound("new", function), before)
                )
            ways.append(way)
        return ways

    def _least_member(self, result: ast.Term, value: ast.Variable) -> Ways:
        bound, rank, best = self._variable(result.type), self._variable(), self._variable()
        beyond = [self._having("new", value), no(self._below, (value, bound))]
        is_above_all = equal(aggregate("count", number(1), beyond, [*self._keys, bound]), number(0))
        least = aggregate("min", rank, [atom(self._rank, (bound, rank)), is_above_all], self._keys)
        return [[equal(best, least), atom(self._rank, (result, best))]]

    def at_most(self, a: ast.Term, b: ast.Term) -> Ways:
        if self.kind in ("min", "max"):
            return [[ast.Comparison(">=" if self.kind == "min" else "<=", a, b)]]
        if self.kind == "flat":
            return [[equal(b, self.lattice.terms[0])], [equal(a, b)]]
        if self.kind == "finite":
            return [[atom(self._below, (a, b))]]
        ends = [self._variable() for _ in range(4)]
        inner, outer = (
            ast.Call("[]", tuple(pair), Primitive.RECORD) for pair in (ends[:2], ends[2:])
        )
        within = [ast.Comparison("<=", ends[2], ends[0]), ast.Comparison("<=", ends[1], ends[3])]
        return [[equal(a, inner), equal(b, outer), *within]]

    def join_pairwise(self, y: Sequence[ast.Term]) -> None:
        """With only a binary `Lub`, joins of two go back among the derived until one is left."""
        new, kept, dead = (f"{self.name}@{suffix}" for suffix in ("new", "kept", "dead"))
        x, lub, add = self._x, self.lattice.terms[0], self._changed.add
        assert isinstance(lub, ast.Call)
        a, b = x[self.number], y[self.number]
        joined, differ = replace(lub, arguments=(a, b)), ast.Comparison("!=", a, b)
        add(
            atom(dead, x),
            atom(new, x),
            atom(new, y),
            no(dead, y),
            differ,
            equal(joined, b),
            phase=1,
        )
        add(atom(kept, x), atom(new, x), no(dead, x), phase=2)
        head = [joined if term is a else term for term in x]
        add(atom(new, head), atom(kept, x), no(dead, x), atom(kept, y), no(dead, y), differ)

    def _tabulate(self) -> None:
        schema, members = self._changed.schemas[self.name], self.lattice.terms
        type, shape = schema.types[self.number], schema.shapes.get(self.number)
        shapes = [{c: shape for c in columns if shape} for columns in ((0,), (0, 1))]
        self._changed.schemas[self._rank] = Schema(
            self._rank, ("member", "rank"), (type, _NUMBER), shapes=shapes[0]
        )
        self._changed.schemas[self._below] = Schema(
            self._below, ("low", "high"), (type, type), shapes=shapes[1]
        )
        for rank, member in enumerate(members):
            self._changed.add(atom(self._rank, (member, number(rank))))
        for low, high in self.lattice.below:
            self._changed.add(atom(self._below, (members[low], members[high])))


def _ordinal(term: ast.Term) -> ast.Term:
    return ast.Call("ord", (term,), _NUMBER)
