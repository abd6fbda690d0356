"""The syntax tree that every dialect is read into.

Spans never take part in equality. The `type` of a term is None until the checker fills it in.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any, NamedTuple, TypeAlias, TypeVar

from hornbeam.errors import NOWHERE, Span

Scalar: TypeAlias = int | float | str
Value: TypeAlias = Any  # a scalar; a tuple for a record, None for nil, or a Branch
Row: TypeAlias = tuple[Value, ...]


class Primitive(StrEnum):
    """How a value is represented. Every declared type is a subset of one of these."""

    NUMBER = "number"
    UNSIGNED = "unsigned"
    FLOAT = "float"
    SYMBOL = "symbol"
    RECORD = "record"  # also an algebraic data type; not a name that programs can use


class Branch(NamedTuple):
    """A value of an algebraic data type, such as `$Add(x, y)`."""

    name: str
    fields: tuple[Any, ...] = ()


INTEGER_RANGES = {Primitive.NUMBER: range(-(2**63), 2**63), Primitive.UNSIGNED: range(2**64)}


@dataclass(frozen=True, slots=True)
class Node:
    span: Span = field(default=NOWHERE, compare=False, repr=False, kw_only=True)

    def __str__(self) -> str:
        from hornbeam.syntax.printer import to_text

        return to_text(self)


# Terms


@dataclass(frozen=True, slots=True)
class Variable(Node):
    name: str
    type: Primitive | None = None


@dataclass(frozen=True, slots=True)
class Wildcard(Node):
    type: Primitive | None = None


@dataclass(frozen=True, slots=True)
class Constant(Node):
    value: Scalar
    type: Primitive | None = None


@dataclass(frozen=True, slots=True)
class Call(Node):
    """An operator, a built-in function, a functor (`@f`) or a constructor (`[]`, `nil`, `$B`).

    Unary minus is called `negate`. `host` is the Python function of a functor, once it is bound.
    """

    function: str
    arguments: tuple[Term, ...]
    type: Primitive | None = None
    host: Any = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Aggregate(Node):
    """`count`, `sum`, `mean`, `min` or `max`; or `forall`, which counts counterexamples.

    Once `scope_aggregates` has run, its own variables have names of their own, and `outer` lists
    the others. From then on it counts as a function of `outer` alone.
    """

    function: str
    target: Term
    body: tuple[Literal, ...]
    outer: tuple[Variable, ...] = ()
    type: Primitive | None = None


@dataclass(frozen=True, slots=True)
class Cast(Node):
    """`as(term, Type)`. The checker removes these."""

    term: Term
    target: Name
    type: Primitive | None = None


Term: TypeAlias = Variable | Wildcard | Constant | Call | Cast | Aggregate


# Bodies


@dataclass(frozen=True, slots=True)
class Atom(Node):
    relation: str
    arguments: tuple[Term, ...]
    negated: bool = False
    # A pass knows that its new tuples give the rule nothing that those of the others do not.
    is_quiet: bool = field(default=False, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Comparison(Node):
    """`left operator right`; also `match` and `contains`, which a `!` in front negates."""

    operator: str
    left: Term
    right: Term


@dataclass(frozen=True, slots=True)
class Conjunction(Node):
    """With no parts, this is `true`."""

    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Disjunction(Node):
    """With no parts, this is `false`."""

    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True)
class Forall(Node):
    variables: tuple[Variable, ...]
    guard: Formula
    conclusion: Formula
    negated: bool = False


Literal: TypeAlias = Atom | Comparison
Formula: TypeAlias = Literal | Conjunction | Disjunction | Forall


# Statements


@dataclass(frozen=True, slots=True)
class Name(Node):
    text: str


@dataclass(frozen=True, slots=True)
class Subtype(Node):
    name: Name
    base: Name


@dataclass(frozen=True, slots=True)
class Union(Node):
    """With one member, this is an alias."""

    name: Name
    members: tuple[Name, ...]


@dataclass(frozen=True, slots=True)
class Domain(Node):
    """A subtype of `number` that has just the values from 0 to `size - 1`."""

    name: Name
    size: int
    labels: Sequence[str] = field(default=(), compare=False)  # what to print for its first values

    @property
    def bits(self) -> int:
        return max(1, (self.size - 1).bit_length())


@dataclass(frozen=True, slots=True)
class Structure(Node):
    """A record type, whose one constructor is named `[]`, or an algebraic data type."""

    name: Name
    constructors: tuple[tuple[Name, tuple[Attribute, ...]], ...]


TypeDeclaration: TypeAlias = Subtype | Union | Domain | Structure


@dataclass(frozen=True, slots=True)
class Lattice(Node):
    """`.lattice Type { a < b < c, … }`, or Soufflé's form, which gives `Lub` and other terms."""

    type: Name
    chains: tuple[tuple[Term, ...], ...] = ()
    operators: tuple[tuple[Name, Term], ...] = ()


