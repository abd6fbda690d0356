"""A program that has passed the checks: the form that rewrites, planners and engines work on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from types import MappingProxyType
from typing import NamedTuple

from hornbeam.errors import Span
from hornbeam.syntax.ast import (
    Atom,
    Declaration,
    Domain,
    Module,
    Primitive,
    Row,
    Rule,
    VariableOrder,
)


class Schema(NamedTuple):
    name: str
    columns: tuple[str, ...]
    types: tuple[Primitive, ...]
    domains: Mapping[int, Domain] = MappingProxyType({})  # of the columns that are finite
    physical: Mapping[int, int] = MappingProxyType({})  # see `Attribute.physical`

    def __str__(self) -> str:
        pairs = zip(self.columns, self.types, strict=True)
        return f"{self.name}({', '.join(f'{column}: {type}' for column, type in pairs)})"


class Channel(NamedTuple):
    """Where a relation is read from or written to. Without a `filename`, a standard stream."""

    relation: str
    filename: str | None
    delimiter: str
    headers: bool
    span: Span
    format: str = "text"  # or bddbddb's "bdd" or "tuples"
    is_optional: bool = False
    # For each column, its physical domain in bddbddb and that domain's first variable.
    file_domains: tuple[tuple[str, int], ...] = ()


class PathCount(NamedTuple):
    """Defines `head(from, to, count, first)` for some edges of a graph.

    `count` paths reach `from`; continued along the edge, they are those numbered from `first` on.
    A node is a value together with the variable that stands for it in `roots` and `edges`.
    """

    head: Atom
    roots: Atom
    edges: tuple[Atom, ...]
    most_paths: int

    @property
    def atoms(self) -> list[Atom]:
        """Like negated relations, these must be complete first."""
        return [replace(atom, negated=True) for atom in (self.roots, *self.edges)]


@dataclass(frozen=True, eq=False)
class CheckedProgram:
    """Every term in `rules` has its type, and every rule is safe."""

    schemas: Mapping[str, Schema]
    rules: Sequence[Rule]
    facts: Mapping[str, Sequence[Row]]
    inputs: Sequence[Channel] = ()
    outputs: Sequence[Channel] = ()
    print_sizes: Sequence[str] = ()
    path_counts: Sequence[PathCount] = ()
    variable_order: VariableOrder | None = None
    declarations: Module = field(
        default_factory=lambda: Module(())
    )  # its types and relations as written, for checking queries
    folder: str | None = None  # where its facts are, if the program says

    @cached_property
    def declared(self) -> Collection[str]:
        """The relations that the user named, as opposed to those that passes have added."""
        statements = self.declarations.statements
        return dict.fromkeys(each.name.text for each in statements if isinstance(each, Declaration))

    @property
    def definitions(self) -> list[Rule | PathCount]:
        return [*self.rules, *self.path_counts]


@dataclass(frozen=True, eq=False)
class Stratum:
    """Relations that depend on one another, and the rules that define them."""

    relations: tuple[str, ...]
    rules: tuple[Rule, ...]
    path_counts: tuple[PathCount, ...] = ()  # one, in the place of rules

    @cached_property
    def reads(self) -> tuple[str, ...]:
        definitions: list[Rule | PathCount] = [*self.rules, *self.path_counts]
        return tuple(dict.fromkeys(atom.relation for each in definitions for atom in each.atoms))

    @cached_property
    def is_recursive(self) -> bool:
        return not set(self.relations).isdisjoint(self.reads)

    def recurses_in(self, rule: Rule) -> bool:
        return any(atom.relation in self.relations for atom in rule.atoms)
