"""Kernel instructions over named values, and their assignment to the registers of a batch."""

from collections.abc import Sequence
from itertools import count, islice
from typing import NamedTuple

from hornbeam import _kernel
from hornbeam.engines.hosts import HostCall
from hornbeam.facts.values import KERNEL_TYPES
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
    host: HostCall | None = None


def assemble(instructions: Sequence[Instruction]) -> _kernel.Pipeline:
    assembler = _Assembler(instructions)
    assembler.block(0, len(instructions), {})
    return _kernel.Pipeline(assembler.steps, assembler.most + 1)


class _Assembler:
    """Only values that are still needed move with their rows, and their registers are reused."""

    def __init__(self, instructions: Sequence[Instruction]) -> None:
        self._instructions = instructions
        self.steps: list[_kernel.Step] = []
        self.most = 0

    def block(self, at: int, end: int, registers: dict[int, int]) -> None:
        last_use = {value: i for i in range(at, end) for value in self._instructions[i].inputs}
        while at < end:
            instruction = self._instructions[at]
            last = self._fold_of(at) if instruction.op == "aggregate" else at
            inputs, before = [registers[value] for value in instruction.inputs], registers
            registers = {v: register for v, register in before.items() if last_use.get(v, 0) > last}
            keep, busy = list(registers.values()), set(before.values())
            if instruction.op in _EXPANDING:
                registers = {value: register for register, value in enumerate(registers)}
                busy = set(registers.values())
            outputs = list(islice((r for r in count() if r not in busy), len(instruction.outputs)))
            pairs = zip(instruction.outputs, outputs, strict=True)
            registers |= {
                value: register for value, register in pairs if last_use.get(value, 0) > last
            }
            keep = keep if instruction.op in _EXPANDING else list(registers.values())
            self.most = max([self.most, *outputs, *busy])
            if last == at:
                self.steps.append(_kernel_step(instruction, inputs, outputs, keep))
            else:
                used = {
                    value for each in self._instructions[at : last + 1] for value in each.inputs
                }
                passed = [value for value in before if value in used]
                step = instruction._replace(word=last, bound=[before[value] for value in passed])
                self.steps.append(_kernel_step(step, [], [outputs[0], len(passed)], keep))
                self.most = max(self.most, len(passed))
                inner = {value: r for r, value in enumerate([*passed, instruction.outputs[1]])}
                self.block(at + 1, last + 1, inner)
            at = last + 1

    def _fold_of(self, at: int) -> int:
        row = self._instructions[at].outputs[1]
        return next(
            i
            for i in count(at)
            if self._instructions[i].op == "fold" and self._instructions[i].inputs[0] == row
        )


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
        instruction.host,
    )
