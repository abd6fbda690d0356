"""The fixed costs: starting up, a small run from Python, and stopping on Ctrl-C."""

import random
import signal
import subprocess
import time
import timeit
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from measure import HORNBEAM, measure

import hornbeam

TEN_LINES = """\
.decl edge(x: number, y: number)
edge(1, 2). edge(2, 3). edge(3, 4).
.decl path(x: number, y: number)
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
.decl unreached(x: number)
unreached(x) :- edge(x, _), !path(1, x).
.output path
.output unreached
.printsize path
"""
ENDLESS = ".decl n(x: number, y: number) .printsize n n(range(0, 9999), 0). n(x + 1, x) :- n(x, _)."


def latencies(work: Path) -> Iterator[tuple[str, float]]:
    (work / "ten.dl").write_text(TEN_LINES)
    runs = [measure([HORNBEAM, "run", "ten.dl"], cwd=work).seconds for _ in range(31)]
    yield "a ten-line program, as a whole process", median(runs)
    yield from _small_reachability()
    (work / "endless.dl").write_text(ENDLESS)
    stops = [_time_to_stop(work / "endless.dl", after) for after in (0.5, 1, 2)]
    yield "from Ctrl-C to exit", median(stops)


def _small_reachability(nodes: int = 3080, size: int = 5418) -> Iterator[tuple[str, float]]:
    pick = random.Random(1).randrange
    edges = [(pick(node), node) for node in range(1, nodes)]
    edges += [(pick(nodes), pick(nodes)) for _ in range(size - len(edges))]
    program = hornbeam.load(Path(__file__).with_name("programs") / "reach.dl")

    def with_rules() -> int:
        return len(set(program.run({"edge": edges, "root": [(0,)]})["reached"]))

    def by_hand() -> int:
        successors: dict[int, list[int]] = {}
        for source, target in edges:
            successors.setdefault(source, []).append(target)
        seen, stack = {0}, [0]
        while stack:
            for node in successors.get(stack.pop(), ()):
                if node not in seen:
                    seen.add(node)
                    stack.append(node)
        return len(seen)

    assert with_rules() == by_hand() == nodes
    times = [[timeit.timeit(way, number=1) for way in (with_rules, by_hand)] for _ in range(301)]
    what = f"reachability on {nodes:,} nodes and {size:,} edges, from Python lists to a set"
    yield what, median(pair[0] for pair in times)
    yield "the same by a depth-first search in plain Python", median(pair[1] for pair in times)


def _time_to_stop(program: Path, after: float) -> float:
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts deaf to it
    with subprocess.Popen([HORNBEAM, "run", program], stderr=subprocess.DEVNULL) as process:
        time.sleep(after)
        start = time.perf_counter()
        process.send_signal(signal.SIGINT)
        assert process.wait() == 130
    return time.perf_counter() - start
