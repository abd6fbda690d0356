"""The stages of planning, as text."""

from collections.abc import Iterable, Iterator, Sequence
from textwrap import indent

from hornbeam.check.strata import dependency_graph, stratify
from hornbeam.plan.algebra import Query, incremental_forms, to_algebra
from hornbeam.plan.schedule import Lap, Loop, Once, Scheduler
from hornbeam.plan.statistics import AssumedStatistics
from hornbeam.plan.steps import Join, Step
from hornbeam.syntax.checked import CheckedProgram, Stratum

STAGES = {
    "rules": "Rules",
    "graph": "Dependency graph",
    "strata": "Strata",
    "algebra": "Relational algebra",
    "incremental": "Incremental (semi-naive) form",
    "splits": "Rule splitting",
    "storage": "Set columns",
    "joins": "Join order",
}


def tasks_without_facts(scheduler: Scheduler) -> Iterator[object]:
    statistics = AssumedStatistics()
    for task in scheduler.tasks(statistics):
        yield task
        if isinstance(task, Loop):
            yield scheduler.lap(task, statistics)


class PlanReport:
    """Each stage is a method that yields its lines. `tasks` are those of one run, in order."""

    def __init__(
        self, program: CheckedProgram, scheduler: Scheduler, tasks: Sequence[object]
    ) -> None:
        self._program, self._scheduler, self._tasks = program, scheduler, tasks
        self._strata = stratify(program.schemas, program.rules)

    def text(self, stages: Iterable[str]) -> str:
        sections = []
        for stage in stages:
            body = "\n".join(getattr(self, stage)()) or "(none)"
            sections.append(f"== {STAGES[stage]} ==\n{body}\n")
        return "\n".join(sections)

    def rules(self) -> Iterator[str]:
        return map(str, self._program.rules)

    def graph(self) -> Iterator[str]:
        for head, reads in dependency_graph(self._program.schemas, self._program.rules).items():
            if reads:
                names = ("!" * negated + name for name, negated in reads.items())
                yield f"{head} <- {', '.join(names)}"

    def strata(self) -> Iterator[str]:
        for number, stratum in enumerate(self._strata, 1):
            yield f"{number}. {', '.join(stratum.relations)}{' (recursive)' * stratum.is_recursive}"

    def algebra(self) -> Iterator[str]:
        return (str(to_algebra(rule)) for stratum in self._strata for rule in stratum.rules)

    def incremental(self) -> Iterator[str]:
        for stratum in self._strata:
            for rule in stratum.rules:
                yield from map(str, incremental_forms(to_algebra(rule), stratum.relations))

    def splits(self) -> Iterator[str]:
        original = set(self._program.rules)
        for task in self._tasks:
            if isinstance(task, Once):
                yield from (str(rule) for rule in task.stratum.rules if rule not in original)

    def storage(self) -> Iterator[str]:
        for name, schema in self._scheduler.schemas.items():
            if schema.columns:
                keys, value = self._scheduler.primary[name]
                key = ", ".join(schema.columns[column] for column in keys)
                yield f"{name}: ({key}) -> {{{schema.columns[value]}}}"

    def joins(self) -> Iterator[str]:
        shown: dict[Query, tuple[Step, ...]] = {}

        def section(stratum: Stratum, manner: str, joins: Sequence[Join]) -> Iterator[str]:
            if changed := [join for join in joins if shown.get(join.query) != join.steps]:
                revised = ", revised as sizes grew" * (changed[0].query in shown)
                yield f"{', '.join(stratum.relations)}, {manner}{revised}:"
                yield from (indent(str(join), "  ") for join in changed)
                shown.update((join.query, join.steps) for join in changed)

        for task in self._tasks:
            if isinstance(task, Once):
                yield from section(task.stratum, "once", task.joins)
            elif isinstance(task, Lap):
                along = " and ".join(map(str, task.loop.sweep.edges))
                yield from section(task.loop.stratum, f"key by key along {along}", task.ordered)
                yield from section(task.loop.stratum, "in rounds", task.unordered)
