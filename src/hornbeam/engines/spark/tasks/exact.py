"""The functions in which Spark differs from the language, by the reference engine's definitions."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import pyarrow

from hornbeam.engines.reference import functions
from hornbeam.engines.spark.parts import arrow_type
from hornbeam.facts.values import symbol_bytes, symbol_text
from hornbeam.syntax.ast import Primitive, Value

Types = Sequence[Primitive | None]
_BATCH_ROWS = 1 << 16


def stored_value(value: Value) -> int | float | bytes:
    if isinstance(value, str):
        return symbol_bytes(value)
    held: int | float = functions.canonical(value, Primitive.NUMBER)
    return held


def call(function: str, types: Types, result: Primitive | None, *columns: Any) -> Any:
    """Null stands for "no value"."""

    def value(arguments: Sequence[Value]) -> object:
        try:
            return stored_value(functions.apply(function, arguments, result))
        except functions.Undefined:
            return None

    values = [None if None in row else value(row) for row in _rows(types, columns)]
    kind = pyarrow.binary() if result == Primitive.SYMBOL else arrow_type(result)
    return pyarrow.array(values, kind)


def test(operator: str, types: Types, *columns: Any) -> Any:
    """The operator `range` asks whether the first value is in the range of the others."""

    def holds(left: Value, *right: Value) -> bool:
        if operator == "range":
            return left in functions.range_values(*right)
        return functions.compare(operator, left, *right)

    results = [None not in row and holds(*row) for row in _rows(types, columns)]
    return pyarrow.array(results, pyarrow.bool_())


def spread_range(
    primitive: Primitive | None, bounds: Sequence[str], name: str, batches: Iterator[Any]
) -> Iterator[Any]:
    """Repeat each row for each value of its range, however long that is."""
    for batch in batches:
        rows = _rows([primitive] * len(bounds), [batch[each] for each in bounds])
        pairs = ((n, value) for n, row in enumerate(rows) for value in functions.range_values(*row))
        while some := list(islice(pairs, _BATCH_ROWS)):
            numbers, values = zip(*some, strict=True)
            column = pyarrow.array(list(map(stored_value, values)), arrow_type(primitive))
            yield batch.take(pyarrow.array(numbers)).append_column(name, column)


def _rows(types: Types, columns: Sequence[Any]) -> Iterator[tuple[Value, ...]]:
    """Spark may call a function before it drops the rows in which an argument has no value."""

    def values(primitive: Primitive | None, column: Any) -> list[Value]:
        cells = column.to_pylist()
        if primitive == Primitive.SYMBOL:
            return [None if cell is None else symbol_text(cell) for cell in cells]
        return [functions.canonical(cell, primitive) for cell in cells]

    return zip(*map(values, types, columns), strict=True)
