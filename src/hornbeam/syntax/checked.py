"""A program that has passed the checks: the form that rewrites, planners and engines work on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hornbeam.errors import Span
from hornbeam.syntax.ast import Primitive, Row, Rule


class Schema(NamedTuple):
    name: str
    columns: tuple[str, ...]
    types: tuple[Primitive, ...]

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


@dataclass(frozen=True, eq=False)
class CheckedProgram:
    """Every term in `rules` has its type, and every rule is safe."""

    schemas: Mapping[str, Schema]
    rules: Sequence[Rule]
    facts: Mapping[str, Sequence[Row]]
    inputs: Sequence[Channel] = ()
    outputs: Sequence[Channel] = ()
    print_sizes: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class Stratum:
    """Relations that depend on one another, and the rules that define them."""

    relations: tuple[str, ...]
    rules: tuple[Rule, ...]

    @cached_property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(atom.relation for rule in self.rules for atom in rule.atoms))

    @cached_property
    def is_recursive(self) -> bool:
        return not set(self.relations).isdisjoint(self.reads)

    def recurses_in(self, rule: Rule) -> bool:
        return any(atom.relation in self.relations for atom in rule.atoms)
