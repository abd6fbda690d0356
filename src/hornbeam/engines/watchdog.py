"""Stops the main thread when it has taken too long or the process holds too much."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_INTERVAL = 0.005  # seconds


class Stopped(BaseException):
    """Like KeyboardInterrupt, it must pass through a functor's `except Exception`."""


@contextmanager
def watching(seconds: float | None, most_bytes: int | None) -> Iterator[None]:
    """A signal's handler runs in Python code, in the kernel and in a blocked read alike."""
    if seconds is None and most_bytes is None:
        yield
        return
    started = time.monotonic()

    def look(*signal_details: object) -> None:
        if seconds is not None and time.monotonic() - started > seconds:
            reason = f"the time limit of {seconds:g} s"
        elif most_bytes is not None and _resident_bytes() > most_bytes:
            reason = f"the memory limit of {most_bytes / 2**20:g} MB"
        else:
            return
        signal.setitimer(signal.ITIMER_REAL, 0)
        raise Stopped(f"stopped at {reason}")

    previous = signal.signal(signal.SIGALRM, look)
    signal.setitimer(signal.ITIMER_REAL, _INTERVAL, _INTERVAL)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)


def _resident_bytes() -> int:
    with suppress(OSError), open("/proc/self/statm", "rb") as file:
        return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else 1024 * peak
