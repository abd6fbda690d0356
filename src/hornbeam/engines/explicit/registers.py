"""Kernel instructions over named values, and their assignment to the registers of a batch."""

from collections.abc import Callable, Sequence
from itertools import count
from typing import NamedTuple

from hornbeam import _kernel
from hornbeam.facts.tables import KERNEL_TYPES
from hornbeam.plan.steps import Layout
from hornbeam.syntax.ast import Primitive

_OPS = {name: number for number, name in enumerate(_kernel.OPS.split())}
_FUNCTIONS = {name: number for number, name in enumerate(_kernel.FUNCTIONS.split())}
_EXPANDING = ("scan_delta", "scan", "each", "range")


class Instruction(NamedTuple):
    """kernel/joins/step.h says what each op takes. Every value is written once."""

    op: str
    inputs: Sequence[int] = ()
    outputs: Sequence[int] = ()
    relation: str = ""
    layout: Layout = Layout((), 0)
    bound: Sequence[int] = ()
    function: str = "="
    type: Primitive | None = None
    word: int = 0
    text: bytes = b""
    test: Callable[[bytes, bytes], bool] | None = None


def assemble(instructions: Sequence[Instruction]) -> _kernel.Pipeline:
    """Only values that are still needed move with their rows, and their registers are reused."""
    last_use = {value: at for at, each in enumerate(instructions) for value in each.inputs}
    registers: dict[int, int] = {}  # of the values that are live
    steps, most = [], 0
    for at, instruction in enumerate(instructions):
        inputs = [registers[value] for value in instruction.inputs]
        busy = set(registers.values())
        registers = {
            value: register for value, register in registers.items() if last_use[value] > at
        }
        keep = list(registers.values())
        if instruction.op in _EXPANDING:
            registers = {value: register for register, value in enumerate(registers)}
            busy = set(registers.values())
        free = (register for register in count() if register not in busy)
        outputs = [next(free) for _ in instruction.outputs]
        for value, register in zip(instruction.outputs, outputs, strict=True):
            if value in last_use:
                registers[value] = register
        if instruction.op not in _EXPANDING:
            keep = list(registers.values())
        most = max([most, *outputs, *busy])
        steps.append(_kernel_step(instruction, inputs, outputs, keep))
    return _kernel.Pipeline(steps, most + 1)


def _kernel_step(
    instruction: Instruction, inputs: list[int], outputs: list[int], keep: list[int]
) -> _kernel.Step:
    return _kernel.Step(
        _OPS[instruction.op],
        inputs,
        outputs,
        keep,
        instruction.relation,
        _kernel.Layout(*instruction.layout),
        instruction.bound,
        _FUNCTIONS[instruction.function],
        KERNEL_TYPES[instruction.type or Primitive.NUMBER],
        instruction.word,
        instruction.text,
        instruction.test,
    )
