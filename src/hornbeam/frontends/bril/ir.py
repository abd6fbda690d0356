"""A Bril program. The same classes hold any extension, since an operation is only a name."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

from hornbeam.errors import HornbeamError, printable, shorten

Literal: TypeAlias = bool | int | float | str
Extensions: TypeAlias = dict[str, Any]  # the other keys of a JSON object, which are only passed on

MAX_NESTING = 100  # of a type, and of the value of an extension's key
MAX_DIGITS = 1000


class Type(NamedTuple):
    name: str
    argument: "Type | None" = None

    def __str__(self) -> str:
        return f"{self.name}<{self.argument}>" if self.argument else self.name


INT, BOOL, FLOAT, CHAR = map(Type, ("int", "bool", "float", "char"))


class Position(NamedTuple):
    row: int
    column: int


@dataclass(frozen=True, slots=True)
class Label:
    name: str
    position: Position | None = field(default=None, compare=False)
    extensions: Extensions | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Instruction:
    op: str
    args: tuple[str, ...] = ()
    dest: str | None = None
    type: Type | None = None
    labels: tuple[str, ...] = ()
    funcs: tuple[str, ...] = ()
    value: Literal | None = None  # of a `const`, as it was written: `4` may be a float
    position: Position | None = field(default=None, compare=False)
    extensions: Extensions | None = field(default=None, compare=False, repr=False)


Line: TypeAlias = Label | Instruction


class Parameter(NamedTuple):
    name: str
    type: Type


@dataclass(frozen=True, slots=True)
class Function:
    name: str
    parameters: tuple[Parameter, ...]
    type: Type | None
    body: tuple[Line, ...]
    position: Position | None = field(default=None, compare=False)
    extensions: Extensions | None = field(default=None, compare=False, repr=False)
    parameter_extensions: dict[str, Extensions] | None = field(
        default=None, compare=False, repr=False
    )

    @property
    def instructions(self) -> list[Instruction]:
        return [line for line in self.body if isinstance(line, Instruction)]


@dataclass(frozen=True, slots=True)
class Program:
    functions: tuple[Function, ...]
    extensions: Extensions = field(default_factory=dict)  # such as `imports` and `structs`
    file: str = field(default="<stdin>", compare=False)


class BrilError(HornbeamError):
    """A Bril program was refused."""

    def __init__(self, file: str, position: Position | None, message: str) -> None:
        place = f"{file}:{position.row}:{position.column}" if position else file
        super().__init__(printable(f"{place}: error: {message}"))
        self.position, self.message = position, message


def refusal(program: Program, function: Function, index: int | None, message: str) -> BrilError:
    """Blame a function, or that line of its body. JSON seldom has positions, so count lines."""
    position = (function if index is None else function.body[index]).position
    line = "" if position or index is None else f", instrs[{index}]"
    return BrilError(program.file, position, f"in @{shorten(function.name)}{line}: {message}")
