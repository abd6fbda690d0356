"""Hands the scheduler's tasks to the kernel, and the kernel's measurements to the scheduler."""

from collections.abc import Iterable, Sequence

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.lower import lower
from hornbeam.facts.tables import Tables
from hornbeam.plan.schedule import Lap, Loop, Once, Release, Scheduler
from hornbeam.plan.steps import Image, Join, Layout, Lookup, Scan
from hornbeam.syntax.checked import CheckedProgram


class ExplicitEngine:
    def __init__(self, program: CheckedProgram, splits: bool = True) -> None:
        self.scheduler = Scheduler(program, splits)
        self._pipelines: dict[Join, _kernel.Pipeline] = {}

    def new_tables(self) -> Tables:
        tables = Tables()
        self._add_missing(tables)
        return tables

    def evaluate(self, tables: Tables, run: Run) -> None:
        statistics = _Measurements(tables, run.workers)
        for task in self.scheduler.tasks(statistics):
            self._add_missing(tables)
            run.on_task(task)
            match task:
                case Once(_, joins):
                    _kernel.run_once(self._lowered(joins, tables), tables.store, run.workers)
                case Loop():
                    self._loop(task, tables, statistics, run)
                case Release(relations):
                    for name in relations:
                        if name in run.wanted:
                            tables[name].relation.keep_only([])
                        else:
                            tables[name].relation.clear()

    def _add_missing(self, tables: Tables) -> None:
        # Every run makes the relations in the same order, so pipelines can name them by number.
        if len(tables) < len(self.scheduler.schemas):
            for schema in list(self.scheduler.schemas.values())[len(tables) :]:
                tables.create(schema, self.scheduler.primary[schema.name].value)

    def _loop(self, loop: Loop, tables: Tables, statistics: "_Measurements", run: Run) -> None:
        sweep = loop.sweep
        fixpoint = _kernel.Fixpoint(
            tables.store,
            [tables[name].number for name in loop.stratum.relations],
            {tables[name].number: columns for name, columns in sweep.places.items()},
            [_kernel.Edges(tables[name].number, *ends) for name, *ends in sweep.edges],
            run.workers,
        )
        is_done = False
        while not is_done:
            lap = self.scheduler.lap(loop, statistics)
            run.on_task(lap)
            _drop_idle_indexes(lap, tables)
            is_done = fixpoint.run(
                self._lowered(lap.ordered, tables),
                self._lowered(lap.unordered, tables),
                {tables[name].number: limit for name, limit in lap.size_limits.items()},
                run.workers,
            )

    def _lowered(self, joins: Iterable[Join], tables: Tables) -> list[_kernel.Pipeline]:
        for join in joins:
            if join not in self._pipelines:
                self._pipelines[join] = lower(join, lambda name: tables[name].number)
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
        return len(self._tables.get(relation, ()))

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
