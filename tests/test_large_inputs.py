"""Inputs too large for the reference engine, which reach every set form and share real work."""

import random

import pytest
from support import CLOSURE, ROOT

import hornbeam

NUMBERINGS = {
    "dense": lambda node: node,
    "negative": lambda node: node - 1000,
    "spread": lambda node: node * 977,
    "hashed": lambda node: node * 0x9E3779B97F4A7C15 % 2**64 - 2**63,
}


def graph(nodes, edges, numbering):
    pick = random.Random(nodes).randrange
    return [(numbering(pick(nodes)), numbering(pick(nodes))) for _ in range(edges)]


def successors_in(edges):
    successors = {}
    for source, target in edges:
        successors.setdefault(source, set()).add(target)
    return successors


def reachable(successors, start):
    seen, stack = set(), [start]
    while stack:
        found = successors.get(stack.pop(), set()) - seen
        seen |= found
        stack += found
    return seen


def benchmark(name):
    return hornbeam.load(ROOT / "benchmarks/programs" / f"{name}.dl")


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("numbering", NUMBERINGS.values(), ids=NUMBERINGS)
class TestAgainstPlainPython:
    def test_reachability(self, numbering, threads):
        edges = graph(100_000, 170_000, numbering)
        roots, successors = [(source,) for source, _ in edges[:9]], successors_in(edges)
        successors[None] = {root for (root,) in roots}
        db = benchmark("reach").run({"edge": edges, "root": roots}, threads=threads)
        assert [node for (node,) in db["reached"]] == sorted(reachable(successors, None))

    @pytest.mark.parametrize("text", [CLOSURE, CLOSURE.replace("edge(y, z)", "path(y, z)")])
    def test_closure(self, numbering, threads, text):
        edges = graph(700, 950, numbering)
        successors = successors_in(edges)
        expected = [(x, y) for x in sorted(successors) for y in sorted(reachable(successors, x))]
        assert (
            list(hornbeam.compile(text).run({"edge": edges}, threads=threads)["path"]) == expected
        )

    def test_triangles(self, numbering, threads):
        edges = graph(3000, 40_000, numbering) + [(numbering(0), numbering(n)) for n in range(3000)]
        after = successors_in(edges)
        expected = {(x, y, z) for x, y in edges for z in after[x] & after.get(y, set())}
        assert (
            set(benchmark("triangles").run({"edge": edges}, threads=threads)["triangle"])
            == expected
        )


def test_a_large_sparse_set_grown_one_member_at_a_time():
    program = hornbeam.compile("""
        .decl state(x: number) state(1).
        .decl seen(step: number, x: number) seen(0, 1).
        seen(i + 1, x * 48271 % 2147483647) :- seen(i, x), i < 30000.
        state(x) :- seen(_, x).""")
    assert set(program.run()["state"]) == {(pow(48271, i, 2**31 - 1),) for i in range(30001)}
