"""A relation as a BDD whose variables can be put in any order."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from hornbeam import _kernel
from hornbeam.bdd import primitives
from hornbeam.errors import HornbeamError
from hornbeam.playground.messages import Arrangement, Diagram, Level, Node
from hornbeam.playground.worker.huge_listing import HugeListing, new_manager
from hornbeam.playground.worker.listing import Listing
from hornbeam.syntax.ast import INTEGER_RANGES

_MOST_VARIABLES = 256
_MOST_DRAWN = 1_000
_ROWS_AT_ONCE = 1 << 18


class _Bit(NamedTuple):
    name: str
    column: int
    place: int  # 0 is the least significant


class Drawing:
    """It has a manager to itself, so that sifting minds nothing but this relation."""

    def __init__(self, listing: Listing | HugeListing) -> None:
        schema = listing.cells.schema
        self._numbered: list[str] = []
        if isinstance(listing, HugeListing):
            fields, self._manager = listing.fields, new_manager(len(listing.manager.order()))
            graph = listing.manager.to_graph(listing.whole)
            self._root = self._manager.from_graph(graph, range(len(graph.order)))
            self._numbered += (n for c, n in enumerate(schema.columns) if c not in schema.domains)
        else:
            fields = self._load(listing)
        self._bits = {
            variable: _Bit(f"{schema.columns[column]}.{place}", column, place)
            for column, bits in enumerate(fields)
            for place, variable in enumerate(bits)
        }
        if len(self._bits) > _MOST_VARIABLES:
            raise HornbeamError(
                f"`{schema.name}` needs {len(self._bits)} variables, "
                f"and at most {_MOST_VARIABLES} can be shown"
            )

    def _load(self, listing: Listing) -> list[list[int]]:
        """Return the variables of each column. They start column by column, high bits first."""
        fields: list[list[int]] = []
        columns = []
        for column in range(len(listing.cells.schema.columns)):
            numbers, size = self._numbers(listing, column)
            first = sum(map(len, fields))
            fields.append(list(range(first, first + primitives.bits_for(size)))[::-1])
            columns.append(numbers)
        manager = self._manager = new_manager(sum(map(len, fields)))
        parts = (manager.from_tuples(each, fields) for each in _batches(columns))
        is_true = bool(listing.size)
        self._root = primitives.unite_all(manager, parts) if fields else manager.constant(is_true)
        return fields

    def _numbers(self, listing: Listing, column: int) -> tuple[Iterable[int], int]:
        """Return a column as numbers, and a bound on them. Other values stand as their ranks."""
        schema, values = listing.cells.schema, listing.values(column)
        if domain := schema.domains.get(column):
            return values, domain.size
        distinct = set(listing.values(column))
        if schema.types[column] in INTEGER_RANGES and min(distinct, default=0) >= 0:
            return values, max(distinct, default=0) + 1
        self._numbered.append(schema.columns[column])
        ranks = {value: rank for rank, value in enumerate(sorted(distinct))}
        return (ranks.get(value, 0) for value in values), len(ranks)  # no NaN finds itself

    def draw(self, names: Sequence[str], arrangement: Arrangement) -> Diagram:
        bits, manager = self._bits, self._manager
        by_name = {bit.name: variable for variable, bit in bits.items()}
        order = [by_name[name] for name in names] if sorted(names) == sorted(by_name) else None
        order = order or sorted(bits)
        if arrangement == "by column":
            order.sort(key=lambda each: (bits[each].column, -bits[each].place))
        elif arrangement == "interleaved":
            order.sort(key=lambda each: (-bits[each].place, bits[each].column))
        elif arrangement == "reversed":
            order.reverse()
        manager.collect()
        manager.set_order(order)
        if arrangement == "sifted":
            manager.sift()
        return self._diagram(manager.order(), manager.to_graph(self._root))

    def _diagram(self, order: list[int], graph: _kernel.Graph) -> Diagram:
        ids = range(2, len(graph) + 2)
        counts = Counter(graph.node(each)[0] for each in ids)
        levels = [Level(self._bits[v].name, self._bits[v].column, counts[v]) for v in order]
        drawn = map(graph.node, ids if len(graph) <= _MOST_DRAWN else ())
        nodes = [Node(order.index(variable), low, high) for variable, low, high in drawn]
        return Diagram(levels, nodes, graph.root, self._numbered)


def _batches(columns: Sequence[Iterable[int]]) -> Iterator[_kernel.Tuples]:
    rows = zip(*columns, strict=True)
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        tuples = _kernel.Tuples.of(list(batch), len(columns))
        assert tuples is not None
        yield tuples
