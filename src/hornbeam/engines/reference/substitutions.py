"""Finds every substitution that makes the body of a rule true."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress

from hornbeam.engines.reference import functions
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Row, Value

Bindings = dict[str, Value]


def derive(rule: ast.Rule, rows_of: Callable[[ast.Atom], Iterable[Row]]) -> Iterator[Row]:
    """Yield the head once for each substitution. Atoms hold no expressions."""
    found: list[Bindings] = [{}]
    remaining = list(rule.body)
    while remaining and found:
        known = set(found[0])
        literal = min(remaining, key=lambda each: _urgency(each, known))
        remaining = [other for other in remaining if other is not literal]
        if isinstance(literal, ast.Atom):
            found = list(_match(literal, rows_of(literal), found, known))
        else:
            found = [after for bindings in found for after in _compare(literal, bindings)]
    return (_values(rule.head.arguments, bindings) for bindings in found)


def _urgency(literal: ast.Literal, known: set[str]) -> int:
    """The order changes no result. It only keeps the list of substitutions short."""
    used = ast.names(literal)
    if used <= known:
        return 0
    if isinstance(literal, ast.Atom) and not literal.negated:
        return 2 if used & known else 3
    values = [value for _, value in ast.definitions(literal) if ast.names(value) <= known]
    return 5 if not values else 4 if ast.is_range(values[0]) else 1


def _match(
    atom: ast.Atom, rows: Iterable[Row], found: list[Bindings], known: set[str]
) -> Iterator[Bindings]:
    given = [
        column
        for column, term in enumerate(atom.arguments)
        if not isinstance(term, ast.Wildcard) and ast.names(term) <= known
    ]
    by_given: dict[Row, list[Row]] = {}
    for row in rows:
        by_given.setdefault(tuple(row[column] for column in given), []).append(row)
    for bindings in found:
        matching = by_given.get(_values([atom.arguments[c] for c in given], bindings), [])
        if atom.negated:
            yield from [] if matching else [bindings]
            continue
        for row in matching:
            after = dict(bindings)
            pairs = zip(atom.arguments, row, strict=True)
            named = [(term.name, value) for term, value in pairs if isinstance(term, ast.Variable)]
            if all(functions.compare("=", after.setdefault(n, v), v) for n, v in named):
                yield after


def _compare(comparison: ast.Comparison, bindings: Bindings) -> list[Bindings]:
    with suppress(functions.Undefined):
        for target, value in ast.definitions(comparison):
            if target.name not in bindings:
                return [{**bindings, target.name: each} for each in _all_values(value, bindings)]
        left = _value(comparison.left, bindings)
        if ast.is_range(comparison.right):
            return [bindings] * (left in _all_values(comparison.right, bindings))
        right = _value(comparison.right, bindings)
        return [bindings] * functions.compare(comparison.operator, left, right)
    return []


def _all_values(term: ast.Term, bindings: Bindings) -> Iterable[Value]:
    if isinstance(term, ast.Call) and ast.is_range(term):
        return functions.range_values(*_values(term.arguments, bindings))
    return [_value(term, bindings)]


def _values(terms: Sequence[ast.Term], bindings: Bindings) -> Row:
    return tuple([_value(term, bindings) for term in terms])


def _value(term: ast.Term, bindings: Bindings) -> Value:
    match term:
        case ast.Variable(name):
            return bindings[name]
        case ast.Constant(value):
            return value
        case ast.Call(function, arguments):
            return functions.apply(function, _values(arguments, bindings), term.type)
    raise AssertionError(f"{term} has no value")
