"""The playground's real worker processes: what they refuse, their limits, and their ends."""

import asyncio
import os
import signal
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from hornbeam.playground import messages as m
from hornbeam.playground import wire
from hornbeam.playground.pool import Cancelled, Failed, Lane, Pool

SMALL = m.Run(m.Job(".decl r(x: number)\nr(1)."))
RUNAWAY = m.Run(m.Job(".decl n(x: number)\nn(0).\nn(x + 1) :- n(x)."))
R = ".decl r(x: symbol)\n"


def warm_pool(seconds):
    pool = Pool(m.Limits(seconds, 300 << 20), most_workers=2)
    pool.wait_until_warm()
    return closing(pool)


@pytest.fixture(scope="module")
def pool():
    with warm_pool(30) as pool:
        yield pool


def with_lanes(pool, count, use):
    async def main():
        lanes = [Lane(pool) for _ in range(count)]
        try:
            return await use(*lanes)
        finally:
            for lane in lanes:
                lane.cancel()

    return asyncio.run(main())


def problems_of(pool, request):
    async def use(lane):
        with pytest.raises(Failed) as failure:
            await lane.ask(request)
        assert (await lane.ask(SMALL)).relations[0].size == 1
        return failure.value.problems

    return with_lanes(pool, 1, use)


def workers_of(pool):
    forker = pool._forker.pid
    return [
        int(each) for each in Path(f"/proc/{forker}/task/{forker}/children").read_text().split()
    ]


@pytest.mark.parametrize(
    ("rules", "marked"),
    [
        (R + '.input r(filename="FILE")', "filename"),
        (R + '.input r(IO=sqlite, dbname="FILE")', "IO"),
        (R + ".input r(IO=stdin)", "IO"),
        (R + '.input r(name="FILE")', "name"),
        (R + 'r("a").\n.output r(filename="FILE")', "filename"),
        (R + ".output r(IO=parquet)", "IO"),
        ('.comp C { .decl r(x: symbol) .input r(filename="FILE") }\n.init c = C', "filename"),
        (R + '.input r\n.pragma "input-filename.r" "FILE"', ".pragma"),
        (R + '.pragma "fact-dir" "FOLDER"', ".pragma"),
        (R + '.pragma "output-dir" "FOLDER"', ".pragma"),
        ('.include "FILE"', ".include"),
        ('.include /* */ "analyses/../../../../../../../../FILE"', ".include"),
        ('.comp C { .include "FILE" }', ".include"),
        ('#include "FILE"', "#include"),
        (R + "#include <FILE>", "#include"),
        (R + '/* */ # /* */ include "FILE"', "# /*"),
        ('#inc\\\nlude "FILE"', "#inc"),
        ('#define F "FILE"\n#include F', "#include"),
        ('#define J(a, b) a##b\n.J(inc, lude) "FILE"', ".J"),
        (".functor f(x: symbol): symbol\n" + R + 'r(@f("a")).', "f"),
        (".basedir FOLDER\nV 4\nr(x: V) input", ".basedir"),
        ("V 4\nr(x: V)\n  .include FILE", ".include"),
        ("V 4 FILE\nr(x: V) output\nr(0).", "V 4"),
    ],
)
def test_each_route_to_a_file_is_refused_in_place(pool, tmp_path, rules, marked):
    (secret := tmp_path / "r.facts").write_text("hidden\n")
    rules = rules.replace("FILE", str(secret)).replace("FOLDER", str(tmp_path))
    problems = problems_of(pool, m.Run(m.Job(rules)))
    assert problems[0].message.startswith("a program in the playground")
    assert rules[problems[0].place.start : problems[0].place.end].startswith(marked)
    assert "hidden" not in repr(problems)
    assert [*tmp_path.iterdir()] == [secret] and secret.read_text() == "hidden\n"


@pytest.mark.parametrize(
    "text",
    [
        'from "lib.bril" import @f;\n@main { }',
        '{"imports": [{"path": "lib.json", "functions": []}], "functions": []}',
    ],
)
def test_bril_imports_are_refused(pool, text):
    [problem] = problems_of(pool, m.Optimise(text, []))
    assert problem.message == "a program in the playground cannot import files"


