"""The passes that read a value from where it already is, and so leave copies and code dead."""

from collections import defaultdict
from dataclasses import replace

from hornbeam.frontends.bril.draft import Draft, Premise, copy
from hornbeam.frontends.bril.facts import name_of


def number_values(draft: Draft) -> None:
    """Reuse an equal value: after `a = add x y`, `b = add y x` becomes `b = id a`."""
    same = dict(draft["numbering.same"])
    for node, holder in same.items():
        line, name = draft.facts.instruction(node), name_of(holder)
        if name == line.dest:
            draft.replace(node, [], ("numbering.same", node))
        elif line.op != "const" and (line.op, line.args) != ("id", (name,)):
            draft.replace(node, [copy(line.dest, line.type, name)], ("numbering.same", node))
    _read_instead(draft, "numbering.better", skipped=set(same))


def propagate_copies(draft: Draft) -> None:
    """Read the source of a copy: after `b = id a`, `print b` becomes `print a`."""
    _read_instead(draft, "copies.forward", skipped=set())


def reverse_copies(draft: Draft) -> None:
    """Write the target of a copy: `t = add x y; a = id t` becomes `a = add x y`."""
    for node, copy_node, target in draft["reverse_copies.reverse"]:
        premise: Premise = ("reverse_copies.reverse", node)
        draft.replace(node, [replace(draft.facts.instruction(node), dest=name_of(target))], premise)
        draft.replace(copy_node, [], premise)


def _read_instead(draft: Draft, relation: str, skipped: set[int]) -> None:
    sources: dict[int, dict[str, str]] = defaultdict(dict)
    for node, variable, source in draft[relation]:
        if node not in skipped:
            sources[node][name_of(variable)] = name_of(source)
    for node, names in sources.items():
        line = draft.facts.instruction(node)
        args = tuple(names.get(name, name) for name in line.args)
        draft.replace(node, [replace(line, args=args)], (relation, node))
