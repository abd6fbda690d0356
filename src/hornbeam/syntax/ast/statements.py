"""Declarations, directives, rules, and the module that holds them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import TypeAlias

from hornbeam.frozen import frozen
from hornbeam.syntax.ast.expressions import (
    Atom,
    Formula,
    Literal,
    Name,
    Node,
    Row,
    Term,
)
from hornbeam.syntax.ast.traversal import dependencies_of, with_terms


@frozen
class Subtype(Node):
    name: Name
    base: Name


@frozen
class Union(Node):
    """With one member, this is an alias."""

    name: Name
    members: tuple[Name, ...]


@frozen
class Domain(Node):
    """A subtype of `number` that has just the values from 0 to `size - 1`."""

    name: Name
    size: int
    labels: Sequence[str] = field(default=(), compare=False)  # what to print for its first values

    @property
    def bits(self) -> int:
        return max(1, (self.size - 1).bit_length())


@frozen
class Structure(Node):
    """A record type, whose one constructor is named `[]`, or an algebraic data type."""

    name: Name
    constructors: tuple[tuple[Name, tuple[Attribute, ...]], ...]


TypeDeclaration: TypeAlias = Subtype | Union | Domain | Structure


@frozen
class Lattice(Node):
    """`.lattice Type { a < b < c, … }`, or Soufflé's form, which gives `Lub` and other terms."""

    type: Name
    chains: tuple[tuple[Term, ...], ...] = ()
    operators: tuple[tuple[Name, Term], ...] = ()


@frozen
class LatticeUse(Node):
    """What follows a column's type: `<min>`, `<max>`, `<flat top>`, `<interval n>` or `<>`."""

    kind: str
    argument: Term | None = None


@frozen
class Attribute(Node):
    name: Name
    type: Name
    physical: int | None = None  # which of its domain's sets of BDD variables should hold it
    lattice: LatticeUse | None = None


@frozen
class Declaration(Node):
    name: Name
    attributes: tuple[Attribute, ...]
    qualifiers: tuple[Name, ...] = ()
    choice_domains: tuple[tuple[Name, ...], ...] = ()

    def has(self, qualifier: str) -> bool:
        return bool(self.qualifiers) and any(each.text == qualifier for each in self.qualifiers)


@frozen
class Functor(Node):
    name: Name
    parameters: tuple[Name, ...]
    result: Name


@frozen
class Pragma(Node):
    key: str
    value: str = ""


@frozen
class Directive(Node):
    """`kind` is input, output, printsize, limitsize or override; or least or greatest."""

    kind: str
    relation: Name
    options: tuple[tuple[Name, str], ...] = ()


@frozen
class Clause(Node):
    """A fact or a rule as it was written. With `dominant`, it is `head <= dominant :- body`."""

    heads: tuple[Atom, ...]
    body: Formula
    dominant: Atom | None = None
    plans: tuple[tuple[int, tuple[int, ...]], ...] = ()  # checked, and otherwise ignored


@frozen
class Facts(Node):
    """A run of plain facts of one relation. Programs can hold very many, so they get no tree."""

    relation: str
    rows: tuple[Row, ...]


@frozen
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
        return dependencies_of(self.body)

    @property
    def atoms(self) -> list[Atom]:
        return [literal for literal in self.body if type(literal) is Atom]

    @property
    def positive_atoms(self) -> list[Atom]:
        return [each for each in self.body if type(each) is Atom and not each.negated]


@frozen
class Numbering(Node):
    """`.contexts head :- roots, edges….` It numbers the paths of a graph."""

    head: Atom
    atoms: tuple[Atom, ...]


@frozen
class VariableOrder(Node):
    text: str


@frozen
class ComponentUse(Node):
    name: Name
    arguments: tuple[Name, ...] = ()


@frozen
class Component(Node):
    head: ComponentUse
    bases: tuple[ComponentUse, ...]
    statements: tuple[Statement, ...]


@frozen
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


@frozen
class Module(Node):
    """A whole program. `unreadable` has the names whose declarations had syntax errors."""

    statements: Sequence[Statement]
    unreadable: frozenset[str] = frozenset()
    folder: str | None = field(default=None, compare=False)  # of its facts, if the dialect says


def map_terms(rule: Rule, change: Callable[[Term], Term]) -> Rule:
    """Apply `change` to each outermost term."""
    body = tuple([with_terms(literal, change) for literal in rule.body])
    return Rule.make(with_terms(rule.head, change), body, rule.subsumes, rule.phase, rule.span)
