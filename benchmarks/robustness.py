#!/usr/bin/env python3
"""Measure what it costs to write each benchmark another way, as a ratio to the plain run.

The variants shuffle each rule's atoms, permute each relation's columns, and replace the ids by
random 64-bit numbers or by strings. Prints Markdown, and exits with 1 if one costs over twice.
"""

import argparse
import sys
from pathlib import Path
from statistics import median

from measure import HORNBEAM, Measurement, measure
from variants import VARIANTS, applies, write_variant
from workloads import (
    PROGRAMS,
    argument_parser,
    available,
    drafting,
    facts_for,
    print_header,
    print_row,
    program_for,
)

MOST = 2
PATIENCE = 8  # a variant is stopped at this ratio


def folder_for(variant: str, name: str, arguments: argparse.Namespace) -> Path:
    folder: Path = arguments.work / "variants" / f"{name}-{arguments.scale:g}-{arguments.seed}"
    if not (folder / variant).exists():
        with drafting(folder / variant) as draft:
            write_variant(variant, name, facts_for(name, arguments), draft, arguments.seed)
    return folder / variant


def compare(name: str, arguments: argparse.Namespace) -> list[str]:
    """Print the benchmark's row, and return the commands that missed."""

    def command(program: Path, facts: Path) -> list[str]:
        return [str(HORNBEAM), "run", str(program), f"-j{arguments.threads}", "-F", str(facts)]

    folders = {v: folder_for(v, name, arguments) for v in VARIANTS if applies(v, name)}
    commands = {v: command(folder / "program.dl", folder) for v, folder in folders.items()}
    plain: list[Measurement] = []
    others: dict[str, list[Measurement]] = {variant: [] for variant in commands}
    for _ in range(arguments.runs):
        facts = facts_for(name, arguments)
        plain.append(measure(command(program_for(name), facts), cpu=arguments.cpu))
        for variant, runs in others.items():
            limit = PATIENCE * plain[-1].seconds
            runs.append(measure(commands[variant], limit=limit, cpu=arguments.cpu))
            if not runs[-1].stopped and runs[-1].output != plain[-1].output:
                sys.exit(f"the sizes differ from {plain[-1].output}: {' '.join(commands[variant])}")

    cells, misses = dict.fromkeys(VARIANTS, ""), []
    for variant, runs in others.items():
        ratio = median(run.seconds / base.seconds for run, base in zip(runs, plain, strict=True))
        cells[variant] = f"{'over ' * all(run.stopped for run in runs)}{ratio:.1f}x"
        if ratio > MOST:
            cells[variant] = f"**{cells[variant]}, a miss**"
            misses.append(" ".join(commands[variant]))
    print_row(name, f"{median(run.seconds for run in plain):.2f} s", *cells.values())
    return misses


def main() -> int:
    parser = argument_parser(__doc__, PROGRAMS)
    parser.add_argument("--cpu", action="store_true", help="use CPU time, as on a busy machine")
    arguments = parser.parse_args()
    print_header("program", "plain", "atoms", "columns", "64-bit ids", "string ids")
    misses = [miss for name in available(arguments) for miss in compare(name, arguments)]
    if misses:
        print("\nThe misses:\n", *(f"    {miss}" for miss in misses), sep="\n")
    return int(bool(misses))


if __name__ == "__main__":
    sys.exit(main())
