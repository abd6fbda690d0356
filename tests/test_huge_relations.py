"""Relations far past what memory could list: finite domains, contexts, and the choice of engine."""

from itertools import islice, pairwise

import pytest
from support import checked, hornbeam_command, solve

import hornbeam
from hornbeam import pipeline
from hornbeam.engines.base import Steps
from hornbeam.engines.choice import Choice

FINITE = """
    .domain D 100000
    .decl all(a: D, b: D, c: D, d: D)
    all(_, _, _, _).
"""
PRODUCT = """
    .decl n(x: number)
    .decl name(s: symbol)
    .decl all(s: symbol, a: number, b: number, c: number, d: number)
    n(range(-50000, 50000)).  name("b").  name("a").
    all(s, a, b, c, d) :- name(s), n(a), n(b), n(c), n(d).
"""
CONTEXTS = """
    .domain Context {}
    .decl main(f: number)  .decl site(f: number, s: symbol)  .decl calls(s: symbol, f: number)
    .decl cloned(s: symbol, f: number, caller: Context, callee: Context)
    .contexts cloned(s, f, c, d) :- main(f), site(f, s), calls(s, f).
    .decl context(f: number, c: Context)
    context(f, 0) :- main(f).
    context(g, d) :- context(f, c), site(f, s), cloned(s, g, c, d).
"""


def ladder(rungs):
    """Each function calls the next twice, so function n has 2**n contexts."""
    sites = [(f, f"{f}{side}") for f in range(rungs) for side in "ab"]
    return {"main": [(0,)], "site": sites, "calls": [(s, f + 1) for f, s in sites]}


def test_ten_to_the_twenty_tuples_are_counted_queried_and_sampled():
    db = hornbeam.compile(FINITE).run()
    every = db["all"]
    assert (every.size, bool(every)) == (10**20, True)
    assert (99_999, 0, 5, 7) in every
    assert (100_000, 0, 5, 7) not in every
    assert list(islice(every, 3)) == [(0, 0, 0, 0), (0, 0, 0, 1), (0, 0, 0, 2)]
    assert len({row for row in every.sample(99, seed=1) if max(row) < 100_000}) == 99
    assert db.query("all($a, b, c, c), b < c", a=7).size == 100_000 * 99_999 // 2
    assert db.query("all(1, 2, 3, d), d > $least", least=99_997) == {(99_998,), (99_999,)}
    with pytest.raises(OverflowError, match="use its `size`"):
        len(every)


def test_a_product_of_plain_numbers_and_symbols_goes_to_bdds_too():
    db = hornbeam.compile(PRODUCT).run()
    assert db["all"].size == 2 * 10**20
    first = list(islice(db["all"], 40_000))
    assert first[0] == ("a", -50_000, -50_000, -50_000, -50_000)
    assert all(a[-1] + 1 == b[-1] for a, b in pairwise(first))
    assert all(row in db["all"] for row in db["all"].sample(9))
    assert db.query("all(s, -7, 1, 2, $d)", d=3) == {("a",), ("b",)}


def test_writing_one_as_text_is_refused_with_advice(tmp_path):
    (tmp_path / "p.dl").write_text(f"{FINITE} .output all .decl one(x: D) one(1). .output one")
    done = hornbeam_command("run", "p.dl", cwd=tmp_path)
    assert done.returncode == 1
    assert f"`all` has {10**20} tuples, too many to write as text" in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["p.dl"]


def test_a_rule_that_needs_it_listed_is_refused():
    with pytest.raises(hornbeam.FactError, match="too many to list"):
        hornbeam.compile(f"{FINITE} .decl n(x: number) n(a * b) :- all(a, b, _, _).").run()


def test_each_stratum_gets_its_engine_and_a_reason():
    text = f"""{FINITE} .decl few(x: D) few(a) :- all(a, 1, 2, 3), a < 3.
        .decl label(s: symbol) label(to_string(x)) :- few(x)."""
    solver, tasks = pipeline.prepare(checked(text), "auto"), []
    solver.program.declared.pop("all")  # too large for `solve` to list
    assert solve(solver, on_task=tasks.append)["label"] == [("0",), ("1",), ("2",)]
    choices = [(task.engine, task.reason) for task in tasks if isinstance(task, Choice)]
    assert [engine for engine, _ in choices] == ["bdd", "bdd", "explicit"]
    assert "`all` has 1.0e20 tuples" in choices[1][1]


