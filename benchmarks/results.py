"""What the systems did on one program, and how that compares."""

from collections.abc import Mapping
from statistics import median
from typing import NamedTuple

from measure import Measurement

OURS = "Hornbeam"

Runs = list[Measurement]


def seconds(runs: Runs) -> float:
    return median(run.seconds for run in runs)


def cells(runs: Runs) -> str:
    if runs[0].stopped:
        return f"stopped at {runs[0].seconds:g} s"
    return f"{seconds(runs):.2f} s, {max(run.megabytes for run in runs)} MB"


class Speedup(NamedTuple):
    ratio: float
    is_bound: bool  # the peer was stopped, so the true ratio is higher

    def __str__(self) -> str:
        if self.ratio < 1:
            return f"{'at most ' * self.is_bound}{1 / self.ratio:.2f}x slower"
        return f"{'over ' * self.is_bound}{self.ratio:.1f}x"


class Result(NamedTuple):
    """A system that cannot express the program is absent, and one that failed has no runs."""

    program: str
    runs: Mapping[str, Runs]

    def cell(self, system: str) -> str:
        if system not in self.runs:
            return "n/a"
        return cells(self.runs[system]) if self.runs[system] else "failed"

    def speedup(self, peer: str) -> Speedup:
        pairs = zip(self.runs[OURS], self.runs[peer], strict=False)  # a stopped peer has one run
        ratio = median(theirs.seconds / ours.seconds for ours, theirs in pairs)
        return Speedup(ratio, self.runs[peer][0].stopped)

    def against_fastest(self) -> tuple[Speedup, str] | None:
        """A stopped peer counts with its limit, since it might have finished just after."""
        peers = [system for system, runs in self.runs.items() if system != OURS and runs]
        if not peers:
            return None
        fastest = min(peers, key=lambda peer: seconds(self.runs[peer]))
        speedup = self.speedup(fastest)
        return speedup, "" if speedup.is_bound else f" ({fastest})"
