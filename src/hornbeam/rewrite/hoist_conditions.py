"""Move a part of a body that shares no variable with the rest into a nullary relation.

    p(x) :- q(x), r(y), s(y).

becomes

    p@if1() :- r(y), s(y).
    p(x) :- q(x), p@if1().

The part is then solved once, and not once for each answer of the rest.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import TypeVar

from hornbeam.check.strata import components, dependency_graph
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Schema

L = TypeVar("L", bound=ast.Literal)


def hoist_conditions(program: CheckedProgram) -> CheckedProgram:
    schemas, rules = dict(program.schemas), []
    group_of = {
        name: group
        for group in components(dependency_graph(schemas, program.rules))
        for name in group
    }
    for rule in program.rules:
        groups = connected_groups(rule.body)
        in_head = ast.names(rule.head)
        for used, literals in groups:
            if len(groups) == 1 or not used or used & in_head:
                continue
            # A part that reads the rule's own stratum would lag a round behind it.
            reads = {atom.relation for atom in ast.Rule(rule.head, tuple(literals)).dependencies}
            if reads.isdisjoint(group_of[rule.head.relation]):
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
        used = ast.names(literal)
        joined = [group for group in groups if group[0] & used]
        groups = [group for group in groups if not group[0] & used]
        members = [member for _, literals in joined for member in literals]
        groups.append((used.union(*(names for names, _ in joined)), [*members, literal]))
    return groups
