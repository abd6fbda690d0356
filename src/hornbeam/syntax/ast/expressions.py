"""Values, terms, and the formulas that bodies are made of."""

from __future__ import annotations

from dataclasses import field
from enum import StrEnum
from typing import TYPE_CHECKING, Any, NamedTuple, Self, TypeAlias, final

from hornbeam.errors import NOWHERE, Span
from hornbeam.frozen import frozen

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


@frozen
class Node:
    span: Span = field(default=NOWHERE, compare=False, repr=False, kw_only=True)

    if TYPE_CHECKING:

        @classmethod
        def make(cls, *fields: Any) -> Self:
            """Take all the fields by position, with the span last. `frozen` defines it."""

    def __str__(self) -> str:
        from hornbeam.syntax.printer import to_text

        return to_text(self)


# Terms


@final
@frozen
class Variable(Node):
    name: str
    type: Primitive | None = None


@final
@frozen
class Wildcard(Node):
    type: Primitive | None = None


@final
@frozen
class Constant(Node):
    value: Scalar
    type: Primitive | None = None


@final
@frozen
class Call(Node):
    """An operator, a built-in function, a functor (`@f`) or a constructor (`[]`, `nil`, `$B`).

    Unary minus is called `negate`. `host` is the Python function of a functor, once it is bound.
    """

    function: str
    arguments: tuple[Term, ...]
    type: Primitive | None = None
    host: Any = field(default=None, compare=False, repr=False)


@final
@frozen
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


@final
@frozen
class Cast(Node):
    """`as(term, Type)`. The checker removes these."""

    term: Term
    target: Name
    type: Primitive | None = None


Term: TypeAlias = Variable | Wildcard | Constant | Call | Cast | Aggregate


# Bodies


@final
@frozen
class Atom(Node):
    relation: str
    arguments: tuple[Term, ...]
    negated: bool = False
    # A pass knows that its new tuples give the rule nothing that those of the others do not.
    is_quiet: bool = field(default=False, compare=False, repr=False)


@final
@frozen
class Comparison(Node):
    """`left operator right`; also `match` and `contains`, which a `!` in front negates."""

    operator: str
    left: Term
    right: Term


@final
@frozen
class Conjunction(Node):
    """With no parts, this is `true`."""

    parts: tuple[Formula, ...]


@final
@frozen
class Disjunction(Node):
    """With no parts, this is `false`."""

    parts: tuple[Formula, ...]


@final
@frozen
class Forall(Node):
    variables: tuple[Variable, ...]
    guard: Formula
    conclusion: Formula
    negated: bool = False


Literal: TypeAlias = Atom | Comparison
Formula: TypeAlias = Literal | Conjunction | Disjunction | Forall


@frozen
class Name(Node):
    text: str
