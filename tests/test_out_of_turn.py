"""Best values, choices and size limits give what rounds give, where the engine skips the rounds."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import checked, counted_work, solve, wild_plans

from hornbeam import pipeline

ROADS = ".decl road(a: number, b: number, w: {0}) .decl start(a: number, d: {0})\n"
FORMS = {
    "lattice": """.decl d(a: number, v: {type}<{best}>) d(a, v) :- start(a, v).
        d(b, {step}) :- d(a, v), {more}.""",
    "subsumption": """.decl d(a: number, v: {type}) d(a, v) :- start(a, v).
        d(b, {step}) :- d(a, v), {more}. d(a, v) <= d(a, u) :- u {beats}= v.""",
    "predecessors": """.decl d(a: number, v: {type}, p: number) d(a, v, a) :- start(a, v).
        d(b, {step}, a) :- d(a, v, _), {more}. d(a, v, _) <= d(a, u, _) :- u {beats} v.""",
    "origins": """.decl d(a: number, v: {type}, p: number) d(a, v, a) :- start(a, v).
        d(b, {step}, p) :- d(a, v, p), {more}. d(a, v, _) <= d(a, u, _) :- u {beats} v.""",
}
STEPS = [
    "v + w",
    "v - w",
    "w - v",
    "min(v, w)",
    "max(v, w) + 1",
    "w",
    "v + 2 * w",
    "v * w",
    "v / 2",
]
TESTS = ["1 = 1", "v < 20", "v + w > 5", "v != 9", "!start(a, v)", "start(_, v)"]


def program(form, type="number", best="min", step="v + w", test="1 = 1"):
    beats = "<" if best == "min" else ">"
    rules = FORMS[form].format(
        type=type, best=best, step=step, beats=beats, more=f"road(a, b, w), {test}"
    )
    return ROADS.format(type) + rules


def skips_rounds(text):
    solver = pipeline.prepare(checked(text), "explicit")
    return any(map(solver.explicit.best_rows, solver.strata))


@given(
    st.sampled_from(list(FORMS)),
    st.sampled_from(["number", "unsigned", "float"]),
    st.sampled_from(["min", "max"]),
    st.sampled_from(STEPS),
    st.sampled_from(TESTS),
    st.integers(0, 1000),
)
def test_best_values_agree_with_the_reference(form, type, best, step, test, seed):
    noise = random.Random(seed)
    rare = {
        "number": [-3, 2**63 - 1],
        "unsigned": [2**64 - 1],
        "float": [-3, float("nan"), float("inf")],
    }
    values = [*range(9), *rare[type][: noise.choice([0, 0, 1, 3])]]
    has_cycles = (best, step) == ("min", "v + w") and len(values) == 9
    pairs = [noise.sample(range(12), 2) for _ in range(40)]
    facts = {
        "road": [(*(pair if has_cycles else sorted(pair)), noise.choice(values)) for pair in pairs],
        "start": [(noise.randrange(4), noise.choice(values)) for _ in range(3)],
    }
    rules = checked(program(form, type, best, step, test))
    expected = repr(solve(pipeline.prepare(rules, "reference"), facts))
    assert repr(solve(pipeline.prepare(rules, "explicit"), facts)) == expected
    with wild_plans(noise):
        assert repr(solve(pipeline.prepare(rules, "explicit"), facts, threads=2)) == expected


def test_only_rules_that_cannot_tell_the_order_skip_the_rounds():
    assert skips_rounds(program("lattice", test="v + w < 20"))
    assert skips_rounds(program("predecessors", best="max", step="min(v, w)"))
    assert not skips_rounds(program("lattice", test="v > 20"))
    assert not skips_rounds(program("lattice", step="w - v"))
    assert not skips_rounds(program("origins"))


@pytest.mark.parametrize("form", ["lattice", "subsumption", "predecessors"])
@pytest.mark.parametrize("best", ["min", "max"])
def test_paths_take_about_linear_work(form, best):
    def work(size):
        noise = random.Random(1)
        roads = [(n, n + 1, noise.randint(1, 9)) for n in range(size)]
        roads += [(n, n + noise.randint(2, 5), noise.randint(1, 40)) for n in range(size)]
        return counted_work(program(form, best=best), {"road": roads, "start": [(0, 0)]})

    assert work(20_000) < 6 * work(5_000)


FLOW = """.decl next, reaches(a: number, b: number)
    reaches(n, n) :- next(n, _).
    reaches(m, d) :- reaches(n, d), next(n, m).
"""
BESIDE = {
    "choice": """.decl pick(a: number, b: number) choice-domain a
        pick(n, 0) :- reaches(n, 0). reaches(n, d) :- pick(n, d).""",
    "limit": """.decl late(a: number) .limitsize late(n=9)
        late(n) :- reaches(n, 0), n < 3. reaches(n, n) :- late(n).""",
    "late conflict": """.decl pick(a: number, b: number) choice-domain a
        pick(0, n - d) :- reaches(n, d), n - d > 150. reaches(n, d) :- pick(n, d).""",
    "late limit": """.decl late(a: number) .limitsize late(n=9)
        late(n) :- reaches(n, 0), n > 150. reaches(n, n) :- late(n).""",
}


@pytest.mark.parametrize("name", BESIDE)
def test_a_sweep_beside_a_choice_or_a_limit_changes_nothing(name):
    rules, facts = checked(FLOW + BESIDE[name]), {"next": [(n, n + 1) for n in range(170)]}
    solver, tasks = pipeline.prepare(rules, "explicit"), []
    answer = solve(solver, facts, on_task=tasks.append)
    assert any(getattr(task, "manner", "").startswith("key by key") for task in tasks)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(solver.explicit), "_solve_out_of_turn", lambda *_: False)
        assert answer == solve(solver, facts)


@pytest.mark.parametrize("name", ["choice", "limit"])
def test_a_choice_or_a_limit_that_refuses_nothing_leaves_the_work_linear(name):
    def work(size):
        return counted_work(FLOW + BESIDE[name], {"next": [(n, n + 1) for n in range(size)]})

    assert work(4000) < 6 * work(1000)


@given(
    st.sampled_from(["number", "unsigned", "float"]),
    st.lists(st.sampled_from(["<", "<=", ">", ">="]), min_size=2, max_size=2),
    st.sampled_from(["f(b, y, x)", "f(b, max(0, min(x + w, 9)), y)", "f(b, x, w), seen(a, x)"]),
    st.integers(0, 1000),
)
def test_a_front_agrees_with_the_reference(type, operators, heads, seed):
    text = f"""{ROADS.format(type)} .decl f(a: number, x: {type}, y: {type})
        .decl seen(a: number, x: {type})
        f(a, x, y) :- start(a, x), start(_, y).
        {heads} :- f(a, x, y), road(a, b, w).
        f(a, x, x) :- seen(a, x).
        f(a, x, y) <= f(a, u, v) :- u {operators[0]} x, y {operators[1]} v."""
    noise, rules = random.Random(seed), checked(text)
    values = [*range(9), {"number": -(2**63), "unsigned": 2**63, "float": float("nan")}[type]]
    facts = {
        "road": [(*noise.sample(range(8), 2), noise.choice(values)) for _ in range(15)],
        "start": [(noise.randrange(8), noise.choice(values)) for _ in range(5)],
    }
    expected = repr(solve(pipeline.prepare(rules, "reference"), facts))
    for threads in (1, 2):
        assert repr(solve(pipeline.prepare(rules, "explicit"), facts, threads)) == expected
