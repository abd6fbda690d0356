"""What the engines share."""

from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import NamedTuple

from hornbeam import _kernel
from hornbeam.errors import Diagnostic


class Steps(NamedTuple):
    """Tells how many steps the BDD kernel has taken so far in the run."""

    total: int


def _ignore(event: object) -> None:
    pass


@dataclass(frozen=True)
class Run:
    workers: _kernel.Workers
    wanted: Container[str]  # other relations may be emptied once they are used
    on_task: Callable[[object], None] = _ignore  # told of each choice, task and plan as it starts
    warn: Callable[[Diagnostic], None] = _ignore
