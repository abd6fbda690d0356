"""Replace variables that equal another or a constant, and those that are used only once.

    p(x, z) :- q(x, y, unused), r(w, z), y = w, z = 1.

becomes

    p(x, 1) :- q(x, w, _), r(w, 1).
"""

from functools import partial

from hornbeam.frozen import replace
from hornbeam.syntax import ast


def simplify_variables(rule: ast.Rule) -> ast.Rule:
    """A rule, or a literal, that needs no change is returned itself."""
    head, body = rule.head, list(rule.body)
    while found := _first_alias(body):
        place, name, value = found
        del body[place]
        change = partial(ast.substitute, values={name: value})
        head = ast.with_terms(head, change) if name in ast.names(head) else head
        body = [ast.with_terms(each, change) if name in ast.names(each) else each for each in body]

    seen, repeated = set[str](), set[str]()
    for variable in ast.variables(head, *body):
        (repeated if variable.name in seen else seen).add(variable.name)
    if single := seen - repeated:

        def wildcard_if_single(term: ast.Term) -> ast.Term:
            is_single = isinstance(term, ast.Variable) and term.name in single
            return ast.Wildcard(term.type, span=term.span) if is_single else term

        body = [
            ast.with_terms(each, wildcard_if_single)
            if isinstance(each, ast.Atom) and not single.isdisjoint(ast.names(each))
            else each
            for each in body
        ]
    kinds = [each.relation if isinstance(each, ast.Atom) else each.operator for each in body]
    literals = tuple(body if len(set(kinds)) == len(kinds) else dict.fromkeys(body))
    return (
        rule
        if head is rule.head and literals == rule.body
        else replace(rule, head=head, body=literals)
    )


def _first_alias(body: list[ast.Literal]) -> tuple[int, str, ast.Term] | None:
    for place, literal in enumerate(body):
        for target, value in (
            ast.definitions(literal) if isinstance(literal, ast.Comparison) else ()
        ):
            if isinstance(value, ast.Variable | ast.Constant):
                return place, target.name, value
    return None
