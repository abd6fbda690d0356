"""The syntax tree that every dialect is read into.

Spans never take part in equality. The `type` of a term is None until the checker fills it in.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import TypeAlias

from hornbeam.errors import NOWHERE, Span

Value: TypeAlias = int | float | str
Row: TypeAlias = tuple[Value, ...]


class Primitive(StrEnum):
    """How a value is represented. Every declared type is a subset of one of these."""

    NUMBER = "number"
    UNSIGNED = "unsigned"
    FLOAT = "float"
    SYMBOL = "symbol"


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
    value: Value
    type: Primitive | None = None


@dataclass(frozen=True, slots=True)
class Call(Node):
    """An operator or a built-in function. Unary minus is called `negate`."""

    function: str
    arguments: tuple[Term, ...]
    type: Primitive | None = None


@dataclass(frozen=True, slots=True)
class Cast(Node):
    """`as(term, Type)`. The checker removes these."""

    term: Term
    target: Name
    type: Primitive | None = None


Term: TypeAlias = Variable | Wildcard | Constant | Call | Cast


# Bodies


@dataclass(frozen=True, slots=True)
class Atom(Node):
    relation: str
    arguments: tuple[Term, ...]
    negated: bool = False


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


Literal: TypeAlias = Atom | Comparison
Formula: TypeAlias = Literal | Conjunction | Disjunction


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


TypeDeclaration: TypeAlias = Subtype | Union | Domain


@dataclass(frozen=True, slots=True)
class Attribute(Node):
    name: Name
    type: Name
    physical: int | None = None  # which of its domain's sets of BDD variables should hold it


@dataclass(frozen=True, slots=True)
class Declaration(Node):
    name: Name
    attributes: tuple[Attribute, ...]
    qualifiers: tuple[Name, ...] = ()


@dataclass(frozen=True, slots=True)
class Directive(Node):
    """`.input`, `.output` or `.printsize`, as `kind` says without the dot."""

    kind: str
    relation: Name
    options: tuple[tuple[Name, str], ...] = ()


@dataclass(frozen=True, slots=True)
class Clause(Node):
    """A fact or a rule as it was written."""

    heads: tuple[Atom, ...]
    body: Formula


@dataclass(frozen=True, slots=True)
class Rule(Node):
    """One head and one conjunction: what clauses are expanded into."""

    head: Atom
    body: tuple[Literal, ...]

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


Statement: TypeAlias = (
    TypeDeclaration | Declaration | Directive | Clause | Numbering | VariableOrder
)


@dataclass(frozen=True, slots=True)
class Module(Node):
    """A whole program. `unreadable` has the names whose declarations had syntax errors."""

    statements: tuple[Statement, ...]
    unreadable: frozenset[str] = frozenset()
    folder: str | None = field(default=None, compare=False)  # of its facts, if the dialect says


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


def variables(*roots: Term | Literal) -> list[Variable]:
    """Return every occurrence of a variable."""
    return [term for term in subterms(*roots) if isinstance(term, Variable)]


def names(*roots: Term | Literal) -> set[str]:
    return {term.name for term in subterms(*roots) if isinstance(term, Variable)}


def map_terms(rule: Rule, change: Callable[[Term], Term]) -> Rule:
    """Apply `change` to each outermost term."""

    def in_atom(atom: Atom) -> Atom:
        arguments = tuple(map(change, atom.arguments))
        return Atom(atom.relation, arguments, atom.negated, span=atom.span)

    body = tuple(
        in_atom(part)
        if isinstance(part, Atom)
        else Comparison(part.operator, change(part.left), change(part.right), span=part.span)
        for part in rule.body
    )
    return Rule(in_atom(rule.head), body, span=rule.span)


def substitute(term: Term, values: dict[str, Term]) -> Term:
    if isinstance(term, Variable):
        return values.get(term.name, term)
    if isinstance(term, Call):
        return replace(term, arguments=tuple(substitute(a, values) for a in term.arguments))
    return term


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
        case Atom():
            return replace(formula, negated=not formula.negated)
        case Comparison():
            return replace(formula, operator=_OPPOSITES[formula.operator])
        case Conjunction(parts):
            return Disjunction(tuple(map(negate, parts)), span=formula.span)
        case Disjunction(parts):
            return Conjunction(tuple(map(negate, parts)), span=formula.span)
