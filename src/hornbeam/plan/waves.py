"""Puts strata that do not depend on one another into waves, each of which runs as one."""

from collections.abc import Sequence
from typing import NamedTuple

from hornbeam.syntax.checked import Stratum


class Wave(NamedTuple):
    strata: list[Stratum]
    last_read: list[str]  # the relations that no later wave reads


def in_waves(strata: Sequence[Stratum]) -> list[Wave]:
    """Each stratum runs as late as it can, so that its relations take up memory only briefly."""
    needed_by: dict[str, int] = {}  # the earliest wave that reads each, counted from the end
    waves: list[list[Stratum]] = []
    for stratum in reversed(strata):
        place = 1 + max(needed_by.get(name, -1) for name in stratum.relations)
        if place == len(waves):
            waves.append([])
        waves[place].append(stratum)
        for name in stratum.reads:
            needed_by[name] = max(place, needed_by.get(name, 0))
    return _with_last_reads([wave[::-1] for wave in reversed(waves)])


def one_by_one(strata: Sequence[Stratum]) -> list[Wave]:
    return _with_last_reads([[stratum] for stratum in strata])


def _with_last_reads(groups: list[list[Stratum]]) -> list[Wave]:
    waves = [Wave(strata, []) for strata in groups]
    last = {name: wave for wave in waves for stratum in wave.strata for name in stratum.reads}
    for name, wave in last.items():
        wave.last_read.append(name)
    return waves
