"""Functions, comparisons and aggregates as Spark's columns. Null stands for "no value".

A built-in of Spark's serves only where it is exact, with ANSI mode off. All else goes to
`tasks/exact.py`. Constants are passed as values, and never as SQL.
"""

import math
import operator
from collections.abc import Callable, Sequence

import pyarrow
from pyspark.sql import Column
from pyspark.sql import functions as sql

from hornbeam.engines.spark.cluster import spark_type
from hornbeam.engines.spark.shipping import shipped
from hornbeam.engines.spark.tasks import exact
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive, Value

_Functions = dict[str, Callable[..., Column]]
_MOST_BYTES = 2**31 - 2  # of a symbol; Spark counts them in 32 bits


def constant(value: Value, primitive: Primitive | None) -> Column:
    held = exact.stored_value(float(value) if primitive == Primitive.FLOAT else value)
    return sql.lit(held).cast("long") if isinstance(held, int) else sql.lit(held)


def in_order(value: Column, primitive: Primitive | None) -> Column:
    """Return what sorts as the value should. Applied twice, it gives the value back."""
    return value.bitwiseXOR(sql.lit(-(2**63))) if primitive == Primitive.UNSIGNED else value


def call(term: ast.Call, arguments: Sequence[Column]) -> Column:
    types = [each.type for each in term.arguments]
    if built_in := _BUILT_INS[types[0]].get(term.function):
        result = built_in(*arguments)
        return result + 0.0 if term.type == Primitive.FLOAT else result  # there is one zero
    function = shipped(exact.call, term.function, types, term.type)
    return _arrow_function(function, spark_type(term.type), arguments)


def test(name: str, types: Sequence[Primitive | None], arguments: Sequence[Column]) -> Column:
    if name in ("range", "match", "!match"):
        return _arrow_function(shipped(exact.test, name, types), "boolean", arguments)
    left, right = arguments
    if name in ("=", "!="):  # in Spark too, NaN equals itself
        return left == right if name == "=" else left != right
    if name.endswith("contains"):
        return sql.contains(right, left) if name == "contains" else ~sql.contains(right, left)
    holds = _ORDERS[name](in_order(left, types[0]), in_order(right, types[0]))
    return holds & ~sql.isnan(left) & ~sql.isnan(right) if types[0] == Primitive.FLOAT else holds


def fold(aggregate: ast.Aggregate, target: Column) -> Column:
    function, primitive = aggregate.function, aggregate.target.type
    if function in ("count", "forall"):
        return sql.count(sql.lit(1))
    if function in ("min", "max"):
        extreme = sql.min if function == "min" else sql.max
        return in_order(extreme(in_order(target, primitive)), primitive)
    if primitive != Primitive.FLOAT:
        return sql.sum(target)
    # Rounding depends on the order, and the language adds from the least to the greatest.
    total = sql.aggregate(
        sql.sort_array(sql.collect_list(target)), sql.lit(0.0), lambda a, b: a + b
    )
    return (total / sql.count(target) if function == "mean" else total) + 0.0


def _arrow_function(
    function: Callable[..., object], kind: str, arguments: Sequence[Column]
) -> Column:
    def scalar(*columns: pyarrow.Array) -> pyarrow.Array:  # Spark reads these hints
        return function(*columns)

    result: Column = sql.arrow_udf(scalar, kind)(*arguments)  # type: ignore[attr-defined]
    return result


def _truth(condition: Column) -> Column:
    return condition.cast("long")


def _shift(name: str) -> Callable[[Column, Column], Column]:
    return lambda a, b: sql.call_function(name, a, b.bitwiseAND(63).cast("int"))


def _extremes(primitive: Primitive) -> _Functions:
    def extreme(pick: Callable[..., Column]) -> Callable[..., Column]:
        return lambda *each: in_order(pick(*(in_order(v, primitive) for v in each)), primitive)

    return {"min": extreme(sql.least), "max": extreme(sql.greatest)}


def _substring(text: Column, start: Column, length: Column) -> Column:
    most = sql.lit(_MOST_BYTES)
    first = sql.when(start < 0, most).otherwise(sql.least(start, most))
    count = sql.when(length < 0, most).otherwise(sql.least(length, most))
    # Spark adds the two in 32 bits.
    return sql.substr(text, (first + 1).cast("int"), sql.least(count, most - first).cast("int"))


def _same(value: Column) -> Column:
    return value


_ORDERS: _Functions = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_ARITHMETIC: _Functions = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "negate": operator.neg,
}
_ON_BITS: _Functions = _ARITHMETIC | {
    "band": lambda a, b: a.bitwiseAND(b),
    "bor": lambda a, b: a.bitwiseOR(b),
    "bxor": lambda a, b: a.bitwiseXOR(b),
    "bnot": sql.bitwise_not,
    "bshl": _shift("shiftleft"),
    "bshru": _shift("shiftrightunsigned"),
    "land": lambda a, b: _truth((a != 0) & (b != 0)),
    "lor": lambda a, b: _truth((a != 0) | (b != 0)),
    "lxor": lambda a, b: _truth((a != 0) != (b != 0)),
    "lnot": lambda a: _truth(a == 0),
    "to_number": _same,
    "to_unsigned": _same,
    "ord": _same,
}
_BUILT_INS: dict[Primitive | None, _Functions] = {
    Primitive.NUMBER: {
        **_ON_BITS,
        **_extremes(Primitive.NUMBER),
        "/": lambda a, b: sql.call_function("div", a, b),
        "%": operator.mod,
        "bshr": _shift("shiftright"),
        "to_float": lambda a: a.cast("double"),
        "to_string": lambda a: a.cast("string").cast("binary"),
    },
    Primitive.UNSIGNED: {**_ON_BITS, **_extremes(Primitive.UNSIGNED), "bshr": _ON_BITS["bshru"]},
    Primitive.FLOAT: {
        **_ARITHMETIC,
        "/": lambda a, b: sql.when(b == 0, a * math.inf).otherwise(a / b),
        "to_float": _same,
    },
    Primitive.SYMBOL: {
        **_extremes(Primitive.SYMBOL),
        "cat": sql.concat,
        "strlen": lambda text: sql.length(text).cast("long"),
        "substr": _substring,
        "to_string": _same,
    },
}
