"""How long each stage of getting ready has taken, for `--profile`."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter


class Clock:
    def __init__(self) -> None:
        self.seconds: dict[str, float] = {}
        self.times: dict[str, int] = {}  # how often each stage was entered

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """The time of a stage within this one is not counted twice."""
        started, others = perf_counter(), sum(self.seconds.values())
        try:
            yield
        finally:
            own = perf_counter() - started - (sum(self.seconds.values()) - others)
            self.seconds[name] = self.seconds.get(name, 0) + own
            self.times[name] = self.times.get(name, 0) + 1
