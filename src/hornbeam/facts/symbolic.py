"""A finished relation that is held as a BDD. It can do what a Table does, at any size."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from random import Random

from hornbeam import _kernel
from hornbeam.bdd import primitives
from hornbeam.bdd.primitives import AND, FALSE, NO_VARIABLE, Bits, between
from hornbeam.errors import FactError, rough
from hornbeam.facts.tables import Table
from hornbeam.facts.values import KERNEL_TYPES, Misfit, plain_row
from hornbeam.limits import MAX_ROWS_AS_TEXT
from hornbeam.syntax.ast import Row

_ROWS_AT_ONCE = 1 << 20
_SMALL = 1 << 14  # tuples; so many are sorted by the explicit engine


class SymbolicTable:
    """`table` gives the shape and the dictionaries. Each field lists variables of the graph."""

    def __init__(self, table: Table, graph: _kernel.Graph, fields: Sequence[Bits]) -> None:
        self.schema, self.graph, self.fields = table.schema, graph, fields
        self._table = table

    @cached_property
    def size(self) -> int:
        return primitives.count(self.graph, (bit for bits in self.fields for bit in bits))

    def held_by(self, table: Table) -> "SymbolicTable":
        """Return the same tuples under another table's name."""
        return SymbolicTable(table, self.graph, self.fields)

    def largest_code(self, column: int, workers: _kernel.Workers) -> int:
        return (1 << len(self.fields[column])) - 1

    def rebuilt(self, manager: _kernel.Manager, fields: Sequence[Bits]) -> _kernel.Handle:
        """Return the relation over a manager's variables."""
        variable_for = [NO_VARIABLE] * len(self.graph.order)
        for old_bits, new_bits in zip(self.fields, fields, strict=True):
            for old, new in zip(old_bits, new_bits, strict=False):
                variable_for[old] = new
        handle = manager.from_graph(self.graph, variable_for)
        for old_bits, new_bits in zip(self.fields, fields, strict=True):
            if added := new_bits[len(old_bits) :]:
                handle = manager.apply(AND, handle, between(manager, added, 0, 0))
        return handle

    def list_into(self, table: Table, workers: _kernel.Workers) -> None:
        if self.size > MAX_ROWS_AS_TEXT:
            raise FactError(
                f"error: `{self.schema.name}` has {rough(self.size)} "
                "tuples, too many to list one by one; "
                "`hornbeam plan -F` says which rule needs that, so project it or filter it first"
            )
        reader = _kernel.GraphReader(self.graph, self.fields)
        while tuples := reader.next(_ROWS_AT_ONCE):
            table.add_tuples(tuples)
            table.relation.commit_pending(workers)

    def __contains__(self, row: object) -> bool:
        try:
            values = plain_row(row, self.schema) if isinstance(row, tuple) else None
        except Misfit:
            return False
        held = []
        for column, value in enumerate(values or ()):
            kind = KERNEL_TYPES[self.schema.types[column]]
            is_finite = column in self.schema.domains
            code = (
                int(value) if is_finite else _kernel.code_of(self._table.store, kind, value, False)
            )
            if code is None or code >> len(self.fields[column]):
                return False
            held.append(code)
        return values is not None and self._reader.contains(held)

    @cached_property
    def _reader(self) -> _kernel.GraphReader:
        return _kernel.GraphReader(self.graph, self.fields)

    def sample(self, count: int, seed: int | None) -> list[Row]:
        rows = self._reader.sample(count, Random(seed).getrandbits(64)).rows()
        return [next(iter(self._explicit(_tuples_of([row])))) for row in rows]

    def __iter__(self) -> Iterator[Row]:
        return (row for part in self._sorted_parts() for row in part)

    def lines(self, delimiter: bytes, workers: _kernel.Workers) -> Iterator[bytes]:
        return (block for part in self._sorted_parts() for block in part.lines(delimiter, workers))

    def _explicit(self, tuples: _kernel.Tuples) -> Table:
        table = self._table.empty_copy()
        table.add_tuples(tuples)
        table.relation.commit_pending(_kernel.Workers(1))
        return table

    def _sorted_parts(self) -> Iterator[Table]:
        """Halve the relation by the values of its columns, in order, until the parts are small."""
        if self.size <= 16 * _ROWS_AT_ONCE:
            table = self._table.empty_copy()
            self.list_into(table, _kernel.Workers(1))
            yield table
            return
        manager = _kernel.Manager(_kernel.Workers(1), primitives.default_memory_limit())
        manager.add_variables(range(len(self.graph.order)))
        level_of = {variable: level for level, variable in enumerate(self.graph.order)}
        fields = [[level_of[bit] for bit in bits] for bits in self.fields]
        whole = self.rebuilt(manager, fields)
        stack: list[tuple[_kernel.Handle, int, Sequence[int] | None]] = [(whole, 0, None)]
        while stack:
            part, column, candidates = stack.pop()
            graph = manager.to_graph(part)
            if primitives.count(graph, (bit for bits in fields for bit in bits)) <= _SMALL:
                yield self._explicit(_kernel.GraphReader(graph, fields).next(_SMALL))
                continue
            if candidates is None:
                candidates = self._ascending(manager, part, fields, column)
            middle = len(candidates) // 2
            for half in (candidates[middle:], candidates[:middle]) if middle else ():
                if isinstance(half, range):
                    chosen = between(manager, fields[column], half[0], half[-1])
                else:
                    chosen = manager.from_tuples(
                        _tuples_of([(code,) for code in half]), [fields[column]]
                    )
                if (smaller := manager.apply(AND, part, chosen)).id != FALSE:
                    stack.append((smaller, column, half))
            if not middle:
                stack.append((part, column + 1, None))

    def _ascending(
        self, manager: _kernel.Manager, part: _kernel.Handle, fields: Sequence[Bits], column: int
    ) -> Sequence[int]:
        """Return what a column may hold, in the order of the values that it stands for."""
        if domain := self.schema.domains.get(column):
            return range(domain.size)
        others = [bit for other, bits in enumerate(fields) if other != column for bit in bits]
        graph = manager.to_graph(manager.relprod(part, manager.constant(True), others))
        primitive, store = self.schema.types[column], self._table.store
        values = Table(
            store, self.schema._replace(name="@column", types=(primitive,), domains={}), 0
        )
        store.remove_relation("@column")
        values.add_tuples(_kernel.GraphReader(graph, [fields[column]]).next(2**32))
        values.relation.commit_pending(_kernel.Workers(1))
        single = values.schema._replace(columns=("value",))
        codes = (
            _kernel.code_of(store, KERNEL_TYPES[primitive], plain_row(row, single)[0], False)
            for row in values
        )
        return [code for code in codes if code is not None]


def _tuples_of(rows: Sequence[tuple[int, ...]]) -> _kernel.Tuples:
    tuples = _kernel.Tuples.of(list(rows), len(rows[0]))
    assert tuples is not None
    return tuples
