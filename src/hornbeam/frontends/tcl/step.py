"""The moves that the translation of an instruction is made of."""

from functools import cache
from typing import Any

from hornbeam.frontends.tcl import opcodes
from hornbeam.frontends.tcl.bytecode import Bytecode
from hornbeam.frontends.tcl.ir import Instruction, Kind, Operand, by_value
from hornbeam.frontends.tcl.stack import Frame, Slot, Untranslatable, Walk


@cache
def temporary(depth: int) -> Operand:
    return Operand(Kind.TEMPORARY, str(depth))


def literal(text: str) -> Operand:
    return Operand(Kind.LITERAL, text)


class Step:
    """Collects the code for one instruction, and does to the stack what that would."""

    def __init__(self, bytecode: Bytecode, walk: Walk, address: int, stack: list[Slot]) -> None:
        self.bytecode, self.walk, self.address, self.stack = bytecode, walk, address, stack
        self.origin = bytecode.origins[address]
        self.code: list[Instruction] = []

    def emit(
        self,
        name: str,
        result: Operand | None,
        *operands: Operand,
        details: tuple[str, ...] = (),
        words: tuple[str | None, ...] = (),
    ) -> None:
        on_error = () if name in opcodes.REMOVABLE else self.walk.on_error()
        on_break = self.walk.on_break() if name in opcodes.MAY_BREAK else ()
        line = self.origin.line
        made = Instruction(name, result, operands, line, details, (), on_error, on_break, words)
        if name not in opcodes.BY_VALUE or operands[0].kind is Kind.CELL:
            self.code.append(made)
        elif name != "unset":  # the compiler's own variables are always set before they are read
            self.code += by_value(made, operands[0], may_fail=False)

    def jump(
        self, name: str, addresses: list[int], *operands: Operand, cases: tuple[str, ...] = ()
    ) -> None:
        targets = tuple(map(self.walk.to, addresses))
        on_error = self.walk.on_error() if name in ("jumpTrue", "jumpFalse") else ()
        line = self.origin.line
        self.code.append(Instruction(name, None, operands, line, cases, targets, on_error))

    def copy(self, target: Operand, source: Operand) -> None:
        self.code.append(Instruction("copy", target, (source,), self.origin.line))

    def push(self, slot: Slot = None) -> Operand:
        self.stack.append(slot)
        return temporary(len(self.stack) - 1)

    def pop(self, count: int) -> tuple[Operand, ...]:
        if count > (depth := len(self.stack)):
            raise Untranslatable.stack()
        del self.stack[depth - count :]
        return tuple(map(temporary, range(depth - count, depth)))

    def words(self, count: int) -> tuple[str | None, ...]:
        return tuple(slot if isinstance(slot, str) else None for slot in self.stack[-count:])

    def loop(self, position: int) -> Frame:
        if not isinstance(loop := self.stack[position], Frame):
            raise Untranslatable.stack()
        return loop

    def variable(self, reference: str) -> Operand:
        name = self.bytecode.variables[slot := int(reference[1:])]
        return Operand(Kind.TEMPORARY, f"v{slot}") if name is None else Operand(Kind.CELL, name)

    def auxiliary(self, reference: str) -> Any:
        return self.bytecode.auxiliary[int(reference[1:])]
