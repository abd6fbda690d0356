"""Checks a rule against the declared types, once its primitive types are known to agree.

A variable may hold what all its positive atoms, and the variables it is compared with, may hold.
That must be something, and must fit the head. A computed value or a constant fits any subtype.
"""

from hornbeam.check.names import Relations
from hornbeam.check.types import Type, Types
from hornbeam.errors import Diagnostic, shorten
from hornbeam.syntax import ast
from hornbeam.syntax.operators import COMPARISONS


def check_subtypes(
    rule: ast.Rule, types: Types, relations: Relations, faults: list[Diagnostic]
) -> None:
    known: dict[str, Type] = {}
    faults_before = len(faults)

    def type_of(term: ast.Term) -> Type | None:
        if isinstance(term, ast.Cast):
            return types.get(term.target)
        return known.get(term.name) if isinstance(term, ast.Variable) else None

    def complain(term: ast.Term, has: Type, wanted: Type, demand: str) -> None:
        text = shorten(str(term))
        message = f"`{text}` has type `{has.name}`, but {demand} `{wanted.name}`"
        faults.append(
            Diagnostic(term.span, message, f"if that is meant, write `as({text}, {wanted.name})`")
        )

    def narrow(term: ast.Term, wanted: Type | None, demand: str) -> None:
        if wanted:
            has = type_of(term) or wanted
            if not (common := has.meet(wanted)):
                complain(term, has, wanted, demand)
            elif isinstance(term, ast.Variable):
                known[term.name] = common

    for atom in rule.positive_atoms:
        for term, column in zip(atom.arguments, relations.columns_of(atom) or (), strict=False):
            narrow(term, column.type, f"{column} holds")

    comparisons = [
        part
        for part in rule.body
        if isinstance(part, ast.Comparison) and part.operator in COMPARISONS
    ]
    settled = None
    while known != settled and len(faults) == faults_before:
        settled = dict(known)
        for comparison in comparisons:
            narrow(comparison.right, type_of(comparison.left), "it is compared with")
            if len(faults) == faults_before:
                narrow(comparison.left, type_of(comparison.right), "it is compared with")

    if len(faults) > faults_before:
        return
    for term, column in zip(
        rule.head.arguments, relations.columns_of(rule.head) or (), strict=False
    ):
        if (has := type_of(term)) and column.type and not has.is_within(column.type):
            complain(term, has, column.type, f"{column} holds only")
