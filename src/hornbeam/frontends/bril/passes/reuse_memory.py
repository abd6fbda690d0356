"""Drop the loads of what a variable already has, and the stores that change nothing seen.

store p a; store p b; x = load p;      store p b; x = id b;
"""

from hornbeam.frontends.bril.draft import Draft, copy
from hornbeam.frontends.bril.facts import name_of


def reuse_memory(draft: Draft) -> None:
    sources = {node: (access, variable) for node, access, variable in draft["cells.known_load"]}
    for node, (access, variable) in sources.items():
        line = draft.facts.instruction(node)
        premises = ("cells.same_cell", node, access), ("cells.known_load", node, access)
        draft.replace(node, [copy(line.dest, line.type, name_of(variable))], *premises)
    reasons = {node: r for r in ("cells.idle_store", "cells.dead_store") for node, _ in draft[r]}
    for node, relation in reasons.items():
        draft.replace(node, [], (relation, node))
