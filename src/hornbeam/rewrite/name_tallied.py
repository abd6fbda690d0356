"""Name each `_` under which `count`, `sum` and `mean` tell tuples apart.

    n = count : { trip(a, b, _), a < b }

becomes

    n = count : { trip(a, b, _'t1), a < b }

Soufflé tallies the tuples of a body that has one positive atom, no variable twice in that atom, and
no range or aggregate inside. Of any other body it tallies the values of the variables. It decides
after it has put equals for equals, so with `a = b` the atom above has one variable twice.
"""

from collections import Counter
from collections.abc import Container, Iterator
from itertools import count
from typing import NamedTuple

from hornbeam.frozen import replace
from hornbeam.syntax import ast
from hornbeam.syntax.operators import TALLIES


class _Outline(NamedTuple):
    """What matters of a term. The term itself could double in size with each equation."""

    kind: str  # "variable", "pattern", "generator" or "other"
    names: tuple[str, ...]  # each at most twice


_Equals = dict[str, _Outline]


def name_tallied(rule: ast.Rule, moved_out: set[str]) -> ast.Rule:
    """The rule has been scoped, which left the variables `moved_out` for nested aggregates."""
    numbers = count(1)

    def named(term: ast.Term) -> ast.Term:
        is_wild = type(term) is ast.Wildcard
        return ast.Variable(f"_'t{next(numbers)}", span=term.span) if is_wild else term

    def visit(term: ast.Term, around: tuple[ast.Aggregate, ...]) -> ast.Term:
        if type(term) is not ast.Aggregate:
            return ast.with_parts(term, lambda part: visit(part, around))
        had_aggregate = not moved_out.isdisjoint(ast.names(*term.outer))
        if term.function in TALLIES and not had_aggregate and (atom := _only_atom(term)):
            equals = _equals(rule.body, (), {})
            for each in (*around, term):
                equals = _equals(each.body, ast.names(*each.outer), equals)
            if len(names := _outline(atom, equals).names) == len(set(names)):
                body = (ast.with_terms(atom, named) if p is atom else p for p in term.body)
                return replace(term, body=tuple(body))
            return term
        inside = (*around, term)
        return ast.with_parts(term, lambda part: visit(part, inside))

    return ast.map_terms(rule, lambda term: visit(term, ()))


def _only_atom(tally: ast.Aggregate) -> ast.Atom | None:
    """Return it only where it has a `_`."""
    atoms = [each for each in tally.body if type(each) is ast.Atom and not each.negated]
    if len(atoms) != 1 or any(map(_is_generator, ast.subterms(tally.target, *tally.body))):
        return None
    return atoms[0] if ast.Wildcard in map(type, atoms[0].arguments) else None


def _is_generator(term: ast.Term) -> bool:
    return type(term) is ast.Aggregate or ast.is_range(term)


def _outline(node: ast.Term | ast.Atom, equals: _Equals) -> _Outline:
    if type(node) is ast.Variable:
        return equals.get(node.name) or _Outline("variable", (node.name,))
    kind = "other"
    if type(node) is not ast.Atom:
        is_pattern = type(node) is ast.Call and ast.is_constructor(node) and node.function != "nil"
        kind = "generator" if _is_generator(node) else "pattern" if is_pattern else kind
    return _put(_Outline(kind, tuple(each.name for each in ast.variables(node))), equals)


def _put(outline: _Outline, equals: _Equals) -> _Outline:
    if outline.kind == "variable":
        return equals.get(outline.names[0], outline)
    if equals.keys().isdisjoint(outline.names):
        return outline
    uses = Counter(
        n for old in outline.names for n in (equals[old].names if old in equals else [old])
    )
    return outline._replace(
        names=tuple(n for n, times in uses.items() for n in [n] * min(times, 2))
    )


def _equals(body: tuple[ast.Literal, ...], outer: Container[str], equals: _Equals) -> _Equals:
    """Add what the body's equations let stand for its variables, but for the `outer` ones."""
    sources = set(_sources(body))
    waiting = [each for each in body if type(each) is ast.Comparison and each.operator == "="]
    while True:
        postponed = []
        for equation in waiting:
            one, other = (_outline(side, equals) for side in (equation.left, equation.right))
            if one.kind != "variable":
                one, other = other, one
            if one.kind != "variable" or (name := one.names[0]) in outer or name in other.names:
                continue
            if other.kind == "variable":
                if other.names[0] in outer:
                    continue
                if name in sources or other.names[0] not in sources:
                    name, other = other.names[0], one
            elif other.kind == "generator" or (other.kind == "other" and name in sources):
                continue
            elif other.kind == "other" and not sources.issuperset(other.names):
                postponed.append(equation)
                continue
            equals = {old: _put(each, {name: other}) for old, each in equals.items()} | {
                name: other
            }
        if len(postponed) == len(waiting):
            return equals
        waiting = postponed


def _sources(body: tuple[ast.Literal, ...]) -> Iterator[str]:
    """Yield the variables that atoms, ranges and aggregates give values to."""
    for literal in body:
        if type(literal) is ast.Comparison:
            if type(literal.left) is ast.Variable and _is_generator(literal.right):
                yield literal.left.name
        elif not literal.negated:
            yield from (v.name for term in literal.arguments for v in ast.pattern_variables(term))
