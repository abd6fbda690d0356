"""The BDD variables of one run, and the relations that are held over them."""

from collections.abc import Iterable, Mapping

from hornbeam import _kernel
from hornbeam.bdd.primitives import AND, Bits, between, default_memory_limit, unite_all
from hornbeam.facts.symbolic import SymbolicTable
from hornbeam.facts.tables import Table
from hornbeam.plan.symbolic.order import Order
from hornbeam.plan.symbolic.sorts import Physical, Sort, Storage


class Space:
    """Physical domains get their variables when first needed, and an open sort more as it grows."""

    def __init__(self, storage: Storage, order: Order, workers: _kernel.Workers) -> None:
        self.manager = _kernel.Manager(workers, default_memory_limit())
        self.relations: dict[str, _kernel.Handle] = {}
        self._storage, self._order = storage, order
        self._widths: dict[Sort, int] = {}
        self._bits: dict[Physical, list[int]] = {}

    def bits(self, *physicals: Physical) -> list[int]:
        return [bit for physical in physicals for bit in self._bits[physical]]

    def fields(self, relation: str) -> list[Bits]:
        return [self._bits[physical][:] for physical in self._storage[relation]]

    def provide(self, physicals: Iterable[Physical], largest_codes: Mapping[Sort, int]) -> None:
        for physical in physicals:
            sort = physical.sort
            self._bits.setdefault(physical, [])
            needed = sort.bits or largest_codes.get(sort, 0).bit_length()
            self._widths[sort] = max(self._widths.get(sort, 1), needed)

        def level(bit: tuple[Physical, int]) -> tuple[int, int, int, str]:
            group, turn = self._order.place(bit[0])
            return group, -bit[1], turn, bit[0].sort.name

        had = {physical: len(bits) for physical, bits in self._bits.items()}
        wanted = sorted(
            ((p, i) for p in self._bits for i in range(self._widths[p.sort])), key=level
        )
        new = [(at, p, i) for at, (p, i) in enumerate(wanted) if i >= had[p]]
        first = self.manager.add_variables([at for at, _, _ in new])
        for _, physical, variable in sorted((i, p, first + n) for n, (_, p, i) in enumerate(new)):
            self._bits[physical].append(variable)
        for name, handle in self.relations.items():
            for physical in self._storage[name]:
                if added := self._bits[physical][had[physical] :]:
                    handle = self.manager.apply(AND, handle, between(self.manager, added, 0, 0))
            self.relations[name] = handle

    def load(self, table: Table) -> None:
        fields = self.fields(table.schema.name)
        parts = (self.manager.from_tuples(tuples, fields) for tuples in table.tuples())
        self.relations[table.schema.name] = unite_all(self.manager, parts)

    def adopt(self, table: SymbolicTable) -> None:
        self.relations[table.schema.name] = table.rebuilt(
            self.manager, self.fields(table.schema.name)
        )

    def snapshot(self, table: Table) -> SymbolicTable:
        name = table.schema.name
        return SymbolicTable(table, self.manager.to_graph(self.relations[name]), self.fields(name))
