"""The stages of planning for Spark, as text."""

from collections.abc import Iterator
from textwrap import indent

from hornbeam.engines.solver import Solver
from hornbeam.explain.plan_report import PlanReport
from hornbeam.plan.distributed.rounds import rounds_of
from hornbeam.plan.distributed.routes import Distribution, Joins

STAGES = ("rules", "graph", "strata", "algebra", "incremental", "engines")


class SparkReport(PlanReport):
    def __init__(self, plan: Distribution) -> None:
        super().__init__(Solver(plan.program, "explicit"), ())
        self._routes = plan.routes()

    def usual_stages(self) -> list[str]:
        return list(STAGES)

    def incremental(self) -> Iterator[str]:
        """The kernel plans its own rounds, in each partition."""
        for route in self._routes:
            if isinstance(route, Joins) and route.stratum.is_recursive:
                rounds = rounds_of(route.stratum, self._program.size_limits)
                yield f"{', '.join(route.stratum.relations)}:\n{indent(str(rounds), '  ')}"

    def engines(self) -> Iterator[str]:
        return map(str, self._routes)
