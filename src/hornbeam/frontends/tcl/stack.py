"""Walks over bytecode and keeps a picture of its stack, which must be as deep on every path."""

from collections.abc import Iterator
from enum import Enum
from heapq import heappop, heappush
from typing import NamedTuple

from hornbeam.frontends.tcl.bytecode import Bytecode, Range

MAX_STACK = 4000  # all are live at once, so the analyses take quadratic time
BY_RETURN_CODE = {"1": 1, "2": 3, "3": 5, "4": 7}  # how far `returnCodeBranch` jumps
FOR_OTHER_CODES = 9
FOREACH_START_BYTES = 5


class Frame(NamedTuple):
    """What `foreach` keeps on the stack."""

    body: int
    groups: tuple[tuple[int, ...], ...]  # the variables that each list fills


class Mark(Enum):
    EXPANDED = "a list whose items become words"


Slot = str | Frame | Mark | None  # a string is a constant, and None any value


class Untranslatable(Exception):
    """The arguments are a reason for skipping the procedure, and any details."""

    @classmethod
    def stack(cls) -> "Untranslatable":
        return cls("its stack is not equally deep on all paths")


class Walk:
    """Gives each reachable address with its stack, and again whenever a constant there is lost.

    The caller changes the stack in place, and reports each jump, which returns the target's index.
    """

    def __init__(self, bytecode: Bytecode) -> None:
        self._addresses = list(bytecode.instructions)
        self.index = {address: index for index, address in enumerate(self._addresses)}
        self._opcodes = [opcode for opcode, *_ in bytecode.instructions.values()]
        self._ranges = bytecode.ranges
        self._joins = _jump_targets(bytecode)
        self._known: dict[int, tuple[list[Slot], tuple[int, ...]]] = {}
        self._pending: list[int] = []
        self._at_catch: dict[int, tuple[int, tuple[int, ...]]] = {}
        self._depths: dict[int, tuple[int, int]] = {}  # of the stack and of the expansions
        self._stack: list[Slot] = []
        self._expansions: tuple[int, ...] = ()  # the depths at which commands with {*} began
        self._address, self._goes_on = 0, True
        self.to(0)

    def __iter__(self) -> Iterator[tuple[int, list[Slot]]]:
        while self._pending:
            self._address, self._goes_on = heappop(self._pending), True
            stack, self._expansions = self._known[self._address]
            self._stack = list(stack)
            while True:
                self._depths[self._address] = len(self._stack), len(self._expansions)
                if len(self._stack) > MAX_STACK:
                    raise Untranslatable(f"it has more than {MAX_STACK:,} values on its stack")
                yield self._address, self._stack
                if not self._goes_on:
                    break
                self._address = self._addresses[self.index[self._address] + 1]
                if self._address in self._joins:
                    self.to(self._address)
                    break

    def next_opcode(self) -> str:
        return self._opcodes[self.index[self._address] + 1]

    def stop(self) -> None:
        """Control does not pass to the next instruction."""
        self._goes_on = False

    def to(self, address: int) -> int:
        return self._arrive(address, list(self._stack), self._expansions)

    def begin_expansion(self) -> None:
        self._expansions += (len(self._stack),)

    def end_expansion(self) -> int:
        depth, self._expansions = self._expansions[-1], self._expansions[:-1]
        return depth

    def begin_catch(self, number: int) -> None:
        self._at_catch[number] = len(self._stack), self._expansions

    def to_handler(self, number: int) -> int:
        depth, expansions = self._at_catch[number]
        stack = (self._stack + [None] * depth)[:depth]  # `dict for` pops below its own catch
        return self._arrive(self._ranges[number].on_any, stack, expansions)

    def on_error(self) -> tuple[int, ...]:
        for number, around in self._around():
            if around.on_any >= 0:
                return (self.to_handler(number),)
        return ()

    def on_break(self) -> tuple[int, ...]:
        """The stack has the result of a command, which it will lack if that raises something."""
        targets: dict[str, int] = {}
        for _, around in self._around():
            if around.on_any >= 0:
                break
            # Tcl forgets to clear the stack after an unbraced `expr`. This is what it means to do.
            depth, commands = self._depths[around.first]
            depth = min(depth, len(self._stack) - 1)
            expansions = self._expansions[:commands]
            for way, target in (("break", around.on_break), ("continue", around.on_continue)):
                if target >= 0 and way not in targets:
                    targets[way] = self._arrive(target, self._stack[:depth], expansions)
        return tuple(targets.values())

    def _around(self) -> Iterator[tuple[int, Range]]:
        for number in reversed(range(len(self._ranges))):
            if self._ranges[number].first <= self._address <= self._ranges[number].last:
                yield number, self._ranges[number]

    def _arrive(self, address: int, stack: list[Slot], expansions: tuple[int, ...]) -> int:
        if known := self._known.get(address):
            if len(known[0]) != len(stack) or known[1] != expansions:
                raise Untranslatable.stack()
            stack = [old if old == new else None for old, new in zip(known[0], stack, strict=True)]
        if not known or stack != known[0]:
            self._known[address] = stack, expansions
            if address not in self._pending:
                heappush(self._pending, address)
        return self.index[address]


def _jump_targets(bytecode: Bytecode) -> set[int]:
    targets = {target for each in bytecode.ranges for target in each[2:]}
    for address, (opcode, *arguments) in bytecode.instructions.items():
        if opcode == "jumpTable":
            offsets = bytecode.auxiliary[int(arguments[0][1:])].values()
            targets.update(address + offset for offset in offsets)
        elif opcode.startswith("jump"):
            targets.add(int(arguments[0]))
        elif opcode == "returnCodeBranch":
            targets.update(address + each for each in (*BY_RETURN_CODE.values(), FOR_OTHER_CODES))
        elif opcode == "foreach_step":
            targets.add(address)
    return targets
