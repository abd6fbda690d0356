#!/usr/bin/env python3
"""Time Hornbeam on the benchmark programs, beside each peer that is installed.

The peers are compiled Soufflé and bddbddb, as commands on PATH, and the packages duckdb and clingo.
Whole processes are timed in turn. Compiling for Soufflé and converting facts are not counted.
Prints Markdown and draws the chart. Exits with 1 if a peer fails or finds other sizes.
"""

import argparse
import statistics
import sys
from pathlib import Path

from chart import chart
from measure import Command, Failed, measure
from results import OURS, Result, Runs, Speedup
from systems import SYSTEMS, Job, sizes_in
from workloads import HERE, PROGRAMS, argument_parser, available, facts_for, print_header, print_row

YARDSTICK = "Soufflé"


def parse_arguments() -> argparse.Namespace:
    parser = argument_parser(__doc__, [*PROGRAMS, "latency"])
    parser.add_argument(
        "--limit", type=float, default=15, help="seconds for each peer but Soufflé, which has none"
    )
    for peer in list(SYSTEMS)[1:]:
        flag = f"--no-{peer.lower().replace('é', 'e')}"
        parser.add_argument(flag, dest="without", action="append_const", const=peer, default=[])
    parser.add_argument("--chart", type=Path, help="by default, a full run draws that of the docs")
    parser.add_argument("--prepare", action="store_true", help="fill --work, and time nothing")
    arguments = parser.parse_args()
    if not arguments.chart and set(PROGRAMS) <= set(arguments.names) and arguments.scale == 1:
        arguments.chart = HERE.parent / "docs/performance.svg"
    return arguments


def race(name: str, commands: dict[str, Command], arguments: argparse.Namespace) -> Result:
    """A peer that is stopped, fails or finds other sizes is not tried again."""
    runs: dict[str, Runs] = {system: [] for system in commands}
    running = dict(commands)
    for _ in range(arguments.runs):
        for system, command in list(running.items()):
            limit = arguments.limit if SYSTEMS[system].has_limit else None
            try:
                runs[system].append(run := measure(command, arguments.work, limit))
                theirs, ours = sizes_in(run.output), sizes_in(runs[OURS][0].output)
                if not run.stopped and theirs != ours:
                    raise Failed(f"the sizes differ: {theirs} against {OURS}'s {ours}")
            except Failed as failure:
                if system == OURS:
                    raise
                print(f"{name}, {system}: {failure}", file=sys.stderr)
                runs[system] = []
            if not runs[system] or runs[system][-1].stopped:
                runs[system] = runs[system][-1:]
                del running[system]
    return Result(name, runs)


def comparison(speedup: Speedup, peer: str = "") -> str:
    return f"{speedup}{peer}" if speedup.ratio >= 1 else f"**{speedup}**{peer}"


def mean(speedups: list[Speedup]) -> str:
    if not speedups:
        return ""
    ratios, bounds = zip(*speedups, strict=True)
    return comparison(Speedup(statistics.geometric_mean(ratios), any(bounds)))


def tabulate(
    jobs: dict[str, dict[str, Command]], systems: list[str], arguments: argparse.Namespace
) -> list[Result]:
    print_header("program", *systems, f"against {YARDSTICK}", "against the fastest peer")
    results, over_yardstick, over_fastest = [], [], []
    for name, commands in jobs.items():
        results.append(result := race(name, commands, arguments))
        yardstick = fastest = ""
        if result.runs.get(YARDSTICK):
            over_yardstick.append(result.speedup(YARDSTICK))
            yardstick = comparison(over_yardstick[-1])
        if against := result.against_fastest():
            over_fastest.append(against[0])
            fastest = comparison(*against)
        print_row(name, *map(result.cell, systems), yardstick, fastest)
    print_row("geometric mean", *[""] * len(systems), mean(over_yardstick), mean(over_fastest))
    return results


def main() -> None:
    arguments = parse_arguments()
    arguments.work.mkdir(parents=True, exist_ok=True)
    wanted = [system for system in SYSTEMS if system not in arguments.without]
    systems = [system for system in wanted if SYSTEMS[system].is_installed]
    jobs = {}
    for name in (name for name in available(arguments) if name != "latency"):
        job = Job(name, facts_for(name, arguments), arguments)
        jobs[name] = {s: command for s in systems if (command := SYSTEMS[s].command(job))}
    if arguments.prepare:
        return
    results = tabulate(jobs, systems, arguments) if jobs else []
    if results:
        if missing := [system for system in wanted if system not in systems]:
            print(f"\nNot installed, and so left out: {', '.join(missing)}.")
        if arguments.chart:
            arguments.chart.write_text(chart(results, systems), encoding="utf-8")
    if "latency" in arguments.names:
        from latency import latencies  # it imports hornbeam, which would add to the peaks above

        print()
        print_header("latency", "median")
        for what, seconds in latencies(arguments.work):
            print_row(what, f"{seconds * 1000:.3g} ms")
    if not all(runs for result in results for runs in result.runs.values()):
        sys.exit("a peer failed or found other sizes")


if __name__ == "__main__":
    main()
