"""Hands the scheduler's tasks to the kernel, and the kernel's measurements to the scheduler."""

from collections.abc import Iterable, Mapping, Sequence

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.lower import lower
from hornbeam.facts.tables import Tables
from hornbeam.plan.schedule import Lap, Loop, Once, Scheduler
from hornbeam.plan.steps import Fold, Image, Join, Layout, Lookup, Scan
from hornbeam.rewrite.close_equivalences import equivalences, with_classes_merged
from hornbeam.syntax.checked import CheckedProgram, Stratum


class ExplicitEngine:
    def __init__(self, program: CheckedProgram, set_columns: Mapping[str, int]) -> None:
        self.scheduler = Scheduler(program.schemas, set_columns, program.size_limits)
        self._size_limits = program.size_limits
        # A size limit can stop a stratum before its equivalences are closed.
        self._equivalences = set() if program.size_limits else set(equivalences(program))
        self.scheduler.symmetric = self._equivalences
        self._merging: dict[Stratum, Stratum] = {}
        self.pipelines: dict[Join, _kernel.Pipeline] = {}

    def solve(self, stratum: Stratum, tables: Tables, run: Run) -> None:
        closed = self._equivalences.intersection(stratum.relations)
        # Phases and histories depend on the rounds, which must then be those of the rules.
        if not closed or stratum.phases > 1 or run.histories:
            self._solve(stratum, tables, run)
            return
        if stratum not in self._merging:
            self._merging[stratum] = with_classes_merged(stratum, sorted(closed))
        try:
            for name in closed:
                tables[name].relation.is_equivalence = True
            self._solve(self._merging[stratum], tables, run)
        finally:
            for name in closed:
                tables[name].relation.is_equivalence = False

    def _solve(self, stratum: Stratum, tables: Tables, run: Run) -> None:
        scheduler, statistics = self.scheduler, Measurements(tables, run.workers)
        helpers: list[str] = []
        for task in scheduler.tasks(stratum, statistics):
            for name in (name for name in task.stratum.relations if name not in tables):
                tables.create(scheduler.schemas[name], scheduler.primary[name].value)
                helpers.append(name)
            run.on_task(task)
            if isinstance(task, Once):
                _kernel.run_once(self.lowered(task.joins), tables.store, run.meter, run.workers)
            else:
                self._loop(task, tables, statistics, run)
        run.on_progress(helpers)
        for name in helpers:
            tables.clear_relation(name, run.workers)
            tables.remove(name)

    def _loop(self, loop: Loop, tables: Tables, statistics: "Measurements", run: Run) -> None:
        edges = [_kernel.Edges(*each) for each in loop.sweep.edges]
        relations, places = loop.stratum.relations, loop.sweep.places
        fixpoint = _kernel.Fixpoint(tables.store, relations, places, edges, run.meter)
        for name in run.histories.keys() & relations:
            fixpoint.keep_history(name, run.histories[name])
        most = {
            name: self._size_limits[name] - 1 for name in relations if name in self._size_limits
        }
        is_done = False
        while not is_done and all(tables[name].size <= size for name, size in most.items()):
            lap = self.scheduler.lap(loop, statistics)
            run.on_task(lap)
            _drop_idle_indexes(lap, tables, run.workers)
            phases = [
                self.lowered([join for join in lap.unordered if join.query.phase == phase])
                for phase in range(loop.stratum.phases)
            ]
            limits = {
                **lap.size_limits,
                **{n: min(size, lap.size_limits.get(n, size)) for n, size in most.items()},
            }
            is_done = fixpoint.run(self.lowered(lap.ordered), phases, limits, run.workers)

    def lowered(self, joins: Iterable[Join]) -> list[_kernel.Pipeline]:
        for join in joins:
            if join not in self.pipelines:
                self.pipelines[join] = lower(join)
        return [self.pipelines[join] for join in joins]


def _drop_idle_indexes(lap: Lap, tables: Tables, workers: _kernel.Workers) -> None:
    """An index of a growing relation costs at every commit, so keep only those in use."""
    if not lap.size_limits:
        return
    used: dict[str, list[_kernel.Layout]] = {name: [] for name in lap.loop.stratum.relations}
    steps = [step for join in lap.unordered for step in join.steps]
    for step in steps:
        steps += step.steps if isinstance(step, Fold) else ()
        if isinstance(step, Scan | Lookup | Image) and step.access.atom.relation in used:
            used[step.access.atom.relation].append(_kernel.Layout(*step.access.layout))
    for name, layouts in used.items():
        tables[name].relation.keep_only(layouts, workers)


class Measurements:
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
