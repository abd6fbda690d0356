"""Replace variables that equal another or a constant, and those that are used only once.

    p(x, z) :- q(x, y, unused), r(w, z), y = w, z = 1.

becomes

    p(x, 1) :- q(x, w, _), r(w, 1).
"""

from collections import Counter
from dataclasses import replace
from functools import partial

from hornbeam.syntax import ast


def simplify_variables(rule: ast.Rule) -> ast.Rule:
    while found := _first_alias(rule):
        equation, name, value = found
        rest = tuple(literal for literal in rule.body if literal is not equation)
        rule = ast.map_terms(
            replace(rule, body=rest), partial(ast.substitute, values={name: value})
        )

    uses = Counter(variable.name for variable in ast.variables(rule.head, *rule.body))
    in_atoms = ast.names(*rule.atoms)

    def wildcard_if_single(term: ast.Term) -> ast.Term:
        if isinstance(term, ast.Variable) and uses[term.name] == 1 and term.name in in_atoms:
            return ast.Wildcard(term.type, span=term.span)
        return term

    rule = ast.map_terms(rule, wildcard_if_single)
    return replace(rule, body=tuple(dict.fromkeys(rule.body)))


def _first_alias(rule: ast.Rule) -> tuple[ast.Literal, str, ast.Term] | None:
    for literal in rule.body:
        for target, value in ast.definitions(literal):
            if isinstance(value, ast.Variable | ast.Constant):
                return literal, target.name, value
    return None
