#!/usr/bin/env python3
"""Measure how Hornbeam scales: with ten times the input, with two threads, and with vector code.

Prints Markdown, and exits with 1 if a target is missed. `islands` is closure.dl on many small
components, which have a million nodes at scale 1.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from generate import write
from measure import HORNBEAM, Command, Measurement, measure
from workloads import (
    PROGRAMS,
    REAL_INPUTS,
    argument_parser,
    available,
    drafting,
    facts_for,
    inputs_of,
    print_header,
    print_row,
    program_for,
    rows_of,
)

MOST_GROWTH = 1.5  # of time and of memory, over that of input plus output
LEAST_GAIN = 1.5  # from a second thread, where one thread takes over a second
MISS = "**{}, a miss**"

LIST_PATHS = "from hornbeam import _kernel; print(*_kernel.vector_paths())"
ON_PATH = "from hornbeam import _kernel, cli; _kernel.use_vector_path({}); cli.main()"


def run_flags(name: str, facts: Path, threads: str) -> Command:
    return ["run", program_for(name), f"-j{threads}", "-F", facts]


def in_turn(commands: Sequence[Command], runs: int, cpu: bool) -> list[Measurement]:
    """Return each command's median time, with the memory and output of its first run."""
    rounds = [[measure(command, cpu=cpu) for command in commands] for _ in range(runs)]
    return [
        each[0]._replace(seconds=median(run.seconds for run in each))
        for each in zip(*rounds, strict=True)
    ]


def agreeing(name: str, runs: list[Measurement]) -> list[float]:
    if len({run.output for run in runs}) > 1:
        sys.exit(f"{name}: the sizes differ: {[run.output for run in runs]}")
    return [run.seconds for run in runs]


def ten_copies(name: str, facts: Path) -> Iterator[tuple[str, list[str]]]:
    """Real facts cannot be scaled, so they are repeated with ids that no other copy has."""
    for relation, columns in inputs_of(name).items():
        stride = 0
        if "symbol" not in columns.values():
            stride = 1 + max(int(v) for r in inputs_of(name) for x in rows_of(facts, r) for v in x)
        for copy in range(10):
            for row in rows_of(facts, relation):
                yield (
                    relation,
                    [str(int(v) + copy * stride) if stride else f"{copy}{v}" for v in row],
                )


def larger_facts(name: str, arguments: argparse.Namespace) -> Path:
    if name not in REAL_INPUTS:
        return facts_for(name, arguments, times=10)
    folder: Path = arguments.work / "facts" / f"{name}-tenfold"
    if not folder.exists():
        with drafting(folder) as draft:
            write(draft, ten_copies(name, facts_for(name, arguments)))
    return folder


def tuples(name: str, facts: Path, run: Measurement) -> int:
    rows = sum(1 for relation in inputs_of(name) for _ in rows_of(facts, relation))
    return rows + sum(int(line.split("\t")[1]) for line in run.output)


def growth(arguments: argparse.Namespace) -> Iterator[bool]:
    print_header("program", "small", "ten times the input", "input plus output", "time", "memory")
    for name in filter(inputs_of, available(arguments)):
        folders = facts_for(name, arguments), larger_facts(name, arguments)
        commands = [[HORNBEAM, *run_flags(name, facts, arguments.threads)] for facts in folders]
        small, large = in_turn(commands, arguments.runs, arguments.cpu)
        data = tuples(name, folders[1], large) / tuples(name, folders[0], small)
        cells = [f"{run.seconds:.2f} s, {run.megabytes} MB" for run in (small, large)]
        cells.append(f"{data:.1f}x")
        for ratio in (large.seconds / small.seconds, large.megabytes / small.megabytes):
            yield (missed := ratio > MOST_GROWTH * data)
            cells.append(MISS.format(f"{ratio:.1f}x") if missed else f"{ratio:.1f}x")
        print_row(name, *cells)


def threads(arguments: argparse.Namespace) -> Iterator[bool]:
    print_header("program", "one thread", "two threads", "gain")
    arguments.work.mkdir(parents=True, exist_ok=True)
    for name in available(arguments):
        with tempfile.TemporaryDirectory(dir=arguments.work) as scratch:
            program, facts = Path(scratch, "program.dl"), facts_for(name, arguments)
            text = program_for(name).read_text()
            program.write_text(text.replace(".printsize", ".output") if arguments.write else text)
            run: Command = [HORNBEAM, "run", program, "-F", facts, "-D", scratch, "--sizes"]
            commands = [[*run, "-j1"], [*run, "-j2"]]
            one, two = agreeing(name, in_turn(commands, arguments.runs, cpu=False))
        yield (missed := one > 1 and one / two < LEAST_GAIN)
        gain = f"{one / two:.2f}x"
        print_row(name, f"{one:.2f} s", f"{two:.2f} s", MISS.format(gain) if missed else gain)


def vectors(arguments: argparse.Namespace) -> Iterator[bool]:
    paths = subprocess.check_output([sys.executable, "-c", LIST_PATHS], text=True).split()
    print_header("program", paths[0], *(f"gain with {path}" for path in paths[1:]))
    for name in available(arguments):
        flags = run_flags(name, facts_for(name, arguments), arguments.threads)
        commands = [[sys.executable, "-c", ON_PATH.format(n), *flags] for n in range(len(paths))]
        plain, *others = agreeing(name, in_turn(commands, arguments.runs, arguments.cpu))
        print_row(name, f"{plain:.2f} s", *(f"{plain / seconds:.2f}x" for seconds in others))
        yield False  # these gains have no target


def main() -> int:
    tables = {table.__name__: table for table in (growth, threads, vectors)}
    parser = argument_parser(__doc__, sorted([*PROGRAMS, "islands"]))
    parser.add_argument("--only", choices=tables, action="append", help="print this table")
    parser.add_argument("--cpu", action="store_true", help="use CPU time, except for `threads`")
    parser.add_argument("--write", action="store_true", help="for `threads`, write the results")
    arguments, misses = parser.parse_args(), 0
    for title in arguments.only or tables:
        misses += sum(tables[title](arguments))
        print()
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
