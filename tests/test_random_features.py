"""Random programs where aggregates, records, lattices, `forall`, `eqrel` and subsumption meet."""

import random
from collections import Counter
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_features import KINDS, Generator, cases
from support import checked, solve, wild_plans

import hornbeam
from hornbeam import pipeline

OPTIONAL_REWRITES = ("simplify_variables", "hoist_conditions", "magic_sets", "drop_unused")
edges = st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=16)


def plain(answer):
    return {name: rows for name, rows in answer.items() if name[-1].isdigit()}


@pytest.mark.parametrize("engine", ["explicit", "bdd", "incremental"])
@given(case=cases())
def test_engines_agree(engine, case):
    program = checked(case.text)
    expected = solve(pipeline.prepare(program, "reference"), case.facts)
    assert solve(pipeline.prepare(program, engine), case.facts, threads=2) == expected


@given(cases(), st.sets(st.sampled_from(OPTIONAL_REWRITES)), st.randoms(use_true_random=True))
def test_any_rewrites_and_any_plan(case, skipped, noise):
    expected = solve(pipeline.prepare(checked(case.text), "reference"), case.facts)
    program = checked('.pragma "magic-transform" "*"\n' + case.text)
    with pytest.MonkeyPatch.context() as patch, wild_plans(noise):
        for name in skipped:
            patch.setattr(pipeline, name, lambda unchanged, *_: unchanged)
        wanted = noise.sample(sorted(plain(expected)), 2)
        solver = pipeline.prepare(program, "explicit", wanted)
        solver.explicit.splits = noise.random() < 0.5
        facts = {name: rows for name, rows in case.facts.items() if name in solver.program.schemas}
        assert solve(solver, facts, wanted=wanted) == {name: expected[name] for name in wanted}
        assert solve(pipeline.prepare(program, "explicit"), case.facts, 2) == expected


@given(cases(), st.integers(0, 5), st.randoms(use_true_random=True))
def test_a_query_with_a_bound_argument_finds_what_the_whole_answer_holds(case, value, noise):
    expected = plain(solve(pipeline.prepare(checked(case.text), "reference"), case.facts))
    db = hornbeam.compile(case.text).run(case.facts, lazy=True)
    for name in noise.sample(sorted(expected), len(expected)):
        assert set(db.query(f"{name}({value}, y)")) == {
            (y,) for x, y in expected[name] if x == value
        }
        assert set(db.query(f"{name}(x, {value})")) == {
            (x,) for x, y in expected[name] if y == value
        }


def test_the_generator_derives_something_with_every_feature():
    fruitful = Counter()
    for seed in range(150):
        generator = Generator(random.Random(seed))
        case = generator.case()
        answer = solve(pipeline.prepare(checked(case.text), "explicit"), case.facts)
        fruitful.update(kind for name, kind in generator.kinds.items() if answer.get(name))
    assert all(fruitful[kind] >= 5 for kind in KINDS), fruitful


# The engines share the passes that lower these features, so each also meets a plain oracle.


def fixed_point(step, start):
    while (after := step(start)) != start:
        start = after
    return start


@pytest.mark.parametrize("which", ["least", "greatest"])
@given(flow=edges, gen=edges, kill=edges)
def test_forall_solves_the_dataflow_equations(which, flow, gen, kill):
    db = hornbeam.compile(f"""
        .decl flow, gen, kill, before, after(a: number, b: number)
        .fixpoint {which} before
        before(b, e) :- flow(_, b), e = range(0, 7), forall p : (flow(p, b) -> after(p, e)).
        after(b, e) :- gen(b, e); before(b, e), !kill(b, e).
    """).run({"flow": flow, "gen": gen, "kill": kill})
    every = set(product({b for _, b in flow}, range(7)))

    def step(before):
        after = gen | (before - kill)
        return {(b, e) for b, e in every if all((p, e) in after for p, to in flow if to == b)}

    assert set(db["before"]) == fixed_point(step, every if which == "greatest" else set())


@given(st.sets(st.tuples(st.integers(0, 6), st.integers(0, 6), st.integers(0, 9)), max_size=20))
def test_lattices_and_subsumption_find_the_shortest_paths(roads):
    db = hornbeam.compile("""
        .decl road(x: number, y: number, n: number)
        .decl joined(x: number, d: number<min>)
        .decl subsumed(x: number, d: number)
        joined(0, 0). subsumed(0, 0).
        joined(y, d + n) :- joined(x, d), road(x, y, n).
        subsumed(y, d + n) :- subsumed(x, d), road(x, y, n).
        subsumed(x, a) <= subsumed(x, b) :- b < a.
    """).run({"road": roads})
    best = {0: 0}
    for _, (x, y, n) in product(range(7), roads):
        if x in best:
            best[y] = min(best.get(y, 99), best[x] + n)
    assert set(db["joined"]) == set(db["subsumed"]) == set(best.items())


@given(edges)
def test_eqrel_is_the_least_equivalence(pairs):
    db = hornbeam.compile(".decl same(x: number, y: number) eqrel").run({"same": pairs})

    def step(same):
        return (
            same
            | {(y, z) for x, y in same for w, z in same if x == w}
            | {(x, x) for x, _ in same}
            | {(y, x) for x, y in same}
        )

    assert set(db["same"]) == fixed_point(step, pairs)


literals = st.tuples(st.booleans(), st.sampled_from("pqr"), st.sampled_from("xy"))


@pytest.mark.parametrize("engine", ["explicit", "bdd", "reference"])
@given(
    edges, st.lists(st.tuples(st.sampled_from("pqr"), st.lists(literals, max_size=2)), max_size=6)
)
def test_well_founded_is_the_alternating_fixpoint(engine, edge, rules):
    text = ".decl edge(x: number, y: number) .decl p, q, r(x: number)"
    for head, body in rules:
        written = "".join(f", {'!' * no}{name}({variable})" for no, name, variable in body)
        text += f"\n{head}(x) :- edge(x, y){written}."
    db = hornbeam.compile(text, well_founded=True).run({"edge": edge}, engine=engine)
    ground = [
        ((head, x), [(no, (name, {"x": x, "y": y}[v])) for no, name, v in body])
        for (head, body), (x, y) in product(rules, edge)
    ]

    def consequences(assumed):
        """Return the least model, with each negation judged by `assumed`."""

        def holds(body, known):
            return all(atom not in assumed if no else atom in known for no, atom in body)

        return fixed_point(lambda known: {h for h, body in ground if holds(body, known)}, set())

    true = fixed_point(lambda known: consequences(consequences(known)), set())
    undefined = consequences(true) - true
    for name in "pqr":
        assert set(db[name]) == {(x,) for n, x in true if n == name}
        found = set(db[f"{name}.undefined"]) if f"{name}.undefined" in db else set()
        assert found == {(x,) for n, x in undefined if n == name}
