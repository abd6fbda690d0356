"""The stages of planning, as text."""

from collections.abc import Iterable, Iterator, Sequence
from textwrap import indent

from hornbeam.check.strata import dependency_graph
from hornbeam.engines.choice import Choice
from hornbeam.engines.solver import Solver
from hornbeam.plan.algebra import Query, incremental_forms, to_algebra
from hornbeam.plan.schedule import Lap, Loop, Once
from hornbeam.plan.statistics import AssumedStatistics
from hornbeam.plan.steps import Join, Step
from hornbeam.syntax.checked import Stratum

_COMMON = {
    "rules": "Rules",
    "graph": "Dependency graph",
    "strata": "Strata",
    "algebra": "Relational algebra",
    "incremental": "Incremental (semi-naive) form",
    "engines": "Engines",
}
_EXPLICIT = {"splits": "Rule splitting", "storage": "Set columns", "joins": "Join order"}
_SYMBOLIC = {"domains": "Physical domains", "cleanups": "Clean-ups", "operations": "BDD operations"}
_TITLES = _COMMON | _EXPLICIT | _SYMBOLIC | {"lowered": "BDD operations before the clean-ups"}


def tasks_without_facts(solver: Solver) -> Iterator[object]:
    scheduler, statistics, tables = (
        solver.explicit.scheduler,
        AssumedStatistics(),
        solver.new_tables(),
    )
    for stratum in solver.strata:
        yield (choice := solver.choose(stratum, tables))
        for task in scheduler.tasks(stratum, statistics) if choice.engine == "explicit" else ():
            yield task
            if isinstance(task, Loop):
                yield scheduler.lap(task, statistics)


class PlanReport:
    """Each stage is a method that yields its lines. `tasks` are those of one run, in order."""

    def __init__(self, solver: Solver, tasks: Sequence[object]) -> None:
        self._solver, self._tasks = solver, tasks
        self._program, self._strata, self._scheduler = (
            solver.program,
            solver.strata,
            solver.explicit.scheduler,
        )
        self._choices = [task for task in tasks if isinstance(task, Choice)]
        chosen = [choice.stratum for choice in self._choices if choice.engine == "bdd"]
        self._on_bdds = [stratum for stratum in chosen if stratum in self._strata]

    def usual_stages(self) -> list[str]:
        uses_tuples = len(self._on_bdds) < len(self._choices)
        return [
            *_COMMON,
            *(_EXPLICIT if uses_tuples else ()),
            *(_SYMBOLIC if self._on_bdds else ()),
        ]

    def text(self, stages: Iterable[str]) -> str:
        sections = []
        for stage in stages:
            body = "\n".join(getattr(self, stage)()) or "(none)"
            sections.append(f"== {_TITLES[stage]} ==\n{body}\n")
        return "\n".join(sections)

    def rules(self) -> Iterator[str]:
        return map(str, self._program.rules)

    def graph(self) -> Iterator[str]:
        for head, reads in dependency_graph(
            self._program.schemas, self._program.definitions
        ).items():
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

    def engines(self) -> Iterator[str]:
        for stratum, engine, reason in self._choices:
            yield f"{', '.join(stratum.relations)}: {engine}, since {reason}"

    def domains(self) -> Iterator[str]:
        planner = self._solver.symbolic
        yield f".bddvarorder {planner.order}"
        for name, columns in planner.storage.items():
            yield f"{name}({', '.join(map(str, columns))})"

    def lowered(self) -> Iterator[str]:
        for stratum in self._on_bdds:
            _, routine = next(self._solver.symbolic.stages(stratum))
            yield f"{', '.join(stratum.relations)}:\n{indent(str(routine), '  ')}"

    def cleanups(self) -> Iterator[str]:
        for stratum in self._on_bdds:
            yield f"{', '.join(stratum.relations)}:"
            for name, routine in self._solver.symbolic.stages(stratum):
                codes = routine.start, [each for block in routine.loop for each in block.code]
                once, repeated = (
                    sum(each.kind not in ("copy", "free") for each in code) for code in codes
                )
                copies, frees = (
                    sum(each.kind == kind for each in routine.operations())
                    for kind in ("copy", "free")
                )
                yield (
                    f"  after {name}: {once} once, {repeated} in the "
                    f"loop; {copies} copies, {frees} frees"
                )

    def operations(self) -> Iterator[str]:
        for stratum in self._on_bdds:
            routine = str(self._solver.symbolic.routine(stratum)) or "built from ranges of contexts"
            yield f"{', '.join(stratum.relations)}:\n{indent(routine, '  ')}"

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