def test_ten_to_the_sixteen_contexts():
    db = hornbeam.compile(CONTEXTS.format(2**60)).run(ladder(54))
    assert db.query("context(54, c)").size == 2**54
    assert db["context"].size == 2**55 - 1
    assert {d for _, d in db.query("cloned(s, 54, 5, d)")} == {5, 2**53 + 5}


@pytest.mark.parametrize("engine", ["explicit", "bdd", "reference"])
def test_paths_past_the_domain_share_contexts_and_none_is_lost(engine):
    with pytest.warns(UserWarning, match="more paths than the 6 contexts"):
        db = hornbeam.compile(CONTEXTS.format(6)).run(ladder(5), engine=engine)
    for f, site in ladder(5)["site"]:
        entered = db.query("cloned($site, _, c, _)", site=site)
        assert entered == db.query("context($f, c)", f=f)
        assert len(entered) == min(2**f, 4)


def test_values_outside_a_domain_are_refused(tmp_path):
    program = hornbeam.compile(".domain D 5 .decl r(s: symbol, x: D) .input r")
    with pytest.raises(hornbeam.FactError, match=r"row 2 of `r` .* 5 is not in `D`"):
        program.run({"r": [("a", 4), ("b", 5)]})
    (tmp_path / "r.facts").write_text("a\t4\n\nb\t-1\n")
    with pytest.raises(hornbeam.FactError, match=r"r\.facts:3:3: error: `-1` is not in the domain"):
        program.run(fact_dir=tmp_path)


def test_plan_shows_the_clean_ups(tmp_path):
    (tmp_path / "p.dl").write_text("""
        .domain V 1024  .domain H 64
        .decl points(v: V, h: H)  .decl assign(to: V, from: V)  .decl barred(v: V, h: H)
        points(a, h) :- assign(a, b), points(b, h), !barred(a, h).""")
    stages = ["--stage", "cleanups", "--stage", "operations", "--stage", "domains"]
    printed = hornbeam_command("plan", "p.dl", "--engine", "bdd", *stages, cwd=tmp_path).stdout
    for name in ("constants", "copies", "dead code", "hoisting", "value numbering", "freeing"):
        assert f"after {name}" in printed
    assert ".bddvarorder V0_V1_H0" in printed
    loop = printed.partition("repeat for")[2]
    kinds = ("relprod(", "replace(", "diff(", " or(", "barred\n")
    assert [loop.count(kind) for kind in kinds] == [1, 1, 2, 1, 0]


def test_order_finds_a_better_one_and_prints_its_directive(tmp_path):
    text = """.domain N 512  .decl next, far(a: N, b: N)  .printsize far
        next(a, b) :- b = a + 1.
        far(a, b) :- next(a, b).  far(a, c) :- far(a, b), far(b, c).
    """
    (tmp_path / "p.dl").write_text(text + ".bddvarorder N0_N1_N2")
    done = hornbeam_command("order", "p.dl", "--seconds", "20", cwd=tmp_path)
    assert done.stdout.startswith(".bddvarorder ")
    assert "x" in done.stdout
    assert hornbeam.compile(text + done.stdout).run(engine="bdd")["far"].size == 512 * 511 // 2


def test_a_stratum_that_cannot_fire_takes_no_steps_on_bdds():
    text = """.decl n(x: number) .decl huge, asked, both(a: number, b: number)
        n(range(0, 5000)).  huge(a, b) :- n(a), n(b).
        both(a, b) :- asked(a, b), huge(c, a), huge(c, b)."""

    def strata_on_bdds(asked):
        solver, tasks = pipeline.prepare(checked(text), "auto"), []
        solve(solver, {"asked": asked}, on_task=tasks.append, wanted=["both"])
        return sum(isinstance(task, Steps) for task in tasks)

    assert (strata_on_bdds([]), strata_on_bdds([(1, 2)])) == (1, 2)
