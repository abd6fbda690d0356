"""The decisions that speed depends on, checked by what was planned and not by the clock."""

import random
from itertools import pairwise, product

import pytest
from support import ROOT, checked, solve

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.plans import Planned
from hornbeam.plan.joins import costs
from hornbeam.plan.joins.logical import logical_form
from hornbeam.plan.joins.order import Order
from hornbeam.plan.joins.steps import Each, Fold, Image, Scan
from hornbeam.plan.joins.translation import steps_of


def planned(text, facts):
    solver, tasks = pipeline.prepare(checked(text), "explicit"), []
    answer = solve(solver, facts, on_task=tasks.append)
    return solver, of_kind(Planned, tasks), answer


def steps(solver, planned):
    query, moves = planned.plan.source[0]
    head = solver.explicit.primary[query.head.relation]
    return steps_of(Order(logical_form(query), moves, 0), head).steps


def helpers(solver):
    return [str(rule) for each in solver.explicit.helpers.values() for rule in each.stratum.rules]


def schedule(solver):
    return solver.explicit.schedule(solver.strata[-1])


def swept(solver):
    return sum(map(schedule(solver).is_swept, range(len(schedule(solver).origins))))


def benchmark(name):
    return (ROOT / "benchmarks/programs" / f"{name}.dl").read_text()


def of_kind(kind, items):
    return [item for item in items if isinstance(item, kind)]


def test_the_carried_column_is_the_set_wherever_it_stands():
    engine, _, _ = planned(benchmark("moves"), {})
    columns = {name: layout.value for name, layout in engine.explicit.primary.items()}
    assert (columns["live"], columns["maybe_uninit"], columns["var_defined_at"]) == (1, 1, 0)


def test_a_type_filter_is_joined_once_and_sets_stay_whole():
    facts = {
        "vP0": [(v, v) for v in range(3000)],
        "A": [(v + 1, v) for v in range(3000)],
        "vT": [(v, v % 3) for v in range(3001)],
        "hT": [(h, h % 5 + 2) for h in range(3000)],
        "aT": [(a, b) for a in range(3) for b in range(a, 6)],
    }
    solver, plans, _ = planned(benchmark("pointsto"), facts)
    assert helpers(solver) == ["vP@1(h, tv) :- hT(h, th), aT(tv, th)."]
    copy = [each for each in plans if each.manner.startswith("key by key")][-1]
    assert "h" not in [step.variable.name for step in of_kind(Each, steps(solver, copy))]


def test_a_split_that_would_blow_up_is_not_made(monkeypatch):
    monkeypatch.setattr(costs, "first_budget", lambda parts: 1000)
    text = ".decl a, b, r(x: number, y: number) r(x, w) :- r(x, y), a(y, z), b(z, w)."
    hub = {"r": [(0, 0)], "a": [(i, 0) for i in range(500)], "b": [(0, i) for i in range(500)]}
    solver, _, answer = planned(text, hub)
    assert not helpers(solver)
    assert len(answer["r"]) == 500


def test_joins_start_from_the_smaller_side():
    text = ".decl a, b, c, r(x: number, y: number) r(x, w) :- a(x, y), b(y, z), c(z, w)."
    large = [(i, i) for i in range(5000)]
    for small in "ac":
        solver, (plan,), answer = planned(text, dict.fromkeys("abc", large) | {small: [(7, 7)]})
        assert of_kind(Scan, steps(solver, plan))[0].access.atom.relation == small
        assert answer["r"] == [(7, 7)]


def test_an_aggregate_runs_once_for_each_group_and_not_for_each_row():
    text = """.decl member, cost, total(a: number, b: number)
        total(g, s) :- member(_, g), s = sum c : cost(g, c)."""
    facts = {
        "member": [(n, n % 10) for n in range(9000)],
        "cost": list(product(range(10), range(900))),
    }
    solver, plans, answer = planned(text, facts)
    assert answer["total"] == [(g, sum(range(900))) for g in range(10)]
    assert of_kind(Fold, steps(solver, plans[-1]))
    assert not of_kind(Scan, steps(solver, plans[-1]))


def test_a_middle_variable_is_projected_away_by_an_image():
    edges = [(a, (a * 7 + b) % 300) for a in range(300) for b in range(5)]
    solver, plans, _ = planned(benchmark("samegen"), {"edge": edges})
    assert of_kind(Image, steps(solver, plans[-1]))


SKEWED = """.decl b(y: number, z: number) .decl a, c(end: number, tag: number, more: number)
    .decl r(t: number, u: number, v: number, w: number)
    r(t, u, v, w) :- a(y, t, u), b(y, z), c(z, v, w), t + u + v + w > y * z."""


def skewed(hub):
    """`b` looks like a function, but all of one end leads to its one key with many values."""
    to_hub, spread = [(0, i, i) for i in range(2000)], [(i, i, i) for i in range(1, 20_000)]
    b = [*((i, i) for i in range(1, 90_000)), *((0, -i) for i in range(1, 20_000))]
    if hub == "first":
        return {"a": to_hub, "b": b, "c": spread}
    return {"a": spread, "b": [row[::-1] for row in b], "c": to_hub}


def test_a_plan_that_overruns_is_replaced_and_later_runs_reuse_the_new_one():
    solver, plans, answer = planned(SKEWED, skewed("first"))
    assert [each.origin for each in plans] == ["greedy", "searched"]
    tasks = []
    assert solve(solver, skewed("first"), on_task=tasks.append) == answer
    assert [(each.origin, each.plan) for each in of_kind(Planned, tasks)] == [
        ("reused", plans[-1].plan)
    ]


