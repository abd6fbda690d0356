"""Hands the scheduler's tasks to the kernel, and the kernel's measurements to the scheduler."""

from collections.abc import Iterable, Mapping, Sequence

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.lower import lower
from hornbeam.facts.tables import Tables
from hornbeam.plan.schedule import Lap, Loop, Once, Scheduler
from hornbeam.plan.steps import Image, Join, Layout, Lookup, Scan
from hornbeam.syntax.checked import Schema, Stratum


class ExplicitEngine:
    def __init__(self, schemas: Mapping[str, Schema], set_columns: Mapping[str, int]) -> None:
        self.scheduler = Scheduler(schemas, set_columns)
        self._pipelines: dict[Join, _kernel.Pipeline] = {}

    def solve(self, stratum: Stratum, tables: Tables, run: Run) -> None:
        scheduler, statistics = self.scheduler, _Measurements(tables, run.workers)
        helpers: list[str] = []
        for task in scheduler.tasks(stratum, statistics):
            for name in (name for name in task.stratum.relations if name not in tables):
                tables.create(scheduler.schemas[name], scheduler.primary[name].value)
                helpers.append(name)
            run.on_task(task)
            if isinstance(task, Once):
                _kernel.run_once(self._lowered(task.joins), tables.store, run.workers)
            else:
                self._loop(task, tables, statistics, run)
        for name in helpers:
            tables.remove(name)

    def _loop(self, loop: Loop, tables: Tables, statistics: "_Measurements", run: Run) -> None:
        edges = [_kernel.Edges(*each) for each in loop.sweep.edges]
        relations, places = loop.stratum.relations, loop.sweep.places
        fixpoint = _kernel.Fixpoint(tables.store, relations, places, edges, run.workers)
        is_done = False
        while not is_done:
            lap = self.scheduler.lap(loop, statistics)
            run.on_task(lap)
            _drop_idle_indexes(lap, tables)
            ordered, unordered = self._lowered(lap.ordered), self._lowered(lap.unordered)
            is_done = fixpoint.run(ordered, unordered, lap.size_limits, run.workers)

    def _lowered(self, joins: Iterable[Join]) -> list[_kernel.Pipeline]:
        for join in joins:
            if join not in self._pipelines:
                self._pipelines[join] = lower(join)
        return [self._pipelines[join] for join in joins]


def _drop_idle_indexes(lap: Lap, tables: Tables) -> None:
    """An index of a growing relation costs at every commit, so keep only those in use."""
    if not lap.size_limits:
        return
    used: dict[str, list[_kernel.Layout]] = {name: [] for name in lap.loop.stratum.relations}
    for join in lap.unordered:
        for step in join.steps:
            if isinstance(step, Scan | Lookup | Image) and step.access.atom.relation in used:
                used[step.access.atom.relation].append(_kernel.Layout(*step.access.layout))
    for name, layouts in used.items():
        tables[name].relation.keep_only(layouts)


class _Measurements:
    def __init__(self, tables: Tables, workers: _kernel.Workers) -> None:
        self._tables, self._workers = tables, workers
        self._distinct: dict[tuple[str, int, int], int] = {}

    def size(self, relation: str) -> int:
        return self._tables[relation].size

    def distinct(self, relation: str, column: int) -> int:
        key = relation, column, self.size(relation)
        if key[-1] and key not in self._distinct:
            self._distinct[key] = self._tables[relation].relation.count_distinct(
                column, self._workers
            )
        return self._distinct.get(key, 0)

    def layouts(self, relation: str) -> Sequence[Layout]:
        layouts = self._tables[relation].relation.layouts()
        return [Layout(tuple(layout.keys), layout.value) for layout in layouts]

    def join_size(self, columns: Sequence[tuple[str, int]]) -> float:
        relations = [(self._tables[name].relation, column) for name, column in columns]
        return _kernel.join_size(relations, self._workers)
