"""What the planner knows about the data, and the estimates that it draws from that."""

from collections.abc import Container, Mapping, Sequence
from math import prod
from typing import Protocol

from hornbeam.plan.steps import Layout

# A relation that is still growing is taken to have at least this many tuples.
LEAST_GROWING_SIZE = 256


class Statistics(Protocol):
    """Measurements of the relations as they are now."""

    def size(self, relation: str) -> int: ...

    def distinct(self, relation: str, column: int) -> int: ...

    def layouts(self, relation: str) -> Sequence[Layout]:
        """Return the indexes that exist."""

    def join_size(self, columns: Sequence[tuple[str, int]]) -> float:
        """Return the number of combinations of tuples that agree in the given columns."""


class AssumedStatistics:
    """For planning without facts: all relations are alike, and each value is in ten tuples."""

    def size(self, relation: str) -> int:
        return 10_000

    def distinct(self, relation: str, column: int) -> int:
        return 1_000

    def layouts(self, relation: str) -> Sequence[Layout]:
        return ()

    def join_size(self, columns: Sequence[tuple[str, int]]) -> float:
        return 1_000 * 10.0 ** len(columns)


class Estimates:
    """Assumes that columns are independent and their values evenly spread."""

    widest_beam = 8
    symmetric: Container[str] = ()

    def __init__(
        self, statistics: Statistics, primary: Mapping[str, Layout], growing: Container[str]
    ) -> None:
        self.primary = primary
        self._statistics = statistics
        self.growing = growing
        self._distinct: dict[tuple[str, int], float] = {}

    def size(self, relation: str) -> float:
        least = LEAST_GROWING_SIZE if relation in self.growing else 1
        return max(self._statistics.size(relation), least)

    def distinct(self, relation: str, column: int) -> float:
        if (relation, column) not in self._distinct:
            size, count = self.size(relation), self._statistics.distinct(relation, column)
            # So that the values of the columns can make up that many tuples.
            least = size ** (1 / (len(self.primary[relation].keys) + 1))
            is_guess = size > self._statistics.size(relation)
            self._distinct[relation, column] = max(count, least) if is_guess else count
        return self._distinct[relation, column]

    def combinations(self, relation: str, columns: Sequence[int]) -> float:
        """Return the size of the relation when projected on the columns."""
        return min(self.size(relation), prod(self.distinct(relation, c) for c in columns))

    def delta_keys(self, relation: str) -> float:
        return self.combinations(relation, self.primary[relation].keys)

    def grouping_cost(self, keys: float) -> float:
        """Return the cost of finding an index's keys by a part of them."""
        return 3 * keys

    def set_size(self, relation: str, layout: Layout) -> float:
        tuples = self.combinations(relation, (*layout.keys, layout.value))
        return tuples / self.combinations(relation, layout.keys)

    def index_cost(self, relation: str, layout: Layout) -> float:
        """Return the cost of building an index, or of keeping it up while its relation grows."""
        primary = self.primary[relation]
        if layout == primary:
            return 0
        if relation not in self.growing and layout in self._statistics.layouts(relation):
            return 0
        if primary.value in layout.keys:
            return 6 * self.size(relation)
        return 6 * self.combinations(relation, primary.keys)


def set_operation_cost(size: float, universe: float) -> float:
    """In lookups. An array costs by its members, and a bitmap by the codes that it spans."""
    return 1 + min(size / 2, 1 + universe / 1000)
