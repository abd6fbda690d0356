"""Runs the Spark engine on a standalone cluster of two workers, for the figures in docs/spark.md.

It checks every size against the explicit engine, and exits with 1 if any target is missed.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from math import inf
from pathlib import Path
from typing import NamedTuple

from measure import HORNBEAM, Command, measure
from spark_cluster import ENVIRONMENT, Cluster, standalone
from spark_events import Events
from workloads import argument_parser, facts_for, print_header, print_row, program_for

WORKER_MEGABYTES = 1536  # for all its processes together
LIMITS = {
    "spark.executor.memory": "512m",
    "spark.executor.pyspark.memory": "1g",  # of address space, which is far more than Python uses
    "spark.executorEnv.ARROW_DEFAULT_MEMORY_POOL": "system",  # the others reserve gigabytes
    "spark.executorEnv.MALLOC_ARENA_MAX": "1",
}
ROOMY = {"spark.executor.memory": "2g"}  # for the joins, so that they do not lose by spilling
LARGE_SCALE = 4.3
PATIENCE = 5.5  # how many times the kernel's time the joins may take on the large input
# Unlike the command, the API keeps a result that nothing outputs, so both routes store all of it.
STORING = """
import json, signal, sys, hornbeam
from pyarrow import parquet
signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
path, facts, master, route = sys.argv[1:]
program = hornbeam.load(path, pragmas={"spark-route": route})
frame = program.run(fact_dir=facts, engine="spark", master=master)["path"].to_spark()
files = [parquet.read_metadata(each.removeprefix("file://")) for each in frame.inputFiles()]
print(f"path\\t{frame.count()}")
print(json.dumps([each.num_rows for each in files]))
"""


class Run(NamedTuple):
    seconds: float
    lines: list[str]  # none if it was stopped
    events: Events
    solving: float  # seconds, if it was stopped
    megabytes: float  # the most that one worker held


def run(
    cluster: Cluster,
    command: Command,
    settings: Mapping[str, str] = {},
    kill_in_job: int = 0,
    solving_limit: float = inf,
) -> Run:
    cluster.fill()
    with tempfile.TemporaryDirectory() as log:
        logging = {"enabled": "true", "dir": log, "compress": "false", "rolling.enabled": "false"}
        settings = {**settings, **{f"spark.eventLog.{k}": value for k, value in logging.items()}}
        options = [word for pair in settings.items() for word in ("--conf", "=".join(pair))]
        environment = {"PYSPARK_SUBMIT_ARGS": shlex.join([*options, "pyspark-shell"])}
        started, peak, victim, task = time.monotonic(), 0.0, cluster.workers[0], None
        solving_since = None
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, text=True, env=os.environ | ENVIRONMENT | environment
        ) as process:
            try:
                while process.poll() is None:
                    time.sleep(0.25)
                    if settings.keys() >= LIMITS.keys():
                        peak = max(peak, *(worker.megabytes() for worker in cluster.workers))
                        if peak > WORKER_MEGABYTES:
                            raise SystemExit(f"a worker took {peak:.0f} MB, so the run was ended")
                    if not solving_since and Events(Path(log)).jobs:
                        solving_since = time.monotonic()
                    if solving_since and time.monotonic() - solving_since > solving_limit:
                        return Run(
                            time.monotonic() - started, [], Events(Path(log)), solving_limit, peak
                        )
                    if kill_in_job and solving_since:
                        last, task = task, victim.running_task()
                        if task and task == last and len(Events(Path(log)).jobs) >= kill_in_job:
                            victim.kill()
                            kill_in_job = 0
            finally:
                process.terminate()  # if it is still running
            if process.returncode or not process.stdout:
                raise SystemExit(f"failed: {shlex.join(map(str, command))}")
            lines = process.stdout.read().splitlines()
        return Run(time.monotonic() - started, lines, Events(Path(log)), 0, peak)


def check_sizes(cluster: Cluster, name: str, facts: Path, route: str, kill_in_job: int) -> bool:
    plain = [HORNBEAM, "run", program_for(name), "-F", facts]
    expected = measure(plain)
    options = "--engine", "spark", "--master", cluster.master, "-P", f"spark-route:{route}"
    done = run(cluster, [*plain, *options], kill_in_job=kill_in_job)
    losses, is_right = done.events.losses(), tuple(sorted(done.lines)) == expected.output
    print_row(
        f"{name}, {route}",
        ", ".join(done.lines).replace("\t", " ") + ("" if is_right else " (WRONG)"),
        "; ".join(losses) or "none",
        f"{expected.seconds:.2f} s",
        f"{done.seconds:.0f} s",
        *costs(done.events),
    )
    return is_right and bool(losses) == bool(kill_in_job)


def costs(events: Events) -> list[str]:
    return [
        f"{events.seconds:.1f} s in {len(events.jobs)} jobs",
        f"{sum(task.seconds for task in events.tasks):.0f} s in {len(events.tasks)} tasks",
        f"{events.idle_seconds:.0f} s",
        f"{events.shuffled / 1e6:.1f} MB",
        *(f"{events.estimate(workers):.1f} s" for workers in (10, 100)),
    ]


def check_memory(cluster: Cluster, facts: Path, is_large: bool) -> bool:
    """On the large input the joins are stopped once they have lost, which gives a lower bound."""
    expected = measure([HORNBEAM, "run", program_for("closure"), "-F", facts])
    command = [sys.executable, "-c", STORING, program_for("closure"), facts, cluster.master]

    def stored(route: str, settings: Mapping[str, str], solving_limit: float = inf) -> Run:
        done = run(cluster, [*command, route], settings, solving_limit=solving_limit)
        size = done.lines[0].replace("\t", " ") if done.lines else "stopped"
        times = f"{expected.seconds:.2f} s", f"{done.seconds:.0f} s"
        print_row(f"closure stored, {route}", size, "none", *times, *costs(done.events))
        return done

    kernel = stored("auto", LIMITS)
    joins = stored("joins", ROOMY, PATIENCE * kernel.events.seconds if is_large else inf)
    rows = json.loads(kernel.lines[1])
    share = 16 * sum(rows) / (WORKER_MEGABYTES << 20)
    speed_up = (joins.events.seconds if joins.lines else joins.solving) / kernel.events.seconds
    print(
        f"\n{16 * sum(rows) / 1e9:.2f} GB at 16 bytes a tuple: {share:.2f} times the "
        f"{WORKER_MEGABYTES} MB allowed; a worker held at most {kernel.megabytes:.0f} MB. "
        f"{len(rows)} partitions of {min(rows)} to {max(rows)} "
        f"tuples. The kernel solves {'over ' * (not joins.lines)}{speed_up:.1f} times as fast; "
        f"{joins.seconds / kernel.seconds:.1f} times with Spark's start.\n",
        flush=True,
    )
    is_right = all(each.lines[:1] in ([], [*expected.output]) for each in (kernel, joins))
    return is_right and speed_up >= 5 and (share >= 4 or not is_large)


def main() -> None:
    sizes = {
        "closure": ("closure", "auto", 0),
        "closure-killed": ("closure", "auto", 1),
        "pointsto": ("pointsto", "auto", 0),
        "pointsto-killed": ("pointsto", "auto", 200),
    }
    arguments = argument_parser(__doc__, [*sizes, "stored", "large"]).parse_args()
    print_header(
        *("run", "sizes", "lost with a worker", "one machine", "whole", "solving", "work"),
        *("driver", "shuffled", "10 workers (estimate)", "100 workers (estimate)"),
    )
    missed = []
    with tempfile.TemporaryDirectory() as folder, standalone(Path(folder)) as cluster:
        for name in arguments.names:
            if name not in sizes:
                facts = facts_for("closure", arguments, LARGE_SCALE if name == "large" else 1)
                is_met = check_memory(cluster, facts, name == "large")
            elif (facts := facts_for(sizes[name][0], arguments)).exists():
                is_met = check_sizes(cluster, sizes[name][0], facts, *sizes[name][1:])
            else:
                print(f"skipping {name}: there is no {facts}", file=sys.stderr)
                continue
            missed += [name] * (not is_met)
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
