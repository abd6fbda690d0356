"""The stages of planning, as text."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from textwrap import indent

from hornbeam.check.strata import dependency_graph
from hornbeam.engines.choice import Choice
from hornbeam.engines.explicit.planner import plans_without_facts
from hornbeam.engines.explicit.plans import Planned
from hornbeam.engines.solver import Solver
from hornbeam.plan.algebra import incremental_forms, to_algebra
from hornbeam.plan.joins.logical import logical_form
from hornbeam.plan.joins.order import Order
from hornbeam.plan.joins.translation import steps_of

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
_ON_REQUEST = {
    "logical": "Logical forms",
    "orders": "Orders of variables",
    "lowered": "BDD operations before the clean-ups",
}
_TITLES = _COMMON | _EXPLICIT | _SYMBOLIC | _ON_REQUEST


def tasks_without_facts(solver: Solver) -> Iterator[object]:
    tables = solver.new_tables()
    for stratum in solver.strata:
        yield (choice := solver.choose(stratum, tables))
        if choice.engine == "explicit":
            yield from plans_without_facts(solver.explicit, stratum)


class PlanReport:
    """Each stage is a method that yields its lines. `tasks` are those of one run, in order."""

    def __init__(self, solver: Solver, tasks: Sequence[object]) -> None:
        self._solver, self._tasks = solver, tasks
        self._program, self._strata = solver.program, solver.strata
        self._plans = [task for task in tasks if isinstance(task, Planned)]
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
        shown = set()
        for planned in self._plans:
            if planned.plan.helpers:
                rules = (rule for helper in planned.plan.helpers for rule in helper.stratum.rules)
                for text in map(str, (*rules, planned.query)):
                    yield from () if text in shown else [text]
                    shown.add(text)

    def storage(self) -> Iterator[str]:
        helpers = {h.schema.name: h.schema for each in self._plans for h in each.plan.helpers}
        for name, schema in {**self._program.schemas, **helpers}.items():
            if schema.columns:
                keys, value = self._solver.explicit.primary[name]
                key = ", ".join(schema.columns[column] for column in keys)
                yield f"{name}: ({key}) -> {{{schema.columns[value]}}}"

    def logical(self) -> Iterator[str]:
        return self._each_plan(lambda order: f"{order.form.query}\n{indent(str(order.form), '  ')}")

    def orders(self) -> Iterator[str]:
        return self._each_plan(lambda order: f"{order.form.query}\n{indent(str(order), '  ')}")

    def joins(self) -> Iterator[str]:
        primary = self._solver.explicit.primary
        return self._each_plan(lambda o: str(steps_of(o, primary[o.form.query.head.relation])))

    def _each_plan(self, text_of: Callable[[Order], str]) -> Iterator[str]:
        title = ""
        for stratum, plan, manner, origin in self._plans:
            revised = ", revised after it overran its budget" * (origin == "searched")
            if title != (title := f"{', '.join(stratum.relations)}, {manner}{revised}:"):
                yield title
            query, moves = plan.source[0]
            yield indent(text_of(Order(logical_form(query), moves, 0)), "  ")
