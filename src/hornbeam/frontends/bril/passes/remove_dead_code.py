"""Remove all that no output, call, store or possible failure depends on."""

from hornbeam.frontends.bril.draft import Draft, jump


def remove_dead_code(draft: Draft) -> None:
    for (node,) in draft["dead_code.dead"]:
        if draft.facts.lines[node]:  # a parameter has no line
            draft.replace(node, [], ("!dead_code.needed", node))
    for node, target in draft["dead_code.idle_branch"]:
        premises = ("!dead_code.needed", node), ("dead_code.idle_branch", node)
        draft.replace(node, [jump(draft.facts.label(target))], *premises)
    for (node,) in draft["bril.unreachable"]:
        draft.replace(node, [], ("!code.node", node))
