"""Relations whose columns are finite domains, each held as one BDD."""

from __future__ import annotations

import operator
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce
from itertools import islice
from typing import Any

from hornbeam import _kernel
from hornbeam.bdd import primitives
from hornbeam.bdd.functions import Function, Manager
from hornbeam.bdd.layout import Layout
from hornbeam.errors import did_you_mean

_ROWS_AT_ONCE = 1 << 21


class Database:
    """The domains of a layout, and the relations over them. Bit 3 of `x` is the variable `x.3`."""

    def __init__(
        self, layout: Layout, *, memory_limit: int | None = None, threads: int | None = None
    ) -> None:
        self.manager = Manager(memory_limit=memory_limit, threads=threads)
        self.manager.variables(*(f"{name}.{place}" for name, place in layout.bits))
        self._sizes = dict(layout.sizes)
        self._bits = {
            name: self.manager._numbered([f"{name}.{i}" for i in range(primitives.bits_for(size))])
            for name, size in layout.sizes
        }

    def relation(self, columns: Sequence[str], rows: Iterable[Any] = ()) -> Relation:
        """Return a relation with the given rows. They are loaded in bulk."""
        columns = self._checked(columns)
        kernel, fields = self.manager._kernel, [self._bits[name] for name in columns]
        remaining = iter(rows.tolist() if hasattr(rows, "tolist") else rows)
        batches = iter(lambda: list(islice(remaining, _ROWS_AT_ONCE)), [])
        parts = (kernel.from_tuples(self._tuples(batch, columns), fields) for batch in batches)
        return Relation(self, columns, self._function(primitives.unite_all(kernel, parts)))

    def full(self, *columns: str) -> Relation:
        """Return every tuple over the domains."""
        ranges = (self._between(name, 0, self._sizes[name] - 1) for name in self._checked(columns))
        return Relation(self, columns, reduce(operator.and_, ranges, self.manager.true))

    def equal(self, a: str, b: str, offset: int = 0) -> Relation:
        """Return the pairs in which `a == b + offset`."""
        return self._linear(a, b, offset, is_equation=True)

    def less(self, a: str, b: str) -> Relation:
        """Return the pairs in which `a < b`."""
        return self._linear(a, b, -1, is_equation=False)

    def _linear(self, a: str, b: str, difference: int, is_equation: bool) -> Relation:
        pairs, terms = self.full(a, b), [(self._bits[a], 1), (self._bits[b], -1)]
        if abs(difference) >= 2**63:
            return self.relation((a, b))
        related = self._function(self.manager._kernel.linear(terms, difference, is_equation))
        return Relation(self, (a, b), pairs.function & related)

    def _between(self, name: str, first: int, last: int) -> Function:
        return self._function(
            primitives.between(self.manager._kernel, self._bits[name], first, last)
        )

    def _function(self, handle: _kernel.Handle) -> Function:
        return Function(self.manager, handle)

    def _checked(self, columns: Iterable[str]) -> tuple[str, ...]:
        names = (columns,) if isinstance(columns, str) else tuple(columns)
        for name in names:
            if name not in self._sizes:
                advice = did_you_mean(str(name), self._sizes, "the layout does not have it")
                raise ValueError(f"there is no domain {name!r}; {advice}")
            if names.count(name) > 1:
                raise ValueError(f"the column {name!r} is given twice")
        return names

    def _tuples(self, rows: list[Any], columns: tuple[str, ...]) -> _kernel.Tuples:
        tuples = _kernel.Tuples.of(rows, len(columns))
        sizes = [self._sizes[name] for name in columns]
        if tuples is None or any(map(operator.ge, tuples.maxima(), sizes)):
            tuples = _kernel.Tuples.of([self._plain(row, columns) for row in rows], len(columns))
        assert tuples is not None
        return tuples

    def _plain(self, row: Iterable[Any], columns: tuple[str, ...]) -> tuple[int, ...]:
        values = tuple(int(operator.index(value)) for value in row)
        if len(values) != len(columns):
            raise ValueError(f"the row {values} does not match the columns {columns}")
        for name, value in zip(columns, values, strict=True):
            if value not in range(self._sizes[name]):
                raise ValueError(
                    f"{value} is not in {name!r}, which has {self._sizes[name]} members"
                )
        return values


