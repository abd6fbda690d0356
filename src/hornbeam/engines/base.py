"""What the engines share."""

from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hornbeam import _kernel
from hornbeam.clock import Clock
from hornbeam.errors import Diagnostic
from hornbeam.syntax.ast import Rule
from hornbeam.syntax.checked import Stratum


class Steps(NamedTuple):
    """Tells how many steps the BDD kernel has taken so far in the run."""

    total: int


class Applied(NamedTuple):
    """The BDD engine or the reference engine has run a rule once more."""

    rule: Rule
    seconds: float
    tuples: int | None = None  # new ones, which BDDs would have to stop and count


def _ignore(event: object) -> None:
    pass


@dataclass(frozen=True)
class Run:
    workers: _kernel.Workers
    wanted: Container[str]  # other relations may be emptied once they are used
    on_task: Callable[[object], None] = _ignore  # told of each choice, task and plan as it starts
    warn: Callable[[Diagnostic], None] = _ignore
    on_progress: Callable[[Applied | Sequence[str]], None] = _ignore  # or relations just finished
    meter: _kernel.Meter = field(default_factory=lambda: _kernel.Meter(False))
    histories: dict[str, _kernel.Relation] = field(default_factory=dict)  # to fill, by relation
    seconds: dict[Stratum, float] = field(default_factory=dict)  # that each last took to solve
    clock: Clock = field(default_factory=Clock)
    # By relation and columns, their distinct combinations and the relation's size at that time.
    counts: dict[tuple[str, tuple[int, ...]], tuple[int, int]] = field(default_factory=dict)
