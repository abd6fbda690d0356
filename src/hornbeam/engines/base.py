"""What the pipeline asks of an engine."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Protocol

from hornbeam import _kernel
from hornbeam.facts.tables import Tables


def _ignore(event: object) -> None:
    pass


@dataclass(frozen=True)
class Run:
    workers: _kernel.Workers
    wanted: Container[str]  # other relations may be emptied once they are used
    on_task: Callable[[object], None] = _ignore  # told of each task and plan as it starts


class Engine(Protocol):
    """Belongs to one program, and may serve many runs, also at once."""

    def new_tables(self) -> Tables: ...

    def evaluate(self, tables: Tables, run: Run) -> None:
        """Add all that follows from the tuples in the tables."""
