"""Move expressions out of atoms, and each range, aggregate and constructor into its own equation.

    p(x + 1) :- q([x, _], range(0, 3) * 2).

becomes

    p(_1) :- q(_3, _5), _1 = x + 1, _3 = [x, _2], _4 = range(0, 3), _5 = _4 * 2.

Engines rely on this: the arguments of atoms and constructors are variables and constants, and an
atom's may be wildcards.
"""

from collections.abc import Iterator
from itertools import count

from hornbeam.frozen import replace
from hornbeam.syntax import ast

_OPERANDS = (ast.Variable, ast.Constant)


def name_expressions(rule: ast.Rule) -> ast.Rule:
    if _is_simple(rule.head) and all(map(_is_simple, rule.body)):
        return rule
    taken = ast.names(rule.head, *rule.body)
    namer = _Namer(name for number in count(1) if (name := f"_{number}") not in taken)
    head, body = ast.with_terms(rule.head, namer.named), namer.body(rule.body)
    if rule.subsumes:  # its first atom must stay the same as its head
        head = replace(head, arguments=ast.terms_of(body[0]))
    return replace(rule, head=head, body=body)


def _is_simple(literal: ast.Literal) -> bool:
    if type(literal) is ast.Atom:
        return ast.are_leaves(literal.arguments)
    return type(literal.left) in _OPERANDS and type(literal.right) in _OPERANDS


def _stands_alone(term: ast.Term) -> bool:
    return type(term) is ast.Aggregate or ast.is_range(term) or ast.is_constructor(term)


class _Namer:
    def __init__(self, fresh_names: Iterator[str]) -> None:
        self._fresh_names = fresh_names
        self._equations: list[ast.Literal] = []

    def body(self, literals: tuple[ast.Literal, ...]) -> tuple[ast.Literal, ...]:
        named = [each if _is_simple(each) else self._literal(each) for each in literals]
        return (*named, *self._equations)

    def _literal(self, literal: ast.Literal) -> ast.Literal:
        if isinstance(literal, ast.Comparison):
            literal = ast.with_terms(literal, self._without_wildcard)
            for target, value in ast.definitions(literal):
                if _stands_alone(value):
                    return replace(literal, left=target, right=self._inside(value))
            return ast.with_terms(literal, self._operand)
        patterns = (
            inner
            for term in literal.arguments
            if ast.is_constructor(term)
            for inner in ast.subterms(term)
        )
        if literal.negated and any(type(term) is ast.Wildcard for term in patterns):
            # No one value stands for the pattern, so count the tuples that match it.
            one, zero = (ast.Constant(n, ast.Primitive.NUMBER) for n in (1, 0))
            outer = tuple(dict.fromkeys(ast.variables(literal)))
            matches = ast.Aggregate(
                "count", one, (replace(literal, negated=False),), outer, one.type
            )
            return ast.Comparison("=", self.named(matches), zero, span=literal.span)
        return ast.with_terms(literal, self.named)

    def named(self, term: ast.Term) -> ast.Term:
        if type(term) in ast.LEAVES:
            return term
        value = self._inside(term)
        variable = ast.Variable.make(next(self._fresh_names), term.type, term.span)
        self._equations.append(ast.Comparison.make("=", variable, value, term.span))
        return variable

    def _operand(self, term: ast.Term) -> ast.Term:
        if type(term) in ast.LEAVES:
            return term
        return self.named(term) if _stands_alone(term) else self._inside(term)

    def _without_wildcard(self, term: ast.Term) -> ast.Term:
        if type(term) is ast.Wildcard:
            return ast.Variable.make(next(self._fresh_names), term.type, term.span)
        return term

    def _field(self, term: ast.Term) -> ast.Term:
        return self.named(self._without_wildcard(term))

    def _inside(self, term: ast.Term) -> ast.Term:
        if type(term) is ast.Aggregate:
            inner = _Namer(self._fresh_names)
            return replace(term, target=inner.named(term.target), body=inner.body(term.body))
        return ast.with_parts(term, self._field if ast.is_constructor(term) else self._operand)
