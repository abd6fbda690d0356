"""Runs strata in the kernel, and keeps what later runs of the program can use again."""

import threading
from collections.abc import Mapping, Sequence
from time import perf_counter

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.planner import Place, Planner
from hornbeam.engines.explicit.plans import Helper, Plan
from hornbeam.facts.tables import Tables
from hornbeam.plan.algebra import Query
from hornbeam.plan.joins.costs import Estimates, Statistics
from hornbeam.plan.joins.splits import Split
from hornbeam.plan.layouts import Layout
from hornbeam.plan.schedule import Schedule, schedule
from hornbeam.rewrite.close_equivalences import equivalences, with_classes_merged
from hornbeam.syntax.checked import CheckedProgram, Schema, Stratum

_NAMING = threading.Lock()  # two runs of one program may add helpers at once


class ExplicitEngine:
    def __init__(
        self, program: CheckedProgram, strata: Sequence[Stratum], set_columns: Mapping[str, int]
    ) -> None:
        self.primary = {
            name: Layout.primary(len(schema.types), set_columns[name])
            for name, schema in program.schemas.items()
        }
        self.plans: dict[Place, Plan] = {}
        self.helpers: dict[tuple[str, int], Helper] = {}  # by the rule's text and the set column
        self.splits = True
        self.has_news = False  # a plan or a budget has changed since this was last cleared
        self._size_limits = program.size_limits
        self._equivalences = set(equivalences(program))
        # A size limit can stop a stratum before its equivalences are closed.
        for stratum in strata if self._size_limits else ():
            if not self._size_limits.keys().isdisjoint(stratum.relations):
                self._equivalences -= stratum.members
        self._schedules: dict[tuple[Stratum, bool], Schedule] = {}

    def solve(self, strata: Sequence[Stratum], tables: Tables, run: Run) -> None:
        """None of the strata may read another. So they can share their jobs and their rounds."""
        in_rounds = bool(run.histories)
        closed = [name for each in strata for name in self._closed_by_kernel(each, in_rounds)]
        schedules = [self.schedule(stratum, in_rounds) for stratum in strata]
        before = len(tables)
        try:
            for name in closed:
                tables[name].relation.is_equivalence = True
            started = perf_counter()
            self._run_once(schedules, tables, run)
            run.seconds.update(dict.fromkeys(strata, once := perf_counter() - started))
            for group in self._loops(schedules):
                started = perf_counter()
                self._loop(group, tables, run)
                seconds = once + perf_counter() - started
                run.seconds.update(
                    (s, seconds) for s, each in zip(strata, schedules, strict=True) if each in group
                )
            if len(tables) > before:
                run.on_progress(list(tables)[before:])
        finally:
            for name in closed:
                tables[name].relation.is_equivalence = False
            for name in list(tables)[before:] if len(tables) > before else ():
                tables.remove(name)

    def schedule(self, stratum: Stratum, keeps_history: bool = False) -> Schedule:
        closed = self._closed_by_kernel(stratum, keeps_history)
        if not (found := self._schedules.get(key := (stratum, bool(closed)))):
            # Where the result depends on the rounds, nothing may run out of turn. And each commit
            # to an equivalence costs as much as its largest class, so they must be few.
            may_sweep = not (
                self._needs_rounds(stratum) or self._equivalences.intersection(stratum.relations)
            )
            merged = with_classes_merged(stratum, closed) if closed else stratum
            found = self._schedules[key] = schedule(merged, self.primary, may_sweep)
            self.has_news = True
        return found

    def _needs_rounds(self, stratum: Stratum) -> bool:
        return stratum.phases > 1 or not self._size_limits.keys().isdisjoint(stratum.relations)

    def _closed_by_kernel(self, stratum: Stratum, keeps_history: bool) -> list[str]:
        """Phases and histories depend on the rounds, which must be those of the rules."""
        if not self._equivalences or keeps_history or stratum.phases > 1:
            return []
        return sorted(self._equivalences.intersection(stratum.relations))

    def _run_once(self, schedules: Sequence[Schedule], tables: Tables, run: Run) -> None:
        queries = [(each, number) for each in schedules for number in range(len(each.once))]
        triggers = [trigger for each in schedules for trigger in each.once]
        planner = Planner(self, queries, tables, run)
        _kernel.run_once(triggers, planner, tables.store, run.meter, run.workers)

    def _loops(self, schedules: Sequence[Schedule]) -> list[list[Schedule]]:
        """A sweep, phases or a size limit need a loop of their own. All the others share one."""
        shared: list[Schedule] = []
        loops = [shared]
        for each in (each for each in schedules if each.recursive):
            is_alone = each.sweep_places or self._needs_rounds(each.stratum)
            loops.append([each]) if is_alone else shared.append(each)
        return list(filter(None, loops))

    def _loop(self, schedules: Sequence[Schedule], tables: Tables, run: Run) -> None:
        relations = [name for each in schedules for name in each.stratum.relations]
        edges, places = (
            [_kernel.Edges(*e) for e in schedules[0].sweep_edges],
            schedules[0].sweep_places,
        )
        fixpoint = _kernel.Fixpoint(tables.store, relations, places, edges, run.meter)
        for name in run.histories.keys() & relations:
            fixpoint.keep_history(name, run.histories[name])
        limits = {name: self._size_limits[name] for name in self._size_limits.keys() & relations}
        queries = [
            (each, n) for each in schedules for n in range(len(each.once), len(each.origins))
        ]
        triggers = [trigger for each in schedules for trigger in each.recursive]
        fixpoint.run(triggers, Planner(self, queries, tables, run), limits, run.workers)

    def estimates(
        self, place: Place, statistics: Statistics, is_thorough: bool = False
    ) -> Estimates:
        (each, number), stratum = place, place[0].stratum
        growing = stratum.members if number >= len(each.once) else ()
        symmetric = (
            self._equivalences - self._open_equivalences(stratum) if self._equivalences else ()
        )
        estimates = Estimates(statistics, self.primary, growing, symmetric, is_thorough)
        estimates.may_move_delta = not each.is_swept(number)
        return estimates

    def _open_equivalences(self, stratum: Stratum) -> set[str]:
        """Those that their own rules close are not symmetric until the end."""
        closing = self._equivalences & stratum.members
        rules = (rule for rule in stratum.rules if rule.head.relation in closing) if closing else ()
        return {rule.head.relation for rule in rules if len(rule.positive_atoms) > 1}

    def keep(self, place: Place, plan: Plan) -> None:
        self.plans[place], self.has_news = plan, True

    def helper_for(self, split: Split, set_column: int, query: Query) -> Helper:
        """Queries that share a part, as they often share a type filter, share its relation."""
        with _NAMING:
            if not (helper := self.helpers.get(key := (str(split.rule("")), set_column))):
                name = f"{query.head.relation}@{len(self.helpers) + 1}"
                types = tuple(each.type for each in split.columns if each.type)
                schema = Schema(name, tuple(each.name for each in split.columns), types)
                stratum = Stratum((name,), (split.rule(name, query.span),))
                self.primary[name] = Layout.primary(len(types), set_column)
                helper = self.helpers[key] = Helper(schema, stratum, split.joined)
        return helper

    def solve_helper(self, helper: Helper, tables: Tables, run: Run) -> None:
        """It lasts until the end of the strata that are being solved."""
        if (name := helper.schema.name) not in tables:
            tables.create(helper.schema, self.primary[name].value)
            self._run_once([self.schedule(helper.stratum)], tables, run)
