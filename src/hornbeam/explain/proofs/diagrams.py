"""Relations that are too large to list, as the search reads them."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from operator import itemgetter

from hornbeam import _kernel
from hornbeam.bdd import primitives
from hornbeam.bdd.primitives import AND, DIFF, NO_VARIABLE, Bits, between
from hornbeam.engines.base import Run
from hornbeam.engines.bdd import BddRun
from hornbeam.explain.proofs.rows import FEW, Match, Pattern, Rows
from hornbeam.explain.proofs.values import Values
from hornbeam.facts.symbolic import SymbolicTable
from hornbeam.facts.tables import Table, Tables
from hornbeam.facts.values import KERNEL_TYPES, symbol_bytes
from hornbeam.plan.symbolic.operations import Operation
from hornbeam.plan.symbolic.planner import SymbolicPlanner
from hornbeam.rewrite.building import projected
from hornbeam.syntax.ast import Row, Value
from hornbeam.syntax.checked import Stratum

Ring = tuple[int, _kernel.Handle]  # a time, and all that a relation held by then
_COLUMN_BITS = range(62, -1, -1)  # the variables of a set of candidates
_TIME = itemgetter(0)


class DiagramRows(Rows):
    is_diagram = True

    def __init__(
        self,
        table: SymbolicTable,
        values: Values,
        manager: _kernel.Manager,
        fields: Sequence[Bits],
        rings: list[Ring],
    ) -> None:
        self._table, self._schema, self._store = table, table.schema, values.store
        self._manager, self._fields, self._rings = manager, fields, rings

    @property
    def view(self) -> SymbolicTable:
        return self._table

    @classmethod
    def of(cls, table: SymbolicTable, values: Values) -> "DiagramRows":
        manager = _manager(len(table.graph.order))
        level_of = {variable: level for level, variable in enumerate(table.graph.order)}
        fields = [[level_of[bit] for bit in bits] for bits in table.fields]
        return cls(table, values, manager, fields, [(0, table.rebuilt(manager, fields))])

    def select(self, pattern: Pattern, before: int, most: int) -> list[Match]:
        rows = [tuple(pattern)]
        if None in pattern:
            graph = self._manager.to_graph(self._matching(pattern, before))
            rows = self.decoded(
                _kernel.GraphReader(graph, self._fields).next(most), range(len(pattern))
            )
        timed = ((self._arrival(row), row) for row in rows)
        return sorted(((t, row) for t, row in timed if t is not None and t < before), key=_TIME)

    def column(
        self, pattern: Pattern, before: int, column: int, into: _kernel.Manager
    ) -> _kernel.Handle:
        """Return the codes that one column has among the matches, over `_COLUMN_BITS`."""
        manager, own = self._manager, self._fields[column]
        others = [bit for c, bits in enumerate(self._fields) if c != column for bit in bits]
        matching = self._matching(pattern, before)
        graph = manager.to_graph(manager.relprod(matching, manager.constant(True), others))
        variable_for = [NO_VARIABLE] * len(graph.order)
        for bit, variable in zip(own, _COLUMN_BITS, strict=False):
            variable_for[bit] = variable
        fitting = between(into, _COLUMN_BITS, 0, 2 ** len(own) - 1)
        return into.apply(AND, into.from_graph(graph, variable_for), fitting)

    def decoded(self, tuples: _kernel.Tuples, columns: Iterable[int]) -> list[Row]:
        schema = projected(self._schema, "@decoded", tuple(columns))
        table = Table(self._store, schema, len(schema.types) - 1)
        self._store.remove_relation(schema.name)
        table.add_tuples(tuples)
        table.relation.commit_pending(_kernel.Workers(1))
        return list(table)

    def _matching(self, pattern: Pattern, before: int) -> _kernel.Handle:
        manager, count = self._manager, bisect_left(self._rings, before, key=_TIME)
        wanted = manager.constant(count > 0)
        for column, value in enumerate(pattern):
            if value is not None:
                code = self._code(value, column)
                wanted = manager.apply(
                    AND, wanted, between(manager, self._fields[column], code, code)
                )
        return manager.apply(AND, wanted, self._rings[count - 1][1])

    def _arrival(self, row: Row) -> int | None:
        ones: list[int] = []
        for column, bits in enumerate(self._fields):
            if not 0 <= (code := self._code(row[column], column)) < 2 ** len(bits):
                return None
            ones += (bit for place, bit in enumerate(bits) if code >> place & 1)
        first = bisect_left(self._rings, True, key=lambda r: self._manager.evaluate(r[1], ones))
        return self._rings[first][0] if first < len(self._rings) else None

    def _code(self, value: Value, column: int) -> int:
        """Return -1 for a value that no relation holds."""
        if column in self._schema.domains:
            return int(value)
        plain = symbol_bytes(value) if isinstance(value, str) else value
        code = _kernel.code_of(self._store, KERNEL_TYPES[self._schema.types[column]], plain, False)
        return -1 if code is None else code


class Candidates:
    """The values that several diagrams leave for a variable, which may be 10^16 or just one."""

    def __init__(self, first: int, last: int) -> None:
        self._manager = _manager(len(_COLUMN_BITS))
        self._codes = between(self._manager, _COLUMN_BITS, first, last)
        self._last_read: tuple[DiagramRows, int] | None = None

    def meet(
        self, rows: DiagramRows, pattern: Pattern, before: int, column: int, negated: bool
    ) -> None:
        codes = rows.column(pattern, before, column, self._manager)
        self._codes = self._manager.apply(DIFF if negated else AND, self._codes, codes)
        self._last_read = rows, column

    @property
    def size(self) -> int:
        return primitives.count(self._manager.to_graph(self._codes), _COLUMN_BITS)

    def __iter__(self) -> Iterator[Value]:
        assert self._last_read
        rows, column = self._last_read
        reader = _kernel.GraphReader(self._manager.to_graph(self._codes), [_COLUMN_BITS])
        while tuples := reader.next(FEW):
            yield from (row[0] for row in rows.decoded(tuples, [column]))


class RingRecorder(BddRun):
    """Solves a stratum as usual, and keeps each value that its relations pass through."""

    def __init__(self, planner: SymbolicPlanner, tables: Tables, run: Run) -> None:
        super().__init__(planner, tables, run)
        self._rings: dict[str, list[Ring]] = {}
        self._now = 0

    def replay(self, stratum: Stratum, values: Values) -> dict[str, Rows]:
        self._rings = {name: [] for name in stratum.relations}
        self.solve(stratum)
        self.release(set(stratum.reads) - set(stratum.relations))
        return {
            name: DiagramRows(
                self._tables.symbolic[name], values, self._manager, self._space.fields(name), rings
            )
            for name, rings in self._rings.items()
        }

    def _execute(self, code: Iterable[Operation]) -> None:
        for name, rings in self._rings.items():
            if not rings:
                rings.append((0, self._values[f"[{name}]"]))
        for operation in code:
            super()._execute([operation])
            if operation.kind == "store" and (rings := self._rings.get(operation.target, [])):
                self._now += 1
                if (whole := self._values[f"[{operation.target}]"]).id != rings[-1][1].id:
                    rings.append((self._now, whole))


def _manager(variables: int) -> _kernel.Manager:
    manager = _kernel.Manager(_kernel.Workers(1), primitives.default_memory_limit())
    manager.add_variables(range(variables))
    return manager
