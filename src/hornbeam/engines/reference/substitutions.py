"""Finds every substitution that makes the body of a rule true. Atoms hold no expressions."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress

from hornbeam.engines import hosts
from hornbeam.engines.reference import functions
from hornbeam.facts.store import Store, constructed
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Row, Value

Facts = dict[str, set[Row]]
Bindings = dict[str, Value]


class Search:
    """The atom `chosen`, if there is one, reads only the `recent` facts."""

    def __init__(
        self, facts: Facts, store: Store, chosen: ast.Atom | None, recent: Facts | None
    ) -> None:
        self._facts, self._store, self._chosen, self._recent = facts, store, chosen, recent or {}
        self._indexes: dict[tuple[int, tuple[int, ...]], dict[Row, list[Row]]] = {}

    def heads(self, rule: ast.Rule) -> list[Row]:
        return [self._values(rule.head.arguments, each) for each in self._solutions(rule.body, {})]

    def _solutions(self, body: Sequence[ast.Literal], given: Bindings) -> list[Bindings]:
        found, remaining = [given], list(body)
        while remaining and found:
            known = set(found[0])
            literal = remaining.pop(
                min(range(len(remaining)), key=lambda i: _urgency(remaining[i], known))
            )
            if isinstance(literal, ast.Atom):
                found = list(self._match(literal, found, known))
            else:
                found = [after for bindings in found for after in self._compare(literal, bindings)]
        return found

    def _match(self, atom: ast.Atom, found: list[Bindings], known: set[str]) -> Iterator[Bindings]:
        terms = enumerate(atom.arguments)
        given = tuple(
            c
            for c, term in terms
            if not isinstance(term, ast.Wildcard) and ast.names(term) <= known
        )
        if (id(atom), given) not in self._indexes:
            index = self._indexes[id(atom), given] = {}
            for row in (self._recent if atom is self._chosen else self._facts)[atom.relation]:
                index.setdefault(tuple(row[column] for column in given), []).append(row)
        for bindings in found:
            key = self._values([atom.arguments[column] for column in given], bindings)
            matching = self._indexes[id(atom), given].get(key, [])
            if atom.negated:
                yield from [] if matching else [bindings]
            else:
                yield from (
                    after for row in matching for after in _unify(atom.arguments, row, bindings)
                )

    def _compare(self, comparison: ast.Comparison, bindings: Bindings) -> list[Bindings]:
        with suppress(functions.Undefined):
            for target, value in ast.definitions(comparison):
                if target.name not in bindings:
                    return [
                        {**bindings, target.name: each}
                        for each in self._all_values(value, bindings)
                    ]
                if isinstance(value, ast.Call) and ast.is_constructor(value):
                    constructor, fields = functions.taken_apart(bindings[target.name])
                    return (
                        _unify(value.arguments, fields, bindings)
                        if constructor == value.function
                        else []
                    )
            left = self._value(comparison.left, bindings)
            if ast.is_range(comparison.right):
                return [bindings] * (left in self._all_values(comparison.right, bindings))
            right = self._value(comparison.right, bindings)
            return [bindings] * functions.compare(comparison.operator, left, right)
        return []

    def _all_values(self, term: ast.Term, bindings: Bindings) -> Iterable[Value]:
        if isinstance(term, ast.Call) and ast.is_range(term):
            return functions.range_values(*self._values(term.arguments, bindings))
        return [self._value(term, bindings)]

    def _values(self, terms: Sequence[ast.Term], bindings: Bindings) -> Row:
        return tuple([self._value(term, bindings) for term in terms])

    def _value(self, term: ast.Term, bindings: Bindings) -> Value:
        match term:
            case ast.Variable(name):
                return bindings[name]
            case ast.Constant(value):
                return value
            case ast.Aggregate(function, target, body, outer):
                cases = self._solutions(body, {each.name: bindings[each.name] for each in outer})
                return functions.fold(
                    function, [self._value(target, case) for case in cases], term.type
                )
            case ast.Call(function, arguments):
                values = self._values(arguments, bindings)
                if ast.is_constructor(term):
                    return constructed(function, values)
                if function == "autoinc":
                    return self._store.count(values)
                if not term.host:
                    return functions.apply(function, values, term.type)
                if (word := hosts.call_functor(term.host, self._store, values)) is None:
                    raise functions.Undefined
                return self._store.value_of(word, term.host.result)
        raise AssertionError(f"{term} has no value")


def _unify(terms: Sequence[ast.Term], values: Row, bindings: Bindings) -> list[Bindings]:
    after = dict(bindings)
    for term, value in zip(terms, values, strict=True):
        expected = term.value if isinstance(term, ast.Constant) else value
        if isinstance(term, ast.Variable):
            expected = after.setdefault(term.name, value)
        if not functions.compare("=", expected, value):
            return []
    return [after]


def _urgency(literal: ast.Literal, known: set[str]) -> int:
    """The order changes no result. It only keeps the list of substitutions short."""
    used = ast.names(literal)
    if used <= known:
        return 0
    if isinstance(literal, ast.Atom) and not literal.negated:
        return 2 if used & known else 3
    for target, value in ast.definitions(literal):
        if ast.names(value) <= known or (target.name in known and ast.is_constructor(value)):
            return 4 if ast.is_range(value) else 1
    return 5
