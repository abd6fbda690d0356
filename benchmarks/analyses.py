"""Times each analysis of the library on one function of 3,000 instructions, and one of 30,000.

A time is the best of three runs of a compiled program on the function's facts: loading them, and
solving the analysis with all that it builds on. The first run also plans.
"""

import argparse
import time

from large_bril import large_function

import hornbeam
from hornbeam.frontends.bril.facts import Facts

RESULTS = {
    "liveness": ("liveness", "live.after"),
    "reaching definitions": ("reaching", "reaching.before"),
    "available expressions": ("available", "available.before"),
    "initialised": ("initialised", "initialised.must"),
    "dominator tree": ("dominators", "dominators.immediate"),
    "frontiers": ("dominators", "dominators.frontier"),
    "post-dominator tree": ("post_dominators", "post_dominators.immediate"),
    "control dependence": ("post_dominators", "post_dominators.controls"),
    "loops": ("loops", "loops.inside"),
    "dead code": ("dead_code", "dead_code.dead"),
    "copies": ("copies", "copies.forward"),
    "reverse copies": ("copies", "reverse_copies.reverse"),
    "constants": ("constants", "constants.result"),
    "partial redundancy": ("partial_redundancy", "pre.insert", "pre.saves"),
    "SSA": ("ssa", "ssa.argument", "ssa.incoming"),
    "value numbering": ("value_numbering", "numbering.same", "numbering.better"),
    "bit widths": ("widths", "widths.result"),
    "points-to": ("memory", "memory.target"),
    "aliases": ("memory", "memory.may_alias"),
}


def timed(program, relations, rows):
    start = time.perf_counter()
    db = program.run(rows, lazy=True)
    size = sum(db[name].size for name in relations)
    return time.perf_counter() - start, size


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("names", nargs="*", default=list(RESULTS))
    options = parser.parse_args()
    small, large = (Facts(large_function(n, options.seed)).rows for n in (3_000, 30_000))
    print("| analysis | first run | 3,000 | 30,000 | time grows | result grows |")
    print("| --- | ---: | ---: | ---: | ---: | ---: |")
    for name in options.names:
        file, *relations = RESULTS[name]
        program = hornbeam.compile(f'.include "analyses/{file}.dl"')
        runs = [[timed(program, relations, rows) for _ in range(3)] for rows in (small, large)]
        (short, few), (long, many) = map(min, runs)
        times = " | ".join(f"{1000 * each:.0f} ms" for each in (runs[0][0][0], short, long))
        print(f"| {name} | {times} | {long / short:.0f}x | {many / max(1, few):.0f}x |", flush=True)


if __name__ == "__main__":
    main()
