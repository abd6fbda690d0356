"""Runs the kernel on one of Spark's partitions.

Nobody knows beforehand how much a key will yield. So a task takes its keys in *slices*: first one,
and then as many as the last slice suggests will fit. Each slice is solved, written and forgotten,
so memory has to hold only the shared relations and the largest slice.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy

from hornbeam import _kernel
from hornbeam.engines.base import Run
from hornbeam.engines.solver import Solver
from hornbeam.engines.spark.parts import Part, Parts, PartWriter, batches_in, frame_for
from hornbeam.facts.tables import Tables
from hornbeam.syntax.checked import CheckedProgram

HASH, SOURCE = "hash", "source"  # of a row's key, and the number of its feed
_SLICE_BYTES = 24 << 20
_MOST_GROWTH = 4
_MOST_STALE_VALUES = 500_000


class Feed(NamedTuple):
    """A partitioned input: the relation that gets its rows, and the columns that carry them."""

    relation: str
    carriers: Sequence[str]


@dataclass(frozen=True)
class KernelJob:
    program: CheckedProgram
    feeds: Sequence[Feed]
    shared: Mapping[str, Parts]
    written: Sequence[str]
    counted: Sequence[str]
    folder: str


def solve_partition(job: KernelJob, batches: Iterator[Any]) -> dict[str, list[Part]]:
    """The batches come sorted by the hash of the key."""
    keys, kernel = _Keys(batches), _Kernel(job)
    counts, wanted = dict.fromkeys(job.counted, 0), 1
    with ExitStack() as files:
        writers = {
            name: files.enter_context(PartWriter(job.folder, job.program.schemas[name]))
            for name in job.written
        }
        while used := kernel.load(keys.take(wanted)):
            tables = kernel.solve()
            used += sum(writer.write(tables[name]) for name, writer in writers.items())
            counts = {name: count + tables[name].size for name, count in counts.items()}
            used += kernel.forget()
            wanted = max(1, min(wanted * _MOST_GROWTH, wanted * _SLICE_BYTES // used))
    sizes = {name: [Part(None, count, 0)] for name, count in counts.items()}
    return sizes | {name: writer.parts for name, writer in writers.items()}


class _Keys:
    """Cuts a stream of batches between two keys."""

    def __init__(self, batches: Iterator[Any]) -> None:
        self._batches = (batch for batch in batches if batch.num_rows)
        self._rest = next(self._batches, None)

    def take(self, wanted: int) -> Iterator[Any]:
        last = None
        while self._rest is not None:
            hashes = self._rest[HASH].to_numpy()
            starts = numpy.flatnonzero(numpy.append(hashes[0] != last, hashes[1:] != hashes[:-1]))
            if len(starts) > wanted:
                cut = int(starts[wanted])
                taken, self._rest = self._rest.slice(0, cut), self._rest.slice(cut)
                yield taken
                return
            yield self._rest
            wanted, last, self._rest = wanted - len(starts), hashes[-1], next(self._batches, None)


class _Kernel:
    """The shared relations and their indexes stay from slice to slice."""

    def __init__(self, job: KernelJob) -> None:
        self._job, self._solver = job, Solver(job.program, "explicit")
        self._tables, self._run = self._solver.new_tables(), Run(_kernel.Workers(1), ())
        self._most_values: int | None = None  # that the store may hold; set by the first slice

    def load(self, batches: Iterator[Any]) -> int:
        """Return the bytes of the rows."""
        size = 0
        for batch in batches:
            size += batch.nbytes
            sources = batch[SOURCE].to_numpy()
            for source in numpy.unique(sources):
                (name, carriers), rows = self._job.feeds[source], batch.filter(sources == source)
                self._add(name, [rows[carrier] for carrier in carriers])
        return size

    def _add(self, name: str, columns: Sequence[Any]) -> None:
        table = self._tables[name]
        table.add(frame_for(table.schema, columns))

    def solve(self) -> Tables:
        tables, workers = self._tables, self._run.workers
        if self._most_values is None:
            for name, parts in self._job.shared.items():
                for columns in batches_in(parts, tables[name].schema):
                    self._add(name, columns)
            tables.compact_numbers(workers)
            tables.cluster_codes(lambda: self._solver.sorts_held_as_sets, workers)
            self._most_values = 2 * self._values() + _MOST_STALE_VALUES
        tables.commit(workers)
        self._solver.evaluate(tables, self._run, self._solver.strata)
        return tables

    def forget(self) -> int:
        """Empty all but the shared relations, and return the bytes that they took."""
        names = self._tables.keys() - self._job.shared.keys()
        size = sum(self._tables[name].relation.bytes() for name in names)
        for name in names:
            self._tables.clear_relation(name)
        if self._values() > (self._most_values or 0):  # a store never forgets a symbol or a number
            self._tables, self._most_values = self._solver.new_tables(), None
        return size

    def _values(self) -> int:
        return self._tables.store.interned_symbols() + self._tables.store.interned_numbers()
