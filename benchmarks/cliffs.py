#!/usr/bin/env python3
"""Compose ordinary features into programs, and report those whose work outgrows their tuples.

Each feature takes a relation `I` of about n pairs to a relation `O` of about n pairs, so any chain
of them should take about linear work. Each program runs at two sizes. Work is what the kernel
counts for its budgets, so it does not depend on the machine. Exits with 1 if any is reported.
"""

import argparse
import random
import re
import sys
from collections.abc import Iterator
from time import perf_counter
from typing import NamedTuple

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.plans import Planned
from hornbeam.errors import Source

# `T` is the type of all values, `ONE` the distance between neighbours, and `H` a helper relation.
FEATURES = {
    "band": "O(a, c) :- I(a, _), I(c, _), a < c, c <= a + 3 * ONE.",
    "difference": "O(a, c) :- I(a, _), I(c, _), c - a > 0, 3 * ONE >= c - a.",
    "inside": "O(a, c) :- I(a, _), I(c, _), e = c + 2 * ONE, c <= a, a < e.",
    "overlap": """.decl H(a: T, e: T)  H(a, a + 2 * ONE) :- I(a, _).
        O(a, c) :- H(a, e), H(c, f), a < f, c < e.""",
    "successor": "O(a, m) :- I(a, _), m = min c : { I(c, _), c > a }.",
    "floor": "O(a, m) :- I(a, b), m = max c : { I(c, _), c <= b }.",
    "rank": "O(a, a) :- I(a, _), n = count : { I(c, d), c < a }, n % 8 != 0.",
    "window": "O(a, m) :- I(a, _), m = max d : { I(c, d), c >= a - 500 * ONE, c <= a }.",
    "running": "O(a, m) :- I(a, _), m = min d : { I(c, d), c >= a }.",
    "witness": "O(a, b) :- I(a, b), I(c, d), c > a, d != b.",
    "not greatest": """.decl H(a: T)  H(a) :- I(a, _), I(c, _), a < c.
        O(a, b) :- I(a, b), (H(a); a = b).""",
    "other": "O(a, b) :- I(a, b), I(c, _), c != a.",
    "extreme": "O(a, b) :- I(a, b), a < max c : I(c, _), b >= min d : I(_, d).",
    "group": """.decl H(g: symbol, a: T)  H(substr(to_string(a), 0, 1), a) :- I(a, _).
        O(a, m) :- H(g, a), m = max c : H(g, c), n = count : { H(g, e), I(e, _) }, n > 0.""",
    "text key": """O(a, c) :- I(a, _), I(c, _),
        cat(to_string(a), "x") = cat(to_string(c + ONE), "x").""",
    "growing key": """O(a, b) :- I(a, b).
        O(a, d) :- O(a, b), O(c, d), to_string(a) = to_string(c).""",
    "previous": """.decl H(a: T, b: T)  H(a, a) :- I(a, _), !I(a - ONE, _).
        H(a, s) :- I(a, _), H(a - ONE, s).  O(a, s) :- H(a, s).""",
    "fields": """.type R = [a: T, b: T]  .decl H(r: R)  H([a, b]) :- I(a, b).
        O(a, c) :- H([a, b]), H([b, c]).""",
    "growing fields": """.type R = [a: T, b: T]  .decl H(r: R)  O(a, b) :- I(a, b).
        H([a, b]) :- O(a, b).  O(b, c) :- O(a, b), H([b, c]).""",
    "branches": """.type R = Leaf_ID { a: T } | Pair_ID { a: R, b: T }  .decl H(r: R)
        H($Leaf_ID(a)), H($Pair_ID($Leaf_ID(a), b)) :- I(a, b).
        O(a, b) :- H($Leaf_ID(a)), H($Pair_ID($Leaf_ID(a), b)).""",
    "cheapest": """.decl H(g: number, a: T, b: T)  H(strlen(to_string(a)) % 2, a, b) :- I(a, b).
        H(g, a, _) <= H(g, c, _) :- c < a.  O(a, b) :- I(a, b), !H(_, a, b).""",
    "least label": """.decl H(a: T, b: T<min>)  H(a, a) :- I(a, _).
        H(c, m) :- H(a, m), (I(a, c); I(c, a)).  O(a, m) :- H(a, m).""",
    "distance": """.decl H2(a: T, b: T, w: number)  H2(a, c, 1 + ord(to_string(c + a)) % 9) :-
            I(a, _), I(c, _), a < c, c < a + 20 * ONE.
        .decl H(a: T, d: number<min>)  H(a, 0) :- a = min c : I(c, _).
        H(c, d + w) :- H(a, d), H2(a, c, w).  O(a, b) :- I(a, b), (H(a, _); a != b).""",
    "front": """.decl H(a: T, b: T)  H(a, b) :- I(a, b).
        H(a, b) <= H(c, d) :- c <= a, d <= b.  O(a, b) :- I(a, b), !H(a, b).""",
    "classes": """.decl H(a: T, b: T) eqrel  H(a, b) :- I(a, b).
        O(a, m) :- I(a, _), m = max c : H(a, c).""",
    "class sizes": """.decl H(a: T, b: T) eqrel  H(a, b) :- I(a, b).
        O(a, b) :- I(a, b), n = count : H(a, _), n > 1.""",
    "choice": """.decl H(a: T, b: T) choice-domain a  H(a, a) :- I(a, _), !I(a - ONE, _).
        H(c, a) :- H(a, _), I(a, c).  O(a, b) :- H(a, b).""",
    "asked": """.decl H(a: T, b: T) magic  H(a, b) :- I(a, b).  H(a, c) :- H(a, b), I(b, c), c = a.
        O(a, b) :- I(a, _), H(a, b).""",
    "inline": """.decl H(a: T, b: T) inline  H(a, c) :- I(a, _), I(c, _), a != c.
        O(a, b) :- I(a, b), H(a, b).""",
    "hub": """.decl H(a: T, b: T)  H(a, b) :- I(a, b).
        H(a, m), H(m, a) :- I(a, _), m = min c : I(c, _).
        O(a, b) :- H(a, b), H(b, c), H(c, a).""",
    "chain": """.decl H(a: T, b: T)  H(a, c) :- I(a, _), I(c, _), a <= c, c < a + 6 * ONE.
        O(a, a) :- H(a, b), H(b, c), H(c, d), H(d, e), H(e, f), H(f, g), g - a > 28 * ONE.
        O(a, b) :- I(a, b).""",
    "forall": "O(a, b) :- I(a, b), !I(b, a), 0 = count : { I(c, _), c > a, c < a }.",
}
SPREADS = [("number", 1), ("number", 2**33), ("unsigned", 7), ("float", 0.5)]
_LEAST_WORK = 20_000_000  # below this, the budgets of the first plans are most of the work


