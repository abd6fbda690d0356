"""The values that some of a rule's variables have, and what they make of its literals."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from hornbeam.syntax import ast
from hornbeam.syntax.ast import Value

Bindings = dict[str, Value]


class Part(NamedTuple):
    literal: ast.Literal
    names: set[str]


def parts_of(body: Iterable[ast.Literal]) -> list[Part]:
    """Put the cheap tests first."""
    ordered = sorted(body, key=lambda each: (bool(ast.aggregates(each)), type(each) is ast.Atom))
    return [Part(literal, ast.names(literal)) for literal in ordered]


def pattern_of(atom: ast.Atom, bindings: Bindings) -> list[Value]:
    return [
        bindings.get(term.name) if type(term) is ast.Variable else getattr(term, "value", None)
        for term in atom.arguments
    ]


def unified(terms: Sequence[ast.Term], row: Sequence[Value], given: Bindings) -> Bindings | None:
    bindings = dict(given)
    for term, value in zip(terms, row, strict=True):
        if type(term) is ast.Variable:
            expected = bindings.setdefault(term.name, value)
        else:
            expected = getattr(term, "value", value)
        if expected is not value and expected != value:  # there is only one NaN
            return None
    return bindings


def is_known(term: ast.Term, bindings: Bindings) -> bool:
    if type(term) is ast.Variable:
        return term.name in bindings
    return ast.names(term) <= bindings.keys()
