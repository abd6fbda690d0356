"""The relations of a finished run, and the ways to get at them."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import reduce
from operator import and_
from typing import BinaryIO

from pyspark.sql import DataFrame
from pyspark.sql import functions as sql

from hornbeam.engines.spark.cluster import Cluster
from hornbeam.engines.spark.expressions import constant, in_order
from hornbeam.engines.spark.frames import binary_columns, public_frame
from hornbeam.engines.spark.parts import Parts, bytes_in, rows_in
from hornbeam.engines.spark.tasks.writing import Listing, Output, write_outputs
from hornbeam.errors import FactError
from hornbeam.facts.values import Misfit, plain_row
from hornbeam.facts.write import claim_folder, write_atomically
from hornbeam.syntax.checked import Channel, Schema

_SORTED_IN_MEMORY = 16 << 20  # bytes


class Results:
    def __init__(
        self,
        schemas: Mapping[str, Schema],
        parts: Mapping[str, Parts],
        cluster: Cluster,
        on_beat: Callable[[], None] | None,
    ) -> None:
        self.schemas, self.parts, self._cluster, self._on_beat = schemas, parts, cluster, on_beat
        self._listings: dict[str, Listing] = {}

    def size(self, name: str) -> int:
        return rows_in(self.parts[name])

    def is_small(self, name: str) -> bool:
        return bytes_in(self.parts[name]) <= _SORTED_IN_MEMORY or not self.schemas[name].types

    def frame(self, name: str) -> DataFrame:
        parts, schema, cluster = self.parts[name], self.schemas[name], self._cluster
        return cluster.attend(
            lambda: public_frame(parts, schema, binary_columns(parts, schema, cluster), cluster)
        )

    def holds(self, name: str, row: object) -> bool:
        schema = self.schemas[name]
        try:
            plain_row(row, schema)
        except Misfit:
            return False

        def look(values: Sequence[object]) -> bool:
            cells = enumerate(zip(values, schema.types, strict=True))
            tests = (sql.col(f"c{column}") == constant(*cell) for column, cell in cells)
            frame = self._cluster.read(self.parts[name], schema)
            return not frame.where(reduce(and_, tests)).isEmpty()

        return isinstance(row, tuple) and self._cluster.attend(lambda: look(row))

    def listing(self, name: str) -> Listing:
        if self.is_small(name):
            return Listing(self.schemas[name], self.parts[name], is_sorted=False)
        if name not in self._listings:
            parts = self._cluster.attend(lambda: self._sort(name), self._on_beat)
            self._listings[name] = Listing(self.schemas[name], parts, is_sorted=True)
        return self._listings[name]

    def _sort(self, name: str) -> Parts:
        schema, cluster = self.schemas[name], self._cluster
        with cluster.doing(f"sorting {name}"):
            cluster.expect(self.size(name))
            order = [in_order(sql.col(f"c{c}"), each) for c, each in enumerate(schema.types)]
            return cluster.checkpoint(cluster.read(self.parts[name], schema).orderBy(*order))

    def print(self, channel: Channel, out: BinaryIO) -> None:
        Output(channel, self.listing(channel.relation)).print(out)

    def write(self, channels: Iterable[Channel], folder: str) -> None:
        """One task writes all the files, so that they appear together or not at all."""
        outputs = {
            os.path.abspath(os.path.join(folder, each.filename or "")): self._output(each)
            for each in channels
        }
        # A device or a pipe means the driver's. A folder fails here, before any file is written.
        special = [path for path in outputs if os.path.exists(path) and not os.path.isfile(path)]
        write_atomically({path: outputs.pop(path).content() for path in special})
        if not outputs:
            return

        def on_a_worker() -> dict[str, int]:
            with self._cluster.doing("writing the outputs"):
                return self._cluster.run_each(write_outputs, [outputs])[0]

        for path, size in self._cluster.attend(on_a_worker, self._on_beat).items():
            if not os.path.exists(path) or os.path.getsize(path) != size:
                raise FactError(
                    f"error: a worker has written {path}, but this machine does not see it; "
                    "name an output folder that every machine has mounted at the same path"
                )

    def _output(self, channel: Channel) -> Output:
        listing, cluster = self.listing(channel.relation), self._cluster
        if channel.format != "parquet" or not listing.is_sorted:
            return Output(channel, listing)
        binary = cluster.attend(lambda: binary_columns(listing.parts, listing.schema, cluster))
        return Output(channel, listing, binary)


def remove_drafts(channels: Iterable[Channel], folder: str) -> None:
    """Clear up after a worker that was stopped while it wrote."""
    paths = (os.path.realpath(os.path.join(folder, each.filename or "")) for each in channels)
    for place in set(map(os.path.dirname, paths)):
        with ExitStack() as cleanup:
            claim_folder(place, cleanup)
