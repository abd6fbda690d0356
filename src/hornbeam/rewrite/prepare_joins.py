"""Restate the joins that no index could serve as they are written.

An equation between two computed values gets a variable, which an index can then hold:

    pair(g, s) :- getter(g), setter(s), substr(g, 3, 9) = substr(s, 3, 9).

becomes

    pair(g, s) :- getter(g), setter(s), key'2 = substr(g, 3, 9), key'2 = substr(s, 3, 9).

Two intervals overlap if either one starts within the other. A seek finds each case:

    meet(a, b) :- span(a, e), span(b, f), a <= f, b <= e.

becomes

    meet(a, b) :- span(a, e), span(b, f), a <= f, b <= e, a <= b.
    meet(a, b) :- span(a, e), span(b, f), a <= f, b <= e, b < a.
"""

from collections.abc import Iterator
from itertools import combinations

from hornbeam.frozen import replace
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import CheckedProgram

_NUMERIC = (Primitive.NUMBER, Primitive.UNSIGNED, Primitive.FLOAT)


def prepare_joins(program: CheckedProgram) -> CheckedProgram:
    rules: list[ast.Rule] = []
    for rule in program.rules:
        # Finite domains may go to BDDs, which have no use for either form.
        if any(program.schemas[atom.relation].domains for atom in rule.atoms):
            rules.append(rule)
        else:
            rules += _overlap_cases(_with_named_keys(rule))
    return replace(program, rules=rules)


def _with_named_keys(rule: ast.Rule) -> ast.Rule:
    body: list[ast.Literal] = []
    for place, literal in enumerate(rule.body):
        if isinstance(literal, ast.Comparison) and _joins_computed_keys(literal, rule):
            key = ast.Variable(f"key'{place}", literal.left.type)
            body += (replace(literal, left=key, right=s) for s in (literal.left, literal.right))
        else:
            body.append(literal)
    return rule if len(body) == len(rule.body) else replace(rule, body=tuple(body))


def _joins_computed_keys(comparison: ast.Comparison, rule: ast.Rule) -> bool:
    sides = comparison.left, comparison.right
    if comparison.operator != "=" or not all(map(_is_opaque, sides)):
        return False
    return _are_apart(ast.names(comparison.left), ast.names(comparison.right), rule)


def _is_opaque(term: ast.Term) -> bool:
    """The planner solves a sum of integers for its variables."""
    return isinstance(term, ast.Call) and (
        term.function not in ("+", "-") or term.type == Primitive.FLOAT
    )


def _are_apart(one: set[str], other: set[str], rule: ast.Rule) -> bool:
    both = one | other
    return bool(one and other) and not any(both <= ast.names(a) for a in rule.positive_atoms)


def _overlap_cases(rule: ast.Rule) -> Iterator[ast.Rule]:
    starts = [
        (low, high)
        for each in rule.body
        if isinstance(each, ast.Comparison) and each.operator[0] in "<>"
        for low, high in [(each.left, each.right)[:: 1 if each.operator[0] == "<" else -1]]
        if isinstance(low, ast.Variable)
        and low.type in _NUMERIC
        and not isinstance(high, ast.Constant)
    ]
    for (a, other_end), (b, end) in combinations(starts, 2):
        one, other = ast.names(a, end), ast.names(b, other_end)
        # If an end is the start itself, the two inequalities are a band already.
        if a != end and b != other_end and a.type == b.type and _are_intervals(one, other, rule):
            # Both starts have passed a comparison, so neither is NaN and one of the cases holds.
            for case in (ast.Comparison("<=", a, b), ast.Comparison("<", b, a)):
                yield replace(rule, body=(*rule.body, case))
            return
    yield rule


def _are_intervals(one: set[str], other: set[str], rule: ast.Rule) -> bool:
    atoms = list(map(ast.names, rule.positive_atoms))
    are_in_atoms = all(any(side <= atom for atom in atoms) for side in (one, other))
    return are_in_atoms and one.isdisjoint(other) and _are_apart(one, other, rule)
