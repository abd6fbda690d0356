"""A program of 2,000 rules costs by the rules that fire, as counted in plans and visits."""

import pytest
from support import checked, solve

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.rewrite.magic_sets import magic_sets

RING, IDLE, LAPS = 100, 1900, 5


def ring_program():
    """One stratum. A token goes round a ring of relations, past rules that can never fire."""
    lines = [".decl step, never(x: number, y: number)"]
    for n in range(RING):
        lines.append(f".decl r{n}(x: number)\nr{(n + 1) % RING}(y) :- r{n}(x), step(x, y).")
    for n in range(IDLE):
        a, b, c = n % RING, n * 7 % RING, n * 13 % RING
        lines.append(f"r{a}(z) :- r{b}(x), never(x, y), r{c}(y), step(y, z), z != {n}.")
    return "\n".join(lines)


FACTS = {"r0": [(0,)], "step": [(n, n + 1) for n in range(RING * LAPS - 1)]}


@pytest.fixture(scope="module")
def program():
    return checked(ring_program())


def counted(solver, facts):
    tables, run = solver.new_tables(), Run(_kernel.Workers(1), {"r7"})
    pipeline.solve(solver, tables, run, facts, None)
    assert list(tables.view("r7")) == [(7 + RING * lap,) for lap in range(LAPS)]
    return run.clock.times.get("planning", 0), run.clock.times.get("searching", 0), run.meter.visits


def test_only_rules_that_can_fire_are_planned_and_visited(program):
    solver = pipeline.prepare(program, "explicit")
    assert len(program.rules) == 2000
    assert counted(solver, FACTS) == (RING, 0, RING * LAPS)
    assert counted(solver, FACTS) == (0, 0, RING * LAPS)


def test_a_round_visits_only_the_readers_of_what_changed(program):
    """Now every rule can fire, and 39 of the 3,900 queries read each relation."""
    solver = pipeline.prepare(program, "explicit")
    plans, searches, visits = counted(solver, {**FACTS, "never": [(-1, -1)]})
    assert (plans, searches) == (RING + 2 * IDLE, 0)
    assert visits <= 39 * RING * LAPS


def test_independent_strata_share_their_rounds(monkeypatch):
    fixpoints, make = [], _kernel.Fixpoint
    monkeypatch.setattr(_kernel, "Fixpoint", lambda *a: fixpoints.append(make(*a)) or fixpoints[-1])
    rules = (
        f".decl c{n}(x: number) c{n}({n}). c{n}(x + 1) :- c{n}(x), x < 49. all({n}, x) :- c{n}(x)."
        for n in range(20)
    )
    text = ".decl all(n: number, x: number)\n" + "\n".join(rules)
    answer = solve(pipeline.prepare(checked(text), "explicit"))
    assert answer["all"] == [(n, x) for n in range(20) for x in range(n, 50)]
    assert [each.steps for each in fixpoints] == [50]


def test_magic_sets_grow_a_program_by_a_bounded_factor():
    """Each layer permutes its columns, and each of 40 strata would copy all the layers."""
    lines = [".decl p0(a: number, b: number, c: number) p0(1, 2, 3). p0(2, 3, 1)."]
    for n in range(1, 200):
        lines.append(f".decl p{n}(a: number, b: number, c: number)")
        lines += (f"p{n}(a, b, c) :- p{n - 1}({order})." for order in ("b, c, a", "b, a, c"))
    lines += (f".decl o{n}(x: number) o{n}(x) :- p199({n}, x, _)." for n in range(40))
    program, wanted = checked("\n".join(lines)), [f"o{n}" for n in range(40)]
    rewritten = magic_sets(program, [f"p{n}" for n in range(200)], wanted)
    assert len(rewritten.rules) < 5 * len(program.rules)
    expected = solve(pipeline.prepare(program, "reference"), wanted=wanted)
    assert solve(pipeline.prepare(rewritten, "explicit"), wanted=wanted) == expected
