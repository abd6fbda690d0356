#!/usr/bin/env python3
"""Time `hornbeam.bdd` beside CUDD and OxiDD, where `pip install dd oxidd` has provided them.

Each library runs the same operations in the same variable order, in a process of its own.
"""

import argparse
import random
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from functools import reduce
from importlib.util import find_spec
from operator import and_, or_
from typing import Any

Row = tuple[int, ...]
THREADS = 2


class Hornbeam:
    def __init__(self, names: Sequence[str]) -> None:
        from hornbeam import bdd

        self.manager = bdd.Manager(threads=THREADS)
        self.variables: list[Any] = self.manager.variables(*names)
        self.true, self.false = self.manager.true, self.manager.false

    def count(self, function: Any) -> int:
        return int(function.count())

    def relprod(self, a: Any, b: Any, over: Sequence[int]) -> Any:
        return a.relprod(b, [self.variables[i] for i in over])

    def rename(self, function: Any, pairs: dict[int, int]) -> Any:
        return function.rename({self.variables[a]: self.variables[b] for a, b in pairs.items()})


class Cudd:
    def __init__(self, names: Sequence[str]) -> None:
        from dd import cudd

        self.cudd, self.manager, self.names = cudd, cudd.BDD(), names
        self.manager.configure(reordering=False)
        self.manager.declare(*names)
        self.variables = [self.manager.var(name) for name in names]
        self.true, self.false = self.manager.true, self.manager.false

    def count(self, function: Any) -> int:
        return int(self.manager.count(function, len(self.names)))

    def relprod(self, a: Any, b: Any, over: Sequence[int]) -> Any:
        return self.cudd.and_exists(a, b, [self.names[i] for i in over])

    def rename(self, function: Any, pairs: dict[int, int]) -> Any:
        return self.manager.let({self.names[a]: self.names[b] for a, b in pairs.items()}, function)


class Oxidd:
    def __init__(self, names: Sequence[str]) -> None:
        import oxidd

        self.oxidd, self.manager = oxidd, oxidd.bdd.BDDManager(1 << 26, 1 << 22, THREADS)
        self.variables = [self.manager.var(i) for i in self.manager.add_vars(len(names))]
        self.true, self.false = self.manager.true(), self.manager.false()

    def count(self, function: Any) -> int:
        return int(function.sat_count(len(self.variables)))

    def relprod(self, a: Any, b: Any, over: Sequence[int]) -> Any:
        cube = reduce(and_, (self.variables[i] for i in over))
        return a.apply_exists(self.oxidd.util.BooleanOperator.AND, b, cube)

    def rename(self, function: Any, pairs: dict[int, int]) -> Any:
        mapping = [(a, self.variables[b]) for a, b in pairs.items()]
        return function.substitute(function.make_substitution(mapping))


LIBRARIES = {"Hornbeam": Hornbeam, "CUDD": Cudd, "OxiDD": Oxidd}
MODULES = {"Hornbeam": "hornbeam", "CUDD": "dd", "OxiDD": "oxidd"}


def queens(library: Any, n: int = 11) -> tuple[float, int]:
    start, bdd = time.perf_counter(), library([f"q{i}" for i in range(n * n)])
    squares = {(i // n, i % n): variable for i, variable in enumerate(bdd.variables)}
    board = bdd.true
    for row in range(n):
        placements = bdd.false
        for column in range(n):
            alone = squares[row, column]
            for (r, c), other in squares.items():
                attacks = r == row or c == column or abs(r - row) == abs(c - column)
                if attacks and (r, c) != (row, column):
                    alone &= ~other
            placements |= alone
        board &= placements
    return time.perf_counter() - start, bdd.count(board)


def from_cubes(bdd: Any, rows: Sequence[Row], fields: Sequence[Sequence[int]]) -> Any:
    """The peers have no bulk load. Sharing one cube for each value is the best that we found."""
    literals = [(~variable, variable) for variable in bdd.variables]
    cubes: list[dict[int, Any]] = [{} for _ in fields]
    for bits, known, values in zip(fields, cubes, zip(*rows, strict=True), strict=True):
        for value in set(values):
            known[value] = reduce(and_, (literals[b][value >> i & 1] for i, b in enumerate(bits)))
    parts = [
        reduce(and_, (known[v] for known, v in zip(cubes, row, strict=True)))
        for row in sorted(rows)
    ]
    while len(parts) > 1:
        parts = [reduce(or_, parts[i : i + 2]) for i in range(0, len(parts), 2)]
    return parts[0]


def interleaved(columns: int, bits: int) -> list[list[int]]:
    return [[(bits - 1 - i) * columns + column for i in range(bits)] for column in range(columns)]


def closure(library: Any, bits: int = 11) -> tuple[float, int]:
    bdd, pick = library([f"v{i}" for i in range(3 * bits)]), random.Random(1).randrange
    x, y, z = interleaved(3, bits)
    edges = [(pick(1 << bits), pick(1 << bits)) for _ in range(5 << bits - 2)]
    step = from_cubes(bdd, edges, (y, z))
    path = new = from_cubes(bdd, edges, (x, y))
    start = time.perf_counter()
    while new != bdd.false:
        new = bdd.rename(bdd.relprod(new, step, y), dict(zip(z, y, strict=True))) & ~path
        path |= new
    return time.perf_counter() - start, bdd.count(path) >> bits


def load(library: Any, bits: int = 16) -> tuple[float, int]:
    pick = random.Random(1).randrange
    rows = [(pick(1 << bits), pick(1 << bits)) for _ in range(1_000_000)]
    if library is Hornbeam:
        from hornbeam.bdd import Database, domain, interleave

        database = Database(interleave(*(domain(c, 1 << bits) for c in "xy")), threads=THREADS)
        start, relation = time.perf_counter(), database.relation(("x", "y"), rows)
        return time.perf_counter() - start, relation.size
    bdd = library([f"v{i}" for i in range(2 * bits)])
    start, function = time.perf_counter(), from_cubes(bdd, rows, interleaved(2, bits))
    return time.perf_counter() - start, bdd.count(function)


WORKLOADS: dict[str, Callable[[Any], tuple[float, int]]] = {
    "11 queens": queens,
    "closure by relprod": closure,
    "loading a million pairs": load,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    parser.add_argument("--one", nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.one:
        print(*WORKLOADS[arguments.one[0]](LIBRARIES[arguments.one[1]]))
        return
    present = [name for name in LIBRARIES if find_spec(MODULES[name])]
    print(f"| workload | {' | '.join(present)} |\n| --- |{' --- |' * len(present)}")
    for workload in WORKLOADS:
        commands = [[sys.executable, __file__, "--one", workload, name] for name in present]
        runs = [
            [subprocess.check_output(c).split() for c in commands] for _ in range(arguments.runs)
        ]
        if len({answer for run in runs for _, answer in run}) > 1:
            sys.exit(f"{workload}: the answers differ: {runs[0]}")
        medians = [statistics.median(float(s) for s, _ in each) for each in zip(*runs, strict=True)]
        print(
            f"| {workload} | {' | '.join(f'{seconds:.2f} s' for seconds in medians)} |", flush=True
        )


if __name__ == "__main__":
    main()
