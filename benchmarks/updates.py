"""Times single-fact updates of `pointsto`, as shares of a full solve.

Each round draws one of all the input facts, removes it, and adds it again. With `--fresh`, it adds
a fact that was never there, made of the columns of others, and removes that.
"""

import argparse
import random
import statistics
import time
from pathlib import Path

import hornbeam

PROGRAM = Path(__file__).parent / "programs" / "pointsto.dl"
DERIVED = ("assign", "vP", "hP")


def timed(action, **arguments):
    start = time.perf_counter()
    result = action(**arguments)
    return time.perf_counter() - start, result


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("facts", help="the folder of joeq's facts")
    parser.add_argument("--changes", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fresh", action="store_true")
    parser.add_argument("--each", action="store_true", help="print every change")
    options = parser.parse_args()

    program, draw = hornbeam.load(PROGRAM), random.Random(options.seed)
    runs = [timed(program.run, fact_dir=options.facts) for _ in range(3)]
    solve, db = statistics.median(seconds for seconds, _ in runs), runs.pop()[1]
    sizes = [db[name].size for name in DERIVED]
    inputs = {name: list(db[name]) for name in db if name not in DERIVED}
    facts = [(name, row) for name, rows in inputs.items() for row in rows]
    shares = {"add": [], "remove": []}
    for name, row in draw.sample(facts, options.changes):
        while options.fresh and row in db[name]:
            row = tuple(draw.choice(inputs[name])[column] for column in range(len(row)))
        for kind in ("add", "remove") if options.fresh else ("remove", "add"):
            seconds, changes = timed(db.update, **{kind: {name: [row]}})
            shares[kind].append(seconds / solve)
            if options.each:
                tuples = sum(map(len, [*changes.added.values(), *changes.removed.values()]))
                print(f"{kind} {name}{row}: {shares[kind][-1]:.1%}, {tuples} tuples")
    assert [db[name].size for name in DERIVED] == sizes
    print(f"full solve: {1000 * solve:.0f} ms")
    for kind, each in shares.items():
        print(f"{kind}: median {statistics.median(each):.2%}, worst {max(each):.0%}")


if __name__ == "__main__":
    main()
