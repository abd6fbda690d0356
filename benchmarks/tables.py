"""Loads the same rows from a fact file and from tables, and takes them out again.

Exits with 1 if Arrow is slower than the file.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy
import pyarrow
import pyarrow.csv
import pyarrow.parquet

import hornbeam


def best_of(repeats: int, ways: dict[str, Callable[[], object]]) -> dict[str, tuple[float, float]]:
    """Return the least wall and CPU time of each. They take turns, to share any disturbance."""
    times: dict[str, list[tuple[float, float]]] = {name: [] for name in ways}
    for _ in range(repeats):
        for name, way in ways.items():
            wall, cpu = time.perf_counter(), time.process_time()
            result = way()
            times[name].append((time.perf_counter() - wall, time.process_time() - cpu))
            del result  # freeing it is not timed
    return {
        name: (min(w for w, _ in each), min(c for _, c in each)) for name, each in times.items()
    }


def compare(kind: str, rows: int, repeats: int, folder: Path) -> bool:
    numbers = numpy.random.default_rng(1).integers(0, rows // 10, (2, rows))
    table = pyarrow.table(dict(zip("xy", numbers, strict=True)))
    if kind == "symbol":
        names = pyarrow.array([f"variable_{number}" for number in range(rows // 10)])
        table = pyarrow.table([names.take(column) for column in numbers], list("xy"))
    style = pyarrow.csv.WriteOptions(include_header=False, delimiter="\t", quoting_style="none")
    pyarrow.csv.write_csv(table, folder / "r.facts", style)
    pyarrow.parquet.write_table(table, folder / "r.parquet")
    declared = f".decl r(x: {kind}, y: {kind})\n.input r"
    program, parquet = hornbeam.compile(declared), hornbeam.compile(f"{declared}(IO=parquet)")

    loaded = program.run({"r": table})["r"]
    assert loaded.to_arrow() == program.run(fact_dir=folder)["r"].to_arrow()
    times = best_of(
        repeats,
        {
            "from a file": lambda: program.run(fact_dir=folder),
            "from Arrow": lambda: program.run({"r": table}),
            "from Parquet": lambda: parquet.run(fact_dir=folder),
            "to Arrow": loaded.to_arrow,
        },
    )
    for name, (wall, cpu) in times.items():
        print(f"{rows:,} pairs of {kind}s {name:<13}{wall:6.2f} s, {cpu:6.2f} s of CPU", flush=True)
    return times["from Arrow"][0] <= times["from a file"][0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        kept_up = [
            compare(k, given.rows, given.repeats, Path(folder)) for k in ("number", "symbol")
        ]
    return not all(kept_up)


if __name__ == "__main__":
    sys.exit(main())
