"""The limits and the profile of `hornbeam run`."""

import math
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import click

from hornbeam.engines.base import Run
from hornbeam.errors import HornbeamError
from hornbeam.facts.tables import Tables

_AMOUNT = re.compile(r"(\d{1,15}(?:\.\d{1,15})?) ?(?:([kmgt])(?:i?b)?)?", re.IGNORECASE | re.ASCII)


def _seconds(
    context: click.Context, parameter: click.Parameter, value: float | None
) -> float | None:
    if value is not None and not (math.isfinite(value) and value > 0):
        raise click.BadParameter("give a positive number of seconds")
    return value


def _bytes(context: click.Context, parameter: click.Parameter, text: str | None) -> int | None:
    if text is None:
        return None
    if not (parts := _AMOUNT.fullmatch(text)) or not float(parts[1]):
        raise click.BadParameter("give a size such as 500M or 2G; a plain number is megabytes")
    return int(float(parts[1]) * 1024 ** " kmgt".index((parts[2] or "m").lower()))


timeout_option = click.option(
    "--timeout", type=float, metavar="SECONDS", callback=_seconds, help="Stop after this time."
)
memory_option = click.option(
    "--max-memory", metavar="SIZE", callback=_bytes, help="Stop above this much, such as 2G."
)
profile_option = click.option(
    "--profile", is_flag=True, help="Report each rule's time, tuples and memory."
)


class Limits(NamedTuple):
    seconds: float | None
    most_bytes: int | None
    reports: bool

    @property
    def beat_seconds(self) -> float:
        """Memory can grow by gigabytes in a second."""
        return 0.005 if self.most_bytes else 0.05


@contextmanager
def supervised(tables: Tables, run: Run, limits: Limits) -> Iterator[Run]:
    seconds, most_bytes, reports = limits
    if not any(limits):
        yield run
        return
    from hornbeam.engines.watchdog import Stopped, watching
    from hornbeam.explain.profile import Profile, profile_lines

    profile = Profile(tables, run.clock, is_detailed=reports)

    def on_task(task: object) -> None:
        run.on_task(task)
        profile.on_task(task)

    try:
        with watching(seconds, most_bytes):
            yield replace(
                run,
                on_task=on_task,
                on_progress=profile.on_progress,
                meter=profile.meter,
            )
    except Stopped as stop:
        raise HornbeamError(str(profile.blame(str(stop)) or f"error: {stop}")) from None
    finally:
        if reports:
            print(*profile_lines(profile.costs()), sep="\n", file=sys.stderr)