@dataclass(frozen=True, slots=True)
class LatticeUse(Node):
    """What follows a column's type: `<min>`, `<max>`, `<flat top>`, `<interval n>` or `<>`."""

    kind: str
    argument: Term | None = None


@dataclass(frozen=True, slots=True)
class Attribute(Node):
    name: Name
    type: Name
    physical: int | None = None  # which of its domain's sets of BDD variables should hold it
    lattice: LatticeUse | None = None


@dataclass(frozen=True, slots=True)
class Declaration(Node):
    name: Name
    attributes: tuple[Attribute, ...]
    qualifiers: tuple[Name, ...] = ()
    choice_domains: tuple[tuple[Name, ...], ...] = ()

    def has(self, qualifier: str) -> bool:
        return any(each.text == qualifier for each in self.qualifiers)


@dataclass(frozen=True, slots=True)
class Functor(Node):
    name: Name
    parameters: tuple[Name, ...]
    result: Name


@dataclass(frozen=True, slots=True)
class Pragma(Node):
    key: str
    value: str = ""


@dataclass(frozen=True, slots=True)
class Directive(Node):
    """`kind` is input, output, printsize, limitsize or override; or least or greatest."""

    kind: str
    relation: Name
    options: tuple[tuple[Name, str], ...] = ()


@dataclass(frozen=True, slots=True)
class Clause(Node):
    """A fact or a rule as it was written. With `dominant`, it is `head <= dominant :- body`."""

    heads: tuple[Atom, ...]
    body: Formula
    dominant: Atom | None = None
    plans: tuple[tuple[int, tuple[int, ...]], ...] = ()  # checked, and otherwise ignored


@dataclass(frozen=True, slots=True)
class Facts(Node):
    """A run of plain facts of one relation. Programs can hold very many, so they get no tree."""

    relation: str
    rows: tuple[Row, ...]


@dataclass(frozen=True, slots=True)
class Rule(Node):
    """One head and one conjunction: what clauses are expanded into.

    One that `subsumes` starts its body with its head and the atom that dominates it. Rewrites turn
    those, and the like, into rules with a `phase` above 0. In a stratum with such rules, each
    round runs phase 1, 2, … and then 0, and a rule reads its own stratum as it is at that time,
    even under a negation or an aggregate.
    """

    head: Atom
    body: tuple[Literal, ...]
    subsumes: bool = False
    phase: int = 0

    @property
    def dependencies(self) -> list[Atom]:
        """Every atom, also in aggregates. Those that must be complete first come negated."""
        return list(_dependencies(self.body))

    @property
    def atoms(self) -> list[Atom]:
        return [literal for literal in self.body if isinstance(literal, Atom)]

    @property
    def positive_atoms(self) -> list[Atom]:
        return [atom for atom in self.atoms if not atom.negated]


@dataclass(frozen=True, slots=True)
class Numbering(Node):
    """`.contexts head :- roots, edges….` It numbers the paths of a graph."""

    head: Atom
    atoms: tuple[Atom, ...]


@dataclass(frozen=True, slots=True)
class VariableOrder(Node):
    text: str


@dataclass(frozen=True, slots=True)
class ComponentUse(Node):
    name: Name
    arguments: tuple[Name, ...] = ()


@dataclass(frozen=True, slots=True)
class Component(Node):
    head: ComponentUse
    bases: tuple[ComponentUse, ...]
    statements: tuple[Statement, ...]


@dataclass(frozen=True, slots=True)
class Instance(Node):
    name: Name
    component: ComponentUse


Statement: TypeAlias = (
    TypeDeclaration
    | Declaration
    | Directive
    | Clause
    | Facts
    | Numbering
    | VariableOrder
    | Lattice
    | Functor
    | Pragma
    | Component
    | Instance
)


@dataclass(frozen=True, slots=True)
class Module(Node):
    """A whole program. `unreadable` has the names whose declarations had syntax errors."""

    statements: tuple[Statement, ...]
    unreadable: frozenset[str] = frozenset()
    folder: str | None = field(default=None, compare=False)  # of its facts, if the dialect says


L = TypeVar("L", bound=Literal)


def terms_of(literal: Literal) -> tuple[Term, ...]:
    return literal.arguments if isinstance(literal, Atom) else (literal.left, literal.right)


