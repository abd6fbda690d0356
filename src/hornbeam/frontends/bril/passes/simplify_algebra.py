"""Skip an operation that another undoes or can take over.

d = sub a b; z = eq d zero;      d = sub a b; z = eq a b;
n = not c; br n .x .y;           n = not c; br c .y .x;
"""

from dataclasses import replace

from hornbeam.frontends.bril.draft import Draft, copy
from hornbeam.frontends.bril.facts import name_of
from hornbeam.frontends.bril.ir import Instruction
from hornbeam.frontends.bril.passes.fold_constants import constant_for


def simplify_algebra(draft: Draft) -> None:
    at = draft.facts.instruction
    best: dict[int, tuple[Instruction, str]] = {}  # each kind is better than those before it
    for node, op, inner in draft["algebra.regroup"]:
        best[node] = replace(at(node), op=op, args=at(inner).args), "regroup"
    for node, variable in draft["algebra.cancels"]:
        best[node] = copy(at(node).dest, at(node).type, name_of(variable)), "cancels"
    for node, bits in draft["algebra.constant"]:
        best[node] = constant_for(at(node), bits), "constant"
    for node, condition in draft["algebra.negated_branch"]:
        swapped = replace(at(node), args=(name_of(condition),), labels=at(node).labels[::-1])
        best[node] = swapped, "negated_branch"
    for node, (line, relation) in best.items():
        draft.replace(node, [line], ("algebra.nested", node), (f"algebra.{relation}", node))
