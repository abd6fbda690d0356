"""A line on the terminal that says what a long run is doing."""

import sys
import time
from typing import TYPE_CHECKING, Self

from hornbeam.engines.choice import Choice
from hornbeam.facts.tables import Tables
from hornbeam.syntax.checked import Channel, Stratum

if TYPE_CHECKING:
    from rich.status import Status

_QUIET_SECONDS = 0.5


class Progress:
    """Shows nothing, and does not even import Rich, until the run has taken a while."""

    def __init__(self, tables: Tables, enabled: bool = True) -> None:
        self._tables = tables
        self._enabled = enabled and sys.stderr.isatty()
        self._started = time.monotonic()
        self._activity: str | Stratum = "starting"
        self._uses_bdds = False
        self._status: Status | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        if self._status:
            self._status.stop()

    def start(self, task: object) -> None:
        if isinstance(task, Choice):
            self._uses_bdds = task.engine == "bdd"
        if isinstance(task, Channel):
            self._activity = f"reading {task.relation}"
        elif isinstance(activity := getattr(task, "stratum", task), str | Stratum):
            self._activity = activity
        self.beat()

    def note(self, activity: str) -> None:
        """Unlike `start`, this may be called from any thread."""
        self._activity = activity

    def beat(self) -> None:
        seconds = time.monotonic() - self._started
        if not self._enabled or seconds < _QUIET_SECONDS:
            return
        from rich.console import Console
        from rich.text import Text

        line = Text(f"{seconds:.0f} s  {self._describe()}", no_wrap=True, overflow="ellipsis")
        if self._status is None:
            self._status = Console(stderr=True).status(line)
            self._status.start()
        self._status.update(line)

    def _describe(self) -> str:
        if isinstance(self._activity, str):
            return self._activity
        if self._uses_bdds:
            return f"solving {', '.join(self._activity.relations)} with BDDs"
        sizes = {
            name: self._tables[name].size
            for name in self._activity.relations
            if name in self._tables
        }
        largest = sorted(sizes, key=sizes.__getitem__, reverse=True)[:4]
        return "solving " + ", ".join(f"{name} ({sizes[name]:,})" for name in largest)
