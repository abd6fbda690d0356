"""Turns comparisons into linear constraints, which BDDs can state directly."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from hornbeam.plan.symbolic.sorts import Sort, Storage, columns_by_variable
from hornbeam.syntax import ast
from hornbeam.syntax.operators import COMPARISONS

_MOST_FACTOR = 16  # a BDD for a * x = y is about `a` nodes wide


class NotSymbolic(Exception):
    """Says what keeps a rule from the BDD engine."""


class Constraint(NamedTuple):
    """sum(factor * variable) `operator` constant. For an open sort, the constant may be a term."""

    factors: tuple[tuple[str, int], ...]
    operator: str  # = or != or <=
    constant: int | ast.Constant


def variable_sorts(rule: ast.Rule, storage: Storage) -> dict[str, Sort]:
    sorts: dict[str, Sort] = {}
    for name, columns in columns_by_variable(rule).items():
        found = {storage[relation][column].sort for relation, column in columns}
        if len(found) > 1:
            raise NotSymbolic(f"`{name}` is both a plain number and a member of a finite domain")
        sorts[name] = found.pop()

    # A variable's bits must hold all its values, so it needs a positive atom or a fixed range.
    bounded = ast.names(*rule.positive_atoms)
    for part in rule.body:
        for target, value in ast.definitions(part):
            if span := constant_range(value):
                sort = sorts.get(target.name) or _sort_of_partner(target.name, rule, sorts)
                if sort and sort.size and span.start >= 0 and span.stop <= sort.size:
                    sorts[target.name] = sort
                    bounded.add(target.name)
    for name in sorted(ast.names(rule.head, *rule.body) - bounded):
        raise NotSymbolic(f"`{name}` is computed, and no finite domain bounds it")
    return sorts


def constant_range(term: ast.Term) -> range | None:
    match term:
        case ast.Call("range", (ast.Constant(int(first)), ast.Constant(int(end)))) if first < end:
            return range(first, end)
    return None


def constraints_of(comparison: ast.Comparison, sorts: Mapping[str, Sort]) -> list[Constraint]:
    operator, left, right = comparison.operator, comparison.left, comparison.right
    kinds = {sorts[name] for name in ast.names(comparison)}
    if len(kinds) == 1 and next(iter(kinds)).size is None and operator in ("=", "!="):
        match left, right:
            case ast.Variable(a), ast.Variable(b):
                return [Constraint(((a, 1), (b, -1)), operator, 0)]
            case (ast.Variable(a), ast.Constant() as value) | (
                ast.Constant() as value,
                ast.Variable(a),
            ):
                return [Constraint(((a, 1),), operator, value)]
    if operator not in COMPARISONS or len(kinds) > 1 or any(sort.size is None for sort in kinds):
        raise NotSymbolic(f"`{comparison}` is not within one finite domain")
    if span := constant_range(right):
        ends = (ast.Constant(span[0], left.type), ast.Constant(span[-1], left.type))
        halves = (ast.Comparison(">=", left, ends[0]), ast.Comparison("<=", left, ends[1]))
        return [constraint for half in halves for constraint in constraints_of(half, sorts)]
    if operator in (">", ">="):
        operator, left, right = operator.replace(">", "<"), right, left

    total = _linear(left, comparison, sorts)
    total.subtract(_linear(right, comparison, sorts))
    constant = -total.pop("", 0) - (operator == "<")
    if abs(constant) >= 2**63 or any(abs(factor) > _MOST_FACTOR for factor in total.values()):
        raise NotSymbolic(f"`{comparison}` has a factor or a constant that is too large")
    return [Constraint(tuple(total.items()), "<=" if operator == "<" else operator, constant)]


def _linear(term: ast.Term, whole: ast.Comparison, sorts: Mapping[str, Sort]) -> Counter[str]:
    """Return each variable's factor, and the constant under the empty name."""
    form: Counter[str] = Counter()
    match term:
        case ast.Variable(name):
            form[name] = 1
        case ast.Constant(int(value), ast.Primitive.NUMBER):
            form[""] = value
        case ast.Call("+" | "-" | "negate" | "*" as function, arguments):
            *first, last = (_linear(argument, whole, sorts) for argument in arguments)
            if function != "*":
                form.update(*first)
                (form.update if function == "+" else form.subtract)(last)
            elif set(first[0]) == {""} or set(last) == {""}:
                scale, other = (last[""], first[0]) if set(last) == {""} else (first[0][""], last)
                form.update({name: scale * factor for name, factor in other.items()})
    reach = sum(abs(factor) * ((sorts[n].size or 0) - 1 if n else 1) for n, factor in form.items())
    if not form or reach >= 2**63:  # where it could wrap around, it is not linear
        raise NotSymbolic(f"`{whole}` is not linear")
    return form


def _sort_of_partner(name: str, rule: ast.Rule, sorts: Mapping[str, Sort]) -> Sort | None:
    partners = (
        other for part in rule.body if name in (used := ast.names(part)) for other in sorted(used)
    )
    return next((sorts[other] for other in partners if other in sorts), None)
