"""A stratum as straight-line code over BDDs.

A temporary (`t7`) is assigned once. Relations and the other state that lasts from one pass to the
next are only loaded and stored, so the clean-ups need no analysis of flow.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from hornbeam.plan.symbolic.sorts import Physical
from hornbeam.syntax import ast

EMPTY, FULL = "∅", "⊤"


class Linear(NamedTuple):
    factors: tuple[tuple[Physical, int], ...]
    operator: str  # = or <=
    constant: int | ast.Constant

    def __str__(self) -> str:
        signs = {1: "+ ", -1: "- "}
        terms = " ".join(
            f"{signs.get(factor, f'+ {factor} ')}{each}" for each, factor in self.factors
        )
        return f"{terms.removeprefix('+ ') or 0} {self.operator} {self.constant}"


class Operation(NamedTuple):
    """The kinds: load, store, copy, or, diff, relprod, replace, constraint, free."""

    target: str  # a temporary, or for a store the state
    kind: str
    operands: tuple[str, ...] = ()
    state: str = ""  # what a load reads
    over: tuple[Physical, ...] = ()  # what a relprod quantifies
    renames: tuple[tuple[Physical, Physical], ...] = ()
    linear: Linear | None = None

    def __str__(self) -> str:
        if self.kind in ("load", "store"):
            return f"{self.target} = {self.state or self.operands[0]}"
        if self.kind == "free":
            return f"free {', '.join(self.operands)}"
        details = [*map(str, self.over), *(f"{old}→{new}" for old, new in self.renames)]
        kind = "and" if self.kind == "relprod" and not self.over else self.kind
        return f"{self.target} = {kind}({self.linear or ', '.join([*self.operands, *details])})"


class Block(NamedTuple):
    """One recursive rule. It runs again whenever a relation that it loads has changed."""

    rule: ast.Rule
    code: tuple[Operation, ...]


@dataclass(frozen=True, eq=False)
class Routine:
    relations: tuple[str, ...]
    start: tuple[Operation, ...]
    loop: tuple[Block, ...]

    def operations(self) -> Iterator[Operation]:
        yield from self.start
        for block in self.loop:
            yield from block.code

    def __str__(self) -> str:
        lines = [str(operation) for operation in self.start]
        for block in self.loop:
            lines += [f"repeat for {block.rule}", *(f"  {operation}" for operation in block.code)]
        return "\n".join(lines)
