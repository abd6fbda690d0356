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

PROGRAMS = ("pa", "c_pa", "pacs2", "c_pacs")
WITHOUT_CONTEXTS = ("pa", "c_pa")  # on the others, bddbddb takes over ten minutes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=PROGRAMS)
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    corpus = Path(__file__).resolve().parents[2] / "shared/corpus/bddbddb"
    parser.add_argument("--corpus", type=Path, default=corpus)
    arguments = parser.parse_args()
    print("| program | bddbddb | `--engine bdd` | the same, without `.bddvarorder` | `auto` |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(
            arguments.corpus, Path(scratch) / "corpus", copy_function=shutil.copyfile
        )
        for path in (folder, *folder.iterdir()):
            path.chmod(0o755)
        for name in arguments.names:
            program, plain = folder / f"{name}.datalog", folder / f"{name}-plain.datalog"
            plain.write_text(re.sub(r"(?m)^\.bddvarorder.*", "", program.read_text()))
            ways = ((program, "bdd"), (plain, "bdd"), (program, "auto"))
            commands: list[list[str | Path]] = [
                [HORNBEAM, "run", path, "-j2", "--sizes", "-D", scratch, "--engine", engine]
                for path, engine in ways
            ]
            has_peer = name in WITHOUT_CONTEXTS and bool(shutil.which("bddbddb"))
            peer: list[list[str | Path]] = [["bddbddb", program]] * has_peer
            runs = [
                [measure(command) for command in peer + commands] for _ in range(arguments.runs)
            ]
            if len({each.output for run in runs for each in run[has_peer:]}) > 1:
                raise SystemExit(f"{name}: the sizes differ")
            row = [""] * (not has_peer) + [cells(list(each)) for each in zip(*runs, strict=True)]
            print(f"| {name} | {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
