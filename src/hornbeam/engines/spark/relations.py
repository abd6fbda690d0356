"""The relations of one run, each as the files that hold it."""

from collections.abc import Callable, Sequence
from itertools import accumulate, takewhile

from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from hornbeam.engines.spark.cluster import Cluster
from hornbeam.engines.spark.parts import Part, Parts, bytes_in, column_names, rows_in
from hornbeam.engines.spark.scratch import discard
from hornbeam.syntax.checked import CheckedProgram, Stratum

_MOST_SMALL_PARTS = 8
_SMALL_BYTES = 16 << 20
_WORTH_SAMPLING = 1000  # rows
_SAMPLE_ROWS = 50_000
_RESAMPLE_GROWTH = 8


class Relations(dict[str, list[Part]]):
    """No tuple is in two parts of one relation."""

    def __init__(
        self, program: CheckedProgram, cluster: Cluster, on_round: Callable[[Stratum, int], None]
    ) -> None:
        super().__init__((name, []) for name in program.schemas)
        self.program, self.cluster, self.on_round = program, cluster, on_round
        self._spreads: dict[str, tuple[int, list[float]]] = {}
        self._frames: dict[str, tuple[Parts, DataFrame]] = {}

    def frame(self, name: str, parts: Parts | None = None) -> DataFrame:
        if parts is not None and parts != self[name]:
            return self.cluster.read(parts, self.program.schemas[name])
        if name not in self._frames or self._frames[name][0] != self[name]:
            self._frames[name] = (
                [*self[name]],
                self.cluster.read(self[name], self.program.schemas[name]),
            )
        return self._frames[name][1]

    def replace(self, name: str, parts: list[Part]) -> None:
        discard(part.path for part in {*self[name]} - {*parts})
        self[name] = parts

    def divided(self, name: str, rows: int) -> tuple[list[Part], list[Part]]:
        """Return the parts that hold the first `rows` tuples, and the others."""
        count = sum(total <= rows for total in accumulate(part.rows for part in self[name]))
        return self[name][:count], self[name][count:]

    def compact(self, name: str, rows: int) -> None:
        """Each round adds files, and each file costs every later round. Merge the first `rows`."""
        old, new = self.divided(name, rows)
        small = list(takewhile(lambda part: part.bytes < _SMALL_BYTES, reversed(old)))
        if len(small) > _MOST_SMALL_PARTS:
            self.cluster.expect(rows_in(small))
            merged = self.frame(name, small).coalesce(1 + bytes_in(small) // (2 * _SMALL_BYTES))
            self.replace(name, [*old[: -len(small)], *self.cluster.checkpoint(merged), *new])

    def remove_repeats(self, name: str) -> None:
        """Restore the invariant, after parts from several sources were put together."""
        if len(self[name]) > 1:
            is_little, frame = self.cluster.expect(rows_in(self[name])), self.frame(name)
            frame = frame.coalesce(1) if is_little else frame
            self.replace(name, self.cluster.checkpoint(frame.distinct()))

    def spread(self, name: str) -> Sequence[float]:
        """See `Sizes`. Unlike a count of distinct values, it shows the skew that swells joins."""
        rows = rows_in(self[name])
        if rows < _WORTH_SAMPLING:
            return ()
        if rows > _RESAMPLE_GROWTH * self._spreads.get(name, (0,))[0]:
            self._spreads[name] = rows, self._measure_spread(name, rows)
        return self._spreads[name][1]

    def _measure_spread(self, name: str, rows: int) -> list[float]:
        self.cluster.expect(rows)
        columns = column_names(self.program.schemas[name])
        sample = self.frame(name).sample(fraction=min(1.0, _SAMPLE_ROWS / rows), seed=0)
        cells = sample.select(sql.posexplode(sql.array(*map(sql.xxhash64, columns)))).repartition(1)
        count = sql.col("count")
        totals = (
            cells.groupBy("pos", "col")
            .count()
            .groupBy("pos")
            .agg(sql.sum(count), sql.sum(count * (count - 1)))
        )
        return [min(rows, n * n / (pairs + 1)) for _, n, pairs in sorted(totals.collect())]
