"""Order the blocks so that the busiest paths need no jumps, and drop the empty ones."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from hornbeam.frontends.bril.draft import Draft, jump
from hornbeam.frontends.bril.facts import Extent
from hornbeam.frontends.bril.ir import Instruction, Label, Line


def lay_out_blocks(draft: Draft) -> None:
    layout = _Layout(draft)
    for extent in draft.facts.extents:
        body = layout.body_of(extent)
        if tuple(body) != extent.function.body:
            for node in extent.body:
                draft.put(node, [])
            draft.insert_after(extent.entry, body)
            falls = [("layout.falls", block) for block in layout.blocks[extent.entry]]
            draft.note(extent.entry, "is laid out anew", (), *falls)


class _Layout:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._straight, self._goes, self._falls = (
            dict[int, int](draft[name])
            for name in ("blocks.straight", "layout.goes", "layout.falls")
        )
        self._branches = {block: targets for block, *targets in draft["layout.branches"]}
        self._works = {node for (node,) in draft["bril.works"]}
        self._fallen_into = set(self._falls.values())
        self.blocks: dict[int, list[int]] = defaultdict(list)
        for (block,) in draft["layout.kept"]:
            self.blocks[draft.facts.extent_of(block).entry].append(block)

    def body_of(self, extent: Extent) -> list[Line]:
        end, order = -1 - extent.entry, self._order(extent)
        labels = {block: self._draft.facts.label(block) for block in order[1:]}
        labels[end] = self._draft.fresh(extent.entry, "end")
        lines: list[Line] = []
        for block, following in zip(order, [*order[1:], end], strict=True):
            lines += [Label(labels[block])] if block in labels else []
            lines += self._work_of(block)
            if block in self._branches:
                branch = lines.pop()
                assert isinstance(branch, Instruction)
                if block not in self._goes:
                    targets = tuple(labels[each] for each in self._branches[block])
                    lines.append(replace(branch, labels=targets))
            if (target := self._goes.get(block, following)) != following:
                is_return = target == end and extent.function.type is None
                lines.append(Instruction("ret") if is_return else jump(labels[target]))
        used = {name for line in lines if isinstance(line, Instruction) for name in line.labels}
        lines.append(Label(labels[end]))
        return [line for line in lines if isinstance(line, Instruction) or line.name in used]

    def _order(self, extent: Extent) -> list[int]:
        """The entry's chain comes first, and the one that falls off the end comes last."""
        blocks, placed = self.blocks[extent.entry], set[int]()
        heads = [block for block in blocks if block not in self._fallen_into]
        chains = [chain for head in (*heads, *blocks) if (chain := list(self._chain(head, placed)))]
        chains[1:] = sorted(chains[1:], key=lambda chain: self._falls.get(chain[-1], 0) < 0)
        return [block for chain in chains for block in chain]

    def _chain(self, block: int, placed: set[int]) -> Iterator[int]:
        while block >= 0 and block not in placed:
            placed.add(block)
            yield block
            block = self._falls.get(block, -1)

    def _work_of(self, block: int) -> Iterator[Instruction]:
        node: int | None = block
        while node is not None:
            following = self._straight.get(node)
            if node in self._works:
                instruction = self._draft.facts.instruction(node)
                if instruction.op != "br" or following is None:  # else its labels are one
                    yield instruction
            node = following
