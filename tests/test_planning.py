"""The decisions that speed depends on, checked by what was planned and not by the clock."""

import random
from itertools import pairwise, product

import pytest
from hornbeam.plan.steps import Each, Image, Scan
from support import ROOT, checked, solve

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.plan.schedule import Lap, Loop, Once


def planned(text, facts):
    program, tasks = checked(text), []
    engine = pipeline.prepare(program, "explicit")
    return engine, tasks, solve(engine, facts, on_task=tasks.append)


def benchmark(name):
    return (ROOT / "benchmarks/programs" / f"{name}.dl").read_text()


def of_kind(kind, items):
    return [item for item in items if isinstance(item, kind)]


def test_the_carried_column_is_the_set_wherever_it_stands():
    engine, _, _ = planned(benchmark("moves"), {})
    columns = {name: layout.value for name, layout in engine.explicit.scheduler.primary.items()}
    assert (columns["live"], columns["maybe_uninit"], columns["var_defined_at"]) == (1, 1, 0)


def test_a_type_filter_is_joined_once_and_sets_stay_whole():
    facts = {
        "vP0": [(v, v) for v in range(300)],
        "A": [(v + 1, v) for v in range(300)],
        "vT": [(v, v % 3) for v in range(301)],
        "hT": [(h, h % 5) for h in range(300)],
        "aT": [(a, b) for a in range(3) for b in range(a, 5)],
    }
    _, tasks, _ = planned(benchmark("pointsto"), facts)
    helpers = [rule for task in of_kind(Once, tasks) for rule in task.stratum.rules]
    assert [str(rule) for rule in helpers if "@" in rule.head.relation] == [
        "vP@1(h, tv) :- hT(h, th), aT(tv, th)."
    ]
    for lap in of_kind(Lap, tasks):
        (copy,) = lap.ordered
        assert "h" not in [step.variable for step in of_kind(Each, copy.steps)]


def test_a_split_that_would_blow_up_is_not_made():
    text = ".decl a, b, r(x: number, y: number) r(x, w) :- r(x, y), a(y, z), b(z, w)."
    hub = {"r": [(0, 0)], "a": [(i, 0) for i in range(500)], "b": [(0, i) for i in range(500)]}
    chain = {"r": [(0, 0)], "a": [(i, i) for i in range(500)], "b": [(i, i) for i in range(500)]}
    assert "r@1" not in planned(text, hub)[0].explicit.scheduler.schemas
    assert "r@1" in planned(text, chain)[0].explicit.scheduler.schemas


def test_joins_start_from_the_smaller_side():
    text = ".decl a, b, c, r(x: number, y: number) r(x, w) :- a(x, y), b(y, z), c(z, w)."
    large = [(i, i) for i in range(5000)]
    for small in "ac":
        _, tasks, answer = planned(text, {"a": large, "b": large, "c": large, small: [(7, 7)]})
        (join,) = of_kind(Once, tasks)[0].joins
        assert of_kind(Scan, join.steps)[0].access.atom.relation == small
        assert answer["r"] == [(7, 7)]


def test_an_aggregate_runs_once_for_each_group_and_not_for_each_row():
    text = """.decl member, cost, total(a: number, b: number)
        total(g, s) :- member(_, g), s = sum c : cost(g, c)."""
    facts = {
        "member": [(n, n % 10) for n in range(9000)],
        "cost": list(product(range(10), range(900))),
    }
    _, tasks, answer = planned(text, facts)
    assert answer["total"] == [(g, sum(range(900))) for g in range(10)]
    assert not of_kind(Scan, of_kind(Once, tasks)[0].joins[0].steps)


def test_a_middle_variable_is_projected_away_by_an_image():
    edges = [(a, (a * 7 + b) % 60) for a in range(60) for b in range(5)]
    _, tasks, _ = planned(benchmark("samegen"), {"edge": edges})
    assert of_kind(Image, of_kind(Lap, tasks)[-1].unordered[0].steps)


def test_plans_are_revised_as_relations_grow_and_reused_by_later_runs():
    text = ".decl p(x: number, y: number) p(x, z) :- p(x, y), p(y, z)."
    facts = {"p": [(i, i + 1) for i in range(300)]}
    engine, tasks, answer = planned(text, facts)
    assert len(answer["p"]) == 300 * 301 // 2
    assert len(of_kind(Lap, tasks)) > 1
    again = []
    solve(engine, facts, on_task=again.append)
    assert of_kind(Lap, again) == of_kind(Lap, tasks)


def test_a_sweep_visits_each_node_of_an_acyclic_graph_once(monkeypatch):
    """In rounds, node n would gain one definition in each of n rounds."""
    fixpoints, make = [], _kernel.Fixpoint
    monkeypatch.setattr(_kernel, "Fixpoint", lambda *a: fixpoints.append(make(*a)) or fixpoints[-1])
    nodes = random.Random(1).sample(range(400), 400)
    text = """.decl next, before, after(node: number, other: number)
        after(n, d) :- before(n, d).  before(n, d) :- after(m, d), next(m, n)."""
    facts = {"next": list(pairwise(nodes)), "before": [(n, n) for n in nodes]}
    _, tasks, answer = planned(text, facts)
    assert len(answer["after"]) == 400 * 401 // 2
    assert len(of_kind(Loop, tasks)[0].sweep.queries) == 2
    assert fixpoints[0].steps == 2 * 400


def test_a_sweep_follows_the_graph_that_suits_most_rules():
    """Loans move between origins at one point, and from point to point."""
    text = """.decl cfg(p: number, q: number) .decl subset, has(a: number, b: number, p: number)
        has(b, l, p) :- has(a, l, p), subset(a, b, p).
        has(o, l, q) :- has(o, l, p), cfg(p, q)."""
    facts = {"cfg": [(0, 1), (1, 2)], "subset": [(5, 6, 1)], "has": [(5, 9, 0)]}
    _, tasks, answer = planned(text, facts)
    sweep = of_kind(Loop, tasks)[0].sweep
    assert (len(sweep.queries), sweep.places) == (2, {"has": (2,)})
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
    _, tasks, answer = planned(text, {"next": edges, "has": [(0, 7)]})
    assert answer["has"] == [(n, 7) for n in range(400)]
    assert of_kind(Loop, tasks)[0].sweep.queries
    assert fixpoints[0].steps == 2


@pytest.mark.parametrize("stride", [1, 40, 3000])
def test_inequalities_visit_only_a_stretch_of_a_set(stride):
    text = (
        ".decl n(x: number) .decl r(x: number, y: number) r(x, y) "
        f":- n(x), n(y), y > x, y <= x + {2 * stride}."
    )
    numbers = [n * stride for n in range(-3, 80_000 // min(stride, 40))]
    solver, tasks = pipeline.prepare(checked(text), "explicit"), []
    answer = solve(solver, {"n": [(n,) for n in numbers]}, on_task=tasks.append)
    assert answer["r"] == [(x, y) for i, x in enumerate(numbers) for y in numbers[i + 1 : i + 3]]
    (join,) = of_kind(Once, tasks)[0].joins
    assert any(step.low and step.high for step in of_kind(Each, join.steps))
