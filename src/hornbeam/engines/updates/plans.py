"""The pipelines of updates, which all the databases of one program share."""

from functools import cache

from hornbeam import _kernel
from hornbeam.engines.explicit.engine import Measurements
from hornbeam.engines.explicit.lower import lower
from hornbeam.engines.solver import Solver
from hornbeam.engines.updates.names import PLAIN, TIMED
from hornbeam.engines.updates.rules import Inquiry, Maintenance, can_maintain
from hornbeam.plan.algebra import Query
from hornbeam.plan.join_order import order_join
from hornbeam.plan.statistics import Estimates
from hornbeam.plan.steps import Layout
from hornbeam.rewrite.close_equivalences import equivalences
from hornbeam.syntax.checked import Stratum

_KEYS_IN_A_CHANGE = 16
_TIMES_FOR_A_KEY = 4
_USES_OF_AN_INDEX = 1000
_LARGE_INDEX = 1 << 20  # lookups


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
        self.distinct: dict[tuple[str, int, int], int] = {}  # by relation, column and magnitude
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
            self._pipelines[key] = lower(order_join(query, estimates))
        return self._pipelines[key]


class _LikeTheirOrigins:
    """A plan must suit later changes too, so it ignores what this one's tables happen to hold."""

    def __init__(self, measured: Measurements, plans: UpdatePlans) -> None:
        self._measured, self._plans = measured, plans
        self.layouts, self.join_size = measured.layouts, measured.join_size

    def size(self, relation: str) -> int:
        return self._measured.size(self._plans.origins[relation])

    def distinct(self, relation: str, column: int) -> int:
        origin, known = self._plans.origins[relation], self._plans.distinct
        if column == len(self._plans.solver.program.schemas[origin].types):
            return _TIMES_FOR_A_KEY
        if (key := (origin, column, self.size(origin).bit_length())) not in known:
            known[key] = self._measured.distinct(origin, column)
        return known[key]


class _SmallChanges(Estimates):
    widest_beam = 2  # the first update waits for its plans

    def delta_keys(self, relation: str) -> float:
        return _KEYS_IN_A_CHANGE

    def grouping_cost(self, keys: float) -> float:
        return super().grouping_cost(keys) / _USES_OF_AN_INDEX

    def index_cost(self, relation: str, layout: Layout) -> float:
        """An index serves many updates, but the one that builds a large one must pay for it."""
        cost = super().index_cost(relation, layout)
        return cost if cost > _LARGE_INDEX else cost / _USES_OF_AN_INDEX
