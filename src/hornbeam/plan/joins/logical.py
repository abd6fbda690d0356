"""The logical form of a query: the parts of its body, and what each needs and gives.

    p(x, z) :- q(x, r), r = [y, k], s(z), z < y + k.

has the parts

    q(x, r)       gives x, r
    s(z)          gives z
    r = [y, k]    gives y, k from r; gives r from y, k
    z < y + k     bounds z from y, k

Each variable is one bit, so that a set of variables is an int. So is a set of parts.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias

from hornbeam.plan.algebra import Query
from hornbeam.plan.set_columns import is_exclusion
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.operators import TALLIES

CONSTANT = 1  # stands for every constant, and is always known. A wildcard is 0.
_INTEGERS = (Primitive.NUMBER, Primitive.UNSIGNED)
_NUMERIC = (*_INTEGERS, Primitive.FLOAT)
_CONVERSIONS = {Primitive.NUMBER: "to_number", Primitive.UNSIGNED: "to_unsigned"}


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


class Constraint(NamedTuple):
    comparison: ast.Comparison
    uses: int
    ways: tuple[Way, ...]
    calls_host: bool
    is_exclusion: bool
    inner: Body | None  # if its right side is an aggregate


class Bound(NamedTuple):
    """A constraint keeps a variable at or above `term`, or else at or below it."""

    is_lower: bool
    term: ast.Term
    needs: int


Part: TypeAlias = Read | Constraint


class LogicalForm(NamedTuple):
    query: Query
    variables: dict[int, ast.Variable]
    parts: list[Part]  # the query's joins come first, in their order
    body: Body
    head: tuple[int, ...]  # as `Read.columns`
    bounds: dict[int, list[Bound]]  # by variable

    def named(self, variables: int) -> str:
        return ", ".join(self.variables[bit].name for bit in bits_of(variables & ~CONSTANT))

    def __str__(self) -> str:
        return "\n".join(
            f"{literal_of(p)}  {'; '.join(self._roles(p))}".strip() for p in self.parts
        )

    def _roles(self, part: Part) -> Iterator[str]:
        if isinstance(part, Read):
            if part.uses:
                yield f"{'needs' if part.atom.negated else 'gives'} {self.named(part.uses)}"
            return
        for way in part.ways:
            yield f"gives {self.named(way.gives)}" + f" from {self.named(way.needs)}" * (
                way.needs != 0
            )
        sides = part.comparison.left, part.comparison.right
        for variable, bounds in self.bounds.items():
            if self.variables[variable] in sides and any(each.term in sides for each in bounds):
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
    variables, body = builder.variables, Body(parts, head.uses, head.uses)
    return LogicalForm(query, variables, builder.parts, body, head.columns, builder.bounds)


def calls_host(*terms: ast.Term | ast.Literal) -> bool:
    calls = (term for term in ast.subterms(*terms) if isinstance(term, ast.Call))
    return any(call.function[0] == "@" or call.function == "autoinc" for call in calls)


class _Builder:
    def __init__(self, query: Query) -> None:
        self.variables: dict[int, ast.Variable] = {}
        self.parts: list[Part] = []
        self.bounds: dict[int, list[Bound]] = {}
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
        for (one, own), (other, needs) in (sides, sides[::-1]):
            if operator == "=":
                ways += self._ways(one, own, other, needs)
            # A bound is computed once more than the program says, which a functor would notice.
            elif operator[0] in "<>" and not has_host and _is_number(one) and not own & needs:
                is_lower = (operator[0] == ">") == (one is left)
                self.bounds.setdefault(own, []).append(Bound(is_lower, other, needs))
        inner = self._aggregate(right) if isinstance(right, ast.Aggregate) else None
        uses = sides[0][1] | sides[1][1]
        return Constraint(comparison, uses, tuple(ways), has_host, is_exclusion(comparison), inner)

    def _ways(self, one: ast.Term, own: int, other: ast.Term, needs: int) -> Iterator[Way]:
        if isinstance(one, ast.Variable):
            if ast.is_constructor(other):
                yield Way(own, needs, one, other, unpacks=True)
            if not own & needs:
                yield Way(needs, own, one, other)
        elif not self._has_hosts:
            for variable, value in _solutions(one, other):
                if not (gives := self._uses(variable)) & (needs := self._mask([value])):
                    yield Way(needs, gives, variable, value)

    def _aggregate(self, aggregate: ast.Aggregate) -> Body:
        outer_hosts, self._has_hosts = self._has_hosts, calls_host(*aggregate.body)
        parts, target = self.add(aggregate.body), self._mask([aggregate.target])
        self._has_hosts = outer_hosts
        # A count or a sum needs every one of its variables, since each binding counts.
        counted = ast.variables(*aggregate.body) if aggregate.function in TALLIES else ()
        return Body(parts, target | self._mask(counted), target)


def _is_number(term: ast.Term) -> bool:
    return isinstance(term, ast.Variable) and term.type in _NUMERIC


def _solutions(term: ast.Term, value: ast.Term) -> Iterator[tuple[ast.Variable, ast.Term]]:
    """Solve `term = value` for each variable that sums lead to. Integers wrap, so this is exact."""
    if isinstance(term, ast.Variable):
        yield term, value
    if not isinstance(term, ast.Call) or term.type not in _INTEGERS:
        return
    match term.function, term.arguments:
        case "+", (a, b):
            yield from _solutions(a, ast.Call("-", (value, b), term.type))
            yield from _solutions(b, ast.Call("-", (value, a), term.type))
        case "-", (a, b):
            yield from _solutions(a, ast.Call("+", (value, b), term.type))
            yield from _solutions(b, ast.Call("-", (a, value), term.type))
        case "to_number" | "to_unsigned", (a,) if a.type in _CONVERSIONS:
            yield from _solutions(a, ast.Call(_CONVERSIONS[a.type], (value,), a.type))
