#!/usr/bin/env python3
"""Measure the operations of the cost model, beside their constants in plan/joins/costs.py.

An operation's time is that of a rule which does it once for each row, less that of the same rule
without it. The relations fit the processor's last cache, as most of a real analysis's do.
"""

import random
from time import perf_counter

from workloads import print_header, print_row

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.errors import Source
from hornbeam.plan.joins import costs
from hornbeam.rewrite.bind_functors import bind_functors

ROWS = 200_000
DECLARATIONS = """.type Pair = [a: number, b: number]  .functor same(x: number): number
    .decl e, f, r(a: number, b: number)  .decl p(a: number, b: Pair)
"""
PLAIN = "r(a, b) :- e(a, b), a * b = -1."
COPY = "r(a, b) :- e(a, b), a * b != -1."
PROBES = {
    "ROW": ("r(a, b) :- e(a, b), a * b * b = -1.", PLAIN),
    "LOOKUP": ("r(a, c) :- e(a, b), f(b, c), a * c = -1.", PLAIN),
    "EMIT": (COPY, PLAIN),
    "INTERN": ("p(a, [a, b]) :- e(a, b), a * b != -1.", COPY),
    "TABULATE": ("r(a, n) :- e(a, _), n = count : { f(c, _), c < a }, a * n = -1.", PLAIN),
    "HOST_CALL": ("r(a, b) :- e(a, b), @same(a) * b = -1.", PLAIN),
    "INDEXING": (
        "r(a, c) :- e(a, b), f(c, b), a * c = -1.",
        "r(a, c) :- e(a, b), f(b, c), a * c = -1.",
    ),
}


def seconds(rule: str, rows: list[tuple[int, int]]) -> float:
    program = bind_functors(pipeline.check(Source("probe.dl", DECLARATIONS + rule)), {"same": int})
    solver, times = pipeline.prepare(program, "explicit"), []
    for _ in range(25):  # the first finds the plan
        tables, run = solver.new_tables(), Run(_kernel.Workers(1), program.declared)
        pipeline.load(solver, tables, run, {"e": rows, "f": rows}, None)
        started = perf_counter()
        solver.evaluate(tables, run)
        times.append(perf_counter() - started)
    return min(times)


def main() -> None:
    rows = list(enumerate(random.Random(1).sample(range(ROWS), ROWS)))
    print_header("operation", "constant", "measured")
    for name, (rule, without) in PROBES.items():
        nanoseconds = 1e9 * (seconds(rule, rows) - seconds(without, rows)) / ROWS
        print_row(name, str(getattr(costs, name)), f"{nanoseconds:.0f} ns")


if __name__ == "__main__":
    main()
