"""Turns the instructions of one function into Python statements.

None of the user's text enters the source. Variables, shadows and functions are numbered (`v3`,
`s3`, `f3`), and every other name, character or message is an entry of the list `data`. Operands
are tested in the reference's order, so that the same fault is the first.
"""

import math
from collections import defaultdict
from collections.abc import Iterator

from hornbeam.frontends.bril.interpreter.classes import infer_classes
from hornbeam.frontends.bril.interpreter.heap import Site
from hornbeam.frontends.bril.interpreter.values import class_of, type_text
from hornbeam.frontends.bril.ir import Function, Instruction, Program, Type
from hornbeam.frontends.bril.operations import (
    ANY,
    GREATEST,
    LEAST,
    OPERATIONS,
    POINTER,
    SCALAR,
    Trap,
    constant_value,
)

_ORDERINGS = {"eq": "==", "lt": "<", "gt": ">", "le": "<=", "ge": ">="}
_WRAPPING = {"add": "+", "sub": "-", "mul": "*"}
_INFIX = {
    **_WRAPPING,
    **_ORDERINGS,
    **{f"f{name}": sign for name, sign in (_WRAPPING | _ORDERINGS).items()},
    "ceq": "==",
    "and": "and",  # like the reference, these two may not look at their second operand
    "or": "or",
}


class Linker:
    """What the translations of a program's functions share."""

    def __init__(self, program: Program, is_observed: bool, most_steps: int | None) -> None:
        self.functions, self.is_observed = program.functions, is_observed
        self.most_steps = most_steps
        self.data: list[object] = []
        self._numbers: defaultdict[str, list[int]] = defaultdict(list)
        for number, function in enumerate(program.functions):
            self._numbers[function.name].append(number)

    def find(self, name: str) -> int:
        if len(numbers := self._numbers[name]) != 1:
            raise Trap(f"{'multiple functions' if numbers else 'no function'} of name {name} found")
        return numbers[0]

    def datum(self, value: object) -> str:
        self.data.append(value)
        return f"data[{len(self.data) - 1}]"

    def failure(self, message: str) -> str:
        return f"fail({self.datum(message)})"


