"""The statistics of the relations of a run."""

from collections.abc import Sequence

from hornbeam import _kernel
from hornbeam.facts.tables import Tables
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

    def has_index(self, relation: str, layout: Layout, grouped_by: tuple[int, ...]) -> bool:
        return self._tables[relation].relation.has_index(*layout, grouped_by)

    def join_size(self, columns: Sequence[tuple[str, int]]) -> float:
        relations = [(self._tables[name].relation, column) for name, column in columns]
        return _kernel.join_size(relations, self._workers)
