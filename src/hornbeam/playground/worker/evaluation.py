"""One run of a program, with all that the views may ask about it afterwards."""

from dataclasses import replace
from time import perf_counter

from hornbeam.api.session import Plans, Session
from hornbeam.engines.watchdog import Stopped
from hornbeam.errors import NOWHERE, Diagnostic
from hornbeam.explain import profile
from hornbeam.explain.plan_report import PlanReport
from hornbeam.playground.messages import Column, Cost, Plan, Relation, Results, Stage
from hornbeam.playground.worker.places import clipped
from hornbeam.playground.worker.program import Program
from hornbeam.syntax.ast import Primitive

_MOST_RELATIONS = 500
_MOST_COSTS = 200
_MOST_PLAN_LINES = 2_000


class StoppedAt(Stopped):
    def __init__(self, fault: Diagnostic) -> None:
        self.fault = fault


class Evaluation:
    def __init__(self, program: Program) -> None:
        started, self._program = perf_counter(), program
        plans = Plans(program.checked, program.job.engine, {})
        self.session = Session(plans, program.rows, None, 1, True)
        self._tasks: list[object] = []
        # What is marked for magic sets is meant never to be computed whole.
        names = [name for name in program.shown if name in plans.eager or name in program.outputs]
        warnings = list(program.checked.warnings)
        if len(names) > _MOST_RELATIONS:
            message = f"only the first {_MOST_RELATIONS} of {len(names):,} relations are shown"
            warnings.append(Diagnostic(NOWHERE, message, "outputs come first"))
            del names[_MOST_RELATIONS:]
        costs = self._solve(names, warnings)
        roles = ("output", "derived", "given")
        self.results = Results(
            sorted(map(self._describe, names), key=lambda each: roles.index(each.role)),
            [self._cost(each) for each in costs[:_MOST_COSTS]],
            program.places.problems(warnings, are_warnings=True),
            perf_counter() - started,
        )

    def _solve(self, names: list[str], warnings: list[Diagnostic]) -> list[profile.Cost]:
        session, plain = self.session, self.session.run
        meter = profile.Profile(session.tables, plain.clock, is_detailed=True)

        def on_task(task: object) -> None:
            self._tasks.append(task)
            meter.on_task(task)

        session.run = replace(
            plain,
            on_task=on_task,
            on_progress=meter.on_progress,
            meter=meter.meter,
            warn=warnings.append,
        )
        try:
            for name in names:
                session.view(name)
        except Stopped as stop:
            raise StoppedAt(fault) if (fault := meter.blame(str(stop))) else stop from None
        session.run = plain
        return meter.costs()

    def _describe(self, name: str) -> Relation:
        program, view = self._program, self.session.view(name)
        declared = program.checked.declared[name].attributes
        columns = [
            Column(clipped(each.name.text), clipped(each.type.text), _is_numeric(primitive))
            for each, primitive in zip(declared, view.schema.types, strict=True)
        ]
        if name in program.outputs:
            return Relation(name, columns, view.size, "output")
        is_derived = name in self.session.plans.solver.derived
        return Relation(name, columns, view.size, "derived" if is_derived else "given")

    def _cost(self, cost: profile.Cost) -> Cost:
        subject = clipped(cost.subject) or self._program.places.rule(cost.span)
        return Cost(subject, cost.seconds, cost.tuples, cost.bytes)

    def plan(self) -> Plan:
        report, stages = PlanReport(self.session.plans.solver, self._tasks), []
        for stage in report.usual_stages():
            title, *lines = report.text([stage]).rstrip("\n").split("\n")
            shown = [clipped(line) for line in lines[:_MOST_PLAN_LINES]]
            shown += ["…"] * (len(lines) > _MOST_PLAN_LINES)
            stages.append(Stage(title.strip("= "), "\n".join(shown)))
        return Plan(stages)


def _is_numeric(primitive: Primitive) -> bool:
    return primitive not in (Primitive.SYMBOL, Primitive.RECORD)
