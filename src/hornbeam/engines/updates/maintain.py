"""Carries a change through the strata, each in the cheaper of two ways."""

from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from time import perf_counter

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.measurements import Measurements
from hornbeam.engines.updates.names import (
    ADDED,
    CLEARED,
    DOUBTED,
    HISTORY,
    NEXT,
    REMOVED,
    SEED,
    SUPPLIED,
    SUSPECT,
    WAVE,
)
from hornbeam.engines.updates.plans import FixedPlans, UpdatePlans
from hornbeam.engines.updates.rules import Inquiry, Maintenance, Trigger
from hornbeam.engines.updates.transaction import Transaction
from hornbeam.facts.tables import Tables
from hornbeam.plan.algebra import Query
from hornbeam.plan.schedule import trigger_of
from hornbeam.syntax.checked import Stratum

# No estimate tells how far a change will spread, so it is tried for a share of the time that
# solving the stratum took. The worst case is then only that much dearer than solving it again.
SHARE_OF_A_SOLVE = 0.12
LEAST_SECONDS = 0.001
_LEAST_TO_PREPARE = 10  # times that
_MANY_TUPLES = 1 << 12


class Update:
    def __init__(self, plans: UpdatePlans, tables: Tables, run: Run, work: Transaction) -> None:
        self._plans, self._tables, self._run, self._work = plans, tables, run, work
        self._statistics = Measurements(tables, run.workers, plans.counts)
        self._seconds_left = self._seconds_to_prepare = 0.0
        self._histories: dict[str, _kernel.Relation] = {}  # of the stratum in hand

    def change_given(self, name: str, gone: _kernel.Relation, new: _kernel.Relation) -> None:
        self._work.will_change([name])
        self._tables[name].relation.remove_all(gone, self._run.workers)
        self._tables[name].relation.add_all(new, self._run.workers)
        self._work.settle(name)

    def carry(self, unsolved: Container[str]) -> None:
        for stratum in self._plans.solver.strata:
            inputs = (*stratum.reads, *(name + SUPPLIED for name in stratum.relations))
            if stratum.relations[0] in unsolved or self._work.changed.isdisjoint(inputs):
                continue
            self._work.will_change(stratum.relations)
            rules = self._plans.maintenance(stratum)
            is_modest = all(map(self._is_modest, (*inputs, *stratum.relations)))
            self._histories = self._whole_histories(stratum)
            if not (rules and is_modest and self._maintain(stratum, rules)):
                self._solve_again(stratum)
            for name in stratum.relations:
                self._work.settle(name)

    def _is_modest(self, name: str) -> bool:
        """Say whether the relation and its change are listed, and cheap to take back and forth."""
        tables, differences = self._tables, (name + ADDED, name + REMOVED)
        if not tables.symbolic.keys().isdisjoint((name, *differences)):
            return False
        if name not in self._work.changed:
            return True
        size, change = tables[name].size, sum(tables[each].size for each in differences)
        if name in self._plans.equivalences:  # each member of a class would need a set of its own
            return size < _MANY_TUPLES**2
        return change < max(_MANY_TUPLES, size // 8)

    def _whole_histories(self, stratum: Stratum) -> dict[str, _kernel.Relation]:
        """An engine that keeps no history leaves it empty."""
        if stratum.relations[0] + HISTORY not in self._tables:
            return {}
        kept = {name: self._work.lasting(name, HISTORY).relation for name in stratum.relations}
        is_whole = all(len(kept[name]) == self._tables[name].size for name in kept)
        for history in () if is_whole else kept.values():
            history.clear()
        return kept if is_whole else {}

    def _solve_again(self, stratum: Stratum) -> None:
        tables, workers = self._tables, self._run.workers
        for name in stratum.relations:
            tables.clear_relation(name)
            if diagram := tables.symbolic.get(name + SUPPLIED):
                tables.hold_symbolically(diagram.held_by(tables[name]))
            elif name + SUPPLIED in tables:
                tables[name].relation.add_all(tables[name + SUPPLIED].relation, workers)
        # A history takes memory, so it starts only once an update has been too slow without one.
        timed = stratum.relations if self._plans.inquiry(stratum) else ()
        histories = {name: self._work.lasting(name, HISTORY).relation for name in timed}
        for history in histories.values():
            history.clear()
        self._plans.solver.evaluate(tables, replace(self._run, histories=histories), [stratum])

    def _maintain(self, stratum: Stratum, rules: Maintenance) -> bool:
        """Return False, with the stratum's relations in any state, if that takes too long."""
        whole = self._run.seconds.get(stratum, 0.0)
        self._seconds_left = max(LEAST_SECONDS, SHARE_OF_A_SOLVE * whole)
        self._seconds_to_prepare = max(_LEAST_TO_PREPARE * LEAST_SECONDS, SHARE_OF_A_SOLVE * whole)
        try:
            self._doubt(stratum, rules)
            self._derive(stratum, rules)
        except _kernel.OutOfTime:
            return False
        return True

    def _doubt(self, stratum: Stratum, rules: Maintenance) -> None:
        doubted = {name: self._starting(name, DOUBTED, REMOVED) for name in stratum.relations}
        triggered = self._triggered(rules.doubts)
        if not triggered and not any(doubted.values()):
            return
        inquiry = self._plans.inquiry(stratum) if self._histories else None
        with self._as_it_was(name for name in stratum.reads if name not in stratum.relations):
            self._once(triggered)
            if any(doubted.values()) and not inquiry:
                self._loop([name + DOUBTED for name in doubted], rules.spread_doubts, None)
        if inquiry:
            self._inquire(inquiry, doubted)
            return
        with self._timed():
            for name, gone in doubted.items():
                if given := self._tables.get(name + SUPPLIED):
                    gone.remove_all(given.relation, self._run.workers)
                self._tables[name].relation.remove_all(gone, self._run.workers)

    def _inquire(self, rules: Inquiry, doubted: Mapping[str, _kernel.Relation]) -> None:
        """Of the doubted tuples and what follows from them, remove those with no older support."""
        tables, workers = self._tables, self._run.workers

        def fresh(suffix: str) -> dict[str, _kernel.Relation]:
            return {name: self._work.scratch(name, suffix).relation for name in doubted}

        for name, following in fresh(NEXT).items():
            following.add_all(doubted[name], workers)
            doubted[name].clear()
            self._work.lasting(name, SUPPLIED)
        while any(self._work.has_rows(name + NEXT) for name in doubted):
            suspects, cleared, wave = fresh(SUSPECT), fresh(CLEARED), fresh(WAVE)
            self._once(self._triggered(rules.date))
            self._once(self._triggered(rules.clear))
            for name in doubted:
                suspects[name].remove_all(cleared[name], workers)
            self._once(self._triggered(rules.convict))
            fresh(NEXT)
            self._once(self._triggered(rules.spread))
            with self._timed():
                for name, gone in doubted.items():
                    gone.add_all(wave[name], workers)
                    tables[name].relation.remove_all(wave[name], workers)
                    self._histories[name].remove_all(suspects[name], workers)

    def _derive(self, stratum: Stratum, rules: Maintenance) -> None:
        seeds = {name: self._starting(name, SEED, ADDED) for name in stratum.relations}
        self._once(self._triggered(rules.seeds))
        if any(seeds.values()):
            self._loop(stratum.relations, rules.spread_seeds, seeds)

    def _starting(self, name: str, suffix: str, change: str) -> _kernel.Relation:
        """Return a new table that has the given rows that were added, or those removed."""
        relation = self._work.scratch(name, suffix).relation
        if name + SUPPLIED in self._work.changed:
            relation.add_all(self._tables[name + SUPPLIED + change].relation, self._run.workers)
        return relation

    def _triggered(self, triggers: Iterable[Trigger]) -> list[Query]:
        return [query for name, query in triggers if self._work.has_rows(name)]

    def _once(self, queries: list[Query]) -> None:
        plans, run = self._ready(queries), self._run
        with self._timed():
            _kernel.run_once(
                list(map(trigger_of, queries)), plans, self._tables.store, run.meter, run.workers
            )

    def _loop(
        self,
        relations: Sequence[str],
        queries: list[Query],
        seeds: Mapping[str, _kernel.Relation] | None,
    ) -> None:
        plans, run = self._ready(queries), self._run
        fixpoint = _kernel.Fixpoint(self._tables.store, relations, {}, [], run.meter)
        if seeds is not None:
            fixpoint.start_from(seeds)
            for name, history in self._histories.items():
                fixpoint.keep_history(name, history)
        with self._timed():
            fixpoint.run(list(map(trigger_of, queries)), plans, {}, run.workers)

    def _ready(self, queries: list[Query]) -> FixedPlans:
        """Plans and indexes are kept for later updates, so their time is counted apart."""
        pipelines = []
        for query in queries:
            if self._seconds_to_prepare <= 0:
                raise _kernel.OutOfTime
            started = perf_counter()
            pipelines.append(self._plans.pipeline(query, self._statistics))
            _kernel.prepare(pipelines[-1], self._tables.store, self._run.workers)
            self._seconds_to_prepare -= perf_counter() - started
        return FixedPlans(pipelines)

    @contextmanager
    def _timed(self) -> Iterator[None]:
        if self._seconds_left <= 0:
            raise _kernel.OutOfTime
        started = perf_counter()
        self._run.workers.allow(self._seconds_left)
        try:
            yield
        finally:
            self._run.workers.allow(None)
            self._seconds_left -= perf_counter() - started

    @contextmanager
    def _as_it_was(self, names: Iterable[str]) -> Iterator[None]:
        changed = self._work.changed.intersection(names)

        def exchange(out: str, back: str) -> None:
            for name in changed:
                relation, workers = self._tables[name].relation, self._run.workers
                relation.remove_all(self._tables[name + out].relation, workers)
                relation.add_all(self._tables[name + back].relation, workers)

        exchange(ADDED, REMOVED)
        try:
            yield
        except _kernel.OutOfTime:  # after any other failure, all is rolled back
            exchange(REMOVED, ADDED)
            raise
        exchange(REMOVED, ADDED)
