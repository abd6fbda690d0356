"""Drop the rules, facts and inputs on which no wanted relation depends.

With only `a` wanted,

    a(x) :- b(x).
    c(x) :- b(x).

becomes

    a(x) :- b(x).
"""

from collections.abc import Iterable
from dataclasses import replace

from hornbeam.check.strata import dependency_graph
from hornbeam.syntax.checked import CheckedProgram


def needed_for(program: CheckedProgram, wanted: Iterable[str]) -> set[str]:
    graph = dependency_graph(program.schemas, program.definitions)
    used, unvisited = set(), list(wanted)
    while unvisited:
        if (name := unvisited.pop()) not in used:
            used.add(name)
            unvisited += graph[name]
    return used


def drop_unused(program: CheckedProgram, wanted: Iterable[str]) -> CheckedProgram:
    used = needed_for(program, wanted)
    return replace(
        program,
        schemas={name: schema for name, schema in program.schemas.items() if name in used},
        rules=[rule for rule in program.rules if rule.head.relation in used],
        path_counts=[each for each in program.path_counts if each.head.relation in used],
        facts={name: rows for name, rows in program.facts.items() if program.entry(name) in used},
        inputs=[channel for channel in program.inputs if program.entry(channel.relation) in used],
    )
