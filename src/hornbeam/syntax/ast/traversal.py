"""Walks over terms and literals, and changed copies of them.

Every pass runs these on every rule. So they test `type(node) is …`, which is three times as fast as
an `isinstance` that fails, and a copy that changes nothing is the node itself.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from operator import is_
from typing import Any, TypeVar

from hornbeam.frozen import replace
from hornbeam.syntax.ast.expressions import (
    Aggregate,
    Atom,
    Call,
    Cast,
    Comparison,
    Conjunction,
    Constant,
    Disjunction,
    Forall,
    Formula,
    Literal,
    Term,
    Variable,
    Wildcard,
)

L = TypeVar("L", bound=Literal)


LEAVES = frozenset((Variable, Wildcard, Constant))


def terms_of(literal: Literal) -> tuple[Term, ...]:
    return literal.arguments if type(literal) is Atom else (literal.left, literal.right)


def are_leaves(terms: Iterable[Term]) -> bool:
    """Tell whether each is a variable, a wildcard or a constant."""
    return LEAVES.issuperset(map(type, terms))


def _gather(nodes: Iterable[Term | Literal], found: list[Term]) -> list[Term]:
    for node in nodes:
        if type(node) is Variable:
            found.append(node)
        elif type(node) is Atom:
            _gather(node.arguments, found)
        elif type(node) is Comparison:
            _gather((node.left, node.right), found)
        else:
            found.append(node)
            if type(node) is Call:
                _gather(node.arguments, found)
            elif type(node) is Cast:
                _gather((node.term,), found)
            elif type(node) is Aggregate:
                found += node.outer
    return found


def subterms(*roots: Term | Literal) -> Iterator[Term]:
    """Yield every term in the roots, outermost first and from left to right."""
    return iter(_gather(roots, []))


def aggregates(*roots: Term | Literal) -> list[Aggregate]:
    """Return the outermost aggregates."""
    return _gather_aggregates(roots, [])


def _gather_aggregates(nodes: Iterable[Term | Literal], found: list[Aggregate]) -> list[Aggregate]:
    for node in nodes:
        if type(node) is Variable:
            continue
        if type(node) is Atom or type(node) is Call:
            for term in node.arguments:
                if type(term) not in LEAVES:
                    _gather_aggregates((term,), found)
        elif type(node) is Comparison:
            if type(node.left) not in LEAVES or type(node.right) not in LEAVES:
                _gather_aggregates((node.left, node.right), found)
        elif type(node) is Cast:
            _gather_aggregates((node.term,), found)
        elif type(node) is Aggregate:
            found.append(node)
    return found


def dependencies_of(body: tuple[Literal, ...], within: str = "") -> list[Atom]:
    if not within and not _gather_aggregates(body, []):
        return [literal for literal in body if type(literal) is Atom]
    found = []
    for literal in body:
        if type(literal) is Atom:
            # The more a conclusion holds, the fewer counterexamples there are.
            negated = not literal.negated if within == "forall" else literal.negated or bool(within)
            found.append(
                literal if negated == literal.negated else replace(literal, negated=negated)
            )
        for inner in aggregates(literal):
            parts = (*inner.body, Comparison("=", inner.target, Wildcard()))
            found += dependencies_of(parts, "aggregate" if within else inner.function)
    return found


def is_constructor(term: Term) -> bool:
    return type(term) is Call and (term.function in ("[]", "nil") or term.function[0] == "$")


def pattern_variables(term: Term) -> list[Variable]:
    """Return the variables that get values when the term is matched against one."""
    found, stack = [], [term]
    while stack:
        node = stack.pop()
        if type(node) is Variable:
            found.append(node)
        elif type(node) is Cast:
            stack.append(node.term)
        elif type(node) is Call and is_constructor(node):
            stack += node.arguments
    return found


def variables(*roots: Term | Literal) -> list[Variable]:
    """Return every occurrence of a variable."""
    return [term for term in _gather(roots, []) if type(term) is Variable]


def names(*roots: Term | Literal) -> set[str]:
    return _gather_names(roots, set())


def _gather_names(nodes: Iterable[Term | Literal], found: set[str]) -> set[str]:
    for node in nodes:
        if type(node) is Variable:
            found.add(node.name)
        elif type(node) is Atom or type(node) is Call:
            for term in node.arguments:
                if type(term) is Variable:
                    found.add(term.name)
                elif type(term) not in LEAVES:
                    _gather_names((term,), found)
        elif type(node) is Comparison:
            _gather_names((node.left, node.right), found)
        elif type(node) is Cast:
            _gather_names((node.term,), found)
        elif type(node) is Aggregate:
            _gather_names(node.outer, found)
    return found


def with_terms(literal: L, change: Callable[[Term], Term]) -> L:
    old: Literal = literal
    new: Any = old
    if type(old) is Atom:
        terms = tuple([change(term) for term in old.arguments])
        if not all(map(is_, terms, old.arguments)):
            new = Atom.make(old.relation, terms, old.negated, old.is_quiet, old.span)
    else:
        left, right = change(old.left), change(old.right)
        if left is not old.left or right is not old.right:
            new = Comparison.make(old.operator, left, right, old.span)
    same_kind: L = new
    return same_kind


def with_parts(term: Term, change: Callable[[Term], Term]) -> Term:
    """Apply `change` to the terms directly inside a term, also in an aggregate's body."""
    if type(term) is Call:
        arguments = tuple([change(argument) for argument in term.arguments])
        if all(map(is_, arguments, term.arguments)):
            return term
        return Call.make(term.function, arguments, term.type, term.host, term.span)
    if type(term) is Cast:
        return Cast.make(change(term.term), term.target, term.type, term.span)
    if type(term) is Aggregate:
        outer = tuple(dict.fromkeys(variables(*map(change, term.outer))))
        body = tuple([with_terms(literal, change) for literal in term.body])
        return Aggregate.make(term.function, change(term.target), body, outer, term.type, term.span)
    return term


def substitute(term: Term, values: Mapping[str, Term]) -> Term:
    if type(term) is Variable:
        return values.get(term.name, term)
    return term if type(term) in LEAVES else _substitute_inside(term, values)


def _substitute_inside(term: Term, values: Mapping[str, Term]) -> Term:
    return with_parts(term, lambda part: substitute(part, values))


def rename(term: Term, new_name: Callable[[str], str]) -> Term:
    if type(term) is Variable:
        return Variable.make(new_name(term.name), term.type, term.span)
    return with_parts(term, lambda part: rename(part, new_name))


def definitions(literal: Literal) -> Iterator[tuple[Variable, Term]]:
    """Yield each way in which an equation can give a variable its value."""
    if type(literal) is Comparison and literal.operator == "=":
        for target, value in ((literal.left, literal.right), (literal.right, literal.left)):
            if type(target) is Variable:
                yield target, value


def is_range(term: Term) -> bool:
    return type(term) is Call and term.function == "range"


_OPPOSITES = {"=": "!=", "<": ">=", ">": "<=", "match": "!match", "contains": "!contains"}
_OPPOSITES |= {opposite: operator for operator, opposite in _OPPOSITES.items()}


def negate(formula: Formula) -> Formula:
    """Push a negation down to the literals."""
    match formula:
        case Atom() | Forall():
            return replace(formula, negated=not formula.negated)
        case Comparison():
            return replace(formula, operator=_OPPOSITES[formula.operator])
        case Conjunction(parts):
            return Disjunction(tuple(map(negate, parts)), span=formula.span)
        case Disjunction(parts):
            return Conjunction(tuple(map(negate, parts)), span=formula.span)
