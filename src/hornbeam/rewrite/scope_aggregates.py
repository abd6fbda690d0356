"""Settle which variables of an aggregate are its own, and bring its witnesses out.

    best(who, top) :- top = max s : { score(who, s) }.

becomes

    best(who, top) :- top = max s'1 : { score(who'1, s'1) }, score(who, s'2), s'2 = top.

A variable is the aggregate's own if the rule does not use it elsewhere. So is one that has its
value outside only from the aggregate's result, and one in the target that the aggregate gives
values to. One that only the aggregate gives values to is a witness.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, count
from typing import cast

from hornbeam.check.safety import bound_variables
from hornbeam.errors import Diagnostic
from hornbeam.frozen import replace
from hornbeam.rewrite.name_tallied import name_tallied
from hornbeam.syntax import ast
from hornbeam.syntax.growth import Growth

_WITNESSED = ("min", "max")


def scope_aggregates(rule: ast.Rule, growth: Growth, faults: list[Diagnostic]) -> ast.Rule:
    if not ast.aggregates(rule.head, *rule.body):
        return rule
    scoper = _Scoper(growth, faults)
    arguments, body = scoper.scope(rule.head.arguments, rule.body, set())
    faults += _tangled(
        [each for each in ast.aggregates(*arguments, *body) if each.function != "forall"]
    )
    return name_tallied(
        replace(rule, head=replace(rule.head, arguments=arguments), body=body), scoper.moved_out
    )


class _Scoper:
    def __init__(self, growth: Growth, faults: list[Diagnostic]) -> None:
        self._growth, self._faults, self._numbers = growth, faults, count(1)
        self.moved_out: set[str] = set()  # the results of aggregates that stood inside others

    def scope(
        self, results: tuple[ast.Term, ...], body: tuple[ast.Literal, ...], given: set[str]
    ) -> tuple[tuple[ast.Term, ...], tuple[ast.Literal, ...]]:
        """`results` are a head's arguments or a target. `given` has values from further out."""
        visible = given | ast.names(*results, *body)
        bound = bound_variables(body, given)
        extremes = (each for each in ast.aggregates(*results, *body) if each.function in _WITNESSED)
        offered = (bound_variables(each.body, bound) & visible for each in extremes)
        bound_with_witnesses = bound_variables(body, given.union(*offered))
        added: list[ast.Literal] = []

        def witnessed_inside(term: ast.Term, around: ast.Aggregate) -> ast.Term:
            """A nested aggregate with a witness in this scope moves out to it."""
            if not isinstance(term, ast.Aggregate):
                return ast.with_parts(term, partial(witnessed_inside, around=around))
            used, beside = _all_names(term), ast.names(around.target, *around.body)
            witnesses = (used & visible & bound_variables(term.body, used & bound)) - bound
            if not witnesses or not used.isdisjoint(beside - bound):
                return term
            result = visit(term)
            visible.update(ast.names(result))
            bound.update(ast.names(result))
            self.moved_out.update(ast.names(result))
            return result

        def visit(term: ast.Term) -> ast.Term:
            if not isinstance(term, ast.Aggregate):
                return ast.with_parts(term, visit)
            # What has its value only from this aggregate's result cannot also be given to it.
            derived = written_bound - bound_variables(written, given, without=term)
            term = cast(ast.Aggregate, ast.with_parts(term, partial(witnessed_inside, around=term)))
            used = _all_names(term)
            grounded = bound_variables(term.body, used & bound - ast.names(term.target) - derived)
            shadowed = (ast.names(term.target) & grounded & (bound | given)) | derived
            parameters = {name for name in used if name.startswith("$")}  # of a query
            witnesses = (used & visible & grounded) - bound - parameters
            if term.function not in _WITNESSED:
                witnesses -= bound_with_witnesses
            shared = (used & visible - shadowed - witnesses) | parameters
            scoped = self._inner(term, shared)
            if not witnesses:
                return scoped
            if term.function not in _WITNESSED:
                name = min(witnesses)
                message = (
                    f"`{name}` gets its values inside this "
                    f"`{term.function}`, but is used outside it"
                )
                self._faults.append(
                    Diagnostic(term.span, message, f"bind `{name}` outside, or rename it inside")
                )
            bound.update(witnesses)
            result = ast.Variable(f"{term.function}'{next(self._numbers)}", span=term.span)
            self._growth.add([term], term.span, 4)  # scoping goes over a copy several times
            copy = self._inner(term, shared | witnesses)
            added.extend(
                [
                    ast.Comparison("=", result, scoped),
                    *copy.body,
                    ast.Comparison("=", copy.target, result),
                ]
            )
            return result

        def with_result_named(literal: ast.Literal) -> ast.Literal:
            is_result = isinstance(literal, ast.Comparison) and ast.aggregates(literal)
            return ast.with_terms(literal, self._named) if is_result else literal

        written = tuple(map(with_result_named, body))
        written_bound = bound_variables(written, given)
        body = tuple(ast.with_terms(literal, visit) for literal in written)
        results = tuple(map(visit, results))
        return results, (*body, *added)

    def _named(self, term: ast.Term) -> ast.Term:
        if isinstance(term, ast.Wildcard):
            return ast.Variable(f"_'{next(self._numbers)}", span=term.span)
        return term

    def _inner(self, aggregate: ast.Aggregate, shared: set[str]) -> ast.Aggregate:
        number = next(self._numbers)
        own = partial(
            ast.rename, new_name=lambda name: name if name in shared else f"{name}'{number}"
        )

        body = tuple(ast.with_terms(literal, own) for literal in aggregate.body)
        (target,), body = self.scope((own(aggregate.target),), body, shared)
        outer = {v.name: v for v in ast.variables(target, *body) if v.name in shared}
        return replace(aggregate, target=target, body=body, outer=tuple(outer.values()))


def _tangled(aggregates: Sequence[ast.Aggregate]) -> Iterator[Diagnostic]:
    """Soufflé refuses two aggregates that each only test what the other looks up; so do we."""
    looked_up = {each: bound_variables(each.body) & ast.names(*each.outer) for each in aggregates}
    tested = {each: ast.names(*each.outer) - looked_up[each] for each in aggregates}
    for a, b in combinations(looked_up, 2):
        if (there := tested[a] & looked_up[b]) and (back := tested[b] & looked_up[a]):
            message = (
                f"two aggregates depend on each other, through `{min(there)}` and `{min(back)}`"
            )
            yield Diagnostic(b.span, message, "move one of them to a rule of its own")


def _all_names(aggregate: ast.Aggregate) -> set[str]:
    parts = (aggregate.target, *aggregate.body)
    return ast.names(*parts).union(*map(_all_names, ast.aggregates(*parts)))
