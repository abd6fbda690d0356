"""Turns a body with many choices into a chain of relations, where a rule for each way is too many.

    r(x) :- n(x), (x < 3; x > 5), (x < 1; x > 7), ….

becomes

    r@stage1(x) :- n(x).
    r@stage2(x) :- r@stage1(x), (x < 3; x > 5).
    r@stage3(x) :- r@stage2(x), (x < 1; x > 7).

The rules then add up and do not multiply. The price is a stored join, so few choices stay in line.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain

from hornbeam.check.safety import bound_variables
from hornbeam.frozen import replace
from hornbeam.limits import MAX_COLUMNS
from hornbeam.syntax import ast

STAGE = "@stage"  # in the name of each such relation

Body = tuple[ast.Literal, ...]
Choice = Sequence[Body]


def in_stages(
    rule: ast.Rule, choices: Sequence[Choice], new_name: Callable[[], str]
) -> list[ast.Rule] | None:
    """Return the stages and then the rule, or None if no choice can be made before the others."""
    body = tuple(chain(*(ways[0] for ways in choices if len(ways) == 1)))
    waiting = [ways for ways in choices if len(ways) > 1]
    parts = [rule.head, *body, *chain(*chain(*waiting))]
    if rule.subsumes or any(getattr(t, "function", "") == "autoinc" for t in ast.subterms(*parts)):
        return None  # these depend on the very atoms of the body
    variables, stages = {each.name: each for each in ast.variables(*parts)}, list[ast.Rule]()

    def add_stage(
        bodies: Sequence[Body], bound: set[str], later: Iterable[ast.Literal]
    ) -> ast.Atom:
        wanted = ast.names(rule.head, *later, *chain(*chain(*waiting))) & bound
        head = ast.Atom(
            new_name(), tuple(variables[name] for name in sorted(wanted)), span=rule.span
        )
        stages.extend(ast.Rule(head, each, span=rule.span) for each in bodies)
        return head

    while waiting:
        ready, bound = _ready(body)
        rest = tuple(each for each in body if not ast.names(each) <= bound)
        ways = next((each for each in waiting if all(_is_safe(way, bound) for way in each)), None)
        if ways is None:
            return None
        if len(ready) > 1:
            ready = (add_stage([ready], bound, rest),)
        waiting.remove(ways)
        bound |= set.intersection(*(ast.names(*way) for way in ways))
        body = (add_stage([(*ready, *way) for way in ways], bound, rest), *rest)
    if any(len(each.head.arguments) > MAX_COLUMNS for each in stages):
        return None
    return [*stages, replace(rule, body=body)]


def _ready(body: Body) -> tuple[Body, set[str]]:
    """Return the literals that need no others, and the variables that they bind."""
    while True:
        bound = bound_variables(body)
        ready = tuple(each for each in body if ast.names(each) <= bound)
        if len(ready) == len(body):
            return ready, bound
        body = ready


def _is_safe(way: Body, given: set[str]) -> bool:
    return ast.names(*way) <= bound_variables(way, given)
