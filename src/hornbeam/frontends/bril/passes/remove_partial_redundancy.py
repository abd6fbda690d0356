"""Compute an expression on the paths that lack it, so that no path computes it twice.

  br c .then .join;                   br c .then .join.1;
                                    .join.1: t = add a b; jmp .join;
.then: x = add a b;                 .then: t = add a b; x = id t;
.join: y = add a b;                 .join: y = id t;
"""

from collections import defaultdict
from dataclasses import replace

from hornbeam.frontends.bril.draft import Draft, copy
from hornbeam.frontends.bril.ir import Instruction


def remove_partial_redundancy(draft: Draft) -> None:
    def key(node: int, expression: object) -> tuple[int, object]:
        return draft.facts.extent_of(node).entry, expression  # constants are alike everywhere

    into_temporary: dict[tuple[int, object], Instruction] = {}
    for relation in ("pre.redundant", "pre.saves"):
        for node, expression in draft[relation]:
            line = draft.facts.instruction(node)
            if key(node, expression) not in into_temporary:
                into_temporary[key(node, expression)] = replace(line, dest=draft.fresh(node, "pre"))
            computation = into_temporary[key(node, expression)]
            kept = [computation] * (relation == "pre.saves")
            read = copy(line.dest, line.type, computation.dest or "")
            draft.replace(node, [*kept, read], (relation, node))

    insertions: dict[tuple[int, int], list[Instruction]] = defaultdict(list)
    for node, successor, expression in draft["pre.insert"]:
        if key(node, expression) in into_temporary:
            insertions[node, successor].append(into_temporary[key(node, expression)])
    for (node, successor), lines in insertions.items():
        draft.insert_on_edge(node, successor, lines)
        draft.note(node, "is followed by", lines, ("pre.insert", node, successor))
