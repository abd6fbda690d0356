"""One relation of a database, as a set of tuples."""

from collections.abc import Callable, Iterable, Iterator, Set
from itertools import islice
from typing import Any, TypeVar

from hornbeam.api.session import Session, View
from hornbeam.errors import HornbeamError
from hornbeam.facts import frames_out

T = TypeVar("T")


class Relation(Set[tuple[Any, ...]]):
    """A read-only set of tuples. It iterates lazily, in ascending order."""

    def __init__(self, source: "View | str", session: Session) -> None:
        """Given a name, it follows the updates of its database. A view never changes."""
        self._source, self._session = source, session

    @property
    def _view(self) -> View:
        return self._session.view(self._source) if isinstance(self._source, str) else self._source

    @property
    def name(self) -> str:
        return self._view.schema.name

    @property
    def columns(self) -> tuple[str, ...]:
        return self._view.schema.columns

    @property
    def size(self) -> int:
        """The exact number of tuples. Unlike `len`, it may exceed 2**63."""
        with self._session.lock:
            return self._view.size

    def __len__(self) -> int:
        if self.size >= 2**63:
            raise OverflowError(f"`{self.name}` has too many tuples for len(); use its `size`")
        return self.size

    def __bool__(self) -> bool:
        return self.size > 0

    def __contains__(self, row: object) -> bool:
        with self._session.lock:
            return row in self._view

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        with self._session.lock:
            rows, version = iter(self._view), self._session.version
        while True:
            with self._session.lock:
                if isinstance(self._source, str) and version != self._session.version:
                    raise RuntimeError(f"the database was updated while `{self.name}` was iterated")
                batch = list(islice(rows, 4096))
            yield from batch
            if len(batch) < 4096:
                return

    def sample(self, count: int = 1, *, seed: int | None = None) -> list[tuple[Any, ...]]:
        """Draw tuples uniformly, with replacement. An empty relation gives none."""
        with self._session.lock:
            return self._view.sample(max(0, count), seed)

    def to_arrow(self) -> Any:
        """Return a `pyarrow.Table`. Like the other tables, it is a copy in ascending order."""
        return self._exported(frames_out.to_arrow)

    def to_pandas(self) -> Any:
        """Return a `pandas.DataFrame`."""
        return self._exported(frames_out.to_pandas)

    def to_polars(self) -> Any:
        """Return a `polars.DataFrame`."""
        return self._exported(frames_out.to_polars)

    def to_numpy(self) -> Any:
        """Return a 2-D array. It holds objects unless all columns have one numeric type."""
        return self._exported(frames_out.to_numpy)

    def to_spark(self) -> Any:
        """Return a Spark DataFrame, in no order. Only the results of `engine="spark"` have one."""
        raise HornbeamError(
            'error: `to_spark` needs a run with `engine="spark"`; '
            "for this one, use `spark.createDataFrame(relation.to_arrow())`"
        )

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._exported(frames_out.to_stream)

    def _exported(self, export: Callable[[View], T]) -> T:
        with self._session.lock:
            return export(self._view)

    @classmethod
    def _from_iterable(cls, rows: Iterable[T]) -> set[T]:
        """Make `|`, `&`, `-` and `^` give plain sets."""
        return set(rows)

    def __repr__(self) -> str:
        shown = [repr(row) for row in islice(self, 5)] if self.size <= 100_000 else []
        rows = ", ".join(shown + ["..."] * (self.size > len(shown)))
        return f"<hornbeam.Relation {self._view.schema}, size {self.size}: {{{rows}}}>"

    def _repr_html_(self) -> str:
        from hornbeam.api.relation_html import relation_html

        with self._session.lock:
            return relation_html(self._view)
