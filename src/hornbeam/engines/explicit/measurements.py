"""The statistics of the relations of a run."""

from collections.abc import Sequence

from hornbeam import _kernel
from hornbeam.facts.tables import Tables
from hornbeam.plan.joins import costs
from hornbeam.plan.layouts import Layout

Counts = dict[tuple[str, tuple[int, ...]], tuple[int, int]]  # and the relation's size at the time


class Measurements:
    """A count is taken again only when its relation has doubled, or shrunk."""

    def __init__(self, tables: Tables, workers: _kernel.Workers, counts: Counts) -> None:
        self._tables, self._workers, self._counts = tables, workers, counts

    def size(self, relation: str) -> int:
        return len(self._tables[relation].relation)

    def distinct(self, relation: str, columns: tuple[int, ...]) -> int:
        table = self._tables[relation].relation
        count, then = self._counts.get((relation, columns), (0, 0))
        if not then <= (size := len(table)) < 2 * then:
            count = table.count_distinct(columns, self._workers)
            self._counts[relation, columns] = count, size
        return count

    def counting_cost(self, relation: str, primary: Layout) -> int:
        """Return about what it would cost to bring the counts of each column up to date."""
        size, columns = self.size(relation), range(len(primary.keys) + 1)
        stale = sum(2 * self._counts.get((relation, (c,)), (0, 0))[1] <= size for c in columns)
        sets = self._tables[relation].relation.count_distinct(primary.keys, self._workers)
        return stale * costs.COUNTING * min(size, costs.MEMBERS_PER_WORD * sets, costs.MOST_COUNTED)

    def has_index(self, relation: str, layout: Layout, grouped_by: tuple[int, ...]) -> bool:
        return self._tables[relation].relation.has_index(*layout, grouped_by)

    def join_size(self, columns: Sequence[tuple[str, int]]) -> float:
        relations = [(self._tables[name].relation, column) for name, column in columns]
        return _kernel.join_size(relations, self._workers)
