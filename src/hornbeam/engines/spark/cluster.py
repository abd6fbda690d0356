"""One run's use of Spark: a session of its own, checkpoints, and tasks for the workers."""

import os
import pickle
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from pyspark.sql import DataFrame, SparkSession

from hornbeam.engines.spark.failures import JVM_ERRORS, reported
from hornbeam.engines.spark.parts import Part, Parts, column_names, part_at, stored_types
from hornbeam.engines.spark.scratch import Scratch
from hornbeam.engines.spark.shipping import shipped
from hornbeam.engines.spark.tasks.outcomes import each_item, outcome_of
from hornbeam.engines.spark.waiting import interruptibly
from hornbeam.errors import HornbeamError
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import Schema

T = TypeVar("T")

FEW_ROWS = 50_000  # one task does this much sooner than Spark could share it out
_ROWS_IN_A_PARTITION = 2_000_000
_SETTINGS = {
    "spark.sql.ansi.enabled": "false",  # so integers wrap around, and a division by zero is null
    # Spark would judge by compressed files. We ask for a broadcast where we know the true size.
    "spark.sql.autoBroadcastJoinThreshold": "-1",
    "spark.sql.adaptive.autoBroadcastJoinThreshold": "8m",  # by what a shuffle has measured
    "spark.sql.maxSinglePartitionBytes": str(2**63 - 1),
    "spark.sql.codegen.useIdInClassName": "false",  # or rounds could not share compiled code
    "spark.sql.crossJoin.enabled": "true",
    "spark.sql.constraintPropagation.enabled": "false",  # it is exponential in long rules
    "spark.sql.files.maxRecordsPerFile": "0",
    "spark.sql.files.ignoreMissingFiles": "false",
    "spark.sql.files.ignoreCorruptFiles": "false",
    # Tuples compress very well and joins multiply them, so the usual sizes make tasks too large.
    "spark.sql.files.maxPartitionBytes": "16m",
    "spark.sql.adaptive.advisoryPartitionSizeInBytes": "16m",
    "spark.sql.files.openCostInBytes": "256k",
    "spark.sql.sources.parallelPartitionDiscovery.threshold": "10000",
}
_WRITE_OPTIONS = {
    "parquet.enable.dictionary": "false",  # see `PartWriter`
    "parquet.block.size": str(16 << 20),
    "mapreduce.fileoutputcommitter.marksuccessfuljobs": "false",
}


def spark_type(primitive: Primitive | None) -> str:
    return {Primitive.SYMBOL: "binary", Primitive.FLOAT: "double"}.get(
        primitive or Primitive.NUMBER, "long"
    )


def read_parts(session: SparkSession, parts: Parts, layout: str) -> DataFrame:
    paths = [_uri(re.sub(r"[][{}*?\\]", r"\\\g<0>", str(part.path))) for part in parts]
    return session.read.schema(layout).parquet(*paths)


def layout_of(schema: Schema) -> str:
    types = map(spark_type, stored_types(schema))
    return ", ".join(map(" ".join, zip(column_names(schema), types, strict=True)))


def _uri(path: str) -> str:
    """Without a scheme, Hadoop would look on the cluster's default file system."""
    return f"file://{path}"


class Cluster:
    """Its session shares the caller's executors but not their settings, which stay as they are."""

    def __init__(self, caller: SparkSession, scratch: Scratch) -> None:
        self.caller, self.scratch, self._context = caller, scratch, caller.sparkContext
        self._tag = os.path.basename(scratch.new_name())
        self._is_cancelled = False
        self._settings: dict[str, str] = {}
        self.session = caller.newSession()
        self._configure(_SETTINGS)

    def attend(self, work: Callable[[], T], on_beat: Callable[[], None] | None = None) -> T:
        """All that starts jobs goes through here, so that an interrupt cancels just those."""

        def tagged() -> T:
            with reported("running"):
                self._context.addJobTag(self._tag)
                self._context.setInterruptOnCancel(True)
                return work()

        if self._context._jsc is None:
            raise HornbeamError("error: the Spark session of this database has been stopped")
        self._is_cancelled = False
        return interruptibly(tagged, self._cancel, on_beat)

    def _cancel(self) -> None:
        self._is_cancelled = True
        with suppress(*JVM_ERRORS):
            self._context.cancelJobsWithTag(self._tag)

    @contextmanager
    def doing(self, activity: str) -> Iterator[None]:
        with reported(activity):
            self._context.setJobDescription(activity)
            yield

    @property
    def slots(self) -> int:
        return self._context.defaultParallelism

    def expect(self, rows: float) -> bool:
        """Suit the next jobs to this much work. Return whether it is for one task alone."""
        is_little = rows <= FEW_ROWS
        partitions = min(max(self.slots, rows / _ROWS_IN_A_PARTITION), 64 * self.slots)
        self._configure(
            {
                "spark.sql.shuffle.partitions": str(int(partitions)),
                "spark.sql.adaptive.enabled": str(not is_little),
                # Compiling a query takes longer than interpreting it on a few rows.
                "spark.sql.codegen.wholeStage": str(not is_little),
                "spark.sql.codegen.factoryMode": "NO_CODEGEN" if is_little else "FALLBACK",
            }
        )
        return is_little

    def _configure(self, settings: dict[str, str]) -> None:
        for key, value in settings.items() - self._settings.items():
            self.session.conf.set(key, value)
        self._settings |= settings

    def read(self, parts: Parts, schema: Schema) -> DataFrame:
        return read_parts(self.session, parts, layout_of(schema))

    def checkpoint(self, frame: DataFrame) -> list[Part]:
        """Compute a frame into files, and return those that have rows, in the frame's order."""
        self._check_cancelled()
        frame.write.options(**_WRITE_OPTIONS).parquet(_uri(folder := self.scratch.new_name()))
        names = [name for name in os.listdir(folder) if name.startswith("part-")]
        names.sort(key=lambda name: (int(name.split("-")[1]), name))
        parts = (part_at(os.path.join(folder, name)) for name in names)
        return [part for part in parts if part.rows]

    def run_on(self, frame: DataFrame, task: Callable[..., T], *arguments: object) -> list[T]:
        """Call `task(*arguments, batches)` in each partition, and fetch its small result."""
        self._check_cancelled()
        function = shipped(outcome_of, self.scratch.path, task, arguments)
        rows = frame.mapInArrow(function, "outcome binary").collect()
        outcomes = [pickle.loads(row.outcome) for row in rows]
        for outcome in outcomes:
            if isinstance(outcome, HornbeamError):
                raise outcome
        return outcomes

    def run_each(self, task: Callable[[Any], T], items: Sequence[object]) -> list[T]:
        """Call `task` on each item, somewhere among the workers."""
        numbers = self.session.range(len(items), numPartitions=min(len(items), 2 * self.slots))
        return [each for some in self.run_on(numbers, each_item, task, items) for each in some]

    def check_workers(self) -> None:
        """Find out now if the workers lack Hornbeam or the scratch folder, and not in mid-run."""
        if not re.fullmatch(r"local(\[.*)?", str(self._context.master)):
            self.run_each(int, range(self.slots))

    def _check_cancelled(self) -> None:
        if self._is_cancelled:
            raise HornbeamError("error: the run was cancelled")
