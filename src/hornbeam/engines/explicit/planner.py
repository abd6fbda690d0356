"""Gives the kernel a plan for each query that can fire, and reviews those that overrun."""

import marshal
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.explicit.lower import lower
from hornbeam.engines.explicit.measurements import Measurements
from hornbeam.engines.explicit.plans import Helper, Plan, Planned
from hornbeam.facts.tables import Tables
from hornbeam.plan.algebra import Query
from hornbeam.plan.joins import costs
from hornbeam.plan.joins.costs import AssumedStatistics, Estimates
from hornbeam.plan.joins.greedy import greedy_order
from hornbeam.plan.joins.logical import logical_form
from hornbeam.plan.joins.order import Order
from hornbeam.plan.joins.pricing import Corrections, Demand
from hornbeam.plan.joins.review import StepCounts, learned, revised
from hornbeam.plan.joins.search import searched_order
from hornbeam.plan.joins.splits import affordable_size
from hornbeam.plan.joins.translation import steps_of
from hornbeam.plan.schedule import Schedule
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Stratum

if TYPE_CHECKING:
    from hornbeam.engines.explicit.engine import ExplicitEngine

Place = tuple[Schedule, int]


class Planner:
    """For one call of the kernel, which knows each query by its place in `queries`."""

    index_cost = costs.INDEXING

    def __init__(
        self, engine: "ExplicitEngine", queries: Sequence[Place], tables: Tables, run: Run
    ) -> None:
        self._engine, self._queries, self._tables, self._run = engine, queries, tables, run
        self._statistics = Measurements(tables, run.workers, run.counts)
        # Other runs of the program may change the engine's plans at any time.
        self._plans: dict[int, Plan] = {}
        self._settled: dict[tuple[str, tuple[int, ...]], float] = {}
        self._corrections: dict[int, Corrections] = {}

    def plan(self, number: int) -> tuple[_kernel.Pipeline, int]:
        place, origin, slack = self._queries[number], "searched", 1
        if not (plan := self._plans.get(number)):
            plan, origin, slack = self._engine.plans.get(place), "reused", costs.REUSED_BUDGET
            if not plan or not all(map(self._is_affordable, plan.helpers)):
                with self._run.clock.stage("planning"):
                    plan, origin, slack = self._first_plan(place), "greedy", 1
                self._engine.keep(place, plan)
            self._plans[number] = plan
        for helper in plan.helpers:
            self._engine.solve_helper(helper, self._tables, self._run)
        self._run.on_task(Planned(place[0].stratum, plan, manner_of(*place), origin))
        return plan.pipeline, min(plan.budget * slack, costs.NO_BUDGET)

    def _is_affordable(self, helper: Helper) -> bool:
        """The plan was made for other data. A helper may read those before it."""
        if helper.schema.name in self._tables:
            return True
        if affordable_size(helper.joined, self._statistics) is None:
            return False
        self._engine.solve_helper(helper, self._tables, self._run)
        return True

    def _first_plan(self, place: Place) -> Plan:
        estimates = self._engine.estimates(place, self._statistics)
        estimates.settled, query = self._settled, place[0].query(place[1])
        order = greedy_order(logical_form(query), estimates, first_demand(query, estimates))
        return plan_of(order, estimates, costs.first_budget(len(order.form.parts)))

    def review(
        self,
        number: int,
        work: int,
        visits: int,
        delta_rows: int,
        steps: list[tuple[int, int, int, int]],
    ) -> int:
        with self._run.clock.stage("searching"):
            return self._review(number, work, visits, delta_rows, steps)

    def _review(
        self,
        number: int,
        work: int,
        visits: int,
        delta_rows: int,
        steps: list[tuple[int, int, int, int]],
    ) -> int:
        engine, place, plan = self._engine, self._queries[number], self._plans[number]
        # The run's workers are in the middle of a job.
        statistics = Measurements(self._tables, _kernel.Workers(1), self._run.counts)
        (query, moves), demand = plan.source[0], Demand()
        if (due := self._work_worth_a_review(query, statistics)) > work:
            plan.budget = due
            return due
        estimates = engine.estimates(place, statistics, is_thorough=True)
        present = Order(logical_form(query), moves, 0)
        counts = [StepCounts(part, *step) for part, step in zip(plan.parts, steps, strict=True)]
        if query.delta is not None:
            ahead, size = costs.BUDGET_GROWTH - 1, first_demand(query, estimates).delta_set
            if any(move.manner == "delta" for move in moves):
                scan = counts[plan.parts.index(query.delta)]
                size = max(1, scan.members / scan.rows_out) if scan.rows_out else size
            demand = Demand(ahead * visits, ahead * delta_rows, size)
        corrections = self._corrections[number] = {
            **self._corrections.get(number, {}),
            **learned(present, counts, estimates, demand),
        }
        budget = plan.budget = costs.BUDGET_GROWTH * work
        revision = revised(present, estimates, demand, corrections, work, engine.splits)
        if not revision:
            engine.keep(place, plan)
            return budget
        order, helpers = revision.order, plan.helpers
        if revision.split:
            helpers += (engine.helper_for(revision.split, revision.set_column, query),)
            order = order._replace(
                form=logical_form(revision.split.rest(query, helpers[-1].schema.name))
            )
            del self._corrections[number]
        self._plans[number] = plan_of(order, estimates, budget, helpers)
        engine.keep(place, self._plans[number])
        return 0

    def _work_worth_a_review(self, query: Query, statistics: Measurements) -> int:
        """A review first counts the relations, which may cost more than the query has."""
        names = {atom.relation for atom in query.joins}
        counting = sum(statistics.counting_cost(name, self._engine.primary[name]) for name in names)
        has_choice = len(query.joins) > 1 or query.antijoins or ast.aggregates(*query.conditions)
        return (
            costs.SEARCHES_PER_GAIN * counting
            if has_choice or query.delta is None
            else costs.NO_BUDGET
        )


