"""The results of a run on Spark. They stay in its scratch folder until they are asked for."""

import weakref
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cached_property
from itertools import islice
from random import Random
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

from hornbeam.api.database import Database, no_such_relation
from hornbeam.api.relation import Relation
from hornbeam.api.session import View, warn
from hornbeam.bdd.primitives import default_memory_limit
from hornbeam.engines.spark.engine import SparkRun, solve
from hornbeam.engines.spark.parts import batches_in, bytes_in, tables_with
from hornbeam.engines.spark.results import Results
from hornbeam.engines.spark.scratch import Scratch
from hornbeam.errors import Diagnostic, FactError, HornbeamError, rough
from hornbeam.facts.tables import Table
from hornbeam.limits import with_room_to_recurse
from hornbeam.plan.distributed.routes import Distribution

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

T = TypeVar("T")
_COPIES = 3  # of the rows, on their way to a table


@with_room_to_recurse
def run_on_spark(
    plan: Distribution,
    facts: Mapping[str, object],
    folder: str | None,
    scratch: str | None,
    **options: Any,
) -> "SparkDatabase":
    given = {n: r.to_spark() if isinstance(r, SparkRelation) else r for n, r in facts.items()}
    names, warnings = list(plan.program.declared), list[Diagnostic]()
    run = SparkRun(names, Scratch(scratch), warnings.append, **options)
    try:
        database = SparkDatabase(_Files(solve(plan, run, given, folder), run.scratch), names)
    except BaseException:
        run.scratch.remove(may_be_in_use=True)
        raise
    for each in warnings:  # on the caller's thread, where its filters apply
        warn(each)
    return database


class _Files:
    """They go when nothing refers to them, unless a DataFrame that we cannot follow reads them."""

    def __init__(self, results: Results, scratch: Scratch) -> None:
        self._results: Results | None = results
        self._scratch = scratch
        self._removal = weakref.finalize(self, scratch.remove)

    @property
    def results(self) -> Results:
        if self._results is None:
            raise HornbeamError("error: this database has been closed")
        return self._results

    def keep_until_closed(self) -> None:
        self._removal.detach()

    def close(self) -> None:
        self._scratch.remove()
        self._results = None


class SparkDatabase(Database):
    def __init__(self, files: _Files, names: Collection[str]) -> None:
        self._files, self._names = files, names
        self._relations = {name: SparkRelation(name, files) for name in names}

    def __getitem__(self, name: str) -> "SparkRelation":
        if name not in self._names:
            raise KeyError(no_such_relation(name, self._names))
        return self._relations[name]

    def close(self) -> None:
        self._files.close()

    def query(self, text: str, /, **values: Any) -> NoReturn:
        _refuse("query", "filter `relation.to_spark()`, or make it a rule")

    def update(self, **changes: Any) -> NoReturn:
        _refuse("update", "run the program again")

    def why(self, relation: str, row: Any) -> NoReturn:
        _refuse("why", "run another engine on the facts that matter")

    def why_not(self, relation: str, row: Any) -> NoReturn:
        _refuse("why_not", "run another engine on the facts that matter")

    def _repr_html_(self) -> None:  # type: ignore[override]  # a notebook then shows the `repr`
        return None


class SparkRelation(Relation):
    """Only iteration, samples and tables bring rows to this machine."""

    def __init__(self, name: str, files: _Files) -> None:
        self._schema, self._files = files.results.schemas[name], files

    @property
    def name(self) -> str:
        return self._schema.name

    @property
    def columns(self) -> tuple[str, ...]:
        return self._schema.columns

    @property
    def size(self) -> int:
        return self._files.results.size(self.name)

    def to_spark(self) -> "DataFrame":
        self._files.keep_until_closed()
        return self._files.results.frame(self.name)

    def __contains__(self, row: object) -> bool:
        results = self._files.results
        return row in self._small if results.is_small(self.name) else results.holds(self.name, row)

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for tables in self._files.results.listing(self.name).stretches():
            yield from tables[self.name]

    def sample(self, count: int = 1, *, seed: int | None = None) -> list[tuple[Any, ...]]:
        places = Random(seed).choices(range(self.size), k=max(0, count)) if self.size else []
        wanted, rows = set(places), islice(self, max(places, default=-1) + 1)
        found = {place: row for place, row in enumerate(rows) if place in wanted}
        return [found[place] for place in places]

    @cached_property
    def _small(self) -> Table:
        return self._fetched()

    def _fetched(self) -> Table:
        parts = self._files.results.parts[self.name]
        if _COPIES * bytes_in(parts) > default_memory_limit():
            raise FactError(
                f"error: `{self.name}` has {rough(self.size)} tuples, too many for a table in "
                "this machine's memory; use `to_spark`"
            )
        return tables_with(self._schema, batches_in(parts, self._schema))[self.name]

    def _exported(self, export: Callable[[View], T]) -> T:
        return export(self._fetched())

    def __repr__(self) -> str:
        return f"<hornbeam.Relation {self._schema}, size {self.size}, on Spark>"

    def _repr_html_(self) -> None:  # type: ignore[override]
        return None


def _refuse(method: str, advice: str) -> NoReturn:
    raise HornbeamError(f"error: the Spark engine does not support `{method}`; {advice}")
