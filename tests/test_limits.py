"""Programs at the limits run, those past them are refused, and no text causes a traceback."""

from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, checked

import hornbeam
from hornbeam.limits import MAX_BODY_LITERALS, MAX_COLUMNS, MAX_NESTING

PREAMBLE = ".decl a(x: number) .decl e(x: number, y: number) e(1, 1). "
NESTED = {
    "brackets": lambda n: f"a({'(' * n}1{')' * n}).",
    "calls": lambda n: f"a({'max(0, ' * n}1{')' * n}).",
    "chain": lambda n: f"a(1{' * 1' * n}).",
    "powers": lambda n: f"a(1{' ^ 1' * n}).",
    "signs": lambda n: f"a(x) :- e(x, _), x != {'bnot ' * n} 7.",
    "groups": lambda n: f"a(x) :- {'(true, ' * n}e(x, _){')' * n}.",
    "negations": lambda n: f"a(x) :- {'!!' * (n // 2)}e(x, _).",
}
SAMPLES = [path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("tests/golden/*/*.dl"))]


@pytest.mark.parametrize("shape", NESTED)
def test_nesting(shape):
    program = hornbeam.compile(PREAMBLE + NESTED[shape](MAX_NESTING - 4))
    assert program.run()["a"] == program.run(engine="reference")["a"] == {(1,)}
    with pytest.raises(hornbeam.ProgramError, match=f"more than {MAX_NESTING} levels"):
        hornbeam.compile(PREAMBLE + NESTED[shape](20_000))


def test_long_bodies():
    def chain(length):
        return PREAMBLE + f"a(x0) :- {', '.join(f'e(x{i}, x{i + 1})' for i in range(length))}."

    assert hornbeam.compile(chain(MAX_BODY_LITERALS)).run()["a"] == {(1,)}
    with pytest.raises(hornbeam.ProgramError, match="literals, and the limit"):
        hornbeam.compile(chain(MAX_BODY_LITERALS + 1))


def test_wide_relations():
    def wide(width):
        columns, xs = (", ".join(f"x{i}{tail}" for i in range(width)) for tail in (": number", ""))
        return f".decl a, b({columns}) b({xs}) :- a({xs})."

    row = tuple(range(MAX_COLUMNS))
    assert hornbeam.compile(wide(MAX_COLUMNS)).run({"a": [row]})["b"] == {row}
    with pytest.raises(hornbeam.ProgramError, match="columns, and the limit"):
        hornbeam.compile(wide(MAX_COLUMNS + 1))


@pytest.mark.parametrize("tail", ["", ", false"])
def test_too_many_alternatives(tail):
    with pytest.raises(hornbeam.ProgramError, match="more than 4096 rules"):
        hornbeam.compile(PREAMBLE + f"a(1) :- ({', '.join(['(e(1, 1); e(2, 2))'] * 60)}){tail}.")


def test_huge_numbers():
    with pytest.raises(hornbeam.ProgramError, match="does not fit in 64 bits"):
        hornbeam.compile(PREAMBLE + f"a({'9' * 100_000}).")


def test_long_chains_of_relations_and_types():
    types = "".join(f".type T{i + 1} = T{i}\n" for i in range(1500))
    rules = "".join(f".decl r{i + 1}(x: T1500) r{i + 1}(x) :- r{i}(x).\n" for i in range(1500))
    program = hornbeam.compile(f".type T0 <: number {types} .decl r0(x: T0) r0(7). {rules}")
    assert program.run()["r1500"] == {(7,)}


def test_the_order_of_literals_decides_nothing():
    for body in permutations(["e(x, _)", "y = x + 1", "!e(y, z)", "y * 2 = z", "z > x"]):
        assert hornbeam.compile(PREAMBLE + f"a(z) :- {', '.join(body)}.").run()["a"] == {(4,)}


@given(st.sampled_from(SAMPLES), st.randoms(use_true_random=True))
def test_damaged_programs_compile_or_get_an_error_with_a_place(text, random):
    for _ in range(random.randint(1, 6)):
        at, other = random.randrange(len(text)), random.randrange(len(text))
        patch = random.choice([text[other : other + random.randrange(9)], *'()!_.,;"\0é'])
        text = text[:at] + patch + text[at + random.randrange(5) :]
    try:
        hornbeam.compile(text)
    except hornbeam.ProgramError as error:
        assert str(error).startswith("<program>:")


def test_a_large_component_may_have_many_instances():
    """More copies in all than a small program is allowed."""
    rules = "".join(
        f"r(x) :- r({n}), r(y), x = y + 1 + 2 + 3 + 4 + 5, x < 0.\n" for n in range(150)
    )
    instances = " ".join(f".init c{n} = C" for n in range(20))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hornbeam.syntax.growth.MAX_COPIED_PARTS", 1000)
        assert len(checked(f".comp C {{ .decl r(x: number) {rules} }} {instances}").rules) == 3000
