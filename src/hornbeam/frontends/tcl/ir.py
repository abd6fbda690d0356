"""Three-address code. An instruction is known by its index in its procedure."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from itertools import accumulate
from typing import NamedTuple

from hornbeam.frontends.tcl.script import Definition


class Kind(Enum):
    LITERAL = "literal"
    TEMPORARY = "temporary"  # a stack slot, or a variable of the compiler's; no name reaches it
    VARIABLE = "variable"  # the value of a local variable
    CELL = "cell"  # a local variable itself, which may be linked, traced or an array

    __hash__ = object.__hash__  # Enum's own is written in Python, and operands are hashed often


class Operand(NamedTuple):
    kind: Kind
    text: str


class Call(NamedTuple):
    """What a command's name may stand for."""

    procedures: tuple[int, ...] = ()  # by their places in the file's list
    built_in: str = ""
    is_unknown: bool = False


class Instruction(NamedTuple):
    """If it raises something, control goes to one of `handlers` and `result` is not written."""

    operation: str
    result: Operand | None
    operands: tuple[Operand, ...]
    line: int
    details: tuple[str, ...] = ()  # the opcode's immediate operands, or the cases of a `switch`
    targets: tuple[int, ...] = ()
    on_error: tuple[int, ...] = ()  # at most one
    on_break: tuple[int, ...] = ()  # for `break` and `continue` alike
    words: tuple[str | None, ...] = ()  # the operands that are constant, where names matter
    call: Call | None = None
    # These three come from the analysis of effects.
    sees: tuple[Operand, ...] = ()  # variables that it may read, though they are not operands
    changes: tuple[Operand, ...] = ()  # those of them that it may write or unset
    may_return: bool = False  # it may end the procedure with any result

    @property
    def handlers(self) -> tuple[int, ...]:
        return self.on_error + self.on_break

    @property
    def goes_on(self) -> bool:
        return self.operation not in _LAST

    def successors(self, index: int) -> tuple[int, ...]:
        """Where control goes if nothing is raised."""
        return (index + 1, *self.targets) if self.goes_on else self.targets


_LAST = {"jump", "return", "raise", "reraise", "tailcall"}


class Effect(NamedTuple):
    line: int
    kind: str
    subject: str


@dataclass(frozen=True)
class Procedure:
    definition: Definition
    parameters: tuple[str, ...]
    code: tuple[Instruction, ...]
    effects: tuple[Effect, ...] = ()


def by_value(access: Instruction, variable: Operand, may_fail: bool) -> list[Instruction]:
    """Turn an access to a cell into code that reads and writes a plain variable.

    load %0, &x      becomes   copy %0, x
    store %0, &x, %0           copy x, %0
    incr %0, &x, 1             incr x, x, 1;  copy %0, x
    """
    operation, top, (_, *rest), line = access[:4]
    if operation in ("load", "store"):
        target, source = (top, variable) if operation == "load" else (variable, rest[0])
        if may_fail:
            return [access._replace(operation="checkedCopy", result=target, operands=(source,))]
        return [Instruction("copy", target, (source,), line)]
    if operation == "exist":
        return [Instruction(operation, top, (variable,), line)]
    update = access._replace(result=variable, operands=(variable, *rest))
    return [update, Instruction("copy", top, (variable,), line)] if top else [update]


def splice(pieces: Sequence[Sequence[Instruction]]) -> tuple[Instruction, ...]:
    """Join pieces of code in which a jump names a piece. One to an empty piece goes to the next."""
    starts = [0, *accumulate(map(len, pieces))]
    return tuple(
        each._replace(
            targets=tuple(starts[target] for target in each.targets),
            on_error=tuple(starts[target] for target in each.on_error),
            on_break=tuple(starts[target] for target in each.on_break),
        )
        if each.targets or each.on_error or each.on_break
        else each
        for piece in pieces
        for each in piece
    )
