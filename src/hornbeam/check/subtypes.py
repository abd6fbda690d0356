"""Checks a rule against the declared types, once its primitive types are known to agree.

A variable may hold what all its positive atoms, and the variables it is compared with, may hold.
That must be something, and must fit the head. A computed value or a constant fits any subtype.
"""

from collections.abc import Iterator

from hornbeam.check.names import Relations
from hornbeam.check.types import Type, Types
from hornbeam.errors import Diagnostic, shorten
from hornbeam.syntax import ast
from hornbeam.syntax.operators import COMPARISONS


def check_subtypes(
    rule: ast.Rule, types: Types, relations: Relations, faults: list[Diagnostic]
) -> None:
    checker = _Subtypes(types)
    body = list(_all_literals(rule.body))
    for atom in (each for each in body if isinstance(each, ast.Atom) and not each.negated):
        for term, column in zip(atom.arguments, relations.columns_of(atom) or (), strict=False):
            checker.narrow(term, column.type, column)

    pairs = [
        (each.left, each.right)
        for each in body
        if isinstance(each, ast.Comparison) and each.operator in COMPARISONS
    ]
    settled = None
    while pairs and checker.known != settled and not checker.faults:
        settled = dict(checker.known)
        for left, right in pairs:
            for one, other in ((right, left), (left, right)):
                if not checker.faults:
                    checker.narrow(one, checker.type_of(other), "the other side")

    if not checker.faults:
        for term, column in zip(
            rule.head.arguments, relations.columns_of(rule.head) or (), strict=False
        ):
            checker.check_fits(term, column.type, column)
    faults += checker.faults


def _all_literals(body: tuple[ast.Literal, ...]) -> Iterator[ast.Literal]:
    for literal in body:
        yield literal
        for aggregate in ast.aggregates(literal) if isinstance(literal, ast.Comparison) else ():
            yield from _all_literals(aggregate.body)


class _Subtypes:
    def __init__(self, types: Types) -> None:
        self._types = types
        self.known: dict[str, Type] = {}
        self.faults: list[Diagnostic] = []

    def type_of(self, term: ast.Term) -> Type | None:
        if isinstance(term, ast.Cast):
            return self._types.get(term.target)
        if isinstance(term, ast.Call) and term.function[0] == "$":
            return self._types.branches.get(term.function)
        return self.known.get(term.name) if isinstance(term, ast.Variable) else None

    def narrow(self, term: ast.Term, wanted: Type | None, holder: object) -> None:
        if wanted:
            has = self.type_of(term) or wanted
            if not (common := has.meet(wanted)):
                self._complain(term, has, wanted, f"{holder} holds")
            elif isinstance(term, ast.Variable):
                self.known[term.name] = common
            for field, type in self._fields(term, wanted):
                self.narrow(field, type, f"this field of `{wanted.name}`")

    def check_fits(self, term: ast.Term, wanted: Type | None, holder: object) -> None:
        if wanted:
            if (has := self.type_of(term)) and not has.is_within(wanted):
                self._complain(term, has, wanted, f"{holder} holds only")
            for field, type in self._fields(term, wanted):
                self.check_fits(field, type, f"this field of `{wanted.name}`")

    def _fields(self, term: ast.Term, type: Type) -> Iterator[tuple[ast.Term, Type | None]]:
        if isinstance(term, ast.Call) and type.shape:
            yield from zip(
                term.arguments, self._types.fields(type.shape, term.function) or (), strict=False
            )

    def _complain(self, term: ast.Term, has: Type, wanted: Type, demand: str) -> None:
        text = shorten(str(term))
        message = f"`{text}` has type `{has.name}`, but {demand} `{wanted.name}`"
        self.faults.append(
            Diagnostic(term.span, message, f"if that is meant, write `as({text}, {wanted.name})`")
        )
