"""The first law: every engine, thread count, vector path and plan gives the same answer."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_programs import Generator, cases
from support import VECTOR_PATHS, checked, solve, vector_path

from hornbeam import pipeline
from hornbeam.engines.choice import Choice
from hornbeam.engines.solver import Solver
from hornbeam.plan import statistics
from hornbeam.plan.schedule import Loop, Once
from hornbeam.plan.symbolic.cleanups import CLEANUPS
from hornbeam.plan.symbolic.order import parse_order


@pytest.mark.parametrize("shrinkable", [True, False])
@given(data=st.data())
def test_explicit_equals_reference(shrinkable, data):
    case = data.draw(cases(shrinkable))
    program = checked(case.text)
    expected = solve(pipeline.prepare(program, "reference"), case.facts)
    engine = pipeline.prepare(program, "explicit")
    for path in VECTOR_PATHS:
        with vector_path(path):
            for threads in (1, 2):
                assert solve(engine, case.facts, threads) == expected, (path, threads)


@pytest.mark.parametrize("shrinkable", [True, False])
@given(data=st.data())
def test_bdd_equals_reference(shrinkable, data):
    case = data.draw(cases(shrinkable))
    program = checked(case.text)
    expected = solve(pipeline.prepare(program, "reference"), case.facts)
    for threads in (1, 2):
        assert solve(pipeline.prepare(program, "bdd"), case.facts, threads) == expected


@given(cases(shrinkable=False), st.randoms(use_true_random=True))
def test_any_variable_order_any_clean_ups_and_any_mix_of_engines(case, noise):
    program = checked(case.text)
    expected = solve(pipeline.prepare(program, "reference"), case.facts)
    solver = pipeline.prepare(program, "auto")
    physicals = [each for group in solver.symbolic.order.groups for each in group]
    noise.shuffle(physicals)
    text = "".join(f"{each}{noise.choice('x_')}" for each in physicals)
    if ".domain" in case.text:  # with codes of 32 bits, a bad order would not fit
        solver.symbolic.order = parse_order(text, solver.symbolic.order)
    kept = {name: cleanup for name, cleanup in CLEANUPS.items() if noise.random() < 0.7}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("hornbeam.plan.symbolic.planner.CLEANUPS", kept)
        patch.setattr(
            "hornbeam.engines.choice.Forecast.reason_for_bdds",
            lambda *_: noise.choice(["a", "b", None]),
        )
        assert solve(solver, case.facts) == expected


@given(cases(shrinkable=False))
def test_rewrites_and_incremental_rounds_change_nothing(case):
    program = checked(case.text)
    expected = solve(pipeline.prepare(program, "reference"), case.facts)
    plain = Solver(program, "explicit")
    plain.explicit.scheduler.splits = False
    assert solve(plain, case.facts) == expected
    assert solve(pipeline.prepare(program, "incremental"), case.facts) == expected


@given(cases(shrinkable=False), st.randoms(use_true_random=True))
def test_any_plan_gives_the_same_answer(case, noise):
    """Wild estimates lead the planner to plans that small data would never get."""
    program = checked(case.text)
    expected = solve(pipeline.prepare(program, "reference"), case.facts)
    with pytest.MonkeyPatch.context() as patch:
        for name in ("size", "distinct", "index_cost"):
            patch.setattr(statistics.Estimates, name, lambda *_: 10 ** noise.uniform(0, 5))
        patch.setattr("hornbeam.plan.schedule.LEAST_GROWING_SIZE", 0)
        patch.setattr("hornbeam.plan.schedule._REPLAN_GROWTH", 1)
        assert solve(pipeline.prepare(program, "explicit"), case.facts, 2) == expected


def test_the_generator_reaches_what_it_should():
    seen = set()

    def note(task):
        if isinstance(task, Loop):
            members = task.stratum.relations
            seen.update(["mutual"] * (len(members) > 1), ["sweep"] * bool(task.sweep.queries))
            counts = [sum(a.relation in members for a in q.joins) for q in task.queries]
            seen.update(["non-linear"] * (max(counts) > 1))
        if isinstance(task, Once):
            seen.update(["negation"] * any(join.query.antijoins for join in task.joins))
            seen.update(["split"] * task.stratum.relations[0].rpartition("@")[2].isdigit())

    derived_much = 0
    for seed in range(150):
        case = Generator(random.Random(seed)).case()
        program = checked(case.text)
        answer = solve(pipeline.prepare(program, "explicit"), case.facts, on_task=note)
        derived_much += any(len(rows) > 8 for name, rows in answer.items() if name[0] == "r")
    assert seen == {"mutual", "sweep", "non-linear", "negation", "split"}
    assert derived_much > 20


def test_most_random_strata_really_run_on_bdds():
    tasks = []
    for seed in range(100):
        case = Generator(random.Random(seed)).case()
        solve(pipeline.prepare(checked(case.text), "bdd"), case.facts, on_task=tasks.append)
    choices = [task for task in tasks if isinstance(task, Choice)]
    symbolic = [choice.stratum for choice in choices if choice.engine == "bdd"]
    assert len(symbolic) > len(choices) / 2
    assert sum(stratum.is_recursive for stratum in symbolic) > 40
