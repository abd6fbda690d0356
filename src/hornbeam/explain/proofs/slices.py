"""Restricts a stratum to the part that one fact can depend on.

    path(x, z) :- path(x, y), edge(y, z).

never changes `x`, so a proof of `path(7, 9)` needs only

    path(7, z) :- path(7, y), edge(y, z).
"""

from dataclasses import replace
from typing import NamedTuple

from hornbeam.explain.proofs.rows import Pattern
from hornbeam.rewrite.building import equal
from hornbeam.rewrite.simplify_variables import simplify_variables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema, Stratum


class Slice(NamedTuple):
    columns: dict[str, int]  # where each relation has the value
    value: ast.Constant

    def holds(self, name: str, pattern: Pattern) -> bool:
        return name in self.columns and pattern[self.columns[name]] == self.value.value

    def of(self, stratum: Stratum) -> Stratum:
        rules = (
            replace(rule, body=(*rule.body, equal(rule.head.arguments[column], self.value)))
            for rule in stratum.rules
            if (column := self.columns.get(rule.head.relation)) is not None
        )
        return Stratum(stratum.relations, tuple(map(simplify_variables, rules)))


def slice_around(stratum: Stratum, schema: Schema, pattern: Pattern) -> Slice | None:
    for column, type in enumerate(schema.types):
        if pattern[column] is None or type == ast.Primitive.RECORD:
            continue
        if columns := _carrying(stratum, schema.name, column):
            return Slice(columns, ast.Constant(pattern[column], type))
    return None


def _carrying(stratum: Stratum, name: str, column: int) -> dict[str, int] | None:
    """Follow a column back through the recursion, and fail if a rule takes it from elsewhere."""
    columns, unvisited = {name: column}, [name]
    for head in unvisited:
        for rule in (rule for rule in stratum.rules if rule.head.relation == head):
            carried = rule.head.arguments[columns[head]]
            for atom in (atom for atom in rule.dependencies if atom.relation in stratum.relations):
                if carried not in atom.arguments:
                    return None
                if atom.relation not in columns:
                    columns[atom.relation] = atom.arguments.index(carried)
                    unvisited.append(atom.relation)
                if atom.arguments[columns[atom.relation]] != carried:
                    return None
    return columns
