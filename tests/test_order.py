"""Seeks, first witnesses and reused aggregates give what plain loops give, in far less work."""

import random
from math import inf, nan

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import checked, counted_work, hornbeam_command, solve, wild_plans

from hornbeam import pipeline

EDGES = {
    "number": [-(2**63), -(2**63) + 1, -1, 0, 2**31, 2**62, 2**63 - 2, 2**63 - 1],
    "unsigned": [0, 1, 2**31, 2**63 - 1, 2**63, 2**64 - 2, 2**64 - 1],
    "float": [-inf, -1.7e308, -1e16, -0.1, 0.0, 5e-324, 0.1, 0.3, 1e16, 1.7e308, inf, nan],
}
SIDES = ["y", "y + 3", "y - x", "x - y", "y + x", "2 - (y - x)", "max(y - x, x - y)", "y * 2"]
LIMITS = ["x", "x + 2", "x - 2", "5", "0", "7 / x"]
HEADS = [
    "r(x, y) :- a(x), b(y, _), {0}.",
    "r(x, x) :- a(x), b(y, _), {0}.",
    "r(x, x) :- a(x), b(y, k), b(k, _), {0}.",
    "r(x, n) :- a(x), n = min y : {{ b(y, _), {0} }}.",
    "r(x, n) :- a(x), n = max y : {{ b(y, k), !a(k), {0} }}.",
    "r(x, n) :- a(x), n = max k : {{ b(y, k), {0} }}.",
    "r(x, n) :- a(x), n = sum k : {{ b(y, k), {0} }}.",
    "r(x, n) :- a(x), a(g), g < 2, n = sum y : {{ b(y, g), {0} }}.",
    "c(x, n) :- a(x), n = count : {{ b(y, _), {0} }}.",
    "c(x, n) :- a(x), n = count : {{ b(y, k), x > 3, {0} }}.",
]
comparisons = st.builds(
    lambda *parts: " ".join(parts[:3][:: parts[3]]),
    st.sampled_from(SIDES),
    st.sampled_from(["<", "<=", ">", ">="]),
    st.sampled_from(LIMITS),
    st.sampled_from([1, -1]),
)


@given(
    st.sampled_from(list(EDGES)),
    st.lists(
        st.tuples(st.sampled_from(HEADS), st.lists(comparisons, min_size=1, max_size=2)),
        min_size=3,
        max_size=3,
    ),
    st.integers(0, 1000),
)
def test_bounds_agree_with_the_reference(type, rules, seed):
    noise = random.Random(seed)
    step = noise.choice([0.1, 1.0] if type == "float" else [1, 3, 50_000])
    first = 0 if type == "unsigned" else -5
    numbers = [n * step for n in range(first, 30)] + EDGES[type] * noise.randint(0, 1)
    facts = {
        "a": [(x,) for x in noise.sample(numbers, 20)],
        "b": [(y, noise.choice(numbers[:8])) for y in noise.sample(numbers, 30) * 2],
    }
    text = f".decl a(x: {type}) .decl b(x: {type}, y: {type})"
    for number, (rule, tests) in enumerate(rules):
        text += f".decl {rule[0]}{number}(x: {type}, y: {type if rule[0] == 'r' else 'number'})\n"
        text += f"{rule[0]}{number}{rule[1:].format(', '.join(tests))}\n"
    program = checked(text)
    expected = repr(solve(pipeline.prepare(program, "reference"), facts))
    assert repr(solve(pipeline.prepare(program, "explicit"), facts)) == expected
    with wild_plans(noise):
        assert repr(solve(pipeline.prepare(program, "explicit"), facts, threads=2)) == expected


def test_a_test_within_an_aggregate_does_not_bound_the_rows_outside():
    text = """.decl a(x: number) .decl r(x: number, n: number)
        r(x, n) :- a(x), n = count : { a(y), x > 90 }."""
    answer = solve(pipeline.prepare(checked(text), "explicit"), {"a": [(x,) for x in range(100)]})
    assert answer["r"] == [(x, 100 * (x > 90)) for x in range(100)]


ABOUT_LINEAR = {
    "band": "r(x, y) :- a(x), a(y), y - x > 0, y - x <= 5 * STEP.",
    "distance": "r(x, y) :- a(x), a(y), max(x - y, y - x) < 3 * STEP.",
    "successor": "r(x, n) :- a(x), n = min y : { a(y), y > x }.",
    "predecessor": "r(x, n) :- a(x), n = max y : { b(y, _), y < x }.",
    "rank": "c(x, n) :- a(x), n = count : { b(y, _), y < x }.",
    "running maximum": "r(x, n) :- a(x), n = max k : { b(y, k), y <= x }.",
    "witness": "r(x, x) :- a(x), a(y), y > x.",
    "wide witness": "r(x, x) :- a(x), b(y, k), y > x, k != y.",
    "groups": "r(x, n) :- b(x, g), n = sum y : b(y, g).",
    "overlap": "r(x, y) :- span(x, e), span(y, f), x <= f, y <= e.",
}


