"""Inputs too large for the reference engine, which reach every set form and share real work."""

import itertools
import random
from collections import Counter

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


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("type", ["number", "symbol"])
def test_scattered_ids_are_renumbered_without_harm(tmp_path, type, threads):
    """More values than stay their own codes, in chains, with some that only other columns hold."""
    draw = random.Random(5)
    ids = [
        draw.choice([draw.getrandbits(64) - 2**63, draw.getrandbits(30), n]) for n in range(9000)
    ]
    ids = list(dict.fromkeys(map(str, ids) if type == "symbol" else ids))
    edges = [(a, b) for at, (a, b) in enumerate(itertools.pairwise(ids[:8000])) if at % 4]
    draw.shuffle(edges)
    (tmp_path / "edge.facts").write_text("".join(f"{a}\t{b}\n" for a, b in edges))
    text = CLOSURE.replace("number", type) + f".decl other(x: {type}, n: number)"
    others = list(zip(ids[7000:], range(-500, 5000), strict=False))
    db = hornbeam.compile(text).run({"other": others}, fact_dir=tmp_path, threads=threads)
    expected = {
        (ids[a], ids[b])
        for n in range(1, 7998, 4)
        for a, b in itertools.combinations(range(n, min(n + 4, 8000)), 2)
    }
    assert set(db["path"]) == expected and set(db["other"]) == set(others)


def test_workers_insert_many_wide_keys_at_once():
    db = hornbeam.compile("""
        .decl t(a: number, b: number, c: number)
        t(n, n % 7, 0) :- n = range(0, 60000).
        t((a * 31 + 1) % 60000, b, c + 1) :- t(a, b, c), c < 2.
        t(a, b, c - 1) :- t(a, b, c), c > 0.
    """).run(threads=2)
    rows, last = set(), {(n, n % 7, 0) for n in range(60000)}
    while last := last - rows:
        rows |= last
        moved = {((a * 31 + 1) % 60000, b, c + 1) for a, b, c in last if c < 2}
        last = moved | {(a, b, c - 1) for a, b, c in last if c > 0}
    assert set(db["t"]) == rows


@pytest.mark.parametrize("threads", [1, 3])
def test_fields_of_every_length_among_blank_lines(tmp_path, threads):
    """Fields are read eight bytes at a time, and short symbols are stored apart from long ones."""
    dice = random.Random(1)
    numbers = [sign * dice.randrange(10**n) for n in range(19) for sign in (1, -1) * 20]
    symbols = ["".join(dice.choices("ab é", k=n)) for n in range(70) for _ in range(20)]
    rows = [tuple(map(dice.choice, (numbers, symbols, numbers))) for _ in range(150_000)]
    ends = dice.choices(["\n", "\r\n", "\n\n"], [200, 20, 1], k=len(rows))
    text = "".join(f"{a}\t{s}\t{b}{end}" for (a, s, b), end in zip(rows, ends, strict=True))
    (tmp_path / "r.facts").write_bytes(text.encode())
    program = hornbeam.compile(".decl r(a: number, s: symbol, b: number) .input r .output r")
    assert set(program.run(fact_dir=tmp_path, threads=threads)["r"]) == set(rows)


@pytest.mark.parametrize("keys", [3, 700, 50_000])
def test_workers_that_add_the_same_key_give_it_one_row(keys):
    rows = [(n * n % keys, n * n % keys % 5, n) for n in range(120_000)]
    program = hornbeam.compile("""
        .decl r(a: number, b: number, c: number) .decl tally(a: number, n: number)
        tally(a, n) :- r(a, b, _), n = count : r(a, b, _).""")
    db = program.run({"r": rows}, threads=4)
    assert dict(iter(db["tally"])) == Counter(a for a, _, _ in rows)


def test_symbols_with_long_common_prefixes_come_in_order():
    dice = random.Random(2)
    symbols = {
        "x" * dice.randrange(30) + "".join(dice.choices("\0xé", k=n % 9)) for n in range(20_000)
    }
    db = hornbeam.compile(".decl r(s: symbol)").run({"r": [(each,) for each in symbols]})
    assert [each for (each,) in db["r"]] == sorted(symbols)
