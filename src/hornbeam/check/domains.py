"""Gives finite domains their meaning, by adding `x = range(0, size)` to rules.

That lets a variable with no other source range over its domain, and keeps values that are computed
or cast from leaving the domain of a column in the head.
"""

from itertools import count

from hornbeam.check.names import Column, Relations
from hornbeam.check.safety import bound_variables
from hornbeam.errors import Diagnostic
from hornbeam.frozen import replace
from hornbeam.syntax import ast


def is_member(value: ast.Value, domain: ast.Domain) -> bool:
    return isinstance(value, int) and 0 <= value < domain.size


def within(term: ast.Term, domain: ast.Domain) -> ast.Comparison:
    size = domain.size
    ends = (ast.Constant(0, span=term.span), ast.Constant(size, span=term.span))
    return ast.Comparison("=", term, ast.Call("range", ends, span=term.span), span=term.span)


def range_over_domains(rule: ast.Rule, relations: Relations, faults: list[Diagnostic]) -> ast.Rule:
    def finite(atom: ast.Atom) -> list[tuple[int, ast.Term, ast.Domain]]:
        columns: tuple[Column, ...] = relations.columns_of(atom) or ()
        return [(i, atom.arguments[i], c.domain) for i, c in enumerate(columns) if c.domain]

    uses = [(atom, *use) for atom in (rule.head, *rule.atoms) for use in finite(atom)]
    if not uses:
        return rule
    bounds: dict[ast.Term, int] = {}  # of the variables that positive atoms keep within a domain
    for atom, _, term, domain in uses:
        if (
            isinstance(term, ast.Constant)
            and isinstance(term.value, int)
            and not is_member(term.value, domain)
        ):
            message = f"`{term}` is not in the domain `{domain.name}`"
            faults.append(Diagnostic(term.span, message, f"use 0 to {domain.size - 1}"))
        if atom is not rule.head and not atom.negated:
            bounds[term] = min(domain.size, bounds.get(term, domain.size))

    taken = ast.names(rule.head, *rule.body)
    fresh_names = (name for number in count(1) if (name := f"_{number}") not in taken)
    head, added = list(rule.head.arguments), list[ast.Literal]()
    for column, term, domain in finite(rule.head):
        if isinstance(term, ast.Wildcard):
            head[column] = term = ast.Variable(next(fresh_names), span=term.span)
        elif isinstance(term, ast.Call | ast.Cast):
            head[column] = ast.Variable(next(fresh_names), span=term.span)
            added.append(ast.Comparison("=", head[column], term, span=term.span))
            term = head[column]
        if isinstance(term, ast.Variable) and bounds.get(term, domain.size + 1) > domain.size:
            added.append(within(term, domain))
    bound = bound_variables((*rule.body, *added))
    for atom, _, term, domain in uses:
        if atom.negated and isinstance(term, ast.Variable) and term.name not in bound:
            added.append(within(term, domain))
    return replace(rule, head=replace(rule.head, arguments=tuple(head)), body=(*rule.body, *added))
