"""A Bril program as the facts of analyses/code.dl.

A function's nodes are its entry, its parameters, its lines with the labels, and its end.
"""

import struct
from bisect import bisect_right
from collections import defaultdict
from typing import Any, NamedTuple

from hornbeam.frontends.bril.ir import (
    BOOL,
    CHAR,
    FLOAT,
    INT,
    Function,
    Instruction,
    Label,
    Line,
    Literal,
    Program,
    Type,
)
from hornbeam.frontends.bril.operations import SCALAR

_PURE = {*SCALAR, "const", "id", "get", "set", "ptradd"}
_EFFECTS = {"print", "call", "ret", "alloc", "free", "load", "store", "int2char"}
_COPIES = {"id", "get", "set"}


class Extent(NamedTuple):
    function: Function
    entry: int

    @property
    def body(self) -> range:
        first = self.entry + 1 + len(self.function.parameters)
        return range(first, first + len(self.function.body))

    @property
    def end(self) -> int:
        return self.body.stop


class Facts:
    """The program must have passed `check_structure`."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.lines: list[Line | None] = []
        self.extents: list[Extent] = []
        for function in program.functions:
            self.extents.append(Extent(function, len(self.lines)))
            self.lines += [None, *(None for _ in function.parameters), *function.body, None]
        self.entries = {extent.function.name: extent.entry for extent in self.extents}
        self.rows: dict[str, list[tuple[Any, ...]]] = defaultdict(list)
        for extent in self.extents:
            self._add_function(extent)

    def extent_of(self, node: int) -> Extent:
        return self.extents[bisect_right(self.extents, node, key=lambda each: each.entry) - 1]

    def instruction(self, node: int) -> Instruction:
        line = self.lines[node]
        assert isinstance(line, Instruction)
        return line

    def label(self, node: int) -> str:
        line = self.lines[node]
        assert isinstance(line, Label)
        return line.name

    def _add_function(self, extent: Extent) -> None:
        rows, (function, entry) = self.rows, extent
        rows["code.entry"].append((entry,))
        if "main" not in self.entries:
            rows["code.public"].append((entry,))
        rows["code.next"] += [(node, node + 1) for node in range(entry, extent.body.start)]
        for position, parameter in enumerate(function.parameters):
            rows["code.parameter"].append((entry, position, entry + 1 + position))
            rows["code.writes"].append((entry + 1 + position, variable(entry, parameter.name)))
        numbered = list(zip(extent.body, function.body, strict=True))
        labels = {line.name: node for node, line in numbered if isinstance(line, Label)}
        for node, line in numbered:
            if isinstance(line, Label):
                rows["code.next"].append((node, node + 1))
            else:
                self._add_flow(node, line, [labels[name] for name in line.labels])
                self._add_meaning(node, line, entry)

    def _add_flow(self, node: int, instruction: Instruction, targets: list[int]) -> None:
        if instruction.op != "ret":
            self.rows["code.next"] += [(node, target) for target in targets or [node + 1]]
        if instruction.op == "br":
            self.rows["code.branch"].append((node, *targets))
        elif instruction.op == "call":
            self.rows["code.calls"].append((node, self.entries[instruction.funcs[0]]))

    def _add_meaning(self, node: int, instruction: Instruction, entry: int) -> None:
        rows, op = self.rows, instruction.op
        operands = [variable(entry, name) for name in instruction.args]
        target = None if instruction.dest is None else variable(entry, instruction.dest)
        if op == "set":
            target = _shadow(operands.pop(0))
        elif op == "get" and target:
            operands = [_shadow(target)]
        rows["code.operand"] += [(node, *operand) for operand in enumerate(operands)]
        if target:
            rows["code.writes"].append((node, target))
        if op in _PURE:
            rows["code.pure"].append((node,))
        if op in _EFFECTS:
            rows["code.effect"].append((node,))
        if op != "const":
            name = "copy" if op in _COPIES else op
        elif (bits := _portable_bits(instruction.value, instruction.type)) is None:
            name = f"{instruction.type} literal {instruction.value!a}"
        else:
            name = str(instruction.type)
            rows["code.constant"].append((node, bits))
        rows["code.operation"].append((node, name))


def variable(entry: int, name: str) -> str:
    return f"{entry}:{name}"


def name_of(variable: str) -> str:
    """The shadow of `x`, which `set` writes and `get` reads, is shown as `^x`."""
    return "^" * variable.startswith("^") + variable.partition(":")[2]


def _shadow(variable: str) -> str:
    return f"^{variable}"


def _portable_bits(value: Literal | None, type: Type | None) -> int | None:
    """Bril's own interpreter rounds integers to floats as it reads them, and ours does not.

    Such a literal, like one that does not fit its type, is left as something unknown.
    """
    if isinstance(value, bool):
        return int(value) if type == BOOL else None
    if isinstance(value, str):
        return ord(value) if type == CHAR and len(value) == 1 else None
    if isinstance(value, float):
        return bits_of(value) if type == FLOAT else None
    if value is None or not -(2**63) <= value < 2**63:
        return None
    if type == FLOAT:
        return bits_of(float(value))
    return value if type == INT and float(value) == value else None


def bits_of(value: Literal) -> int:
    if isinstance(value, float):
        return int.from_bytes(struct.pack("<d", value), "little", signed=True)
    return ord(value) if isinstance(value, str) else int(value)


def value_of(bits: int, type: Type) -> Literal:
    if type == FLOAT:
        return float(struct.unpack("<d", bits.to_bytes(8, "little", signed=True))[0])
    return bool(bits) if type == BOOL else chr(bits % 0x110000) if type == CHAR else bits
