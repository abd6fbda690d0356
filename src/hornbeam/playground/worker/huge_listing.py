"""Pages of a relation that only a BDD can hold. Filtering and skipping are done on the BDD."""

import math
from collections.abc import Iterable, Iterator

from hornbeam import _kernel
from hornbeam.bdd import primitives
from hornbeam.bdd.primitives import AND, DIFF
from hornbeam.facts.symbolic import SymbolicTable
from hornbeam.facts.tables import Table
from hornbeam.playground.messages import Page
from hornbeam.playground.worker.cells import Cells
from hornbeam.playground.worker.filters import Test, read_filter
from hornbeam.playground.worker.listing import page_range
from hornbeam.syntax.ast import Row


def new_manager(variables: int) -> _kernel.Manager:
    manager = _kernel.Manager(_kernel.Workers(1), primitives.default_memory_limit())
    manager.add_variables(range(variables))
    return manager


class HugeListing:
    """Finite columns ascend by value. Others follow their codes from one page to the next."""

    def __init__(self, relation: SymbolicTable, table: Table) -> None:
        self.cells, self._table = Cells(table.schema, table.store), table
        used = {bit for bits in relation.fields for bit in bits}
        order = [variable for variable in relation.graph.order if variable in used]
        self.manager = new_manager(len(order))
        self.fields = [[order.index(bit) for bit in bits] for bits in relation.fields]
        self.whole = relation.rebuilt(self.manager, self.fields)
        self._bits = [bit for bits in self.fields for bit in reversed(bits)]

    def page(self, filter: str, number: int) -> Page:
        chosen = self.whole
        for tests in read_filter(filter, self.cells):
            chosen = self.manager.apply(AND, chosen, self._union(map(self._passing, tests)))
        matches = self._count(chosen)
        number, places = page_range(number, matches)
        rows = self._listed(self._union(self._parts(chosen, places)), self.fields, self._table)
        return Page(list(map(self.cells.fact, rows)), number, matches)

    def _parts(self, whole: _kernel.Handle, wanted: range) -> Iterator[_kernel.Handle]:
        """Halve the relation bit by bit, until each part is all within the places or outside."""
        stack = [(whole, 0, 0, self._count(whole))]
        while stack:
            part, depth, first, end = stack.pop()
            if wanted.start <= first and end <= wanted.stop:
                yield part
            elif max(first, wanted.start) < min(end, wanted.stop):
                bit = self.manager.variable(self._bits[depth])
                low, high = (self.manager.apply(table, part, bit) for table in (DIFF, AND))
                middle = first + self._count(low)
                stack += [(high, depth + 1, middle, end), (low, depth + 1, first, middle)]

    def _passing(self, test: Test) -> _kernel.Handle:
        bits = self.fields[test.column]
        if test.column not in self.cells.schema.domains:
            return self._passing_codes(test)
        if isinstance(test.operand, str):
            named = test.passing(range(len(self.cells.labels(test.column))), self.cells)
            ranges = [(value, value) for value in named]
        else:
            ranges = _ranges(test.operator, test.operand, 2 ** len(bits))
        return self._union(primitives.between(self.manager, bits, *each) for each in ranges)

    def _passing_codes(self, test: Test) -> _kernel.Handle:
        """A column that is not finite has no more values than the dictionaries do."""
        manager, bits, schema = self.manager, self.fields[test.column], self._table.schema
        single = schema._replace(
            name="@column", columns=("value",), types=(schema.types[test.column],)
        )
        table = Table(self._table.store, single._replace(domains={}, shapes={}), 0)
        table.store.remove_relation(single.name)
        others = [bit for bit in self._bits if bit not in bits]
        column = manager.relprod(self.whole, manager.constant(True), others)
        values = [value for (value,) in self._listed(column, [bits], table)]
        table.add([(value,) for value in test.passing(values, self.cells)])
        table.relation.commit_pending(_kernel.Workers(1))
        return self._union(manager.from_tuples(each, [bits]) for each in table.tuples())

    def _listed(self, part: _kernel.Handle, fields: list[list[int]], like: Table) -> Iterator[Row]:
        table = like.empty_copy()
        SymbolicTable(like, self.manager.to_graph(part), fields).list_into(
            table, _kernel.Workers(1)
        )
        return table.coded_rows()

    def _count(self, part: _kernel.Handle) -> int:
        return primitives.count(self.manager.to_graph(part), self._bits)

    def _union(self, parts: Iterable[_kernel.Handle]) -> _kernel.Handle:
        return primitives.unite_all(self.manager, parts)


def _ranges(operator: str, number: float, size: int) -> list[tuple[int, int]]:
    """Return the whole numbers below `size` that compare so, as first and last of each run."""
    if number != number:
        return [(0, size)] * (operator == "!=")
    number = max(-1, min(number, size))
    up, down = math.ceil(number), math.floor(number)
    runs = {"<": (0, up - 1), "=": (up, down), ">": (down + 1, size)}
    return [runs[sign] for sign in ("<>" if operator == "!=" else operator)]
