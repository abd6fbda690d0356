"""The logical form of a query: the parts of its body, and what each needs and gives.

    p(x, z) :- q(x, r), r = [y, k], s(z), z < y + k.

has the parts

    q(x, r)       gives x, r
    s(z)          gives z
    r = [y, k]    gives y, k from r; gives r from y, k
    z < y + k     bounds z; bounds y; bounds k

Each variable is one bit, so that a set of variables is an int. So is a set of parts.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from hornbeam.plan.algebra import Query
from hornbeam.plan.joins.bounds import Bound, implied, paths_in, solved
from hornbeam.plan.set_columns import is_exclusion
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.operators import TALLIES

CONSTANT = 1  # stands for every constant, and is always known. A wildcard is 0.
_NUMERIC = (Primitive.NUMBER, Primitive.UNSIGNED, Primitive.FLOAT)
_TOTAL = {"+", "-", "*", "negate", "min", "max"}  # functions that have a value for any arguments


class Read(NamedTuple):
    atom: ast.Atom
    uses: int
    columns: tuple[int, ...]  # the bit of each argument; a nullary atom has one wildcard

    def mirrored(self) -> "Read":
        atom = ast.Atom(self.atom.relation, self.atom.arguments[::-1], self.atom.negated)
        return Read(atom, self.uses, self.columns[::-1])


class Way(NamedTuple):
    """An equation read as `variable = value`. If it `unpacks`, the variable gives the fields."""

    needs: int
    gives: int
    variable: ast.Variable
    value: ast.Term
    unpacks: bool = False


class Body(NamedTuple):
    """That of the query, or of an aggregate in it."""

    parts: int
    results: int  # the variables that are needed at the end
    bound_results: int  # those of them that cannot stay sets
    bounds: Mapping[int, list[Bound]]  # by variable
    extreme: int = 0  # the variable of which only the least or the greatest value matters


class Tabulation(NamedTuple):
    """An aggregate's body without the bounds on one variable, the `position`.

    Its results are kept by position, once for each `group`, and serve any such bounds.
    """

    body: Body
    group: int
    position: int
    bounds: list[Bound]


class Constraint(NamedTuple):
    comparison: ast.Comparison
    uses: int
    ways: tuple[Way, ...]
    calls_host: bool
    is_exclusion: bool
    inner: Body | None  # if its right side is an aggregate
    tabulation: Tabulation | None


Part: TypeAlias = Read | Constraint


class LogicalForm(NamedTuple):
    query: Query
    variables: dict[int, ast.Variable]
    parts: list[Part]  # the query's joins come first, in their order
    body: Body
    head: tuple[int, ...]  # as `Read.columns`

    def named(self, variables: int) -> str:
        return ", ".join(self.variables[bit].name for bit in bits_of(variables & ~CONSTANT))

    def __str__(self) -> str:
        return "\n".join(
            f"{literal_of(part)}  {'; '.join(self._roles(number, part))}".strip()
            for number, part in enumerate(self.parts)
        )

    def _roles(self, number: int, part: Part) -> Iterator[str]:
        if isinstance(part, Read):
            if part.uses:
                yield f"{'needs' if part.atom.negated else 'gives'} {self.named(part.uses)}"
            return
        for way in part.ways:
            yield f"gives {self.named(way.gives)}" + f" from {self.named(way.needs)}" * (
                way.needs != 0
            )
        inner = (each.inner for each in self.parts if isinstance(each, Constraint) and each.inner)
        for variable, bounds in (
            item for body in (self.body, *inner) for item in body.bounds.items()
        ):
            if any(bound.part == number for bound in bounds):
                yield f"bounds {self.named(variable)}"


def literal_of(part: Part) -> ast.Literal:
    return part.atom if isinstance(part, Read) else part.comparison


def bits_of(mask: int) -> Iterator[int]:
    while mask:
        yield (bit := mask & -mask)
        mask ^= bit


def logical_form(query: Query) -> LogicalForm:
    builder = _Builder(query)
    head = builder.read(query.head)
    parts = builder.add((*query.joins, *query.antijoins, *query.conditions))
    body = Body(parts, head.uses, head.uses, builder.bounds)
    return LogicalForm(query, builder.variables, builder.parts, body, head.columns)


def calls_host(*terms: ast.Term | ast.Literal) -> bool:
    calls = (term for term in ast.subterms(*terms) if isinstance(term, ast.Call))
    return any(call.function[0] == "@" or call.function == "autoinc" for call in calls)


class _Builder:
    def __init__(self, query: Query) -> None:
        self.variables: dict[int, ast.Variable] = {}
        self.parts: list[Part] = []
        self.bounds: dict[int, list[Bound]] = {}  # of the body that is being added
        self._bits: dict[str, int] = {}
        # A solved equation gives values that no atom has vouched for, on which a functor may raise.
        self._has_hosts = bool(query.conditions) and calls_host(*query.conditions)

    def add(self, literals: Iterable[ast.Literal]) -> int:
        added = 0
        for each in literals:
            part = self.read(each) if isinstance(each, ast.Atom) else self._constraint(each)
            added |= 1 << len(self.parts)
            self.parts.append(part)
        return added

    def read(self, atom: ast.Atom) -> Read:
        columns, uses = tuple(map(self._uses, atom.arguments)), 0
        for bit in columns:
            uses |= bit
        return Read(atom, uses & ~CONSTANT, columns or (0,))

    def _uses(self, term: ast.Term) -> int:
        if isinstance(term, ast.Variable):
            if not (bit := self._bits.get(term.name, 0)):
                bit = self._bits[term.name] = 2 << len(self._bits)
                self.variables[bit] = term
            return bit
        return CONSTANT if isinstance(term, ast.Constant) else self._mask(ast.variables(term))

    def _mask(self, terms: Iterable[ast.Term]) -> int:
        mask = 0
        for term in terms:
            mask |= self._uses(term)
        return mask & ~CONSTANT

    def _constraint(self, comparison: ast.Comparison) -> Constraint:
        operator, left, right = comparison.operator, comparison.left, comparison.right
        sides = [(left, self._mask([left])), (right, self._mask([right]))]
        has_host = self._has_hosts and calls_host(comparison)
        ways: list[Way] = []
        if operator == "=":
            ways = [*self._ways(*sides[0], *sides[1]), *self._ways(*sides[1], *sides[0])]
        # A bound is computed once more than the program says, which a functor would notice.
        elif operator[0] in "<>" and not has_host and left.type in _NUMERIC:
            self._add_bounds(*((left, right) if operator[0] == "<" else (right, left)), operator)
        inner, tabulation = self._aggregate(right) if type(right) is ast.Aggregate else (None, None)
        uses, excludes = sides[0][1] | sides[1][1], is_exclusion(comparison)
        return Constraint(comparison, uses, tuple(ways), has_host, excludes, inner, tabulation)

    def _add_bounds(self, smaller: ast.Term, larger: ast.Term, operator: str) -> None:
        for low, high in implied(smaller, larger):
            uses = [self._uses(each) for each in ast.variables(low, high)]
            is_whole = low is smaller and high is larger
            for side, limit in ((low, high), (high, low)):
                for variable, path in paths_in(side):
                    if uses.count(bit := self._uses(variable)) > 1:
                        continue
                    is_lower = (side is high) != sum(step.reverses for step in path) % 2
                    is_exact = is_whole and not (path and variable.type == Primitive.FLOAT)
                    needs, is_strict = sum(set(uses)) & ~bit, "=" not in operator
                    bound = Bound(
                        len(self.parts), needs, is_lower, is_strict, is_exact, path, limit
                    )
                    self.bounds.setdefault(bit, []).append(bound)

    def _ways(self, one: ast.Term, own: int, other: ast.Term, needs: int) -> Iterator[Way]:
        if isinstance(one, ast.Variable):
            if ast.is_constructor(other):
                yield Way(own, needs, one, other, unpacks=True)
            if not own & needs:
                yield Way(needs, own, one, other)
        elif not self._has_hosts and one.type != Primitive.FLOAT:
            for variable, path in paths_in(one):
                value = solved(path, other)
                if not (gives := self._uses(variable)) & (needs := self._mask([value])):
                    yield Way(needs, gives, variable, value)

    def _aggregate(self, aggregate: ast.Aggregate) -> tuple[Body, Tabulation | None]:
        outside = self._has_hosts, self.bounds
        self._has_hosts, self.bounds = calls_host(*aggregate.body), {}
        parts, target = self.add(aggregate.body), self._mask([aggregate.target])
        # A count or a sum needs every one of its variables, since each binding counts.
        is_tally = aggregate.function in TALLIES
        counted = self._mask(ast.variables(*aggregate.body)) if is_tally else 0
        is_ordered = aggregate.function in ("min", "max") and aggregate.target.type in _NUMERIC
        body = Body(parts, target | counted, target, self.bounds, target * is_ordered)
        tabulation = None if self._has_hosts else self._tabulation(aggregate, body)
        self._has_hosts, self.bounds = outside
        return body, tabulation

    def _tabulation(self, aggregate: ast.Aggregate, body: Body) -> Tabulation | None:
        """Find the variable whose bounds are all that depends on some of the outer variables."""
        picks = aggregate.function in ("min", "max")
        if not (picks or aggregate.function in ("count", "sum")):
            return None
        if not picks and aggregate.target.type == Primitive.FLOAT:
            return None  # the rounding would depend on the grouping of the terms
        outer, best = self._mask(aggregate.outer), None
        for position, bounds in body.bounds.items():
            apart = [each for each in bounds if each.is_exact and self._is_given(each, outer)]
            parts, group = body.parts & ~sum(1 << each.part for each in apart), body.bound_results
            for bit in bits_of(parts):
                group |= self.parts[bit.bit_length() - 1].uses
            group &= outer
            if (
                not position & outer
                and group.bit_count() < (best.group if best else outer).bit_count()
            ):
                kept = {
                    bit: [b for b in each if parts >> b.part & 1]
                    for bit, each in body.bounds.items()
                }
                results = body.results & (group | ~outer) | position
                rest = Body(parts, results, body.bound_results | position, kept)
                best = Tabulation(rest, group, position, apart)
        return best

    def _is_given(self, bound: Bound, outer: int) -> bool:
        """Say whether the bound has a value before the aggregate starts, whatever the row."""
        terms = ast.subterms(literal_of(self.parts[bound.part]))
        is_total = all(term.function in _TOTAL for term in terms if isinstance(term, ast.Call))
        return is_total and not bound.needs & ~outer
