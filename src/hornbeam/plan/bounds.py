"""Finds the inequalities that let a join visit only a stretch of a set of numbers."""

from collections.abc import Iterable, Set

from hornbeam.syntax import ast

_ORDERS = ("<", "<=", ">", ">=")


def bounds_of(
    name: str, literals: Iterable[ast.Literal], known: Set[str]
) -> tuple[ast.Term | None, ast.Term | None]:
    """Return a lower and an upper bound of the variable, as terms over known variables."""
    low = high = None
    for literal in literals:
        if not isinstance(literal, ast.Comparison) or literal.operator not in _ORDERS:
            continue
        sides = literal.left, literal.right
        lesser, greater = sides if literal.operator[0] == "<" else sides[::-1]
        if _is_number(greater, name) and _is_cheap(lesser, known):
            low = low or lesser
        elif _is_number(lesser, name) and _is_cheap(greater, known):
            high = high or greater
    return low, high


def _is_number(term: ast.Term, name: str) -> bool:
    return isinstance(term, ast.Variable) and (term.name, term.type) == (name, ast.Primitive.NUMBER)


def _is_cheap(term: ast.Term, known: Set[str]) -> bool:
    """A bound is computed once more than the program says, which a functor would notice."""
    calls = (each for each in ast.subterms(term) if isinstance(each, ast.Call))
    return ast.names(term) <= known and not any(call.host for call in calls)
