"""Turn each clause into rules with one head and no disjunction.

    a(x), b(x) :- c(x); d(x).

becomes

    a(x) :- c(x).
    a(x) :- d(x).
    b(x) :- c(x).
    b(x) :- d(x).
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain, count, product
from math import prod

from hornbeam.errors import Diagnostic
from hornbeam.limits import MAX_ALTERNATIVES, MAX_BODY_LITERALS
from hornbeam.rewrite.scope_aggregates import scope_aggregates
from hornbeam.syntax import ast
from hornbeam.syntax.growth import Growth

Body = tuple[ast.Literal, ...]

_FALSE = ast.Comparison("!=", ast.Constant(0), ast.Constant(0))


def expand_clauses(module: ast.Module, faults: list[Diagnostic]) -> Iterator[ast.Rule]:
    help = "move parts of the body into relations of their own"
    growth = Growth("alternatives and witnesses", help, faults)
    for clause in module.statements:
        if not isinstance(clause, ast.Clause):
            continue
        parts = clause.body.parts if type(clause.body) is ast.Conjunction else (clause.body,)
        if len(clause.heads) == 1 and not clause.dominant and _is_one_body(parts):
            rule = ast.Rule.make(clause.heads[0], parts, False, 0, clause.span)
            yield scope_aggregates(rule, growth, faults)
            continue
        ways, longest = _measure(clause.body)
        if ways * len(clause.heads) > MAX_ALTERNATIVES:
            message = f"this clause stands for more than {MAX_ALTERNATIVES} rules"
            faults.append(Diagnostic(clause.span, message, help))
        elif longest > MAX_BODY_LITERALS:
            message = f"this body has {longest} literals, and the limit is {MAX_BODY_LITERALS}"
            faults.append(Diagnostic(clause.span, message, help))
        else:
            bodies = _alternatives(clause.body, growth)
            first, *others = _rules(clause, bodies)
            growth.add(others, clause.span)
            yield from (scope_aggregates(rule, growth, faults) for rule in (first, *others))


def _is_one_body(parts: tuple[ast.Formula, ...]) -> bool:
    """Most clauses are rules already."""
    for part in parts:
        if type(part) is not ast.Atom and (
            type(part) is not ast.Comparison or ast.is_constructor(part.left)
        ):
            return False
    return len(parts) <= MAX_BODY_LITERALS


def _rules(clause: ast.Clause, bodies: list[Body]) -> Iterator[ast.Rule]:
    numbers = count(1)

    def named(term: ast.Term) -> ast.Term:
        if isinstance(term, ast.Wildcard):
            return ast.Variable(f"_'s{next(numbers)}", span=term.span)
        return ast.with_parts(term, named) if ast.is_constructor(term) else term

    for head, body in product(clause.heads, bodies):
        if clause.dominant:
            head, dominant = (ast.with_terms(atom, named) for atom in (head, clause.dominant))
            yield ast.Rule(head, (head, dominant, *body), subsumes=True, span=clause.span)
        else:
            yield ast.Rule.make(head, body, False, 0, clause.span)


def _counterexamples(forall: ast.Forall, growth: Growth) -> ast.Formula:
    """A `forall` holds where no way for its guard to hold and its conclusion to fail has a case."""
    own = {variable.name: f"{variable.name}'{forall.span.start}" for variable in forall.variables}
    rename = partial(ast.rename, new_name=lambda name: own.get(name, name))
    function, tests = "count" if forall.negated else "forall", []
    ways = _alternatives(ast.Conjunction((forall.guard, ast.negate(forall.conclusion))), growth)
    growth.add(chain(*ways[1:]), forall.span)
    for way in ways:
        body = tuple(ast.with_terms(literal, rename) for literal in way)
        cases = ast.Aggregate(function, ast.Constant(1), body, span=forall.span)
        tests.append(ast.Comparison("=", cases, ast.Constant(0), span=forall.span))
    holds = ast.Conjunction(tuple(tests))
    return ast.negate(holds) if forall.negated else holds


def _measure(formula: ast.Formula) -> tuple[int, int]:
    """Return the number of alternatives and the length of the longest, without making them."""
    if type(formula) is ast.Atom or type(formula) is ast.Comparison:
        return 1, 1
    if isinstance(formula, ast.Forall):
        ways, longest = _measure(ast.Conjunction((formula.guard, ast.negate(formula.conclusion))))
        return ways if formula.negated else 1, max(ways, longest)
    measures = [_measure(part) for part in formula.parts]
    counts, lengths = [ways for ways, _ in measures], [n for _, n in measures]
    if isinstance(formula, ast.Conjunction):
        return prod(counts), sum(lengths)
    return sum(counts) or 1, max(lengths, default=1)


def _field_by_field(literal: ast.Literal) -> Iterator[ast.Literal]:
    """In `[x, 1] = [2, y]` neither side has a value, yet each pair of fields binds a variable."""
    match literal:
        case ast.Comparison("=", ast.Call("[]", left), ast.Call("[]", right)) if len(left) == len(
            right
        ):
            for pair in zip(left, right, strict=True):
                if not any(isinstance(term, ast.Wildcard) for term in pair):
                    yield from _field_by_field(ast.Comparison("=", *pair, span=literal.span))
        case _:
            yield literal


def _alternatives(formula: ast.Formula, growth: Growth) -> list[Body]:
    if type(formula) is ast.Atom:
        return [(formula,)]
    if type(formula) is ast.Comparison:
        return [tuple(_field_by_field(formula))]
    if isinstance(formula, ast.Forall):
        return _alternatives(_counterexamples(formula, growth), growth)
    parts = [_alternatives(part, growth) for part in formula.parts]
    if isinstance(formula, ast.Conjunction):
        return [tuple(chain(*choice)) for choice in product(*parts)]
    return list(chain(*parts)) or [(_FALSE,)]  # the rule stays, so that it is checked
