"""What each built-in function and comparison means. docs/language.md says the same in words."""

import math
import operator
import re
import struct
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import reduce
from typing import Any

from hornbeam.facts.values import symbol_bytes, symbol_text
from hornbeam.syntax import patterns
from hornbeam.syntax.ast import INTEGER_RANGES, Branch, Primitive, Value

NAN = math.nan  # the only NaN in a relation, so that tuples that hold it are equal

_INTEGER = re.compile(r" *([-+]?)(?:0x([0-9a-fA-F]+)|0b([01]+)|0*([0-9]{1,20})) *")
_FLOAT = re.compile(r"(?ai) *[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan) *")


class Undefined(Exception):
    """The function has no value here, so the rule does not apply to this row."""


def canonical(value: Value, primitive: Primitive | None) -> Value:
    """Wrap an integer into its type, and keep to one zero and one NaN."""
    if isinstance(value, float):
        return NAN if math.isnan(value) else value + 0.0
    if isinstance(value, int) and primitive in INTEGER_RANGES:
        least = INTEGER_RANGES[primitive].start
        return (value - least) % 2**64 + least
    return value


def apply(function: str, arguments: Sequence[Value], result: Primitive | None) -> Value:
    if function in ("min", "max"):
        return (min if function == "min" else max)(arguments, key=_sort_key)
    if function == "float_of_bits":
        return canonical(struct.unpack("<d", struct.pack("<q", arguments[0]))[0], result)
    if function.startswith("to_"):
        return canonical(_convert(arguments[0], result), result)
    table = _ON_FLOATS if isinstance(arguments[0], float) else _ON_OTHERS
    return canonical(table[function](*arguments), result)


def fold(function: str, values: list[Value], result: Primitive | None) -> Value:
    if function in ("count", "forall"):
        return len(values)
    _require(bool(values) or function == "sum")
    values = sorted(values, key=lambda value: (value is NAN, _sort_key(value)))
    if function in ("min", "max"):
        return values[0 if function == "min" else -1]
    total = reduce(operator.add, values, 0.0 if result == Primitive.FLOAT else 0)
    return canonical(total / len(values) if function == "mean" else total, result)


def taken_apart(record: Value) -> tuple[str, tuple[Value, ...]]:
    if isinstance(record, Branch):
        return f"${record.name}", record.fields
    return ("nil", ()) if record is None else ("[]", record)


def compare(comparison: str, left: Value, right: Value) -> bool:
    if comparison in ("=", "!="):
        return ((left,) == (right,)) == (comparison == "=")
    return _TESTS[comparison](_sort_key(left), _sort_key(right))


def range_values(first: Any, last: Any, step: Any = None) -> Iterable[Value]:
    if step is None:
        step = -1 if last < first else 1
    if step == 0:
        return [first] * compare("!=", first, last)
    return range(first, last, step) if isinstance(first, int) else _float_range(first, last, step)


def _float_range(first: float, last: float, step: float) -> Iterator[float]:
    while last < first if step < 0 else first < last:
        yield first
        first, previous = first + step, first
        if first == previous:
            return


def _sort_key(value: Value) -> Any:
    return symbol_bytes(value) if isinstance(value, str) else value


def _convert(value: Value, result: Primitive | None) -> Value:
    if result == Primitive.SYMBOL or result is None:
        return f"{value:f}" if isinstance(value, float) else str(value)
    if isinstance(value, str):
        return _parse(value, result)
    if result == Primitive.FLOAT:
        return float(value)
    if isinstance(value, float):
        _require(math.isfinite(value) and int(value) in INTEGER_RANGES[result])
    return int(value)


def _parse(text: str, result: Primitive) -> Value:
    if result == Primitive.FLOAT:
        match = _FLOAT.fullmatch(text)
        _require(match is not None)
        digits, value = (match and match[2]) or "", float(text)
        _require(not digits.strip("0.") or 0 < abs(value) < math.inf)
        return value
    if not (match := _INTEGER.fullmatch(text)):
        raise Undefined
    sign, hexadecimal, binary, decimal = match.groups()
    number = int(
        sign + (hexadecimal or binary or decimal), 16 if hexadecimal else 2 if binary else 10
    )
    _require(number in INTEGER_RANGES[result] and (sign != "-" or result == Primitive.NUMBER))
    return number


def _require(condition: bool) -> None:
    if not condition:
        raise Undefined


def _divide(a: int, b: int) -> int:
    _require(b != 0)
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def _power(base: int, exponent: int) -> int:
    if exponent >= 0:
        return pow(base, exponent, 2**64)
    _require(base != 0)
    return pow(base, -exponent, 2**64) if abs(base) == 1 else 0


def _divide_floats(a: float, b: float) -> float:
    return a / b if b else a * math.inf


def _power_of_floats(base: float, exponent: float) -> float:
    try:
        return math.pow(base, exponent)
    except OverflowError:
        return -math.inf if base < 0 and exponent % 2 == 1 else math.inf
    except ValueError:
        return math.inf if base == 0 else NAN


def _substring(text: str, start: int, length: int) -> str:
    rest = symbol_bytes(text)[start:] if start >= 0 else b""
    return symbol_text(rest[:length] if length >= 0 else rest)


def _ordinal(value: Value) -> int:
    if isinstance(value, int | float):
        return value if isinstance(value, int) else _float_bits(value)
    if isinstance(value, str):
        data = symbol_bytes(value)
    else:
        constructor, fields = taken_apart(value)
        letters = "".join(
            {int: "n", float: "f", str: "s"}.get(type(field), "r") for field in fields
        )
        parts = (f"{constructor}:{letters}", *fields)
        data = b"".join((_ordinal(part) % 2**64).to_bytes(8, "little") for part in parts)
    digest = 0xCBF29CE484222325
    for byte in data:
        digest = (digest ^ byte) * 0x100000001B3 % 2**64
    return digest >> 2


def _float_bits(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little")


_Functions = dict[str, Callable[..., Value]]
_ARITHMETIC: _Functions = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "negate": operator.neg,
}
_ON_FLOATS: _Functions = _ARITHMETIC | {
    "/": _divide_floats,
    "^": _power_of_floats,
    "ord": _float_bits,
}
_ON_OTHERS: _Functions = _ARITHMETIC | {
    "/": _divide,
    "%": lambda a, b: a - b * _divide(a, b),
    "^": _power,
    "band": operator.and_,
    "bor": operator.or_,
    "bxor": operator.xor,
    "bnot": operator.invert,
    "bshl": lambda a, b: a << b % 64,
    "bshr": lambda a, b: a >> b % 64,
    "bshru": lambda a, b: a % 2**64 >> b % 64,
    "land": lambda a, b: int(bool(a and b)),
    "lor": lambda a, b: int(bool(a or b)),
    "lxor": lambda a, b: int(bool(a) != bool(b)),
    "lnot": lambda a: int(not a),
    "cat": lambda *parts: symbol_text(b"".join(map(symbol_bytes, parts))),
    "strlen": lambda text: len(symbol_bytes(text)),
    "substr": _substring,
    "ord": _ordinal,
}
_TESTS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "contains": lambda part, whole: part in whole,
    "!contains": lambda part, whole: part not in whole,
    "match": patterns.matches,
    "!match": patterns.mismatches,
}
