"""The time and peak memory of a whole process."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from collections import deque
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

HORNBEAM = Path(sys.executable).with_name("hornbeam")

Command = Sequence[str | Path]


class Measurement(NamedTuple):
    seconds: float
    megabytes: int  # Linux counts the parent's peak too, so the scripts that report this stay small
    output: tuple[str, ...]  # its lines, sorted
    stopped: bool = False  # at the time limit


class Failed(SystemExit):
    """Ends the script with a message, unless the script goes on without this measurement."""


def measure(
    command: Command, cwd: Path | None = None, limit: float | None = None, cpu: bool = False
) -> Measurement:
    """With `cpu`, the time and its limit are CPU time, which a busy machine disturbs less."""
    timer = signal.ITIMER_PROF if cpu else signal.ITIMER_REAL
    arm = partial(signal.setitimer, timer, limit) if limit else None  # it outlives the exec
    start = time.perf_counter()
    with (
        tempfile.TemporaryFile("w+", errors="replace") as errors,
        subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=errors, text=True, cwd=cwd, preexec_fn=arm
        ) as process,
    ):
        assert process.stdout
        output = tuple(sorted(process.stdout.read().splitlines()))
        _, status, usage = os.wait4(process.pid, 0)
        elapsed = time.perf_counter() - start
        errors.seek(0)
        last_words = "".join(deque(errors, 20))
    seconds = usage.ru_utime + usage.ru_stime if cpu else elapsed
    megabytes = usage.ru_maxrss >> (20 if sys.platform == "darwin" else 10)
    code = os.waitstatus_to_exitcode(status)
    if limit and -code in (signal.SIGPROF, signal.SIGALRM):
        return Measurement(limit, megabytes, (), stopped=True)
    if code != 0:
        raise Failed(f"{last_words}failed with status {code}: {' '.join(map(str, command))}")
    return Measurement(seconds, megabytes, output)
