"""Time `db.why` on random `vP` facts of pointsto.dl, and on one very deep proof."""

import argparse
import time
from pathlib import Path
from statistics import median

import hornbeam

PROGRAM = Path(__file__).parent / "programs" / "pointsto.dl"


def timed(db, row):
    wall, cpu = time.perf_counter(), time.process_time()
    proof = db.why("vP", row)
    return time.perf_counter() - wall, time.process_time() - cpu, sum(1 for _ in proof.steps())


def report(title, results):
    wall, cpu, steps = zip(*results, strict=True)
    print(
        f"{title}, {len(results)} facts: median {median(wall):.3f} s, worst {max(wall):.3f} s; "
        f"CPU median {median(cpu):.3f} s, worst {max(cpu):.3f} s; "
        f"steps median {median(steps):.0f}, most {max(steps)}"
    )


def chain(length):
    program = hornbeam.compile(
        ".decl edge(x: number, y: number) .decl reach(x: number) "
        "reach(0). reach(y) :- reach(x), edge(x, y)."
    )
    db = program.run({"edge": [(n, n + 1) for n in range(length)]})
    start = time.process_time()
    proof = db.why("reach", (length,))
    built = time.process_time()
    size = len(str(proof))
    print(
        f"chain of {length}: CPU {built - start:.1f} s to build, "
        f"{time.process_time() - built:.1f} s to print {size} characters"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("fact_dir")
    parser.add_argument("--facts", type=int, default=1000, help="asked of one database")
    parser.add_argument("--first", type=int, default=20, help="asked of a new database each")
    parser.add_argument("--chain", type=int, default=100_000, help="the depth of the deep proof")
    options = parser.parse_args()

    db = hornbeam.load(PROGRAM).run(fact_dir=options.fact_dir)
    rows = db["vP"].sample(options.facts + 1, seed=1)
    opening = timed(db, rows.pop())  # this one also pays for the imports
    later = [timed(db, row) for row in rows]
    # Half of the first questions are those that took longest as later ones.
    slowest = [row for _, row in sorted(zip(later, rows, strict=True), reverse=True)]
    half = options.first // 2
    first = [
        timed(hornbeam.load(PROGRAM).run(fact_dir=options.fact_dir), row)
        for row in (*slowest[:half], *rows[: options.first - half])
    ]
    report("first question", [opening, *first])
    report("later questions", later)
    chain(options.chain)


if __name__ == "__main__":
    main()