def test_talk_of_includes_is_no_include(pool):
    rules = R + '// #include "a"\n/* .include "b" */ r("#include <c>"). r(".include").\n.input r'
    assert with_lanes(pool, 1, lambda lane: lane.ask(m.Run(m.Job(rules)))).relations[0].size == 2


def test_confinement_holds_without_the_screen(tmp_path):
    (tmp_path / "secret.dl").write_text(".decl hidden(x: number)")
    script = """
import os, socket, sqlite3, subprocess, hornbeam
from hornbeam.playground.messages import Limits
from hornbeam.playground.worker.confine import confine
confine(Limits(1, 100 << 20))
for attempt in (
    lambda: hornbeam.compile('.include "secret.dl"'),
    lambda: hornbeam.compile('#include "secret.dl"'),
    lambda: open("new", "w"),
    lambda: os.remove("secret.dl"),
    lambda: os.listdir("."),
    lambda: sqlite3.connect("new.db"),
    lambda: subprocess.run(["true"]),
    lambda: socket.socket(),
    lambda: bytearray(1 << 30),
):
    try:
        attempt()
        print("allowed")
    except (PermissionError, hornbeam.ProgramError, MemoryError) as error:
        print("refused" if "playground" in str(error) or type(error) is MemoryError else error)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, timeout=60
    )
    assert done.stdout.split() == [b"refused"] * 9, done.stderr
    assert os.listdir(tmp_path) == ["secret.dl"]


def test_the_memory_limit(pool):
    [problem] = problems_of(pool, m.Run(m.Job(R + 'r("a").\nr(cat(x, "b", x)) :- r(x).')))
    assert problem.message.startswith("stopped at the memory limit of 300 MB")


def test_rounds_that_outgrow_the_memory_leave_the_worker_fit(pool):
    job = m.Job(".domain N 1000000000\n.decl a, r(x: N)\na(1) :- true, 1 < 2.\nr(x) :- !a(x).")

    async def use(lane):
        for _ in range(2):
            assert "memory limit" in (await lane.ask(m.GetRound(job))).note
        assert (await lane.ask(m.GetPage(job, "r"))).matches == 10**9 - 1

    with_lanes(pool, 1, use)


def test_the_time_limit_stops_every_kind_of_work():
    with warm_pool(0.5) as pool:
        [problem] = problems_of(pool, RUNAWAY)
        assert "time limit of 0.5 s" in problem.message and problem.place.line == 3
        assert "time limit" in problems_of(pool, m.Optimise("@main { .l: jmp .l; }", []))[0].message

        async def use(lane):
            await lane.ask(SMALL)
            [worker] = workers_of(pool)
            os.kill(worker, signal.SIGSTOP)  # so that it cannot stop itself
            with pytest.raises(Failed, match="time limit"):
                await lane.ask(SMALL)
            await lane.ask(SMALL)
            assert worker not in workers_of(pool)

        with_lanes(pool, 1, use)
    assert pool._forker.returncode == 0


def test_cancel_kills_the_worker(pool):
    async def use(lane, other):
        await lane.ask(SMALL)
        [worker] = workers_of(pool)
        run = asyncio.create_task(lane.ask(RUNAWAY))
        await other.ask(SMALL)
        lane.cancel()
        with pytest.raises(Cancelled):
            await run
        await lane.ask(SMALL)
        assert worker not in workers_of(pool)

    with_lanes(pool, 2, use)


def test_workers_are_bounded_and_an_evicted_lane_carries_on(pool):
    async def use(*lanes):
        for lane in lanes:
            await lane.ask(SMALL)
        assert len(workers_of(pool)) == 2
        assert (await lanes[0].ask(m.GetPage(SMALL.job, "r"))).matches == 1
        runs = [asyncio.create_task(lane.ask(RUNAWAY)) for lane in lanes]
        with pytest.raises(Failed, match="all 2 workers are busy"):
            await runs[1]  # the others had workers already
        for lane in lanes:
            lane.cancel()
        await asyncio.gather(*runs, return_exceptions=True)

    with_lanes(pool, 3, use)


@pytest.mark.parametrize("line", [b"", b"7", b'{"@": "eval"}', b'{"@": "Job"}', b"\x80\x04N."])
def test_only_messages_are_read_from_a_worker(line):
    with pytest.raises(ValueError):
        wire.decode(line)