def subterms(*roots: Term | Literal) -> Iterator[Term]:
    """Yield every term in the roots, outermost first and from left to right."""
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if isinstance(node, Atom | Comparison):
            stack.extend(reversed(terms_of(node)))
            continue
        yield node
        if isinstance(node, Call):
            stack.extend(reversed(node.arguments))
        elif isinstance(node, Cast):
            stack.append(node.term)
        elif isinstance(node, Aggregate):
            stack.extend(reversed(node.outer))


def aggregates(*roots: Term | Literal) -> list[Aggregate]:
    """Return the outermost aggregates."""
    return [term for term in subterms(*roots) if isinstance(term, Aggregate)]


def _dependencies(body: tuple[Literal, ...], within: str = "") -> Iterator[Atom]:
    for literal in body:
        if isinstance(literal, Atom):
            # The more a conclusion holds, the fewer counterexamples there are.
            negated = not literal.negated if within == "forall" else literal.negated or bool(within)
            yield literal if negated == literal.negated else replace(literal, negated=negated)
        for term in terms_of(literal):
            for inner in () if isinstance(term, Variable | Constant) else aggregates(term):
                parts = (*inner.body, Comparison("=", inner.target, inner.target))
                yield from _dependencies(parts, "aggregate" if within else inner.function)


def is_constructor(term: Term) -> bool:
    return isinstance(term, Call) and (term.function in ("[]", "nil") or term.function[0] == "$")


def pattern_variables(term: Term) -> list[Variable]:
    """Return the variables that get values when the term is matched against one."""
    found, stack = [], [term]
    while stack:
        if isinstance(node := stack.pop(), Variable):
            found.append(node)
        elif isinstance(node, Cast):
            stack.append(node.term)
        elif isinstance(node, Call) and is_constructor(node):
            stack += node.arguments
    return found


def variables(*roots: Term | Literal) -> list[Variable]:
    """Return every occurrence of a variable."""
    return [term for term in subterms(*roots) if isinstance(term, Variable)]


def names(*roots: Term | Literal) -> set[str]:
    return {term.name for term in subterms(*roots) if isinstance(term, Variable)}


def with_terms(literal: L, change: Callable[[Term], Term]) -> L:
    if isinstance(literal, Atom):
        return replace(literal, arguments=tuple(map(change, literal.arguments)))
    return replace(literal, left=change(literal.left), right=change(literal.right))


def map_terms(rule: Rule, change: Callable[[Term], Term]) -> Rule:
    """Apply `change` to each outermost term."""
    body = tuple(with_terms(literal, change) for literal in rule.body)
    return Rule(with_terms(rule.head, change), body, rule.subsumes, rule.phase, span=rule.span)


def with_parts(term: Term, change: Callable[[Term], Term]) -> Term:
    """Apply `change` to the terms directly inside a term, also in an aggregate's body."""
    match term:
        case Call(_, arguments):
            return replace(term, arguments=tuple(map(change, arguments)))
        case Cast(inner):
            return replace(term, term=change(inner))
        case Aggregate(_, target, body, outer):
            outer = tuple(dict.fromkeys(variables(*map(change, outer))))
            body = tuple(with_terms(literal, change) for literal in body)
            return replace(term, target=change(target), body=body, outer=outer)
    return term


def substitute(term: Term, values: Mapping[str, Term]) -> Term:
    if isinstance(term, Variable):
        return values.get(term.name, term)
    return with_parts(term, lambda part: substitute(part, values))


def rename(term: Term, new_name: Callable[[str], str]) -> Term:
    if isinstance(term, Variable):
        return replace(term, name=new_name(term.name))
    return with_parts(term, lambda part: rename(part, new_name))


def definitions(literal: Literal) -> Iterator[tuple[Variable, Term]]:
    """Yield each way in which an equation can give a variable its value."""
    if isinstance(literal, Comparison) and literal.operator == "=":
        for target, value in ((literal.left, literal.right), (literal.right, literal.left)):
            if isinstance(target, Variable):
                yield target, value


def is_range(term: Term) -> bool:
    return isinstance(term, Call) and term.function == "range"


_OPPOSITES = {"=": "!=", "<": ">=", ">": "<=", "match": "!match", "contains": "!contains"}
_OPPOSITES |= {opposite: operator for operator, opposite in _OPPOSITES.items()}


def negate(formula: Formula) -> Formula:
    """Push a negation down to the literals."""
    match formula:
        case Atom() | Forall():
            return replace(formula, negated=not formula.negated)
        case Comparison():
            return replace(formula, operator=_OPPOSITES[formula.operator])
        case Conjunction(parts):
            return Disjunction(tuple(map(negate, parts)), span=formula.span)
        case Disjunction(parts):
            return Conjunction(tuple(map(negate, parts)), span=formula.span)