class Relation:
    """An immutable set of tuples. Operators match columns by name, in any order."""

    def __init__(self, database: Database, columns: tuple[str, ...], function: Function) -> None:
        self.database = database
        self.columns = columns
        self.function = function  # false outside the domains, and free of other columns' bits

    def join(self, other: Relation, *, drop: Iterable[str] = ()) -> Relation:
        """Join on the shared columns. Dropping columns here is cheaper than projecting later."""
        columns = tuple(dict.fromkeys(self.columns + other.columns))
        dropped = _among(drop, columns)
        bits = [bit for name in dropped for bit in self.database._bits[name]]
        handle = self._manager.relprod(self.function._handle, other.function._handle, bits)
        kept = tuple(name for name in columns if name not in dropped)
        return Relation(self.database, kept, self.database._function(handle))

    def project(self, *columns: str) -> Relation:
        """Keep only these columns, in this order."""
        kept = self.database._checked(_among(columns, self.columns))
        rest = [name for name in self.columns if name not in kept]
        return Relation(self.database, kept, self.join(self.database.full(), drop=rest).function)

    def replace(self, names: Mapping[str, str]) -> Relation:
        """Move columns to other domains of the same size, all at once."""
        database = self.database
        columns = database._checked(names.get(name, name) for name in self.columns)
        for old in _among(names, self.columns):
            if database._sizes[old] != database._sizes[names[old]]:
                raise ValueError(f"the domains {old!r} and {names[old]!r} differ in size")
        old_bits, new_bits = (
            [bit for name in side for bit in database._bits[name]]
            for side in (names, names.values())
        )
        handle = self._manager.rename(self.function._handle, old_bits, new_bits)
        return Relation(database, columns, database._function(handle))

    def select(self, **values: int | range) -> Relation:
        """Keep the tuples in which each named column has a value, or one in a range."""
        function = self.function
        for name in _among(values, self.columns):
            wanted = values[name]
            span = wanted if isinstance(wanted, range) else range(wanted, wanted + 1)
            if span.step != 1:
                raise ValueError("a range to select must have the step 1")
            function &= self.database._between(name, span.start, span.stop - 1)
        return Relation(self.database, self.columns, function)

    def _alike(self, other: Relation) -> Function:
        if set(self.columns) != set(other.columns):
            raise ValueError(f"the columns {self.columns} and {other.columns} differ")
        return other.function

    def __or__(self, other: Relation) -> Relation:
        return Relation(self.database, self.columns, self.function | self._alike(other))

    def __sub__(self, other: Relation) -> Relation:
        return Relation(self.database, self.columns, self.function - self._alike(other))

    def __and__(self, other: Relation) -> Relation:
        return self.join(other)

    def __invert__(self) -> Relation:
        """The complement within the domains."""
        return self.database.full(*self.columns) - self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Relation):
            return NotImplemented
        return set(self.columns) == set(other.columns) and self.function == other.function

    def __hash__(self) -> int:
        return hash(self.function)

    def __le__(self, other: Relation) -> bool:
        return not self - other

    def __bool__(self) -> bool:
        return not self.function.is_false

    @property
    def size(self) -> int:
        """The exact number of tuples. Unlike `len`, it may exceed 2**63."""
        return primitives.count(self.function._graph(), (b for bits in self._fields for b in bits))

    def __len__(self) -> int:
        return self.size

    def __contains__(self, row: Iterable[Any]) -> bool:
        try:
            values = self.database._plain(row, self.columns)
        except (TypeError, ValueError):
            return False
        pairs = zip(self._fields, values, strict=True)
        true = [
            bit for bits, value in pairs for place, bit in enumerate(bits) if value >> place & 1
        ]
        return self._manager.evaluate(self.function._handle, true)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        """Yield the tuples lazily, in an order that follows the order of the variables."""
        reader = _kernel.GraphReader(self.function._graph(), self._fields)
        while rows := reader.next(4096).rows():
            yield from rows

    def sample(self, count: int = 1, *, seed: int | None = None) -> list[tuple[int, ...]]:
        """Draw tuples uniformly, with replacement. An empty relation gives none."""
        reader = _kernel.GraphReader(self.function._graph(), self._fields)
        return reader.sample(max(0, count), random.Random(seed).getrandbits(64)).rows()

    @property
    def _fields(self) -> list[list[int]]:
        return [self.database._bits[name] for name in self.columns]

    @property
    def _manager(self) -> _kernel.Manager:
        return self.database.manager._kernel

    def __repr__(self) -> str:
        return f"<hornbeam.bdd.Relation ({', '.join(self.columns)}), size {self.size}>"


def _among(names: Iterable[str], columns: tuple[str, ...]) -> list[str]:
    names = [names] if isinstance(names, str) else list(names)
    for name in names:
        if name not in columns:
            raise ValueError(f"there is no column {name!r} among {columns}")
    return names
