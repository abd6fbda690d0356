"""Run-time values, and their text as the reference prints and reads it.

A value is an int, bool, float or str, a pointer `(region, offset)`, or `UNDEF`.
"""

import math
import re
from collections.abc import Iterable, Sequence
from decimal import ROUND_HALF_UP, Decimal, InvalidOperation, localcontext
from typing import Any

from hornbeam.errors import shorten
from hornbeam.frontends.bril.interpreter.heap import Pointer
from hornbeam.frontends.bril.ir import BOOL, CHAR, FLOAT, INT, Literal, Parameter, Type
from hornbeam.frontends.bril.operations import ANY, GREATEST, LEAST, Trap

UNDEF = object()
_CLASSES = {INT: int, BOOL: bool, FLOAT: float, CHAR: str, ANY: object}
_OBJECT = "[object Object]"  # JavaScript's text for a pointer, and for its type
_DECIMAL = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_PREFIXED = re.compile(r"0(?:x[0-9a-f]+|o[0-7]+|b[01]+)", re.IGNORECASE)


def class_of(declared: Type) -> type | None:
    """Return the class of a type's values: `object` for any, and None for an unknown type."""
    return tuple if declared.name == "ptr" and declared.argument else _CLASSES.get(declared)


def type_text(declared: Type | None) -> str:
    return "undefined" if declared is None else _OBJECT if declared.argument else declared.name


def observed(value: Any) -> Literal | Pointer | None:
    if isinstance(value, tuple):
        region, offset = value
        return Pointer(region.site.function, region.site.line, region.base, offset)
    return None if value is UNDEF else value


def print_text(values: Iterable[object]) -> str:
    return " ".join(map(_value_text, values)) + "\n"


def _value_text(value: object) -> str:
    if isinstance(value, int):
        return str(value).lower()
    if isinstance(value, float):
        return _float_text(value)
    if isinstance(value, str):
        return "\ufffd" if "\ud800" <= value <= "\udfff" else value
    return _OBJECT


def _float_text(number: float) -> str:
    if math.isnan(number):
        return "NaN"
    is_extreme = number != 0 and abs(math.log10(abs(number))) >= 10
    with localcontext(rounding=ROUND_HALF_UP):  # C and Python would round a tie to even
        return format(Decimal(number), ".17e" if is_extreme else ".17f")


def is_argument(word: str) -> bool:
    """Could some `main` take this word?"""
    is_number = _is_float(word) or _PREFIXED.fullmatch(word) is not None
    return is_number or len(word) == 1 or word in ("true", "false", "NaN")


def read_arguments(parameters: Sequence[Parameter], words: Sequence[str]) -> list[Literal]:
    if len(words) != len(parameters):
        raise Trap(f"mismatched main argument arity: expected {len(parameters)}; got {len(words)}")
    return [_argument(each.type, word) for each, word in zip(parameters, words, strict=True)]


def _argument(declared: Type, word: str) -> Literal:
    if declared == INT:
        if (number := _integer(word.strip())) is not None:
            return number
        rule = "be an integer of 64 bits"
    elif declared == FLOAT:
        if _is_float(word.strip()):
            return float(word)
        rule = "not be 'NaN'"
    elif declared == BOOL:
        if word in ("true", "false"):
            return word == "true"
        rule = "be 'true'/'false'"
    elif declared == CHAR:
        if len(word) == 1:
            return word
        rule = "have one character"
    else:
        raise Trap(f"main cannot take an argument of type {declared}")
    noun = "boolean" if declared == BOOL else declared.name
    raise Trap(f"{noun} argument to main must {rule}; got {shorten(word)}")


def _is_float(word: str) -> bool:
    return bool(_DECIMAL.fullmatch(word)) or word in ("Infinity", "+Infinity", "-Infinity")


def _integer(word: str) -> int | None:
    """The reference also takes `1e3`, `5.0` and `0xff`."""
    number: int | Decimal
    if _PREFIXED.fullmatch(word):
        number = int(word, 0)
    elif _DECIMAL.fullmatch(word):
        try:
            number = Decimal(word)
        except InvalidOperation:  # an absurd exponent
            return None
    else:
        return None
    return int(number) if LEAST <= number <= GREATEST and number == int(number) else None
