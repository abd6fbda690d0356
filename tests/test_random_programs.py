"""The first law: every engine, thread count, vector path and plan gives the same answer."""

import random
from io import BytesIO
from typing import get_args

import pytest
from hypothesis import given
from hypothesis import strategies as st
from random_programs import Generator, cases
from support import VECTOR_PATHS, checked, solve, vector_path, wild_plans

from hornbeam import pipeline
from hornbeam.api import cache_file
from hornbeam.engines.choice import Choice
from hornbeam.engines.explicit.plans import Planned
from hornbeam.engines.solver import Solver
from hornbeam.plan.joins.order import Manner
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
    plain.explicit.splits = False
    assert solve(plain, case.facts) == expected
    assert solve(pipeline.prepare(program, "incremental"), case.facts) == expected


@given(cases(shrinkable=False), st.randoms(use_true_random=True))
def test_any_plan_gives_the_same_answer(case, noise):
    program = checked(case.text)
    expected = solve(pipeline.prepare(program, "reference"), case.facts)
    with wild_plans(noise):
        assert solve(pipeline.prepare(program, "explicit"), case.facts, 2) == expected


@given(cases(shrinkable=False), st.randoms(use_true_random=True))
def test_plans_cached_from_other_data_give_the_same_answer(case, noise):
    program = checked(case.text)
    other = {n: [row for row in rows if noise.random() < 0.6] for n, rows in case.facts.items()}
    first, second = noise.sample([other, case.facts], 2)
    solver = pipeline.prepare(program, "explicit")
    with wild_plans(noise):
        solve(solver, first, 2)
        solver = cache_file.loads(BytesIO(cache_file.dumps(solver)), {})
        assert solve(solver, second, 2) == solve(pipeline.prepare(program, "reference"), second)


def test_the_generator_reaches_what_it_should():
    seen = set()

    def note(task):
        if isinstance(task, Planned):
            (query, moves), members = task.plan.source[0], task.stratum.members
            seen.update([task.origin, task.manner.split()[0]], (move.manner for move in moves))
            seen.update(["mutual"] * (len(members) > 1), ["split"] * bool(task.plan.helpers))
            seen.update(["non-linear"] * (sum(a.relation in members for a in query.joins) > 1))

    derived_much = 0
    for seed in range(150):
        case = Generator(noise := random.Random(seed)).case()
        program = checked(case.text)
        with wild_plans(noise):
            answer = solve(pipeline.prepare(program, "explicit"), case.facts, 2, on_task=note)
        derived_much += any(len(rows) > 8 for name, rows in answer.items() if name[0] == "r")
    assert seen >= {"mutual", "non-linear", "split", "greedy", "searched", "once", "in", "key"}
    assert seen >= set(get_args(Manner)) - {"tabulate"}  # which test_order.py reaches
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
