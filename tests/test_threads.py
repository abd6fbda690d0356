"""What the workers do together, at sizes where they really meet, against plain Python."""

import io
import random
import resource
from collections import defaultdict

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import checked, hornbeam_command

import hornbeam
from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.facts.channels import files_to_write, print_table
from hornbeam.facts.write import write_atomically

pytestmark = pytest.mark.parametrize("threads", [1, 3])


def test_equal_values_made_by_different_workers_get_one_code(threads):
    db = hornbeam.compile("""
        .type Four = [a: number, b: number, c: number, d: symbol]
        .decl n(i: number) n(i * i % 180001) :- i = range(0, 180000).
        .decl twice(i: number, j: number) twice(i, j) :- n(i), j = range(0, 2).
        .decl text(s: symbol) .decl large(x: number) .decl four(r: Four) .decl back(i: number)
        text(cat(substr("0123456789012345678901234567890123", 0, i % 35), "/", to_string(i / 2)))
            :- twice(i, _).
        large(-1 - i / 2 - 0 * j) :- twice(i, j).
        four([i / 2, 0 * j, -i / 2, "x"]) :- twice(i, j).
        back(a) :- four([a, 0, c, "x"]), large(c - 1).
    """).run(threads=threads)
    numbers, digits = {i * i % 180001 for i in range(180000)}, "0123456789" * 4
    assert list(db["text"]) == sorted({(f"{digits[: i % 35]}/{i // 2}",) for i in numbers})
    assert set(db["large"]) == {(-1 - i // 2,) for i in numbers}
    assert set(db["back"]) == {(i // 2,) for i in numbers}
    assert len(db["four"]) == len(db["back"])


@pytest.mark.parametrize("links", [20_000, 60_000], ids=["small classes", "a giant class"])
def test_classes_merge_over_several_rounds(threads, links):
    dice = random.Random(links)
    pairs = [(dice.randrange(70_000), dice.randrange(70_000), n % 4) for n in range(links)]
    db = hornbeam.compile("""
        .decl link(x: number, y: number, round: number) .decl same(x: number, y: number) eqrel
        .decl round(n: number) round(0).
        round(n + 1) :- round(n), link(x, y, n), same(x, y).
        same(x, y) :- round(n), link(x, y, n).
        .decl first(x: number) .decl with(x: number, y: number)
        with(x, y) :- first(x), same(x, y).
    """).run({"link": pairs, "first": [(x,) for x, _, _ in pairs[:3]]}, threads=threads)
    class_of = {}
    for x, y, _ in pairs:
        small, large = sorted((class_of.setdefault(each, [each]) for each in (x, y)), key=len)
        if small is not large:
            large += small
            class_of.update(dict.fromkeys(small, large))
    assert len(db["same"]) == sum(map(len, class_of.values()))
    assert set(db["with"]) == {(x, y) for x, _, _ in pairs[:3] for y in class_of[x]}


def test_many_members_join_one_large_set_at_once(threads):
    db = hornbeam.compile("""
        .decl left, right(x: number) left(range(0, 500)). right(range(1000, 1500)).
        .decl same(x: number, y: number) eqrel
        same(x, y) :- left(x), right(y).
    """).run(threads=threads)
    assert len(db["same"]) == 1000 * 1000


def test_sets_outlive_the_memory_that_other_runs_give_back(threads):
    program = hornbeam.compile("""
        .decl size(n: number) .decl r(x: number, y: number)
        r(x, x * 31 + y * 1009) :- size(n), x = range(0, n), y = range(0, 6).""")
    kept = []
    for _ in range(3):
        assert len(program.run({"size": [(400_000,)]}, threads=threads)["r"]) == 2_400_000
        kept.append(program.run({"size": [(3000,)]}, threads=threads)["r"])
    expected = [(x, x * 31 + y * 1009) for x in range(3000) for y in range(6)]
    assert [list(each) == expected for each in kept] == [True] * 3


def many_loops(dice):
    edges = [(n, n + 1) for n in range(30_000) if n % 30 < 29]
    return edges + [(n, n - dice.randrange(n % 30 + 1)) for n in dice.sample(range(30_000), 3000)]


def one_deep_loop(dice):
    return [(n, (n + 1) % 30_000) for n in range(30_000)] + [(n, n - 9) for n in range(9, 999, 7)]


def a_tree_into_a_loop(dice):
    return [(dice.randrange(n), n) for n in range(1, 30_000)] + [(29_999, 7)]


@pytest.mark.parametrize(
    ("shape", "sources", "values"),
    [(many_loops, range(0, 30_000, 30), 9), (one_deep_loop, [0], 2), (a_tree_into_a_loop, [0], 9)],
)
def test_sets_flow_along_graphs_of_each_shape(threads, shape, sources, values):
    """They get laps over the whole graph, a rest from order, and ranks by levels."""
    dice = random.Random(3)
    edges, made = shape(dice), {(n, x) for n in sources for x in range(values)}
    killed = {(dice.randrange(25_000, 30_000), dice.randrange(values)) for _ in range(500)}
    db = hornbeam.compile("""
        .decl edge, made, killed, holds(n: number, x: number)
        holds(n, x) :- made(n, x).
        holds(m, x) :- holds(n, x), edge(n, m), !killed(m, x).
    """).run({"edge": edges, "made": made, "killed": killed}, threads=threads)
    after, holds, stack = defaultdict(list), set(made), list(made)
    for n, m in edges:
        after[n].append(m)
    while stack:
        n, x = stack.pop()
        found = {(m, x) for m in after[n]} - killed - holds
        holds |= found
        stack += found
    assert set(db["holds"]) == holds


def as_lines(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def test_large_outputs_are_whole_and_in_order(threads, tmp_path):
    """One set too large for a worker to sort alone, more rows than a block, and a long line."""
    dice = random.Random(4)
    rows = [(0, f"{dice.getrandbits(20):x}") for _ in range(80_000)] + [(5, "y" * 100_000)]
    rows += [(dice.getrandbits(16) - 2**15 << 40, f"name{n % 999}") for n in range(200_000)]
    (tmp_path / "r.facts").write_text(as_lines(rows))
    (tmp_path / "p.dl").write_text("""
        .decl r(n: number, s: symbol) .input r .output r
        .decl turned(s: symbol, n: number) .output turned
        turned(s, n) :- r(n, s), n != 5.""")
    assert hornbeam_command("run", "p.dl", f"-j{threads}", cwd=tmp_path).returncode == 0
    expected = {
        "r": as_lines(sorted(set(rows))),
        "turned": as_lines(sorted({(s, n) for n, s in rows if n != 5})),
    }
    printed = hornbeam_command("run", "p.dl", f"-j{threads}", "-D-", cwd=tmp_path).stdout
    for name, text in expected.items():
        is_written, is_printed = (tmp_path / f"{name}.csv").read_text() == text, text in printed
        assert is_written and is_printed  # a difference would take minutes to show


_NUMBERS = st.integers(-3, 3) | st.integers(-(2**63), 2**63 - 1)
_SYMBOLS = st.builds(
    str.__add__, st.sampled_from(["", "a" * 7, "a" * 30]), st.text("aé\0", max_size=3)
)


@given(rows=st.sets(st.tuples(_SYMBOLS, _NUMBERS, _SYMBOLS), max_size=90))
def test_the_smallest_pieces_are_written_in_order(threads, tmp_path_factory, rows):
    program = checked(".decl r(a: symbol, n: number, b: symbol) .output r")
    solver, workers = pipeline.prepare(program, "explicit"), _kernel.Workers(threads, eager=True)
    tables, folder = solver.new_tables(), tmp_path_factory.mktemp("out")
    pipeline.solve(solver, tables, Run(workers, ["r"]), {"r": rows}, None)
    write_atomically(files_to_write(program.outputs, str(folder), tables, workers))
    print_table(program.outputs[0], tables, workers, printed := io.BytesIO())
    expected = as_lines(sorted(rows)).encode()
    assert (folder / "r.csv").read_bytes() == expected
    assert printed.getvalue().split(b"===============\n")[1] == expected


def test_outputs_that_are_written_side_by_side_are_whole_or_absent(tmp_path, threads):
    rules = [f".decl r{n}(x: number) .output r{n} r{n}(range({n}, 3000))." for n in range(6)]
    (tmp_path / "p.dl").write_text("\n".join(rules))
    assert (
        hornbeam_command("run", "p.dl", f"-j{threads}", "-D", "out", cwd=tmp_path).returncode == 0
    )
    for n in range(6):
        assert (tmp_path / f"out/r{n}.csv").read_text().split() == list(map(str, range(n, 3000)))

    def allow_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    failed = hornbeam_command(
        "run", "p.dl", f"-j{threads}", "-D", "full", cwd=tmp_path, preexec_fn=allow_small_files
    )
    assert failed.returncode == 1
    assert "cannot write full/r0.csv: File too large" in failed.stderr
    assert not list((tmp_path / "full").iterdir())
