"""Move a computation to where it runs less often."""

from collections import defaultdict
from operator import itemgetter

from hornbeam.frontends.bril.draft import Draft
from hornbeam.frontends.bril.ir import Instruction


def hoist_invariants(draft: Draft) -> None:
    """Compute before a loop what is the same on every lap."""
    moved = _take(draft, "motion.hoist", "moves ahead of its loop")
    for header, node in draft["motion.way_in"]:
        if header in moved:
            draft.insert_on_edge(node, header, moved[header])


def sink_values(draft: Draft) -> None:
    """Compute a value only on the branch that reads it."""
    for block, lines in _take(draft, "motion.sink", "moves down to its reads").items():
        draft.insert_after(block, lines)


def _take(draft: Draft, relation: str, action: str) -> dict[int, list[Instruction]]:
    moved = defaultdict(list)
    for node, place, _ in sorted(draft[relation], key=itemgetter(2)):
        moved[place].append(draft.facts.instruction(node))
        draft.put(node, [])
        draft.note(node, action, (), (relation, node))
    return moved
