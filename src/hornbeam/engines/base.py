"""What the engines share."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import NamedTuple

from hornbeam import _kernel
from hornbeam.errors import Diagnostic
from hornbeam.syntax.checked import Stratum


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
    meter: _kernel.Meter = field(default_factory=lambda: _kernel.Meter(False))
    histories: dict[str, _kernel.Relation] = field(default_factory=dict)  # to fill, by relation
    seconds: dict[Stratum, float] = field(default_factory=dict)  # that each last took to solve
