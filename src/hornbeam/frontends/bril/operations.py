"""The operations that Hornbeam understands, and what the pure ones compute.

An `int` is a Python int within 64 bits, and a `char` is a str of one character.
"""

import math
import operator
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from hornbeam.frontends.bril.ir import BOOL, CHAR, FLOAT, INT, Instruction, Literal, Type

LEAST, GREATEST = -(2**63), 2**63 - 1
ANY = Type("any")
POINTER = Type("ptr", ANY)


class Operation(NamedTuple):
    arguments: tuple[Type, ...] | None  # None where their number varies
    result: Type | None  # None for an effect; a `call` may be either
    labels: int = 0
    functions: int = 0


OPERATIONS: dict[str, Operation] = {
    "const": Operation((), ANY),
    "id": Operation((ANY,), ANY),
    **dict.fromkeys(("add", "sub", "mul", "div"), Operation((INT, INT), INT)),
    **dict.fromkeys(("eq", "lt", "gt", "le", "ge"), Operation((INT, INT), BOOL)),
    **dict.fromkeys(("and", "or"), Operation((BOOL, BOOL), BOOL)),
    "not": Operation((BOOL,), BOOL),
    "jmp": Operation((), None, labels=1),
    "br": Operation((BOOL,), None, labels=2),
    "call": Operation(None, ANY, functions=1),
    "ret": Operation(None, None),
    "print": Operation(None, None),
    "nop": Operation((), None),
    **dict.fromkeys(("fadd", "fsub", "fmul", "fdiv"), Operation((FLOAT, FLOAT), FLOAT)),
    **dict.fromkeys(("feq", "flt", "fgt", "fle", "fge"), Operation((FLOAT, FLOAT), BOOL)),
    "alloc": Operation((INT,), POINTER),
    "free": Operation((POINTER,), None),
    "store": Operation((POINTER, ANY), None),
    "load": Operation((POINTER,), ANY),
    "ptradd": Operation((POINTER, INT), POINTER),
    **dict.fromkeys(("ceq", "clt", "cgt", "cle", "cge"), Operation((CHAR, CHAR), BOOL)),
    "char2int": Operation((CHAR,), INT),
    "int2char": Operation((INT,), CHAR),
    "float2bits": Operation((FLOAT,), INT),
    "bits2float": Operation((INT,), FLOAT),
    "set": Operation((ANY, ANY), None),  # the first names a shadow variable, and is not read
    "get": Operation((), ANY),
    "undef": Operation((), ANY),
}


class Trap(Exception):
    """An operation has failed. The message is the reference interpreter's."""


def wrap(number: int) -> int:
    return (number - LEAST) % 2**64 + LEAST


def constant_value(instruction: Instruction) -> Literal:
    """Return what a `const` gives. Its type only tells a float from an int, as in the reference."""
    value = instruction.value
    if value is None:
        raise Trap("const has no value")
    if isinstance(value, str) and len(value) != 1:
        raise Trap("char must have one character")
    if isinstance(value, bool | str):
        return value
    if instruction.type == FLOAT or (instruction.type == ANY and isinstance(value, float)):
        return value if isinstance(value, float) else float(str(value))  # may round to infinity
    if isinstance(value, float) and not math.isfinite(value):
        raise Trap(f"{value} is not an integer")
    return wrap(math.floor(value))


def _divide(dividend: int, divisor: int) -> int:
    if divisor == 0:
        raise Trap("division by zero")
    return -(-dividend // divisor) if (dividend < 0) != (divisor < 0) else wrap(dividend // divisor)


def _divide_floats(dividend: float, divisor: float) -> float:
    return dividend / divisor if divisor else dividend * math.copysign(math.inf, divisor)


def _character(code: int) -> str:
    if not 0 <= code <= 0x10FFFF or 0xD800 <= code <= 0xDFFF:
        raise Trap(f"value {code} cannot be converted to char")
    return chr(code)


def _float_bits(number: float) -> int:
    bits: int = struct.unpack("q", struct.pack("d", number))[0]
    return bits


def _bits_float(bits: int) -> float:
    number: float = struct.unpack("d", struct.pack("q", bits))[0]
    return number


def _by_code_units(compare: Callable[[bytes, bytes], bool]) -> Callable[[str, str], bool]:
    """The reference orders characters as UTF-16 does, which puts U+10000 before U+E000."""
    return lambda left, right: compare(
        left.encode("utf-16-be", "surrogatepass"), right.encode("utf-16-be", "surrogatepass")
    )


_COMPARISONS = {name: getattr(operator, name) for name in ("eq", "lt", "gt", "le", "ge")}

SCALAR: dict[str, Callable[..., Any]] = {
    "add": lambda left, right: wrap(left + right),
    "sub": lambda left, right: wrap(left - right),
    "mul": lambda left, right: wrap(left * right),
    "div": _divide,
    "not": operator.not_,
    "and": operator.and_,
    "or": operator.or_,
    "fadd": operator.add,
    "fsub": operator.sub,
    "fmul": operator.mul,
    "fdiv": _divide_floats,
    **_COMPARISONS,
    **{f"f{name}": compare for name, compare in _COMPARISONS.items()},
    **{f"c{name}": _by_code_units(compare) for name, compare in _COMPARISONS.items()},
    "char2int": ord,
    "int2char": _character,
    "float2bits": _float_bits,
    "bits2float": _bits_float,
}
