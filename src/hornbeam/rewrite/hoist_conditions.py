"""Move a part of a body that shares no variable with the rest into a nullary relation.

    p(x) :- q(x), r(y), s(y).

becomes

    p@if1() :- r(y), s(y).
    p(x) :- q(x), p@if1().

The part is then solved once, and not once for each answer of the rest.
"""

from collections.abc import Iterable
from typing import TypeVar

from hornbeam.check.strata import components, dependency_graph
from hornbeam.frozen import replace
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Schema

L = TypeVar("L", bound=ast.Literal)


def hoist_conditions(program: CheckedProgram) -> CheckedProgram:
    schemas, rules = dict(program.schemas), []
    group_of = {
        name: number
        for number, group in enumerate(components(dependency_graph(schemas, program.rules)))
        for name in group
    }
    for rule in program.rules:
        groups = connected_groups(rule.body)
        for used, literals in groups if len(groups) > 1 else ():
            if not used or used & ast.names(rule.head):
                continue
            # A part that reads the rule's own stratum would lag a round behind it.
            reads = {atom.relation for atom in ast.Rule(rule.head, tuple(literals)).dependencies}
            if all(group_of[name] != group_of[rule.head.relation] for name in reads):
                name = f"{rule.head.relation}@if{len(schemas) - len(program.schemas) + 1}"
                schemas[name] = Schema(name, (), ())
                rules.append(ast.Rule(ast.Atom(name, ()), tuple(literals), span=rule.span))
                rest = (literal for literal in rule.body if literal not in literals)
                rule = replace(rule, body=(*rest, ast.Atom(name, ())))
        rules.append(rule)
    return replace(program, schemas=schemas, rules=rules)


def connected_groups(body: Iterable[L]) -> list[tuple[set[str], list[L]]]:
    groups: list[tuple[set[str], list[L]]] = []
    for literal in body:
        used, members, apart = ast.names(literal), list[L](), []
        for group in groups:
            if used.isdisjoint(group[0]):
                apart.append(group)
            else:
                used |= group[0]
                members += group[1]
        groups = [*apart, (used, [*members, literal])]
    return groups