def plans_without_facts(engine: "ExplicitEngine", stratum: Stratum) -> Iterator[Planned]:
    """Search every query, as if each had overrun on relations that are all alike."""
    if best := engine.best_rows(stratum):
        yield from plans_without_facts(engine, best.search)
        stratum = best.selection
    schedule = engine.schedule(stratum)
    for number in range(len(schedule.origins)):
        estimates, query = (
            engine.estimates((schedule, number), AssumedStatistics()),
            schedule.query(number),
        )
        demand = first_demand(query, estimates)
        order = searched_order(logical_form(query), estimates, demand, {}, costs.NARROWEST_BEAM)
        yield Planned(stratum, plan_of(order, estimates, 0), manner_of(schedule, number), "assumed")


def first_demand(query: Query, estimates: Estimates) -> Demand:
    """Expect the delta to bring each key of its relation once."""
    if query.delta is None:
        return Demand()
    relation = query.joins[query.delta].relation
    keys = estimates.combinations(relation, estimates.primary[relation].keys)
    return Demand(
        costs.USUAL_VISITS, max(keys, costs.USUAL_VISITS), max(1, estimates.size(relation) / keys)
    )


def plan_of(
    order: Order, estimates: Estimates, budget: int, helpers: tuple[Helper, ...] = ()
) -> Plan:
    query = order.form.query
    code = lower(steps_of(order, estimates.primary[query.head.relation]))
    return Plan(
        marshal.dumps(code.instructions),
        code.parts,
        code.hosts,
        helpers,
        budget,
        [(query, order.moves)],
    )


def manner_of(schedule: Schedule, number: int) -> str:
    if schedule.is_swept(number):
        return f"key by key along {' and '.join(map(str, schedule.sweep_edges))}"
    return (
        "once" if number < len(schedule.once) else schedule.turns.replace("in sweeps", "in rounds")
    )
