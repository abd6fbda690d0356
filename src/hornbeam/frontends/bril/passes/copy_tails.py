"""Save a jump or a branch by going on with a copy of the code that it leads to."""

from collections.abc import Iterator

from hornbeam.frontends.bril.draft import Draft, Premise, jump
from hornbeam.frontends.bril.ir import Instruction


def rotate_loops(draft: Draft) -> None:
    """End each lap with a copy of the loop's test, not with a jump to it."""
    _copy_deepest_first(draft, "tails.rotate")


def duplicate_tails(draft: Draft) -> None:
    """Replace a jump by the few instructions that it leads to."""
    _copy_deepest_first(draft, "tails.duplicate")


def thread_jumps(draft: Draft) -> None:
    """Skip a branch on the paths that have already settled its outcome."""
    label, tails = draft.facts.label, _Tails(draft)
    for node, target in {node: target for node, target, _ in draft["tails.decided"]}.items():
        draft.replace(node, [jump(label(target))], ("tails.decided", node))
    for (node, start), target in {(n, s): t for n, s, t in draft["tails.thread"]}.items():
        premise = ("tails.known", node, start)
        if lines := list(tails.starting_at(start))[:-1]:
            _go_on_with(draft, node, start, [*lines, jump(label(target))], premise)
        elif (line := draft.facts.lines[node]) and isinstance(line, Instruction) and line.labels:
            draft.retarget(node, label(start), label(target))
            draft.note(node, "goes on with", [jump(label(target))], premise)
        else:
            _go_on_with(draft, node, start, [jump(label(target))], premise)
    for node, start in draft["tails.foldable"]:
        lines = list(tails.starting_at(start))
        _go_on_with(draft, node, start, lines, ("tails.foldable", node, start))


def _copy_deepest_first(draft: Draft, relation: str) -> None:
    tails = _Tails(draft)
    for node, start, _ in sorted(draft[relation], key=lambda row: -row[2]):
        _go_on_with(draft, node, start, list(tails.starting_at(start)), (relation, node))


def _go_on_with(
    draft: Draft, node: int, start: int, lines: list[Instruction], premise: Premise
) -> None:
    if draft.afford(len(lines)):
        draft.insert_on_edge(node, start, lines)
        draft.note(node, "goes on with", lines, premise)


class _Tails:
    def __init__(self, draft: Draft) -> None:
        self._lines = draft.facts.lines
        self._next: dict[int, int] = dict(draft.facts.rows["code.next"])

    def starting_at(self, node: int) -> Iterator[Instruction]:
        while True:
            line = self._lines[node]
            if isinstance(line, Instruction) and line.op not in ("jmp", "nop"):
                yield line
                if line.op in ("br", "ret"):
                    return
            node = self._next[node]
