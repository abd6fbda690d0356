#!/usr/bin/env python3
"""Time Hornbeam on the benchmark programs, beside compiled Soufflé if `souffle` is on PATH.

Whole processes are timed in turn; Soufflé's compile step is not counted. Prints Markdown.
"""

import argparse
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

from latency import latencies
from measure import HORNBEAM, Measurement, measure

HERE = Path(__file__).resolve().parent
REAL_INPUTS = {"pointsto": "joeq", "moves": "clap"}


def parse_arguments() -> argparse.Namespace:
    programs = sorted(path.stem for path in (HERE / "programs").glob("*.dl"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*programs, "latency"])
    parser.add_argument("--runs", type=int, default=3, help="the median counts")
    parser.add_argument("--threads", default="2")
    parser.add_argument("--scale", default="1", help="of the generated inputs")
    parser.add_argument("--seed", default="1")
    parser.add_argument("--work", type=Path, default=HERE.parent / "build/benchmarks")
    parser.add_argument(
        "--real",
        type=Path,
        default=HERE.parent.parent / "shared/bench",
        help="the folder that holds joeq/ and clap/",
    )
    parser.add_argument("--no-souffle", action="store_true")
    return parser.parse_args()


def facts_for(name: str, arguments: argparse.Namespace) -> Path:
    if name in REAL_INPUTS:
        return Path(arguments.real / REAL_INPUTS[name])
    generated: Path = arguments.work / f"facts-{arguments.scale}-{arguments.seed}"
    if not generated.exists():
        draft = generated.with_name("draft")
        generate = [sys.executable, HERE / "generate.py", draft, arguments.scale, arguments.seed]
        subprocess.run(generate, check=True)
        draft.rename(generated)
    return generated / name if (generated / name).exists() else generated


def compiled_souffle(program: Path, work: Path) -> Path:
    executable = work / program.stem
    if not executable.exists() or executable.stat().st_mtime < program.stat().st_mtime:
        subprocess.run(["souffle", "-w", "-j2", "-o", executable, program], check=True)
    return executable


def cells(runs: list[Measurement]) -> str:
    seconds = statistics.median(run.seconds for run in runs)
    return f"{seconds:.2f} s, {max(run.megabytes for run in runs)} MB"


def main() -> None:
    arguments = parse_arguments()
    arguments.work.mkdir(parents=True, exist_ok=True)
    has_peer = bool(shutil.which("souffle")) and not arguments.no_souffle
    print("| program | Hornbeam |" + " Soufflé | speed-up |" * has_peer)
    print("| --- | --- |" + " --- | --- |" * has_peer)
    speedups = []
    for name in (name for name in arguments.names if name != "latency"):
        program, facts = HERE / "programs" / f"{name}.dl", facts_for(name, arguments)
        if not facts.exists():
            print(f"skipping {name}: there is no {facts}", file=sys.stderr)
            continue
        flags = [f"-j{arguments.threads}", "-F", facts]
        peer = compiled_souffle(program, arguments.work) if has_peer else None
        ours, theirs = [], []
        for _ in range(arguments.runs):
            ours.append(measure([HORNBEAM, "run", program, *flags]))
            theirs += [measure([peer, *flags])] if peer else []
        row = f"| {name} | {cells(ours)} |"
        if theirs:
            if len({run.output for run in ours + theirs}) > 1:
                sys.exit(f"{name}: the sizes differ: {ours[0].output} and {theirs[0].output}")
            pairs = zip(ours, theirs, strict=True)
            speedups.append(statistics.median(b.seconds / a.seconds for a, b in pairs))
            row += f" {cells(theirs)} | {speedups[-1]:.1f}x |"
        print(row, flush=True)
    if speedups:
        print(f"| geometric mean | | | {statistics.geometric_mean(speedups):.1f}x |")
    if "latency" in arguments.names:
        print("\n| latency | median |\n| --- | --- |")
        for what, seconds in latencies(arguments.work):
            print(f"| {what} | {seconds * 1000:.3g} ms |", flush=True)


if __name__ == "__main__":
    main()