@pytest.mark.parametrize("rule", ABOUT_LINEAR)
@pytest.mark.parametrize(("type", "step"), [("number", -7), ("unsigned", 2**40), ("float", 0.25)])
def test_work_grows_with_the_rows(rule, type, step):
    text = f""".decl a(x: {type}) .decl b, span, r(x: {type}, y: {type})
        .decl c(x: {type}, n: number)
        {ABOUT_LINEAR[rule].replace("STEP", str(abs(step)))}"""

    def work(size):
        numbers = [n * step for n in random.Random(1).sample(range(2 * size), size)]
        return counted_work(
            text,
            {
                "a": [(x,) for x in numbers],
                "b": [(x, numbers[place % 3]) for place, x in enumerate(numbers)],
                "span": [(x, x + 3 * abs(step)) for x in numbers],
            },
        )

    assert work(40_000) < 8 * work(10_000)


def test_a_chain_of_atoms_does_not_multiply_its_rows():
    noise = random.Random(1)
    hops = [(n, -n, m, -m) for n in range(200) for m in noise.sample(range(200), 8)]

    def work(length):
        chain = ", ".join(f"hop(x{i}, y{i}, x{i + 1}, y{i + 1})" for i in range(length))
        text = f""".decl hop(a: number, b: number, c: number, d: number)
            .decl r(a: number, b: number)
            r(x{length}, y{length}) :- {chain}, x0 < 9."""
        return counted_work(text, {"hop": hops})

    assert work(12) < 8 * work(6)


COMPUTED_KEYS = {
    "text": "r(a, c) :- e(a, _), e(c, _), to_string(a) = to_string(c + 1).",
    "growing text": "r(a, b) :- e(a, b). r(a, d) :- r(a, _), r(c, d), to_string(a) = to_string(c).",
    "growing fields": """.type P = [a: number, b: number] .decl p(p: P)
        r(a, b) :- e(a, b), a % 4 = 0. p([b, c]) :- r(_, b), e(b, c).
        r(b, c) :- r(_, b), p([b, c]).""",
    "hub": """.decl h(a: number, b: number) h(a, b), h(a, 0), h(0, a) :- e(a, b).
        r(a, b) :- h(a, b), h(b, c), h(c, a).""",
}


@pytest.mark.parametrize("name", COMPUTED_KEYS)
def test_computed_keys_and_hubs_join_through_an_index(name):
    text = f".decl e, r(a: number, b: number) {COMPUTED_KEYS[name]}"

    def facts(size):
        return {"e": [(n, (7 * n + 1) % size) for n in range(size)]}

    explicit, reference = (pipeline.prepare(checked(text), e) for e in ("explicit", "reference"))
    assert solve(explicit, facts(30)) == solve(reference, facts(30))
    assert counted_work(text, facts(80_000)) < 8 * counted_work(text, facts(20_000))


CLOSURES = ["p(a, b), p(b, c)", "e(a, b), p(b, c)", "e(b, c), p(a, b)"]


@pytest.mark.parametrize("body", CLOSURES)
@pytest.mark.parametrize(
    ("use", "reached"), [("p(9, x)", range(10, 300)), ("p(x, 290)", range(290))]
)
def test_a_closure_from_a_constant_derives_only_that_constants_paths(body, use, reached):
    text = f""".decl e, p(a: number, b: number) .decl r(x: number)
        p(a, b) :- e(a, b). p(a, c) :- {body}. r(x) :- {use}."""
    solver = pipeline.prepare(checked(text), "explicit", {"r"})
    answer = solve(solver, {"e": [(n, n + 1) for n in range(299)]}, wanted=solver.program.schemas)
    assert answer["r"] == [(n,) for n in reached]
    assert max(map(len, answer.values())) < 300


@given(st.text("ab", max_size=40), st.text("ab", max_size=4))
def test_contains_finds_a_part_at_any_place(whole, part):
    text = ".decl s, r(w: symbol, p: symbol) r(w, p) :- s(w, p), contains(p, w)."
    facts = {"s": [("c" * pad + whole + "c" * (20 - pad), part) for pad in (0, 7, 20)]}
    assert len(solve(pipeline.prepare(checked(text), "explicit"), facts)["r"]) == len(
        set(facts["s"])
    ) * (part in whole)


def test_the_profile_names_a_join_whose_work_far_exceeds_its_tuples(tmp_path):
    (tmp_path / "p.dl").write_text(
        """.decl n, m, r, s(x: number) .printsize r, s
        n(range(1, 5000)). m(range(1, 6000)).
        r(x + y) :- n(x), m(y), x * y = 77.
        s(x) :- n(x), m(x)."""
    )
    lines = hornbeam_command("run", "p.dl", "--profile", cwd=tmp_path).stderr.splitlines()
    (place,) = (place for place, line in enumerate(lines) if "far exceeds" in line)
    assert "p.dl:3" in lines[place - 1]
    assert lines[place].endswith(("joining m(y)", "joining n(x)"))
