"""The first law, on both routes."""

import os
import random

import pytest
import random_features
import random_programs
from support import ROOT, checked

import hornbeam
from hornbeam import pipeline
from hornbeam.plan.distributed.routes import KernelPass
from spark.comparing import assert_same_answer, command, long, with_long

GOLDEN = ROOT / "tests/golden/answers"
REFUSED = {"calling_contexts", "lattices", "records", "selection"}  # see test_spark_plans.py
ACCEPTED = sorted({path.stem for path in GOLDEN.glob("*.dl")} - REFUSED)
FIRST_SEED = int(os.environ.get("HORNBEAM_SPARK_SEED", "0"))


def routes_of(text):
    """Forcing joins changes nothing unless some stratum would go through the kernel."""
    routes = pipeline.distribute(checked(text)).routes()
    return ["auto", "joins"][: 1 + any(isinstance(route, KernelPass) for route in routes)]


@pytest.mark.parametrize("name", with_long(["aggregates", "well_founded"], ACCEPTED))
def test_golden_program(name, scratch):
    path = GOLDEN / f"{name}.dl"
    for route in routes_of(path.read_text(encoding="utf-8")):
        options = "--engine", "spark", "--scratch", scratch, "-P", f"spark-route:{route}"
        done = command(path, "-D", "-", *options)
        assert (done.exit_code, done.stderr) == (0, "")
        assert done.stdout == path.with_suffix(".out").read_text(encoding="utf-8")
        assert not list(scratch.iterdir())


def case_of(seed):
    return random_programs.Generator(random.Random(FIRST_SEED + seed)).case()


@pytest.mark.parametrize("seed", with_long([1, 2, 3], range(80)))
def test_random_program(seed, scratch):
    case = case_of(seed)
    for route in routes_of(case.text):
        assert_same_answer(case.text, case.facts, scratch, route)


@long
@pytest.mark.parametrize("seed", range(100, 115))
def test_random_program_as_if_large(seed, scratch, as_if_large):
    case = case_of(seed)
    for route in routes_of(case.text):
        assert_same_answer(case.text, case.facts, scratch, route)


@long
@pytest.mark.parametrize("seed", range(25))
def test_random_features(seed, scratch):
    dice = random.Random(FIRST_SEED + seed)
    while "[" in (case := random_features.Generator(dice).case()).text.split("\n", 4)[-1]:
        pass  # it has records
    for route in routes_of(case.text):
        assert_same_answer(case.text, case.facts, scratch, route)


LATTICES = """
.decl road(from: symbol, to: symbol, length: number)
.decl distance(from: symbol, to: symbol, d: number<min>)
distance(x, y, n) :- road(x, y, n).
distance(x, z, d + n) :- distance(x, y, d), road(y, z, n).
.decl farthest(from: symbol, d: number<max>)
farthest(x, d) :- distance(x, y, d), !road(x, y, d).
"""
ROADS = [("a", "b", 7), ("a", "c", 2), ("c", "b", 3), ("b", "a", 1)]


@pytest.mark.parametrize("route", ["auto", "joins"])
def test_lattices(route, scratch):
    answer = assert_same_answer(LATTICES, {"road": ROADS}, scratch, route)
    assert answer["farthest"] == ["('a', 6)", "('b', 6)", "('c', 6)"]


@long
@pytest.mark.parametrize("route", ["auto", "joins"])
def test_the_selections_of_the_golden_program(route, scratch):
    text = (GOLDEN / "selection.dl").read_text(encoding="utf-8").partition(".decl numbered")[0]
    assert len(assert_same_answer(text, {}, scratch, route)["natural"]) == 4


FLOW = """
.decl edge(f: symbol, from: number, to: number)
.decl use, define, live(f: symbol, at: number, v: unsigned)
live(f, p, v) :- use(f, p, v).
live("main", 0, 18446744073709551615).
live("start", p, 1) :- edge(_, p, p).
live(f, p, v) :- live(f, q, v), edge(f, p, q), !define(f, p, v).
.decl pressure(f: symbol, n: number)
pressure(f, n) :- edge(f, _, _), n = count : live(f, _, _).
"""


def test_many_keys_in_several_tasks(scratch, as_if_large):
    dice = random.Random(1)
    facts = {
        name: [(f"f{dice.randrange(12)}", dice.randrange(4), dice.randrange(4)) for _ in range(n)]
        for name, n in (("edge", 40), ("use", 15), ("define", 10))
    }
    assert len(assert_same_answer(FLOW, facts, scratch)["live"]) > 20


def test_a_shared_relation_that_is_too_large_means_joins(scratch, as_if_large):
    text = """
    .decl edge, path(x: number, y: number)
    path(x, y) :- edge(x, y).
    path(x, z) :- path(x, y), edge(y, z).
    """
    program = hornbeam.compile(text, pragmas={"spark-shared": "0"})
    facts = {"edge": [(n, n + 1) for n in range(40) if n % 4]}
    with pytest.warns(UserWarning, match="`edge` .* is too large for each task"):
        path = program.run(facts, engine="spark", scratch=scratch)["path"]
    assert list(path) == list(program.run(facts)["path"])
    assert ((1, 4) in path, (1, 5) in path, ("1", 4) in path) == (True, False, False)


@long
def test_a_task_that_computes_more_values_than_it_may_keep(scratch):
    text = """
    .decl start, step, seen(k: number, x: number)
    seen(k, x + range(0, 1000)) :- start(k, x).
    seen(k, x + d) :- seen(k, x), step(n, d), x % 1000000 < n.
    """
    facts = {"start": [(k, k * 10**12) for k in range(1, 250)], "step": [(9000, 1000)]}
    program = hornbeam.compile(text)
    seen = program.run(facts, engine="spark", scratch=scratch)["seen"]
    assert seen.to_arrow() == program.run(facts)["seen"].to_arrow() and len(seen) == 2_490_000


@long
def test_long_rules_and_deep_expressions(scratch):
    chain = ", ".join(f"edge(x{n}, x{n + 1})" for n in range(60))
    deep = "x" + " / x * x" * 40
    counts = " + ".join(f"count : {{ edge(x, y{n}), edge(y{n}, z{n}) }}" for n in range(8))
    text = f"""
    .decl edge, far, computed(x: number, y: number)
    far(x0, x60) :- {chain}.
    computed(x, {deep}), computed(x, {counts}) :- edge(x, _).
    """
    assert assert_same_answer(text, {"edge": [(0, 1), (1, 2), (2, 0), (2, 1)]}, scratch)["far"]
