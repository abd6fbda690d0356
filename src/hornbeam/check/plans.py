"""Checks `.plan`, which is a hint that Hornbeam does not follow.

Soufflé compares a plan with its rule only after it has inlined, simplified and pruned the program,
so a plan need not fit the rule as written. Only one that could fit no rule at all is refused, and
only where Soufflé is sure to look at it.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

from hornbeam.errors import Diagnostic
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram


def check_plans(clauses: Sequence[ast.Clause], program: CheckedProgram) -> Iterator[Diagnostic]:
    impossible = {
        clause.span: (version, order)
        for clause in clauses
        for version, order in clause.plans
        if sorted(order) != list(range(1, len(order) + 1))
        or version >= len(order) + bool(clause.dominant)
    }
    if not impossible or "magic-transform" in program.pragmas:
        return
    written = {channel.relation for channel in program.outputs}
    for rule in _rules_that_may_fire(program):
        if rule.span in impossible and rule.head.relation in written:
            version, order = impossible[rule.span]
            message = f"the plan `{version}: ({', '.join(map(str, order))})` can fit no rule"
            yield Diagnostic(rule.span, message, "remove the `.plan`; Hornbeam orders joins itself")


def _rules_that_may_fire(program: CheckedProgram) -> list[ast.Rule]:
    """Leave out each rule that reads a relation with no rows, no input and no rule left."""
    given = {*program.facts, *(channel.relation for channel in program.inputs)}
    rules = [rule for rule in program.rules if not any(map(_tests_constants, rule.body))]
    readers: dict[str, list[int]] = {}
    for index, rule in enumerate(rules):
        for atom in rule.positive_atoms:
            readers.setdefault(atom.relation, []).append(index)
    left, idle = Counter(rule.head.relation for rule in rules), set[int]()
    empty = [name for name in readers if name not in given and not left[name]]
    while empty:
        for index in set(readers.get(empty.pop(), ())) - idle:
            idle.add(index)
            left[name := rules[index].head.relation] -= 1
            if name not in given and not left[name]:
                empty.append(name)
    return [rule for index, rule in enumerate(rules) if index not in idle]


def _tests_constants(literal: ast.Literal) -> bool:
    return isinstance(literal, ast.Comparison) and not ast.names(literal)
