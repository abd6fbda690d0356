"""Turn each clause into rules with one head and no disjunction.

    a(x), b(x) :- c(x); d(x).

becomes

    a(x) :- c(x).
    a(x) :- d(x).
    b(x) :- c(x).
    b(x) :- d(x).
"""

from collections.abc import Iterator
from itertools import chain, product
from math import prod

from hornbeam.errors import Diagnostic
from hornbeam.limits import MAX_ALTERNATIVES, MAX_BODY_LITERALS
from hornbeam.syntax import ast


def expand_clauses(module: ast.Module, faults: list[Diagnostic]) -> Iterator[ast.Rule]:
    for clause in module.statements:
        if not isinstance(clause, ast.Clause):
            continue
        count, longest = _measure(clause.body)
        help = "move parts of the body into relations of their own"
        if count * len(clause.heads) > MAX_ALTERNATIVES:
            message = f"this clause stands for more than {MAX_ALTERNATIVES} rules"
            faults.append(Diagnostic(clause.span, message, help))
        elif longest > MAX_BODY_LITERALS:
            message = f"this body has {longest} literals, and the limit is {MAX_BODY_LITERALS}"
            faults.append(Diagnostic(clause.span, message, help))
        else:
            for head, body in product(clause.heads, _alternatives(clause.body)):
                yield ast.Rule(head, body, span=clause.span)


def _measure(formula: ast.Formula) -> tuple[int, int]:
    """Return the number of alternatives and the length of the longest, without making them."""
    if isinstance(formula, ast.Literal):
        return 1, 1
    measures = [_measure(part) for part in formula.parts]
    # `false` counts as one, so that a huge part cannot hide behind it.
    counts, lengths = [max(count, 1) for count, _ in measures], [n for _, n in measures]
    if isinstance(formula, ast.Conjunction):
        return prod(counts), sum(lengths)
    return sum(counts), max(lengths, default=0)


def _alternatives(formula: ast.Formula) -> list[tuple[ast.Literal, ...]]:
    if isinstance(formula, ast.Literal):
        return [(formula,)]
    parts = [_alternatives(part) for part in formula.parts]
    if isinstance(formula, ast.Conjunction):
        return [tuple(chain(*choice)) for choice in product(*parts)]
    return list(chain(*parts))
