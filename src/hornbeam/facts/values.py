"""Python values as the kernel takes them."""

import operator
import reprlib
from collections.abc import Callable, Iterable, Mapping, Set

from hornbeam import _kernel
from hornbeam.errors import plural
from hornbeam.syntax.ast import INTEGER_RANGES, Primitive
from hornbeam.syntax.checked import Schema, Shape

KERNEL_TYPES = {primitive: _kernel.Type[primitive.name] for primitive in Primitive}


class Misfit(Exception):
    """Says why a row does not fit its relation."""


def symbol_bytes(symbol: str) -> bytes:
    """Symbols are bytes. Those that are not UTF-8 reach Python as lone surrogates."""
    return symbol.encode(errors="surrogateescape")


def symbol_text(symbol: bytes) -> str:
    return symbol.decode(errors="surrogateescape")


def plain_row(
    row: object, schema: Schema, record_code: Callable[[object, Shape], int] | None = None
) -> tuple[int | float | bytes, ...]:
    """Convert a row that the kernel would not take as it is, such as one of NumPy's."""
    if isinstance(row, str | bytes | Mapping | Set) or not isinstance(row, Iterable):
        advice = f"; write `({brief(row)},)`" if len(schema.types) == 1 else ""
        raise Misfit(f"a row must be a tuple, not `{type(row).__name__}`{advice}")
    values = tuple(row)
    if len(values) != len(schema.types):
        raise Misfit(f"it has {plural(len(values), 'value')}, but the relation is `{schema}`")
    plain = tuple(
        record_code(value, kind)
        if isinstance(kind, Shape) and record_code
        else plain_value(value, primitive, column)
        for value, column, kind, primitive in zip(
            values, schema.columns, schema.kinds, schema.types, strict=True
        )
    )
    for column, domain in schema.domains.items():
        if plain[column] not in range(domain.size):
            raise Misfit(
                f"{values[column]} is not in `{domain.name}`, which is 0 to {domain.size - 1}"
            )
    return plain


def brief(value: object) -> str:
    try:
        return reprlib.repr(value)
    except (ValueError, RecursionError):  # Python refuses to print a huge integer
        return "..."


def plain_value(value: object, primitive: Primitive, column: str = "") -> int | float | bytes:
    try:
        if primitive == Primitive.SYMBOL and isinstance(value, str):
            return symbol_bytes(value)
        if primitive == Primitive.FLOAT and hasattr(value, "__float__"):
            return float(value)
        if primitive in INTEGER_RANGES and hasattr(value, "__index__"):
            number = int(operator.index(value))
            if number in INTEGER_RANGES[primitive]:
                return number
    except (TypeError, ValueError, OverflowError):
        pass
    place = f"the column `{column}: {primitive}`" if column else f"the type `{primitive}`"
    raise Misfit(f"{brief(value)} does not fit {place}")
