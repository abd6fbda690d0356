"""Turns stack code into operands: finds the definitions that reach each instruction.

A value is a set of definitions, as the bits of an int. It is empty for null and for primitives.
Moves between locals and the stack define nothing, so a slot that is used again, or a variable
that is assigned again, mixes nothing that the paths of the method do not mix.
"""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import pairwise

from hornbeam.frontends.java.bytecode import REFERENCE, Instruction
from hornbeam.frontends.java.classfile import Handler
from hornbeam.frontends.java.names import Malformed, TooIntricate

MAX_STEPS = 10_000_000  # blocks, handlers, locals and turns of loops all multiply

Value = int
Locals = dict[int, Value]  # A primitive leaves a stale value, which verified code never reads.


class Frames:
    """The parameters are the first definitions, in the order of their `slots`."""

    def __init__(
        self, instructions: dict[int, Instruction], handlers: list[Handler], slots: list[int]
    ) -> None:
        self.operands: dict[int, list[Value]] = {}  # of the live instructions that have an action
        self.defined: dict[int, Value] = {}  # by the instruction at an offset
        self.caught: dict[int, Value] = {}  # by the handler at an offset
        self.definitions = len(slots)
        self.following = dict(pairwise([*instructions, -1]))
        self._instructions, self._handlers = instructions, handlers
        self._starts = {target for each in instructions.values() for target in each.jumps}
        self._starts.update(offset for handler in handlers for offset in handler[:3])
        self._entries: dict[int, tuple[Locals, list[Value]]] = {}
        self._pending: list[int] = []
        self._after_jsr: dict[int, list[Value]] = {}
        self._at_ret: Locals = {}
        self._steps = 0

        if strays := [each.start for each in handlers if each.start not in instructions]:
            raise Malformed(f"a handler covers code from {strays[0]}, where nothing starts")
        self._flow(0, {slot: 1 << number for number, slot in enumerate(slots)}, [])
        while self._pending:
            start = heappop(self._pending)
            if start not in self._pending[:1]:
                self._run_block(start)

    def _define(self, table: dict[int, Value], at: int) -> Value:
        if at not in table:
            table[at] = 1 << self.definitions
            self.definitions += 1
        return table[at]

    def _flow(self, target: int, locals: Locals, stack: list[Value]) -> None:
        self._steps += 8 + len(locals) + len(stack)  # a call costs as much as several slots
        if self._steps > MAX_STEPS:
            raise TooIntricate(f"following its values passes the limit of {MAX_STEPS:,} steps")
        if target not in self._entries:
            if target not in self._instructions:
                where = "past its end" if target == -1 else f"to {target}, where nothing starts"
                raise Malformed(f"control passes {where}")
            self._entries[target] = dict(locals), list(stack)
            heappush(self._pending, target)
            return
        known, known_stack = self._entries[target]
        if len(stack) != len(known_stack):
            raise Malformed(f"the stack has two different heights at offset {target}")
        merged = [old | new for old, new in zip(known_stack, stack, strict=True)]
        if _merge(known, locals) or merged != known_stack:
            known_stack[:] = merged
            heappush(self._pending, target)

    def _run_block(self, at: int) -> None:
        locals, stack = dict(self._entries[at][0]), list(self._entries[at][1])
        handlers = [each.target for each in self._handlers if each.start <= at < each.end]
        self._throw(handlers, locals)
        while True:
            action, pops, pushes, operand, jumps, continues = self._instructions[at]
            popped = stack[-pops:] if pops else []
            if pops:
                if len(popped) < pops:
                    raise Malformed(f"the stack runs empty at offset {at}")
                del stack[-pops:]
            if action == "get_local":
                stack.append(locals.get(operand, 0))
            elif action == "shuffle":
                stack += [popped[position] for position in operand]
            elif action == "jsr" or action == "ret":
                self._subroutine(at, action, locals, stack)
                stack += [0] * pushes
            else:
                stack += [self._define(self.defined, at)] if pushes == REFERENCE else [0] * pushes
                if action:
                    self.operands[at] = popped
                if action == "set_local" and locals.get(operand) != popped[0]:
                    locals[operand] = popped[0]
                    self._throw(handlers, {operand: popped[0]})  # they have seen the rest
            for target in jumps:
                self._flow(target, locals, stack)
            if not continues:
                return
            at = self.following[at]
            if at in self._starts or at == -1:
                return self._flow(at, locals, stack)

    def _throw(self, handlers: list[int], locals: Locals) -> None:
        for target in handlers:
            self._flow(target, locals, [self._define(self.caught, target)])

    def _subroutine(self, at: int, action: str, locals: Locals, stack: list[Value]) -> None:
        """In code from before Java 7, take every `ret` to return behind every `jsr`."""
        if action == "jsr":
            self._after_jsr[self.following[at]] = list(stack)
            self._flow(self.following[at], locals, stack)
        else:
            _merge(self._at_ret, locals)
        for target, kept in self._after_jsr.items():
            self._flow(target, self._at_ret, kept)


def definitions_in(value: Value) -> Iterator[Value]:
    while value:
        yield value & -value
        value &= value - 1


def _merge(known: Locals, more: Locals) -> bool:
    changed = False
    for slot, value in more.items():
        if value & ~known.get(slot, 0):
            known[slot] = known.get(slot, 0) | value
            changed = True
    return changed