class Size(NamedTuple):
    tuples: int  # of the input and of each feature's result
    work: int
    seconds: float


def program_of(features: list[str], type: str, one: float) -> str:
    lines = [f".decl r0(a: {type}, b: {type})"]
    for place, feature in enumerate(features, 1):
        words = {"I": f"r{place - 1}", "O": f"r{place}", "T": type, "ONE": str(one)}
        words |= {word: f"{word}_{place}" for word in ("H", "H2", "R", "Leaf_ID", "Pair_ID")}
        parts = re.split(r"(\w+)", FEATURES[feature])
        lines += f".decl r{place}(a: {type}, b: {type})", "".join(words.get(p, p) for p in parts)
    return "\n".join(lines)


def measured(text: str, stages: int, size: int, one: float, seed: int, limit: float) -> Size:
    noise = random.Random(seed)
    values = [(1000 + each) * one for each in noise.sample(range(2 * size), size)]
    facts = {"r0": [(each, noise.choice(values)) for each in values]}
    wanted, tasks = {f"r{stage}" for stage in range(stages + 1)}, list[object]()
    solver = pipeline.prepare(pipeline.check(Source("cliff.dl", text)), "explicit", wanted)
    started, tables = perf_counter(), solver.new_tables()

    def stop_if_late() -> None:
        if perf_counter() > started + limit:
            raise TimeoutError

    run = Run(_kernel.Workers(1, on_beat=stop_if_late), wanted, tasks.append)
    pipeline.solve(solver, tables, run, facts, None)
    plans = {task.plan for task in tasks if isinstance(task, Planned)}
    work = sum(sum(run.meter.work(plan.pipeline)) for plan in plans)
    return Size(sum(tables[name].size for name in wanted), work, perf_counter() - started)


def chains(arguments: argparse.Namespace) -> Iterator[tuple[list[str], tuple[str, float]]]:
    """Each feature alone comes first, with each spread in turn."""
    noise, names = random.Random(arguments.seed), arguments.names or list(FEATURES)
    for place, name in enumerate(names):
        yield [name], SPREADS[(place + arguments.seed) % len(SPREADS)]
    for _ in range(arguments.programs):
        yield noise.choices(names, k=noise.randint(2, 3)), noise.choice(SPREADS)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(FEATURES)}")
    parser.add_argument("--programs", type=int, default=100, help="chains of several features")
    parser.add_argument("--size", type=int, default=10_000, help="the other is four times this")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--limit", type=float, default=5, help="seconds for one run")
    arguments = parser.parse_args()
    reported = tried = 0
    for features, (type, one) in chains(arguments):
        text, tried = program_of(features, type, one), tried + 1
        try:
            small, large = (
                measured(text, len(features), size, one, arguments.seed, arguments.limit)
                for size in (arguments.size, 4 * arguments.size)
            )
        except TimeoutError:
            verdict = f"stopped after {arguments.limit:g} s"
        else:
            growth, allowed = large.work / max(small.work, _LEAST_WORK), large.tuples / small.tuples
            if growth <= 1.5 * allowed:
                continue
            verdict = f"work grows {growth:.1f}x, tuples {allowed:.1f}x, in {large.seconds:.2f} s"
        reported += 1
        print(f"{' + '.join(features)} ({type}, {one} apart): {verdict}", flush=True)
    print(f"{reported} of {tried} programs outgrow their tuples")
    sys.exit(reported > 0)


if __name__ == "__main__":
    main()