class Statements:
    def __init__(self, function: Function, linker: Linker) -> None:
        self._function, self._linker = function, linker
        self._classes = infer_classes(function)
        self.numbers: dict[str, int] = {}
        self.speculates = any(line.op == "speculate" for line in function.instructions)

    def variable(self, name: str) -> str:
        number = self._number(name)
        return f"env[{self._linker.datum(name)}]" if self.speculates else f"v{number}"

    def _number(self, name: str) -> int:
        return self.numbers.setdefault(name, len(self.numbers))

    def operand(self, line: Instruction, index: int, wanted: Type) -> str:
        noun = "Pointer" if wanted == POINTER else wanted.name
        return self._tested(
            line.args[index], wanted, f"{line.op} argument {index} must be a {noun}"
        )

    def _tested(self, name: str, wanted: Type, fault: str) -> str:
        value, needed = self.variable(name), class_of(wanted)
        if needed is None:
            return f"({value}, {self._linker.failure(f'unknown type {type_text(wanted)}')})"
        if needed in (object, self._classes.get(name)):
            return value
        return f"({value} if type({value}) is {needed.__name__} else {self._linker.failure(fault)})"

    def of(self, line: Instruction, index: int) -> Iterator[str]:
        """Translate an instruction that goes on to the next. Raise Trap where it must fail."""
        operation = OPERATIONS[line.op]
        operands = [self.operand(line, *each) for each in enumerate(operation.arguments or ())]
        dest = "_" if line.dest is None else self.variable(line.dest)
        if line.op in SCALAR:
            yield from _scalar(line.op, dest, operands)
        elif line.op == "call":
            yield from self._call(line, dest)
        elif line.op in ("alloc", "free", "load", "store", "ptradd"):
            yield from self._memory(line, index, dest, operands)
        else:
            yield from self._simple(line, dest, operands)
        if self._linker.is_observed and line.dest is not None and operation.result:
            yield f"observe({self._linker.datum(self._function.name)}, {index}, {dest})"

    def _simple(self, line: Instruction, dest: str, operands: list[str]) -> Iterator[str]:
        match line.op:
            case "const":
                value = constant_value(line)
                is_plain = not isinstance(value, str) and math.isfinite(value)
                yield f"{dest} = {value if is_plain else self._linker.datum(value)}"
            case "id":
                yield f"{dest} = {operands[0]}"
            case "undef":
                yield f"{dest} = UNDEF"
            case "set":
                yield f"s{self._number(line.args[0])} = {operands[1]}"
            case "get":
                yield f"{dest} = s{self._number(line.dest or '')}"
            case "print":
                yield f"show({', '.join(map(self._printed, line.args))})"

    def _printed(self, name: str) -> str:
        value = self.variable(name)
        if self._classes.get(name) is not object:
            return value
        return f"{value} if {value} is not UNDEF else fail('print of undefined value')"

    def _memory(
        self, line: Instruction, index: int, dest: str, operands: list[str]
    ) -> Iterator[str]:
        if line.op == "alloc":
            yield f"size = {operands[0]}"
            if not (line.type and line.type.name == "ptr" and (element := line.type.argument)):
                raise Trap(f"cannot allocate non-pointer type {type_text(line.type)}")
            site = Site(self._function.name, index, element, class_of(element))
            yield f"{dest} = alloc(size, {self._linker.datum(site)})"
            return
        if line.op == "free":
            yield f"free({operands[0]})"
            return
        yield f"region, offset = {operands[0]}"
        if line.op == "ptradd":
            yield f"{dest} = region, offset + {operands[1]}"
            return
        if line.op == "store":
            yield f"if type({operands[1]}) is not region.element_class: check_stored(region)"
        yield "if not 0 <= offset < region.size: outside(region, offset)"
        if line.op == "store":
            yield f"region.cells[offset] = {operands[1]}"
        else:
            unwritten = self._linker.failure(f"Pointer {line.args[0]} points to uninitialized data")
            yield f"{dest} = region.cells[offset]"
            yield f"if {dest} is None: {unwritten}"

    def _call(self, line: Instruction, dest: str) -> Iterator[str]:
        if not line.funcs:
            raise Trap("missing functions; expected at least 1")
        number = self._linker.find(line.funcs[0])
        callee = self._linker.functions[number]
        if len(callee.parameters) != len(line.args):
            raise Trap(
                f"function expected {len(callee.parameters)} arguments, got {len(line.args)}"
            )
        arguments = (
            self._tested(name, parameter.type, "function argument type mismatch")
            for name, parameter in zip(line.args, callee.parameters, strict=True)
        )
        yield f"{dest} = f{number}(room, {', '.join(arguments)})"
        yield from self._result_tests(line, dest, callee.type)

    def _result_tests(self, line: Instruction, dest: str, declared: Type | None) -> Iterator[str]:
        nothing = f"non-void function (type: {type_text(declared)}) doesn't return anything"
        if line.dest is None:
            yield f"if {dest} is not None: fail('unexpected value returned without destination')"
            if declared:
                raise Trap(nothing)
            return
        if line.type is None:
            raise Trap("function call must include a type if it has a destination")
        yield f"if {dest} is None: {self._linker.failure(nothing)}"
        if (needed := class_of(line.type)) is None:
            raise Trap(f"unknown type {type_text(line.type)}")
        mismatch = "type of value returned by function does not match"
        if needed is not object:
            yield f"if type({dest}) is not {needed.__name__}: fail('{mismatch} destination type')"
        if declared is None:
            raise Trap("function with void return type used in value call")
        if not _agree(line.type, declared):
            raise Trap(f"{mismatch} declaration")


def _scalar(op: str, dest: str, operands: list[str]) -> Iterator[str]:
    if op in _INFIX:
        yield f"{dest} = {operands[0]} {_INFIX[op]} {operands[1]}"
    elif op == "not":
        yield f"{dest} = not {operands[0]}"
    else:
        yield f"{dest} = op_{op}({', '.join(operands)})"
    if op in _WRAPPING:
        yield f"if not {LEAST} <= {dest} <= {GREATEST}: {dest} = wrap({dest})"


def _agree(left: Type, right: Type) -> bool:
    if left.argument and right.argument:
        return left.name == right.name and _agree(left.argument, right.argument)
    return left == right or ANY in (left, right)