def test_a_plan_for_other_data_is_caught_by_its_budget():
    solver, _, _ = planned(SKEWED, skewed("first"))
    tasks = []
    solve(solver, skewed("last"), on_task=tasks.append)
    assert [each.origin for each in of_kind(Planned, tasks)] == ["reused", "searched"]


def test_an_index_is_not_built_for_a_step_that_no_row_reaches():
    text = """.decl key(x: number) .decl gate, r(x: number, y: number)
        .decl wide(a: number, b: number, c: number)
        r(x, c) :- key(x), gate(x, b), wide(_, b, c)."""
    solver = pipeline.prepare(checked(text), "explicit")

    def bytes_with(gate):
        wide = [(i, i % 5000, i % 7) for i in range(20_000)]
        facts = {"key": [(i,) for i in range(500)], "gate": gate, "wide": wide}
        tables, run = solver.new_tables(), Run(_kernel.Workers(1), ())
        pipeline.load(solver, tables, run, facts, None)
        before = tables["wide"].relation.bytes()
        solver.evaluate(tables, run, solver.strata)  # which keeps the indexes
        return tables["wide"].relation.bytes() - before

    assert bytes_with([(i + 1000, i) for i in range(500)]) == 0
    assert bytes_with([(i, i) for i in range(500)]) > 0


def test_a_sweep_visits_each_node_of_an_acyclic_graph_once(monkeypatch):
    """In rounds, node n would gain one definition in each of n rounds."""
    fixpoints, make = [], _kernel.Fixpoint
    monkeypatch.setattr(_kernel, "Fixpoint", lambda *a: fixpoints.append(make(*a)) or fixpoints[-1])
    nodes = random.Random(1).sample(range(400), 400)
    text = """.decl next, before, after(node: number, other: number)
        after(n, d) :- before(n, d).  before(n, d) :- after(m, d), next(m, n)."""
    facts = {"next": list(pairwise(nodes)), "before": [(n, n) for n in nodes]}
    solver, _, answer = planned(text, facts)
    assert len(answer["after"]) == 400 * 401 // 2
    assert swept(solver) == 2
    assert fixpoints[0].steps == 2 * 400


def test_a_sweep_follows_the_graph_that_suits_most_rules():
    """Loans move between origins at one point, and from point to point."""
    text = """.decl cfg(p: number, q: number) .decl subset, has(a: number, b: number, p: number)
        has(b, l, p) :- has(a, l, p), subset(a, b, p).
        has(o, l, q) :- has(o, l, p), cfg(p, q)."""
    facts = {"cfg": [(0, 1), (1, 2)], "subset": [(5, 6, 1)], "has": [(5, 9, 0)]}
    solver, _, answer = planned(text, facts)
    assert (swept(solver), schedule(solver).sweep_places) == (2, {"has": (2,)})
    assert answer["has"] == [(5, 9, 0), (5, 9, 1), (5, 9, 2), (6, 9, 1), (6, 9, 2)]


def test_the_values_of_one_function_get_neighbouring_codes():
    """Ten functions' facts take the same room, whether they come in turn or mixed."""
    text = """.decl next, defines, reaches(at: symbol, other: symbol)
        reaches(p, d) :- defines(p, d).  reaches(q, d) :- reaches(p, d), next(p, q)."""
    solver = pipeline.prepare(checked(text), "explicit")

    def bytes_for(pairs):
        facts = {
            "next": [(f"p{f}.{n}", f"p{f}.{n + 1}") for f, n in pairs],
            "defines": [(f"p{f}.{n}", f"d{f}.{n}") for f, n in pairs],
        }
        tables = solver.new_tables()
        pipeline.solve(solver, tables, Run(_kernel.Workers(1), {"reaches"}), facts, None)
        return tables["reaches"].relation.bytes()

    in_turn = list(product(range(10), range(600)))
    assert bytes_for(sorted(in_turn, key=lambda pair: pair[1])) < 1.1 * bytes_for(in_turn)


def test_a_sweep_over_single_values_takes_all_keys_at_once(monkeypatch):
    """In the order of the graph, each of the 400 nodes would be a step of its own."""
    fixpoints, make = [], _kernel.Fixpoint
    monkeypatch.setattr(_kernel, "Fixpoint", lambda *a: fixpoints.append(make(*a)) or fixpoints[-1])
    text = ".decl next, has(node: number, other: number) has(n, d) :- has(m, d), next(m, n)."
    edges = [*pairwise(range(400)), *((0, n) for n in range(1, 400))]
    solver, _, answer = planned(text, {"next": edges, "has": [(0, 7)]})
    assert answer["has"] == [(n, 7) for n in range(400)]
    assert swept(solver)
    assert fixpoints[0].steps == 2


@pytest.mark.parametrize("type", ["number", "unsigned", "float"])
@pytest.mark.parametrize("stride", [1, 40, 3000, 2**40])
def test_inequalities_visit_only_a_stretch_of_a_set(type, stride):
    text = (
        f".decl n(x: {type}) .decl r(x: {type}, y: {type}) r(x, y) "
        f":- n(x), n(y), y > x, y <= x + {2 * stride}."
    )
    numbers = [n * stride for n in range(0 if type == "unsigned" else -3, 2000)]
    solver, plans, answer = planned(text, {"n": [(n,) for n in numbers]})
    assert answer["r"] == [(x, y) for i, x in enumerate(numbers) for y in numbers[i + 1 : i + 3]]
    assert any(len(step.bounds) == 2 for step in of_kind(Each, steps(solver, plans[-1])))
