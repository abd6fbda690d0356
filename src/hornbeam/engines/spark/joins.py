"""Picks the way to do each join. A broadcast passes through the driver, so it needs a true size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as sql

from hornbeam.engines.spark.cluster import Cluster, read_parts
from hornbeam.engines.spark.parts import Part, Parts, bytes_in, rows_in

_BROADCAST_BYTES = 8 << 20
_LARGE_ROWS = 500_000  # a shuffle of these takes longer than one more job


@dataclass(frozen=True)
class Rows:
    """A DataFrame, and the checkpoint that it is no larger than, if there is one."""

    frame: DataFrame
    within: Parts | None = None
    is_one_row: bool = False

    @property
    def is_small(self) -> bool:
        return self.is_one_row or (
            self.within is not None and bytes_in(self.within) <= _BROADCAST_BYTES
        )

    @property
    def is_large(self) -> bool:
        return rows_in(self.within or ()) > _LARGE_ROWS and not self.is_small

    def where(self, condition: Column) -> "Rows":
        return replace(self, frame=self.frame.where(condition))


class Joiner:
    """Serves one turn. With little work, all stays in one partition, and needs no exchange."""

    def __init__(self, cluster: Cluster, work: float) -> None:
        self._cluster, self._is_little = cluster, cluster.expect(work)
        self.temporary: list[Part] = []

    def gathered(self, frame: DataFrame, within: Parts | None = None) -> Rows:
        return Rows(frame.coalesce(1) if self._is_little else frame, within)

    def one_row(self, column: str) -> Rows:
        frame = self._cluster.session.range(0, 1, 1, 1).toDF(column)
        return Rows(frame.coalesce(1), is_one_row=True)

    def settled(self, rows: Rows) -> Rows:
        """Cut the lineage, and learn the size."""
        self.temporary += (parts := self._cluster.checkpoint(rows.frame))
        layout = ", ".join(map(" ".join, rows.frame.dtypes))
        return self.gathered(read_parts(self._cluster.session, parts, layout), parts)

    def join(
        self, left: Rows, right: Rows, on: Sequence[str], how: str, expected_rows: float = inf
    ) -> Rows:
        """`expected_rows` is a guess at the left side's, which says whether to measure it."""
        if not on and how != "inner":
            some = sql.broadcast(right.frame.limit(1).select(sql.lit(0).alias("some")))
            return replace(left, frame=left.frame.join(some, sql.lit(True), how))
        if right.is_large and left.within is None and expected_rows < rows_in(right.within or ()):
            left = self.settled(left)
        a, b = (left.frame, right.frame) if self._is_little else _hinted(left, right, on, how)
        joined = a.join(b, list(on), how) if on else a.crossJoin(b)
        within = left.within if how in ("semi", "anti") else None
        return Rows(joined, within) if on else self.gathered(joined)


def _hinted(left: Rows, right: Rows, on: Sequence[str], how: str) -> tuple[DataFrame, DataFrame]:
    """Broadcast a side that is known to be small. Without one, Spark shuffles both."""
    a, b = left.frame, right.frame
    if how in ("semi", "anti") and left.is_small and right.is_large:
        # Only the right side of these can be broadcast, so first cut it down to the left's keys.
        return a, sql.broadcast(b.join(sql.broadcast(a.select(*on)), list(on), "semi").distinct())
    is_smaller = not right.is_small or bytes_in(left.within or ()) < bytes_in(right.within or ())
    if how == "inner" and left.is_small and is_smaller:
        return sql.broadcast(a), b
    return a, sql.broadcast(b) if right.is_small else b
