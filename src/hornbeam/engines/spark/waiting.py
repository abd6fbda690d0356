"""Keeps calls into the JVM off the caller's thread.

Ctrl-C in the middle of such a call would leave the job running and py4j's connection broken.
Spark also keeps job tags and the active session for each thread, so the caller's stay as they are.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

T = TypeVar("T")

_BEAT_SECONDS = 0.1
_PATIENCE = 300  # beats


def interruptibly(
    work: Callable[[], T], cancel: Callable[[], None], on_beat: Callable[[], None] | None = None
) -> T:
    """If the wait is interrupted, call `cancel` again and again until the work has ended."""
    outcome, has_ended = Future[T](), threading.Event()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except BaseException as failure:
            outcome.set_exception(failure)
        has_ended.set()

    threading.Thread(target=attempt, name="hornbeam-spark", daemon=True).start()
    try:
        while not has_ended.wait(_BEAT_SECONDS):
            if on_beat:
                on_beat()
    except BaseException:
        for _ in range(_PATIENCE):
            cancel()
            if has_ended.wait(_BEAT_SECONDS):
                break
        raise
    return outcome.result()
