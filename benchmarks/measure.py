"""The time and peak memory of a whole process."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

HORNBEAM = Path(sys.executable).with_name("hornbeam")


class Measurement(NamedTuple):
    seconds: float
    megabytes: int
    output: tuple[str, ...]  # its lines, sorted


def measure(command: Sequence[str | Path], cwd: Path | None = None) -> Measurement:
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=cwd) as process:
        assert process.stdout
        output = tuple(sorted(process.stdout.read().splitlines()))
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    unit = 1 << 20 if sys.platform == "darwin" else 1 << 10
    return Measurement(time.perf_counter() - start, usage.ru_maxrss // unit, output)
