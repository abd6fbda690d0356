"""Every function, comparison and aggregate, on the values where Spark's own might differ."""

import math

import pytest

from spark.comparing import assert_same_answer, with_long

SYMBOLS = ["", "a", "ab", "é", "\udcff", "\U0001f600", "\uffff", " 12", "1e3", "(", "a.", "\0'`"]
VALUES = {
    "number": [-(2**63), -(2**31) - 1, -7, -1, 0, 1, 2, 63, 64, 2**31, 2**53 + 1, 2**63 - 1],
    "unsigned": [0, 1, 2, 7, 65, 2**63 - 1, 2**63, 2**64 - 1],
    "float": [-math.inf, -1e308, -2.5, -0.0, 5e-324, 0.1, 1.0, 3.0, 2.0**63, math.inf, math.nan],
    "symbol": SYMBOLS,
}
ARITHMETIC = ["a + b", "a - b", "a * b", "a / b", "a ^ b", "min(a, b)", "max(a, b, a)"]
INTEGRAL = ["%", "band", "bor", "bxor", "bshl", "bshr", "bshru", "land", "lor", "lxor"]
ON_BITS = [f"a {each} b" for each in INTEGRAL]
SAME_TYPE = {
    "number": [*ARITHMETIC, *ON_BITS, "bnot a", "lnot a", "-a", "min(a / b, 1)"],
    "unsigned": [*ARITHMETIC, *ON_BITS, "bnot a", "lnot a"],
    "float": [*ARITHMETIC, "-a", "as(as(a, number), float)"],
    "symbol": ["cat(a, b)", "min(a, b)", "max(a, b)", 'cat("\'\\"", a)'],
}
RANGES = {
    "number": ["c = range(a % 4, b % 5)", "c = range(a, b, 4611686018427387904)"],
    "unsigned": ["c = range(a % 4, b % 5)", "c = range(a, b, 4611686018427387904)"],
    "float": ["a > -3, a < 4, b > -3, b < 4, c = range(a, b, 0.7)"],
    "symbol": [],
}


def program_for(type):
    lines = [
        f".decl value(a: {type})",
        f".decl result(what: number, a: {type}, b: {type}, c: {type})",
    ]
    bodies = [f"c = {expression}" for expression in SAME_TYPE[type]] + RANGES[type]
    tests = [f"a {operator} b" for operator in ("=", "!=", "<", "<=", ">", ">=")]
    folds = ["min", "max"]
    if type == "symbol":
        tests += [f"{no}{test}(a, b)" for test in ("match", "contains") for no in ("", "!")]
        places = "(n = -1; n = 1; n = 4294967296), (m = -1; m = 1; m = 4294967296)"
        lines.append(f".decl place(n: number, m: number) place(n, m) :- {places}; n = 0, m = 0.")
        lines.append(".decl part(a: symbol, n: number, m: number, part: symbol, length: number)")
        lines.append("part(a, n, m, substr(a, n, m), strlen(a)) :- value(a), place(n, m).")
    else:
        folds.append("sum")
        tests += [] if type == "float" else ["a = range(0, b, 2)"]
        lines.append(f".decl average(a: {type}, m: float)")
        lines.append("average(a, m) :- value(a), m = mean x : { value(x), x < a, x > 0 }.")
    bodies += [f"{test}, c = a" for test in tests]
    bodies += [f"c = {fold} x : {{ value(x), x != a, x != b }}" for fold in folds]
    bodies += [f"c = {folds[-1]} x : {{ value(x), x > a, x < b }}"]
    lines += (f"result({n}, a, b, c) :- value(a), value(b), {b}." for n, b in enumerate(bodies))
    for to in VALUES:
        lines.append(f".decl as_{to}(a: {type}, b: {to}, ordinal: number)")
        lines.append(f"as_{to}(a, to_{to.replace('symbol', 'string')}(a), ord(a)) :- value(a).")
    return "\n".join(lines)


@pytest.mark.parametrize("type", with_long(["number"], VALUES))
def test_functions(type, scratch):
    facts = {"value": [(value,) for value in VALUES[type]]}
    assert len(assert_same_answer(program_for(type), facts, scratch)["result"]) > 500
