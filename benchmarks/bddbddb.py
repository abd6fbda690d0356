#!/usr/bin/env python3
"""Time Hornbeam on bddbddb's pointer analyses, beside bddbddb if a command of that name is on PATH.

Whole processes are timed in turn, on a copy of the programs and their facts. Prints Markdown.
"""

import argparse
import re
import shutil
import tempfile
from pathlib import Path

from measure import HORNBEAM, measure
from results import cells
from workloads import print_header, print_row

PROGRAMS = ("pa", "c_pa", "pacs2", "c_pacs")
WITHOUT_CONTEXTS = ("pa", "c_pa")  # on the others, bddbddb takes over ten minutes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=PROGRAMS)
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    corpus = Path(__file__).resolve().parents[2] / "shared/corpus/bddbddb"
    parser.add_argument("--corpus", type=Path, default=corpus)
    arguments = parser.parse_args()
    ways = {
        "`--engine bdd`": ("", "-j2", "bdd"),
        "on one thread": ("", "-j1", "bdd"),
        "without `.bddvarorder`": ("-plain", "-j2", "bdd"),
        "`auto`": ("", "-j2", "auto"),
    }
    print_header("program", "bddbddb", *ways)
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(
            arguments.corpus, Path(scratch) / "corpus", copy_function=shutil.copyfile
        )
        for path in (folder, *folder.iterdir()):
            path.chmod(0o755)
        for name in arguments.names:
            program, plain = folder / f"{name}.datalog", folder / f"{name}-plain.datalog"
            plain.write_text(re.sub(r"(?m)^\.bddvarorder.*", "", program.read_text()))
            run: list[str | Path] = [HORNBEAM, "run", "--sizes", "-D", scratch]
            commands = [
                [*run, folder / f"{name}{variant}.datalog", threads, "--engine", engine]
                for variant, threads, engine in ways.values()
            ]
            has_peer = name in WITHOUT_CONTEXTS and bool(shutil.which("bddbddb"))
            peer: list[list[str | Path]] = [["bddbddb", program]] * has_peer
            runs = [
                [measure(command) for command in peer + commands] for _ in range(arguments.runs)
            ]
            if len({each.output for turn in runs for each in turn[has_peer:]}) > 1:
                raise SystemExit(f"{name}: the sizes differ")
            row = [""] * (not has_peer) + [cells(list(each)) for each in zip(*runs, strict=True)]
            print_row(name, *row)


if __name__ == "__main__":
    main()
