"""Every built-in function, on every type and on the values where implementations differ."""

import math
from itertools import product

import pytest
from support import checked, solve

from hornbeam import pipeline
from hornbeam.syntax import ast
from hornbeam.syntax.operators import COMPARISONS, SIGNATURES

VALUES = {
    "number": [-(2**63), -7, -2, -1, 0, 1, 2, 3, 63, 64, 2**31, 2**53 + 1, 2**63 - 1],
    "unsigned": [0, 1, 2, 7, 64, 2**63, 2**64 - 1],
    "float": [
        *[-math.inf, -1e300, -2.5, -1.0, -0.5, 0.0, 1e-300, 0.1, 3.0, 2.0**63, 1e20],
        *[math.inf, math.nan],
    ],
    "symbol": [
        *["", "a", "ab", "é", "\udcff", "\U0001f600", "a*", "("],
        *["12", "-3", " +4 ", "0x1F", "-0b11", "--1", "0x", "9223372036854775808", "-0", "1_0"],
        *["1.5", "1e999", "1e-999", "nan", "-inf", ".5"],
    ],
}


def instances():
    for function, signature in SIGNATURES.items():
        generics = (
            sorted(signature.generic & set(VALUES)) if None in signature.parameters else ["symbol"]
        )
        for generic in generics if function != "range" else ():
            parameters = signature.parameters * (2 if function == "cat" else 1)
            types = [str(parameter or generic) for parameter in parameters]
            yield pytest.param(
                function, types, signature.result or generic, id=f"{function}-{generic}"
            )


def both_engines(types, result, condition, values=VALUES):
    names = "abc"[: len(types)]
    columns = [f"{name}: {type}" for name, type in zip(names, types, strict=True)]
    head = ", ".join([*names, *["r"] * bool(result)])
    program = checked(f"""
        .decl given({", ".join(columns)})
        .decl answer({", ".join([*columns, *[f"r: {result}"] * bool(result)])})
        answer({head}) :- given({", ".join(names)}), {condition}.""")
    facts = {"given": list(product(*(values[type] for type in types)))}
    engines = [pipeline.prepare(program, name) for name in ("explicit", "reference")]
    explicit, reference = (list(map(repr, solve(e, facts)["answer"])) for e in engines)
    assert explicit
    return explicit, reference


@pytest.mark.parametrize(("function", "types", "result"), list(instances()))
def test_function(function, types, result):
    call = ast.Call(function, tuple(map(ast.Variable, "abc"[: len(types)])))
    explicit, reference = both_engines(types, result, f"r = {call}")
    assert explicit == reference


@pytest.mark.parametrize(("operator", "type"), list(product(COMPARISONS, VALUES)))
def test_comparison(operator, type):
    explicit, reference = both_engines([type, type], None, f"a {operator} b")
    assert explicit == reference


@pytest.mark.parametrize("test", ["match", "!match", "contains", "!contains"])
def test_symbol_test(test):
    explicit, reference = both_engines(["symbol", "symbol"], None, f"{test}(a, b)")
    assert explicit == reference


@pytest.mark.parametrize(
    ("type", "values"),
    [
        ("number", [-5, -2, 0, 1, 3, 8]),
        ("unsigned", [0, 1, 3, 8]),
        ("float", [-1.5, -0.25, 0.0, 0.1, 1.0, math.nan]),
    ],
)
@pytest.mark.parametrize(
    "condition",
    ["r = range(a, b)", "r = range(a, b, c)", "given(r, _, _), r = range(a, b, c)"],
)
def test_range(type, values, condition):
    explicit, reference = both_engines([type] * 3, type, condition, {type: values})
    assert explicit == reference
