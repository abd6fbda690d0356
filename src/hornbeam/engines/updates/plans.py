"""The pipelines of updates, which all the databases of one program share."""

from collections.abc import Sequence
from functools import cache

from hornbeam import _kernel
from hornbeam.engines.explicit.measurements import Counts, Measurements
from hornbeam.engines.explicit.planner import plan_of
from hornbeam.engines.solver import Solver
from hornbeam.engines.updates.names import PLAIN, TIMED
from hornbeam.engines.updates.rules import Inquiry, Maintenance, can_maintain
from hornbeam.plan.algebra import Query
from hornbeam.plan.joins import costs
from hornbeam.plan.joins.costs import Estimates
from hornbeam.plan.joins.logical import logical_form
from hornbeam.plan.joins.pricing import Demand
from hornbeam.plan.joins.search import searched_order
from hornbeam.plan.layouts import Layout
from hornbeam.rewrite.close_equivalences import equivalences
from hornbeam.syntax.checked import Stratum

_TIMES_FOR_A_KEY = 4
_BEAM_WIDTH = 2  # the first update waits for its plans


class FixedPlans:
    """The planner of an update. A deadline bounds its work, so its queries have no budgets."""

    index_cost = 0

    def __init__(self, pipelines: Sequence[_kernel.Pipeline]) -> None:
        self._pipelines = pipelines

    def plan(self, number: int) -> tuple[_kernel.Pipeline, int]:
        return self._pipelines[number], costs.NO_BUDGET

    def review(self, *usage: object) -> int:
        return costs.NO_BUDGET


class UpdatePlans:
    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self.equivalences = frozenset(equivalences(solver.program))
        self.maintenance = cache(self._maintenance)
        self.inquiry = cache(self._inquiry)
        self._primary: dict[str, Layout] = {}
        self.origins: dict[str, str] = {}
        for name, schema in solver.program.schemas.items():
            for suffix in ("", *PLAIN, *TIMED):
                arity = len(schema.types) + (suffix in TIMED)
                self._primary[name + suffix] = Layout.primary(arity, solver.set_columns[name])
                self.origins[name + suffix] = name
        self.counts: Counts = {}
        self._pipelines: dict[tuple[object, ...], _kernel.Pipeline] = {}

    def _maintenance(self, stratum: Stratum) -> Maintenance | None:
        is_limited = not self.solver.program.size_limits.keys().isdisjoint(stratum.relations)
        is_explicit = self.solver.mode in ("auto", "explicit")
        return (
            Maintenance(stratum)
            if is_explicit and not is_limited and can_maintain(stratum)
            else None
        )

    def _inquiry(self, stratum: Stratum) -> Inquiry | None:
        schemas = self.solver.program.schemas
        has_columns = all(schemas[name].types for name in stratum.relations)
        # With a history, an equivalence would be closed pair by pair, not by union-find.
        is_plain = has_columns and self.equivalences.isdisjoint(stratum.relations)
        is_suitable = stratum.is_recursive and is_plain and self.maintenance(stratum)
        return Inquiry(stratum, schemas) if is_suitable else None

    def pipeline(self, query: Query, measured: Measurements) -> _kernel.Pipeline:
        sizes = (measured.size(self.origins[atom.relation]) for atom in query.joins)
        key = (query, *(size.bit_length() // 4 for size in sizes))
        if key not in self._pipelines:
            statistics = _LikeTheirOrigins(measured, self)
            estimates = _SmallChanges(statistics, self._primary, self.origins)
            assert query.delta is not None
            changed = query.joins[query.delta].relation
            keys = estimates.combinations(changed, self._primary[changed].keys)
            demand = Demand(1, costs.KEYS_IN_A_CHANGE, max(1, estimates.size(changed) / keys))
            order = searched_order(logical_form(query), estimates, demand, {}, _BEAM_WIDTH)
            self._pipelines[key] = plan_of(order, estimates, costs.NO_BUDGET).pipeline
        return self._pipelines[key]


class _LikeTheirOrigins:
    """A plan must suit later changes too, so it ignores what this one's tables happen to hold."""

    def __init__(self, measured: Measurements, plans: UpdatePlans) -> None:
        self._measured, self._plans = measured, plans
        self.has_index, self.join_size = measured.has_index, measured.join_size

    def size(self, relation: str) -> int:
        return self._measured.size(self._plans.origins[relation])

    def distinct(self, relation: str, columns: tuple[int, ...]) -> int:
        origin = self._plans.origins[relation]
        if columns[-1] < len(self._plans.solver.program.schemas[origin].types):
            return self._measured.distinct(origin, columns)
        return _TIMES_FOR_A_KEY * (self.distinct(origin, columns[:-1]) if columns[1:] else 1)


class _SmallChanges(Estimates):
    may_move_delta = may_group_by_members = False

    def index_cost(
        self, relation: str, layout: Layout, grouped_by: tuple[int, ...], rows: float, visits: float
    ) -> float:
        """An index serves many updates, but the one that builds a large one must pay for it."""
        own, whole = (
            Estimates.index_cost(self, relation, layout, groups, costs.MOST_ROWS, 1)
            for groups in ((), grouped_by)
        )
        return own * (own > costs.LARGE_INDEX) + whole / costs.UPDATES_PER_INDEX
