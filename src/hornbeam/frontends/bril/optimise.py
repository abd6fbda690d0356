"""The optimiser's passes by name, and the order in which they run by default."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from hornbeam.frontends.bril.check import check_structure
from hornbeam.frontends.bril.draft import Draft
from hornbeam.frontends.bril.facts import Facts
from hornbeam.frontends.bril.ir import Program
from hornbeam.frontends.bril.passes.coalesce_copies import coalesce_copies
from hornbeam.frontends.bril.passes.convert_ssa import (
    enter_ssa,
    lower_shadows,
    remove_undefs,
    split_webs,
)
from hornbeam.frontends.bril.passes.copy_tails import duplicate_tails, rotate_loops, thread_jumps
from hornbeam.frontends.bril.passes.expand_calls import (
    inline_calls,
    loop_tail_calls,
    unroll_recursion,
)
from hornbeam.frontends.bril.passes.fold_constants import fold_constants
from hornbeam.frontends.bril.passes.lay_out_blocks import lay_out_blocks
from hornbeam.frontends.bril.passes.move_code import hoist_invariants, sink_values
from hornbeam.frontends.bril.passes.remove_dead_code import remove_dead_code
from hornbeam.frontends.bril.passes.remove_partial_redundancy import remove_partial_redundancy
from hornbeam.frontends.bril.passes.reuse_memory import reuse_memory
from hornbeam.frontends.bril.passes.reuse_values import (
    number_values,
    propagate_copies,
    reverse_copies,
)
from hornbeam.frontends.bril.passes.simplify_algebra import simplify_algebra
from hornbeam.frontends.bril.solve import solve

Listener = Callable[[str, Draft], None]


class Step(NamedTuple):
    apply: Callable[[Draft], None]
    most_rounds: int = 1  # it runs again while it finds something


_COALESCE = Step(coalesce_copies, 32)
PASSES = {
    "constants": [Step(fold_constants)],
    "numbering": [Step(number_values)],
    "algebra": [Step(simplify_algebra)],
    "copies": [Step(propagate_copies)],
    "reverse-copies": [Step(reverse_copies, 32)],
    "coalesce": [_COALESCE],
    "dce": [Step(remove_dead_code)],
    "pre": [Step(remove_partial_redundancy)],
    "memory": [Step(reuse_memory)],
    "hoist": [Step(hoist_invariants)],
    "sink": [Step(sink_values, 4)],
    "rotate": [Step(rotate_loops)],
    "thread": [Step(thread_jumps)],
    "duplicate": [Step(duplicate_tails)],
    "layout": [Step(lay_out_blocks)],
    "inline": [Step(inline_calls, 16)],
    "unroll-recursion": [Step(unroll_recursion)],
    "tail-calls": [Step(loop_tail_calls)],
    "webs": [Step(split_webs)],
    "ssa": [Step(enter_ssa)],
    "unssa": [Step(lower_shadows), _COALESCE, Step(remove_undefs)],
}

_SIMPLIFY = ["webs", "numbering", "constants", "algebra", "dce"]
DEFAULT = [
    *[*_SIMPLIFY, "tail-calls", "inline", "layout"],
    *[*_SIMPLIFY, "thread", "hoist", "rotate", "unroll-recursion"],
    *[*_SIMPLIFY, "memory", "thread", "hoist"],
    *["numbering", "dce", "sink", "coalesce", "layout", "duplicate", "layout"],
]


def optimise(
    program: Program,
    passes: Sequence[str] = DEFAULT,
    on_change: Listener | None = None,
) -> Program:
    """Only `ssa` takes the program past twice its size. All other passes first leave SSA form."""
    check_structure(program)
    optimiser = _Optimiser(program, on_change)
    for name in passes:
        if name != "unssa" and _has_shadows(optimiser.program):
            optimiser.run("unssa")
        optimiser.run(name)
    return optimiser.program


class _Optimiser:
    def __init__(self, program: Program, on_change: Listener | None) -> None:
        self._most, self._on_change = 2 * _size(program), on_change
        self._adopt(program)

    def _adopt(self, program: Program) -> None:
        """Passes that change nothing share one database, and so its analyses."""
        self.program, self._facts = program, Facts(program)
        self._room = max(0, self._most - _size(program))
        self._db = solve(self._facts, self._room)

    def run(self, name: str) -> None:
        for apply, most_rounds in PASSES[name]:
            for _ in range(most_rounds):
                apply(draft := Draft(self._facts, self._db, self._room))
                if not draft.changes:
                    break
                changed = draft.finish()
                if name != "ssa" and _size(changed) > max(self._most, _size(self.program)):
                    break
                if self._on_change:
                    self._on_change(name, draft)
                self._adopt(changed)


def _size(program: Program) -> int:
    return sum(len(function.instructions) for function in program.functions)


def _has_shadows(program: Program) -> bool:
    return any(line.op in ("set", "get") for f in program.functions for line in f.instructions)
