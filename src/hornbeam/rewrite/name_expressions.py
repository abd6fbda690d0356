"""Move expressions out of atoms, and each `range` into an equation of its own.

    p(x + 1) :- q(x, range(0, 3) * 2).

becomes

    p(_1) :- q(x, _3), _1 = x + 1, _2 = range(0, 3), _3 = _2 * 2.

Engines rely on this: an atom's arguments are variables, constants and wildcards.
"""

from dataclasses import replace
from itertools import count

from hornbeam.syntax import ast


def name_expressions(rule: ast.Rule) -> ast.Rule:
    taken = ast.names(rule.head, *rule.body)
    fresh_names = (name for number in count(1) if (name := f"_{number}") not in taken)
    equations: list[ast.Literal] = []

    def named(term: ast.Term) -> ast.Term:
        if not isinstance(term, ast.Call):
            return term
        value = with_ranges_named(term)
        variable = ast.Variable(next(fresh_names), term.type, span=term.span)
        equations.append(ast.Comparison("=", variable, value, span=term.span))
        return variable

    def operand(term: ast.Term) -> ast.Term:
        return named(term) if ast.is_range(term) else with_ranges_named(term)

    def with_ranges_named(term: ast.Term) -> ast.Term:
        if not isinstance(term, ast.Call):
            return term
        return replace(term, arguments=tuple(map(operand, term.arguments)))

    def in_atom(atom: ast.Atom) -> ast.Atom:
        return replace(atom, arguments=tuple(map(named, atom.arguments)))

    def in_comparison(comparison: ast.Comparison) -> ast.Comparison:
        for target, value in ast.definitions(comparison):
            if ast.is_range(value):
                return replace(comparison, left=target, right=with_ranges_named(value))
        return replace(comparison, left=operand(comparison.left), right=operand(comparison.right))

    head = in_atom(rule.head)
    body = [in_atom(p) if isinstance(p, ast.Atom) else in_comparison(p) for p in rule.body]
    return replace(rule, head=head, body=(*body, *equations))
