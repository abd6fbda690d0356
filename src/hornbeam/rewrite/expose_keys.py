"""Give a growing relation a view with the fields or computed keys that a rule joins it on.

    value(t, v + 1) :- value(a, v), needed(t), t = $Succ(a, _1).

has no way from a new `value` to the tuples of `needed` that it matches. So it becomes

    needed@keys1(t, a, _1) :- needed(t), t = $Succ(a, _1).
    value(t, v + 1) :- value(a, v), needed@keys1(t, a, _1).

For a complete relation the planner does this itself, where it pays; see plan/joins/splits.py.
"""

from collections.abc import Iterator, Sequence
from functools import cache

from hornbeam.check.safety import bound_variables
from hornbeam.check.strata import stratify
from hornbeam.frozen import replace
from hornbeam.rewrite.bind_functors import calls_function
from hornbeam.rewrite.building import Additions, atom
from hornbeam.rewrite.hoist_conditions import connected_groups
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Schema


def expose_keys(program: CheckedProgram) -> CheckedProgram:
    @cache
    def cycles() -> dict[str, frozenset[str]]:
        """A view takes a round, which would show in a stratum with phases or a size limit."""
        return {
            name: stratum.members
            for stratum in stratify((), program.definitions)
            if stratum.phases == 1 and stratum.members.isdisjoint(program.size_limits)
            for name in stratum.relations
        }

    changed = Additions(program)
    for index, rule in enumerate(program.rules):
        equations = list(filter(_computes, rule.body))
        if not equations or len(connected_groups(rule.positive_atoms)) < 2:
            continue
        calls_host = calls_function(rule, "@") or calls_function(rule, "autoinc")
        if calls_host or any(program.schemas[each.relation].domains for each in rule.atoms):
            continue
        growing = [
            a for a in rule.positive_atoms if a.relation in cycles().get(rule.head.relation, ())
        ]
        views = [_view(each, equations, changed) for each in _hidden(growing, rule, equations)]
        if views:
            moved = [literal for view in views for literal in view.body]
            body = (*(each for each in rule.body if each not in moved), *(v.head for v in views))
            changed.rules[index] = replace(rule, body=body)
            changed.rules += (replace(view, span=rule.span) for view in views)
    return changed.done()


def _computes(literal: ast.Literal) -> bool:
    values = (value for _, value in ast.definitions(literal))
    return any(isinstance(each, ast.Call) and not ast.is_range(each) for each in values)


def _hidden(
    growing: Sequence[ast.Atom], rule: ast.Rule, equations: Sequence[ast.Literal]
) -> Iterator[ast.Atom]:
    """Yield those that another can reach only through what their own equations give."""
    for target in growing:
        own = ast.names(target)
        keys = bound_variables(tuple(equations), own) - own
        others = [each for each in rule.positive_atoms if each is not target]
        starts = (ast.names(each) for each in growing if each is not target and keys)
        reached = (_reached(start, others, equations) for start in starts)
        if any(known & keys and not known & own for known in reached):
            yield target


def _reached(
    known: set[str], atoms: Sequence[ast.Atom], equations: Sequence[ast.Literal]
) -> set[str]:
    before = None
    while before != (before := len(known)):
        known = bound_variables(tuple(equations), known)
        known = known.union(*(used for used in map(ast.names, atoms) if used & known))
        sums = (each for each in equations if _is_sum(each))  # which the planner solves
        known = known.union(*(used for used in map(ast.names, sums) if len(used - known) == 1))
    return known


def _is_sum(equation: ast.Literal) -> bool:
    calls = (term for term in ast.subterms(equation) if isinstance(term, ast.Call))
    return all(each.function in ("+", "-") and each.type != ast.Primitive.FLOAT for each in calls)


def _view(source: ast.Atom, equations: Sequence[ast.Literal], changed: Additions) -> ast.Rule:
    known = bound_variables(tuple(equations), ast.names(source))
    body = (source, *(each for each in equations if ast.names(each) <= known))
    columns = list({each.name: each for each in ast.variables(*body)}.values())
    name = f"{source.relation}@keys{len(changed.schemas) - len(changed.program.schemas) + 1}"
    types = tuple(each.type for each in columns if each.type)
    changed.schemas[name] = Schema(name, tuple(each.name for each in columns), types)
    return ast.Rule(atom(name, columns), body)
