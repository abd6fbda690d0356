"""Walks over terms and literals, and changed copies of them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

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
)

L = TypeVar("L", bound=Literal)


def terms_of(literal: Literal) -> tuple[Term, ...]:
    return literal.arguments if isinstance(literal, Atom) else (literal.left, literal.right)


def subterms(*roots: Term | Literal) -> Iterator[Term]:
    """Yield every term in the roots, outermost first and from left to right."""
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if isinstance(node, Atom | Comparison):
            stack.extend(reversed(terms_of(node)))
            continue
        yield node
        if isinstance(node, Call):
            stack.extend(reversed(node.arguments))
        elif isinstance(node, Cast):
            stack.append(node.term)
        elif isinstance(node, Aggregate):
            stack.extend(reversed(node.outer))


def aggregates(*roots: Term | Literal) -> list[Aggregate]:
    """Return the outermost aggregates."""
    return [term for term in subterms(*roots) if isinstance(term, Aggregate)]


def dependencies_of(body: tuple[Literal, ...], within: str = "") -> Iterator[Atom]:
    for literal in body:
        if isinstance(literal, Atom):
            # The more a conclusion holds, the fewer counterexamples there are.
            negated = not literal.negated if within == "forall" else literal.negated or bool(within)
            yield literal if negated == literal.negated else replace(literal, negated=negated)
        for term in terms_of(literal):
            for inner in () if isinstance(term, Variable | Constant) else aggregates(term):
                parts = (*inner.body, Comparison("=", inner.target, inner.target))
                yield from dependencies_of(parts, "aggregate" if within else inner.function)


def is_constructor(term: Term) -> bool:
    return isinstance(term, Call) and (term.function in ("[]", "nil") or term.function[0] == "$")


def pattern_variables(term: Term) -> list[Variable]:
    """Return the variables that get values when the term is matched against one."""
    found, stack = [], [term]
    while stack:
        if isinstance(node := stack.pop(), Variable):
            found.append(node)
        elif isinstance(node, Cast):
            stack.append(node.term)
        elif isinstance(node, Call) and is_constructor(node):
            stack += node.arguments
    return found


def variables(*roots: Term | Literal) -> list[Variable]:
    """Return every occurrence of a variable."""
    return [term for term in subterms(*roots) if isinstance(term, Variable)]


def names(*roots: Term | Literal) -> set[str]:
    return {term.name for term in subterms(*roots) if isinstance(term, Variable)}


def with_terms(literal: L, change: Callable[[Term], Term]) -> L:
    if isinstance(literal, Atom):
        return replace(literal, arguments=tuple(map(change, literal.arguments)))
    return replace(literal, left=change(literal.left), right=change(literal.right))


def with_parts(term: Term, change: Callable[[Term], Term]) -> Term:
    """Apply `change` to the terms directly inside a term, also in an aggregate's body."""
    match term:
        case Call(_, arguments):
            return replace(term, arguments=tuple(map(change, arguments)))
        case Cast(inner):
            return replace(term, term=change(inner))
        case Aggregate(_, target, body, outer):
            outer = tuple(dict.fromkeys(variables(*map(change, outer))))
            body = tuple(with_terms(literal, change) for literal in body)
            return replace(term, target=change(target), body=body, outer=outer)
    return term


def substitute(term: Term, values: Mapping[str, Term]) -> Term:
    if isinstance(term, Variable):
        return values.get(term.name, term)
    return with_parts(term, lambda part: substitute(part, values))


def rename(term: Term, new_name: Callable[[str], str]) -> Term:
    if isinstance(term, Variable):
        return replace(term, name=new_name(term.name))
    return with_parts(term, lambda part: rename(part, new_name))


def definitions(literal: Literal) -> Iterator[tuple[Variable, Term]]:
    """Yield each way in which an equation can give a variable its value."""
    if isinstance(literal, Comparison) and literal.operator == "=":
        for target, value in ((literal.left, literal.right), (literal.right, literal.left)):
            if isinstance(target, Variable):
                yield target, value


def is_range(term: Term) -> bool:
    return isinstance(term, Call) and term.function == "range"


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
