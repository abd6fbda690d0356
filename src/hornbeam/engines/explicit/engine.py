"""Runs strata in the kernel, and keeps what later runs of the program can use again."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from time import perf_counter

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.out_of_turn import solve_for_best_rows, solve_tentatively
from hornbeam.engines.explicit.planner import Place, Planner
from hornbeam.engines.explicit.plans import Helper, Plan
from hornbeam.facts.tables import Tables
from hornbeam.plan.algebra import Query
from hornbeam.plan.best_rows import BestRows, best_rows
from hornbeam.plan.joins.costs import Estimates, Statistics
from hornbeam.plan.joins.splits import Split
from hornbeam.plan.layouts import Layout
from hornbeam.plan.schedule import Schedule, Turns, schedule
from hornbeam.rewrite.close_equivalences import equivalences, with_classes_merged
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import CheckedProgram, Ranking, Schema, Stratum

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
        self._all_equivalences = set(equivalences(program))
        self._equivalences = set(self._all_equivalences)
        # A size limit can stop a stratum before its equivalences are closed.
        for stratum in strata if self._size_limits else ():
            if not self._size_limits.keys().isdisjoint(stratum.relations):
                self._equivalences -= stratum.members
        self._rankings, self._schemas = program.rankings, program.schemas
        # A front carries no columns along. It compares floats as `<` does, and a lattice does not.
        self._fit_for_fronts = {
            name
            for name, (key, criteria) in program.rankings.items()
            if name in program.schemas
            and len(key) + len(criteria) == len(types := program.schemas[name].types)
            and not (name in program.lattices and types[criteria[0].column] == Primitive.FLOAT)
        }
        self._choices = {f"{n}@kept" for n, each in program.declared.items() if each.choice_domains}
        self._schedules: dict[tuple[Stratum, Turns, tuple[str, ...]], Schedule] = {}
        self._without_phases: dict[Stratum, Stratum] = {}
        self._best_rows: dict[Stratum, BestRows | None] = {}

    def solve(self, strata: Sequence[Stratum], tables: Tables, run: Run) -> None:
        """None of the strata may read another. So they can share their jobs and their rounds."""
        before = len(tables)
        try:
            schedules = [
                self.schedule(stratum, keeps_history=bool(run.histories))
                for stratum in strata
                if not (
                    self._needs_rounds(stratum) and self._solve_out_of_turn(stratum, tables, run)
                )
            ]
            with self.merging_classes(schedules, tables):
                self._solve_together(schedules, tables, run)
            if len(tables) > before:
                run.on_progress(list(tables)[before:])
        finally:
            for name in list(tables)[before:] if len(tables) > before else ():
                tables.remove(name)

    def _solve_together(self, schedules: Sequence[Schedule], tables: Tables, run: Run) -> None:
        started = perf_counter()
        self.run_once(schedules, tables, run)
        once = perf_counter() - started
        run.seconds.update((each.stratum, once) for each in schedules)
        for group in self._loops(schedules):
            started = perf_counter()
            self.loop(group, tables, run)
            run.seconds.update((each.stratum, once + perf_counter() - started) for each in group)

    def _solve_out_of_turn(self, stratum: Stratum, tables: Tables, run: Run) -> bool:
        # A proof or an update wants to know when each tuple came.
        if run.histories or tables[stratum.relations[0]].relation.is_watched:
            return False
        if (best := self.best_rows(stratum)) and solve_for_best_rows(self, best, tables, run):
            return True
        if fronts := self._fronts(stratum):
            if stratum not in self._without_phases:
                rules = tuple(rule for rule in stratum.rules if rule.phase == 0)
                self._without_phases[stratum] = Stratum(stratum.relations, rules)
            schedule = self._schedule(self._without_phases[stratum], "in rounds", ())
            self.run_once([schedule], tables, run)
            self.loop([schedule], tables, run, fronts=fronts)
            return True
        if not {name for name in stratum.relations if name.endswith("@kept")} <= self._choices:
            return False
        closed = self._closed_in(stratum, self._all_equivalences)
        free = self._schedule(stratum, "in rounds" if closed else "in sweeps", closed)
        may_gain = bool(free.sweep_places or closed)
        return may_gain and solve_tentatively(self, self.schedule(stratum), free, tables, run)

    def _fronts(self, stratum: Stratum) -> dict[str, Ranking]:
        """Return the rankings, if the kernel can apply them all in the place of the phases."""
        names = [name.rpartition("@")[0] for name in stratum.relations if name.endswith("@kept")]
        fronts = {name: self._rankings[name] for name in names if name in self._fit_for_fronts}
        return fronts if len(fronts) == len(names) and not self._is_limited(stratum) else {}

    def best_rows(self, stratum: Stratum) -> BestRows | None:
        if stratum.phases > 1 and stratum not in self._best_rows and not self._is_limited(stratum):
            found = best_rows(stratum, self._rankings, self._schemas)
            for each in found.schemas if found else ():
                self.primary[each.name] = Layout.primary(len(each.types), len(each.types) - 1)
            self._best_rows.setdefault(stratum, found)
        return self._best_rows.get(stratum)

    @contextmanager
    def merging_classes(self, schedules: Sequence[Schedule], tables: Tables) -> Iterator[None]:
        closed = [tables[name].relation for each in schedules for name in each.equivalences]
        try:
            for relation in closed:
                relation.is_equivalence = True
            yield
        finally:
            for relation in closed:
                relation.is_equivalence = False

    def schedule(self, stratum: Stratum, keeps_history: bool = False) -> Schedule:
        # Phases and histories depend on the rounds, which must be those of the rules.
        may_merge = not keeps_history and stratum.phases == 1
        own = self._closed_in(stratum, self._equivalences)
        # Each commit to an equivalence costs as much as its largest class, so they must be few.
        turns: Turns = "in rounds" if own or self._needs_rounds(stratum) else "in sweeps"
        if stratum.relations[0].endswith("@best"):
            turns = "best first"
        return self._schedule(stratum, turns, own if may_merge else ())

    def _schedule(self, stratum: Stratum, turns: Turns, closed: tuple[str, ...]) -> Schedule:
        if not (found := self._schedules.get(key := (stratum, turns, closed))):
            merged = with_classes_merged(stratum, closed) if closed else stratum
            found = self._schedules[key] = schedule(merged, self.primary, turns, closed)
            self.has_news = True
        return found

    def _needs_rounds(self, stratum: Stratum) -> bool:
        return stratum.phases > 1 or self._is_limited(stratum)

    def _is_limited(self, stratum: Stratum) -> bool:
        return not self._size_limits.keys().isdisjoint(stratum.relations)

    @staticmethod
    def _closed_in(stratum: Stratum, equivalences: set[str]) -> tuple[str, ...]:
        return tuple(sorted(equivalences.intersection(stratum.relations))) if equivalences else ()

    def run_once(self, schedules: Sequence[Schedule], tables: Tables, run: Run) -> None:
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

    def loop(
        self,
        schedules: Sequence[Schedule],
        tables: Tables,
        run: Run,
        limits: Mapping[str, int] = {},
        patience: tuple[Sequence[str], Sequence[str]] = ((), ()),
        fronts: Mapping[str, Ranking] = {},
    ) -> str:
        """Return how it ended; see `Fixpoint` in kernel/joins/fixpoint.h, also for `patience`."""
        relations = [name for each in schedules for name in each.stratum.relations]
        edges = [_kernel.Edges(*each) for each in schedules[0].sweep_edges]
        fixpoint = _kernel.Fixpoint(
            tables.store, relations, schedules[0].sweep_places, edges, run.meter
        )
        fixpoint.limit_patience(*patience)
        for name, ranking in fronts.items():
            fixpoint.add_front(f"{name}@new", f"{name}@kept", f"{name}@dead", *ranking, run.workers)
        for name in run.histories.keys() & relations:
            fixpoint.keep_history(name, run.histories[name])
        own = {name: self._size_limits[name] for name in self._size_limits.keys() & relations}
        queries = [
            (each, n) for each in schedules for n in range(len(each.once), len(each.origins))
        ]
        triggers = [trigger for each in schedules for trigger in each.recursive]
        planner = Planner(self, queries, tables, run)
        return fixpoint.run(triggers, planner, {**own, **limits}, run.workers)

    def estimates(
        self, place: Place, statistics: Statistics, is_thorough: bool = False
    ) -> Estimates:
        (each, number), stratum = place, place[0].stratum
        growing = stratum.members if number >= len(each.once) else ()
        symmetric = (
            self._equivalences - self._open_equivalences(stratum) if self._equivalences else ()
        )
        estimates = Estimates(statistics, self.primary, growing, symmetric, is_thorough)
        estimates.may_move_delta = not each.is_swept(number) and each.turns != "best first"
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
            self.run_once([self.schedule(helper.stratum)], tables, run)
