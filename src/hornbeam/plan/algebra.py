"""A rule as relational algebra, and its incremental form.

Columns are named by the rule's variables, so every join is a natural join. The operands have no
order yet: `joins` gives them one.
"""

from collections.abc import Container, Sequence
from dataclasses import dataclass, replace

from hornbeam.errors import NOWHERE, Span
from hornbeam.syntax import ast


@dataclass(frozen=True, eq=False)
class Query:
    """head ∪= π(σ(⋈ joins) ▷ antijoins). An equation in σ may also extend a row."""

    head: ast.Atom
    joins: tuple[ast.Atom, ...]
    antijoins: tuple[ast.Atom, ...]
    conditions: tuple[ast.Comparison, ...]
    phase: int = 0
    span: Span = NOWHERE  # of its rule
    delta: int | None = None  # the join that reads only its relation's new tuples
    delta_is_whole: bool = False  # that relation has nothing but new tuples

    def __str__(self) -> str:
        operands = [f"{'Δ' * (i == self.delta)}{atom}" for i, atom in enumerate(self.joins)]
        text = " ⋈ ".join(operands) or "{()}"
        if self.conditions:
            text = f"σ[{', '.join(map(str, self.conditions))}]({text})"
        text += "".join(f" ▷ {replace(atom, negated=False)}" for atom in self.antijoins)
        return f"{self.head.relation} ∪= π[{', '.join(map(str, self.head.arguments))}]({text})"


def to_algebra(rule: ast.Rule) -> Query:
    return Query(
        rule.head,
        joins=tuple(rule.positive_atoms),
        antijoins=tuple(atom for atom in rule.atoms if atom.negated),
        conditions=tuple(part for part in rule.body if isinstance(part, ast.Comparison)),
        phase=rule.phase,
        span=rule.span,
    )


def delta_places(joins: Sequence[ast.Atom], growing: Container[str]) -> list[int]:
    return [i for i, atom in enumerate(joins) if atom.relation in growing and not atom.is_quiet]


def incremental_forms(query: Query, growing: Container[str]) -> list[Query]:
    """Return one query for each recursive join: a new tuple needs a new tuple in one of them."""
    return [replace(query, delta=place) for place in delta_places(query.joins, growing)]
