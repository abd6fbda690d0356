"""Make a transitive closure grow from the end at which all its uses give a constant.

    path(a, b) :- edge(a, b).
    path(a, c) :- path(a, b), path(b, c).
    reached(b) :- path(0, b).

becomes

    path@step(a, b) :- edge(a, b).
    path(a, b) :- path@step(a, b).
    path(a, c) :- path(a, b), path@step(b, c).
    reached(b) :- path(0, b).

Magic sets then ask only for the paths from 0, where they would have asked for those from every node
on the way. The same goes for a closure that is linear, but grows at the other end.
"""

from collections.abc import Collection, Sequence

from hornbeam.rewrite.building import Additions, atom, columns_of
from hornbeam.rewrite.magic_sets import plain_strata
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram


def linearise_closures(program: CheckedProgram, wanted: Collection[str]) -> CheckedProgram:
    """Only the relations that have facts or an input may be given rows."""
    compositions = {rule.head.relation: rule for rule in program.rules if _composes(rule)}
    ends = {name: {0, 1} for name in compositions.keys() - wanted if name in program.declared}
    for rule in program.rules if ends else ():
        for each in (
            a for a in rule.dependencies if a.relation in ends.keys() - {rule.head.relation}
        ):
            terms = enumerate(each.arguments)
            ends[each.relation] &= {
                c for c, t in terms if isinstance(t, ast.Constant) and not each.negated
            }
    if not any(ends.values()):
        return program
    changed, given = (
        Additions(program),
        {*program.facts, *(each.relation for each in program.inputs)},
    )
    for stratum in plain_strata(program):
        name, *others = stratum.relations
        if others or not ends.get(name):
            continue
        composition = compositions[name]
        steps = [rule for rule in stratum.rules if rule is not composition]
        if any(name == each.relation for rule in steps for each in rule.dependencies):
            continue
        edges = {each.relation for each in composition.atoms} - {name}
        if edges and (name in given or not _copies(steps, *edges)):
            continue
        changed.rules.remove(composition)
        changed.divert([name], "step")
        a, c = columns_of(program.schemas[name])
        b, step = ast.Variable("between''", a.type), f"{name}@step"
        first, second = (name, step) if 0 in ends[name] else (step, name)
        changed.add(atom(name, (a, c)), atom(step, (a, c)))
        body = atom(first, (a, b)), atom(second, (b, c))
        changed.rules.append(ast.Rule(atom(name, (a, c)), body, span=composition.span))
    return changed.done()


def _composes(rule: ast.Rule) -> bool:
    """Say whether it is `p(a, c) :- q(a, b), r(b, c)`, with `p` as `q`, as `r` or as both."""
    if (
        len(rule.body) != 2
        or len(atoms := rule.positive_atoms) != 2
        or len(rule.head.arguments) != 2
    ):
        return False
    a, c = rule.head.arguments
    return rule.head.relation in (each.relation for each in atoms) and any(
        one.arguments == (a, b) and other.arguments == (b, c) and _are_variables(a, b, c)
        for one, other in (atoms, atoms[::-1])
        for b in one.arguments[1:]
    )


def _copies(rules: Sequence[ast.Rule], relation: str) -> bool:
    terms = rules[0].head.arguments if len(rules) == 1 else ()
    return bool(terms) and _are_variables(*terms) and rules[0].body == (atom(relation, terms),)


def _are_variables(*terms: ast.Term) -> bool:
    return len({term for term in terms if isinstance(term, ast.Variable)}) == len(terms)
