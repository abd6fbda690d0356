"""Looks for a better variable order by running the program under each candidate.

It climbs from the best order known to its neighbours. Runs are compared by the steps that the BDD
kernel takes, which other load on the machine does not change, and a run that falls behind is cut.
"""

import random
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import permutations
from typing import NamedTuple

from hornbeam import _kernel, pipeline
from hornbeam.engines.base import Run, Steps
from hornbeam.errors import HornbeamError
from hornbeam.plan.symbolic.order import Order
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram

_REAL_GAIN = 0.97  # threads and the cache make the count of steps vary a little


class Trial(NamedTuple):
    order: Order
    steps: int
    seconds: float


class _TooSlow(Exception):
    pass


class OrderSearch:
    def __init__(self, program: CheckedProgram, fact_dir: str, threads: int) -> None:
        self.best: Trial | None = None
        self.tried = 0
        self._program, self._fact_dir, self._threads = program, fact_dir, threads

    def improvements(self, seconds: float) -> Iterator[Trial]:
        deadline, shuffle = time.monotonic() + seconds, random.Random(0).shuffle
        programs = (self._program, replace(self._program, variable_order=None))
        starts = list(dict.fromkeys(pipeline.prepare(p, "bdd").symbolic.order for p in programs))
        candidates, seen = starts[::-1], set[Order]()
        while candidates and (left := deadline - time.monotonic()) > 0:
            if (order := candidates.pop()) in seen:
                continue
            seen.add(order)
            # A hopeless first order must leave time for the second.
            allowed = 1.5 * self.best.seconds + 0.1 if self.best else left / (len(candidates) + 1)
            trial = self._try(order, min(left, allowed))
            if trial and (not self.best or trial.steps < _REAL_GAIN * self.best.steps):
                self.best = trial
                yield trial
                candidates = list(_neighbours(order))
                shuffle(candidates)
                candidates += starts
        if not self.best:
            raise HornbeamError(
                f"error: no run ended within {seconds:g} s; give more --seconds, or fewer facts"
            )

    def _try(self, order: Order, seconds: float) -> Trial | None:
        started, steps = time.monotonic(), 0

        def watch(task: object = None) -> None:
            nonlocal steps
            steps = task.total if isinstance(task, Steps) else steps
            if time.monotonic() - started > seconds or (self.best and steps > self.best.steps):
                raise _TooSlow

        self.tried += 1
        solver = pipeline.prepare(
            replace(self._program, variable_order=ast.VariableOrder(str(order))), "bdd"
        )
        run = Run(_kernel.Workers(self._threads, on_beat=watch), (), watch)
        try:
            pipeline.solve(solver, solver.new_tables(), run, {}, self._fact_dir)
        except (_TooSlow, MemoryError):
            return None
        return Trial(order, steps, time.monotonic() - started)


def _neighbours(order: Order) -> Iterator[Order]:
    """Move one group, take one domain out of its group, or interleave two groups of one sort."""
    groups = order.groups
    for i, j in permutations(range(len(groups)), 2):
        rest = [*groups[:i], *groups[i + 1 :]]
        yield Order((*rest[:j], groups[i], *rest[j:]))
        if groups[i][0].sort == groups[j][0].sort:
            yield Order(tuple(g + groups[i] if g is groups[j] else g for g in rest))
    for i, group in enumerate(groups):
        for alone in group if len(group) > 1 else ():
            for parts in permutations(((alone,), tuple(each for each in group if each != alone))):
                yield Order((*groups[:i], *parts, *groups[i + 1 :]))
