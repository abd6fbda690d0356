"""The largest programs that Hornbeam accepts. docs/limits.md states these for users."""

import os
import sys
import threading
from contextlib import ContextDecorator

MAX_PROGRAM_BYTES = 256 << 20
MAX_NESTING = 500
MAX_INCLUDE_DEPTH = 64
MAX_INCLUDES = 10_000  # files that each include the next twice need no cycle to run for ever
MAX_MACRO_TOKENS = 1_000_000
MACRO_TOKENS_PER_CHARACTER = 10  # where that is more
MAX_COMPONENT_DEPTH = 100
MAX_INSTANCES = 20_000
MAX_COLUMNS = 256
MAX_BODY_LITERALS = 500
MAX_ALTERNATIVES = 4096
MAX_COPIED_PARTS = 200_000
COPIED_PARTS_PER_CHARACTER = 20  # on top of that
MAX_LINE_BYTES = 256 << 20
MAX_THREADS = 1024
MAX_DOMAIN_SIZE = 2**63 - 1
MAX_ROWS_AS_TEXT = 2**32


class _RecursionRoom(ContextDecorator):
    """Lets the passes, which recurse a few frames for each level, reach MAX_NESTING.

    The interpreter has one limit for all threads, so only the last to leave puts it back.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = self._usual_limit = 0

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._usual_limit = sys.getrecursionlimit()
                sys.setrecursionlimit(self._usual_limit + 16 * MAX_NESTING)

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                sys.setrecursionlimit(self._usual_limit)


with_room_to_recurse = _RecursionRoom()


def thread_count(wanted: int | None = None) -> int:
    """Check a number of threads. Without one, return the number of usable cores."""
    if wanted is not None:
        if not (isinstance(wanted, int) and 1 <= wanted <= MAX_THREADS):
            raise ValueError(f"threads must be from 1 to {MAX_THREADS}, not {wanted!r}")
        return wanted
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, MAX_THREADS)
