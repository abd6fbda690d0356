"""The built-in operators and functions: how they are written, and what they take and give."""

from typing import NamedTuple

from hornbeam.syntax.ast import Primitive

_LOOSEST_FIRST = ("lor", "lxor", "land", "bor", "bxor", "band", "bshl bshr bshru", "+ -", "* / %")
PREFIX_PRECEDENCE = len(_LOOSEST_FIRST)
INFIX_PRECEDENCE = {
    operator: level for level, group in enumerate(_LOOSEST_FIRST) for operator in group.split()
} | {"^": PREFIX_PRECEDENCE + 1}  # the one operator that groups to the right
PREFIX_OPERATORS = {"-": "negate", "bnot": "bnot", "lnot": "lnot"}
COMPARISONS = ("=", "!=", "<", "<=", ">", ">=")
AGGREGATES = ("count", "sum", "mean", "min", "max")
SYMBOL_TESTS = ("match", "contains")

ANY = frozenset(Primitive)
SCALAR = ANY - {Primitive.RECORD}
NUMERIC = SCALAR - {Primitive.SYMBOL}
INTEGRAL = NUMERIC - {Primitive.FLOAT}


class Signature(NamedTuple):
    """A None stands for one type, the same throughout a call, drawn from `generic`."""

    parameters: tuple[Primitive | None, ...]
    result: Primitive | None
    generic: frozenset[Primitive] = SCALAR
    extra: int | None = 0  # how many more of the last parameter may follow; None for any number


def _each(functions: str, signature: Signature) -> dict[str, Signature]:
    return dict.fromkeys(functions.split(), signature)


_NUMBER, _SYMBOL = Primitive.NUMBER, Primitive.SYMBOL
SIGNATURES = {
    "+": Signature((None, None), None),  # on symbols, it concatenates
    **_each("- * / ^", Signature((None, None), None, NUMERIC)),
    **_each("% band bor bxor bshl bshr bshru", Signature((None, None), None, INTEGRAL)),
    **_each("land lor lxor", Signature((None, None), None, INTEGRAL)),
    **_each("bnot lnot", Signature((None,), None, INTEGRAL)),
    "negate": Signature((None,), None, frozenset({_NUMBER, Primitive.FLOAT})),
    **_each("min max", Signature((None, None), None, extra=None)),
    "range": Signature((None, None), None, NUMERIC, extra=1),
    "cat": Signature((_SYMBOL,), _SYMBOL, extra=None),
    "strlen": Signature((_SYMBOL,), _NUMBER),
    "substr": Signature((_SYMBOL, _NUMBER, _NUMBER), _SYMBOL),
    "ord": Signature((None,), _NUMBER, ANY),
    "to_number": Signature((None,), _NUMBER),
    "to_unsigned": Signature((None,), Primitive.UNSIGNED),
    "to_float": Signature((None,), Primitive.FLOAT),
    "to_string": Signature((None,), _SYMBOL),
}
FUNCTIONS = SIGNATURES.keys() - INFIX_PRECEDENCE.keys() - set(PREFIX_OPERATORS.values())

TALLIES = ("count", "sum", "mean")  # the aggregates that a repeated case would change
