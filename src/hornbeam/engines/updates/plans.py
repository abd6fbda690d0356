"""The pipelines of updates, which all the databases of one program share."""

from collections.abc import Iterable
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
from hornbeam.syntax.checked import Stratum


class UpdatePlans:
    def __init__(self, solver: Solver) -> None:
        self.solver = solver
        self.maintenance = cache(self._maintenance)
        self.inquiry = cache(self._inquiry)
        self._primary: dict[str, Layout] = {}
        for name, schema in solver.program.schemas.items():
            for suffix in ("", *PLAIN, *TIMED):
                arity = len(schema.types) + (suffix in TIMED)
                self._primary[name + suffix] = Layout.primary(arity, solver.set_columns[name])
        self._pipelines: dict[tuple[object, ...], _kernel.Pipeline] = {}

    def _maintenance(self, stratum: Stratum) -> Maintenance | None:
        is_limited = not self.solver.program.size_limits.keys().isdisjoint(stratum.relations)
        is_explicit = self.solver.mode in ("auto", "explicit")
        return Maintenance(stratum) if is_explicit and not is_limited and can_maintain(stratum) else None

    def _inquiry(self, stratum: Stratum) -> Inquiry | None:
        schemas = self.solver.program.schemas
        has_columns = all(schemas[name].types for name in stratum.relations)
        is_suitable = stratum.is_recursive and has_columns and self.maintenance(stratum)
        return Inquiry(stratum, schemas) if is_suitable else None

    def pipelines(
        self, queries: Iterable[Query], statistics: Measurements
    ) -> list[_kernel.Pipeline]:
        return [self._pipeline(query, statistics) for query in queries]

    def _pipeline(self, query: Query, statistics: Measurements) -> _kernel.Pipeline:
        joins = (atom for at, atom in enumerate(query.joins) if at != query.delta)
        key = (query, *(statistics.size(atom.relation).bit_length() // 4 for atom in joins))
        if key not in self._pipelines:
            growing = () if query.delta is None else (query.joins[query.delta].relation,)
            estimates = Estimates(statistics, self._primary, growing, for_updates=True)
            self._pipelines[key] = lower(order_join(query, estimates))
        return self._pipelines[key]
