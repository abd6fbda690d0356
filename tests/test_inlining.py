"""`inline`: what is inlined, how far the program grows, and that the answers stay the same."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import checked, solve

import hornbeam
from hornbeam import pipeline
from hornbeam.rewrite.inline_relations import inline_relations

BASE = """
.decl n(x: number)
n(x) :- x = range(0, 6).
.decl e(x: number, y: number)
e(0, 1). e(1, 2). e(2, 2). e(3, 1). e(4, 5).
.decl r(x: number, y: number)
"""
HINT = ".decl h(x: number, y: number) inline\n"


def is_inlined(text):
    """Also check that the rewritten program gives what the reference engine does without it."""
    program = checked(BASE + text)
    rewritten = inline_relations(program)
    expected = solve(pipeline.prepare(program, "reference"))
    for engine in ("reference", "explicit"):
        assert solve(pipeline.prepare(rewritten, engine)) == expected
    return all(atom.relation != "h" for rule in rewritten.rules for atom in rule.dependencies)


@pytest.mark.parametrize(
    ("rules", "inlined"),
    [
        ("h(x, y) :- n(x), n(y). r(x, y) :- e(x, y), h(y, x).", True),
        ("h(x, y) :- n(x), n(y), x < y. r(x, y) :- e(x, y), !h(x, y).", True),
        ("h(x, y) :- n(x), e(y, 1). h(x, x) :- e(x, 2). r(x, y) :- h(x, y), h(y, 3).", True),
        ("h(x, y) :- e(x, y), x != y. r(x, y) :- h(x, y), h(y, _).", True),
        ("h(x, y) :- r(x, z), e(z, y). r(x, y) :- e(x, y); h(x, y).", True),
        ("h(x, y) :- n(x), y = range(0, x). r(x, x) :- h(x, 2).", True),
        # These can be no larger than what they are made from.
        ("h(x, x) :- e(x, _). r(x, y) :- h(x, y).", False),
        ("h(x, y + 1) :- e(x, y), n(y). r(x, y) :- h(x, y).", False),
        ("h(x, y) :- e(x, y); e(y, x). r(x, y) :- h(x, y).", False),
        # It would be computed for the aggregate anyway.
        ("h(x, y) :- n(x), n(y). r(x, c) :- h(x, 1), c = count : h(x, _).", False),
        # The rule would become 16.
        ("h(x, y) :- n(x), n(y); e(x, y). r(x, y) :- h(x, y), h(y, x), h(x, 1), h(y, 2).", False),
        # The round in which a tuple arrives decides whether it is kept.
        (
            ".decl c(x: number, y: number) choice-domain y\n"
            "h(x, y) :- c(_, x), n(y). c(0, 0). c(x, y) :- h(x, y), e(x, y).",
            False,
        ),
    ],
)
def test_a_hint_is_taken_where_it_pays(rules, inlined):
    assert is_inlined(HINT + rules) == inlined


def test_the_whole_program_has_an_allowance():
    body = ", ".join(f"x != {k + 10}" for k in range(30))
    uses = [f"r(x, {k}) :- h(x, {k}).\n" for k in range(40)]
    assert is_inlined(f"{HINT}h(x, y) :- n(x), n(y), {body}.\n{''.join(uses[:4])}")
    assert not is_inlined(f"{HINT}h(x, y) :- n(x), n(y), {body}.\n{''.join(uses)}")


BODIES = ("n(x), n(y)", "e(x, y), x < y", "e(y, x)", "n(x), e(y, 1), !e(x, y)", "n(x), y = x + 1")
USES = ("h(x, y)", "h(y, x)", "!h(x, y)", "!h(y, 2)", "h(x, x)", "h(_, y)", "h(x + 1, y)")


@given(
    st.lists(st.sampled_from(BODIES), min_size=1, max_size=3),
    st.lists(st.sampled_from(USES), min_size=1, max_size=3),
)
def test_random_hints_change_no_answer(bodies, uses):
    is_inlined(f"{HINT}h(x, y) :- {'; '.join(bodies)}.\nr(x, y) :- n(x), n(y), {', '.join(uses)}.")


APART = ".decl apart(x: number, y: number) inline\napart(x, y) :- x < y; x > y.\n"
BETWEEN = ".decl near(x: number, y: number) inline\nnear(x, y) :- x > y - 1, x < y + 1.\n"


@pytest.mark.parametrize("use", ["apart(x, {})", "!near(x, {})"])
def test_many_choices_add_up_and_do_not_multiply(use):
    tests = ", ".join(use.format(k) for k in (1, 3, *range(10, 40)))
    text = f"{BASE}{APART}{BETWEEN}r(x, y) :- e(x, y), {tests}."
    assert len(checked(text).rules) < 100
    db = hornbeam.compile(text).run()
    assert set(db["r"]) == {(0, 1), (2, 2), (4, 5)}
    assert "e(4, 5)" in str(db.why("r", (4, 5)))


def test_stages_carry_records_and_what_a_choice_binds():
    steps = ", ".join(f"step(x{k}, x{k + 1})" for k in range(14))
    text = f"""
    .type Pair = [a: number, b: number]
    .decl step(x: number, y: number) inline
    step(x, y) :- y = x + 1; y = x + 2.
    .decl start(p: Pair, x: number)
    start([7, 8], 0).
    .decl r(p: Pair, x: number)
    r(p, x14) :- start(p, x0), {steps}, x14 > 26.
    """
    db = hornbeam.compile(text).run()
    assert set(db["r"]) == {((7, 8), 27), ((7, 8), 28)}
    assert "start" in str(db.why("r", ((7, 8), 28)))


def test_a_rule_for_another_constant_is_left_out():
    cases = "".join(f"scaled({k}, x, y) :- y = x * {k}.\n" for k in range(9))
    text = f"{BASE}.decl scaled(k: number, x: number, y: number) inline\n{cases}"
    text += "r(x, z) :- e(x, 5), scaled(2, x, y), scaled(3, y, z)."
    assert sum(rule.head.relation == "r" for rule in checked(text).rules) == 1
    assert set(hornbeam.compile(text).run()["r"]) == {(4, 24)}


def test_a_range_is_not_copied():
    text = f"{BASE}.decl none(x: number) inline\nnone(x) :- x > 1, x < 2.\n"
    assert not hornbeam.compile(f"{text}r(1, 1) :- none(range(0, 4)).").run()["r"]


def test_rows_that_are_stated_or_given_reach_the_uses():
    text = f"{BASE}{HINT}h(7, 8).\nh(x, y) :- n(x), e(y, 5).\nr(x, y) :- h(x, y), x > 4."
    assert is_inlined(text.removeprefix(BASE))
    assert set(hornbeam.compile(text).run({"h": [(9, 9)]})["r"]) == {(5, 4), (7, 8), (9, 9)}
