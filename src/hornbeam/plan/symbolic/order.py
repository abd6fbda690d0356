"""The order of the physical domains, written as bddbddb writes it: `V0xV1_H0_H1`.

`x` interleaves the bits of two domains, and `_` puts one wholly above the next.
"""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from hornbeam.plan.algebra import incremental_forms, to_algebra
from hornbeam.plan.layouts import Layout
from hornbeam.plan.sweeps import Edges, find_sweep
from hornbeam.plan.symbolic.sorts import Physical, Sort, Storage, columns_by_variable
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum

_WIDEST_PLAIN_SORT = 20  # bits


@dataclass(frozen=True)
class Order:
    groups: tuple[tuple[Physical, ...], ...]

    def __str__(self) -> str:
        return "_".join("x".join(map(str, group)) for group in self.groups)

    @cached_property
    def _places(self) -> dict[Physical, tuple[int, int]]:
        return {each: (g, i) for g, group in enumerate(self.groups) for i, each in enumerate(group)}

    def place(self, physical: Physical) -> tuple[int, int]:
        """Return its group and its turn there. One that is not listed joins its nearest kin."""
        if physical not in self._places:
            kin = [each for group in self.groups for each in group if each.sort == physical.sort]
            nearest = min(kin, key=lambda each: abs(each.number - physical.number))
            self._places[physical] = self._places[nearest][0], 1000 + physical.number
        return self._places[physical]


def parse_order(text: str, fallback: Order) -> Order:
    """Names that the program does not have are skipped, and sorts left out keep their order."""
    sorts = {each.sort.name: each.sort for group in fallback.groups for each in group}
    names = "|".join(map(re.escape, sorted(sorts, key=len, reverse=True))) or "(?!)"
    groups: list[list[Physical]] = [[]]
    for entry in re.finditer(rf"(?:({names})(\d{{1,4}})(?=[x_]|\Z)|[^x_]*)([x_]?)", text):
        physical = Physical(sorts[entry[1]], int(entry[2])) if entry[1] else None
        if physical and not any(physical in group for group in groups):
            groups[-1].append(physical)
        if entry[3] == "_":
            groups.append([])
    listed = {each.sort for group in groups for each in group}
    rest = [tuple(each for each in group if each.sort not in listed) for group in fallback.groups]
    return Order(tuple(tuple(group) for group in (*rest, *groups) if group))


def default_order(
    program: CheckedProgram,
    strata: Sequence[Stratum],
    storage: Storage,
    set_columns: Mapping[str, int],
) -> Order:
    """A sort's domains stay together, so that renames keep the order.

    They are interleaved, except that a relation's set goes wholly below a key of its own sort:
    such a relation is near to a product, which interleaving would multiply out.
    """
    reads = Counter(
        atom.relation
        for stratum in strata
        for rule in stratum.rules
        for atom in rule.atoms
        if atom.relation in stratum.relations
    )
    tied = _equated_sorts(program, storage)
    below: dict[Sort, Physical] = {}
    for relation, _ in reads.most_common():
        columns = storage[relation]
        for sort in {each.sort for each in columns} - tied:
            kin, held = (
                [each for each in columns if each.sort == sort],
                columns[set_columns[relation]],
            )
            if len(kin) > 1:
                below.setdefault(sort, held if held in kin else kin[-1])

    # An edge is followed from its source, and that is linear with the source wholly on top.
    sources = (
        storage[edge.relation][c]
        for edge in _edges(strata, storage, set_columns)
        for c in set(edge.source) - set(edge.target)
    )
    above = {each.sort: each for each in sources if each.sort not in tied}

    physicals = sorted({each for columns in storage.values() for each in columns}, key=str)
    groups: list[tuple[Physical, ...]] = []
    for sort in _sorts_from_the_top(storage, reads, set_columns):
        ranks = {above.get(sort): 0, below.get(sort): 2}
        own = [each for each in physicals if each.sort == sort]
        groups += filter(
            None, (tuple(p for p in own if ranks.get(p, 1) == rank) for rank in range(3))
        )
    return Order(tuple(groups))


def _edges(
    strata: Sequence[Stratum], storage: Storage, set_columns: Mapping[str, int]
) -> Iterator[Edges]:
    primary = {name: Layout.primary(len(own), set_columns[name]) for name, own in storage.items()}
    for stratum in strata:
        queries = (to_algebra(rule) for rule in stratum.rules)
        forms = [form for query in queries for form in incremental_forms(query, stratum.relations)]
        yield from find_sweep(forms, stratum.relations, primary).edges


def _sorts_from_the_top(
    storage: Storage, reads: Mapping[str, int], set_columns: Mapping[str, int]
) -> list[Sort]:
    """Put keys above what they select, as an index does. `reads` weighs the recursive relations."""
    as_set, as_key, positions = Counter[Sort](), Counter[Sort](), Counter[Sort]()
    every = list(dict.fromkeys(each.sort for columns in storage.values() for each in columns))
    contexts = [sort for sort in every if (sort.bits or 0) > _WIDEST_PLAIN_SORT]
    for relation, times in reads.items():
        plain = [(c, p.sort) for c, p in enumerate(storage[relation]) if p.sort not in contexts]
        for position, (column, sort) in enumerate(plain):
            (as_set if column == set_columns[relation] else as_key)[sort] += times
            positions[sort] += times * position

    in_loops = [sort for sort in every if as_set[sort] + as_key[sort]]
    in_loops.sort(key=lambda sort: positions[sort] / (as_set[sort] + as_key[sort]))
    sets = [sort for sort in in_loops if as_set[sort] > 2 * as_key[sort]]
    keys = [sort for sort in in_loops if sort not in sets]
    others = [sort for sort in every if sort not in in_loops + contexts]
    with_sets = [{p.sort for p in columns} for columns in storage.values()]
    classes = [sort for sort in others if any(sort in own and own & set(sets) for own in with_sets)]
    # The rest are joined on and projected away early, which is linear only at the top. A context
    # means something only for its owner, the first key.
    joined_on = [sort for sort in others if sort not in classes]
    joined_on.sort(key=lambda sort: -(sort.bits or 0))
    return [*joined_on, *keys[:1], *contexts, *keys[1:], *classes, *sets]


def _equated_sorts(program: CheckedProgram, storage: Storage) -> set[Sort]:
    """A constraint between domains that are not interleaved has a node for every value."""
    tied = set()
    for rule in program.rules:
        columns = columns_by_variable(rule)
        related = [
            used
            for p in rule.body
            if isinstance(p, ast.Comparison)
            and p.operator != "!="
            and len(used := ast.names(p)) > 1
        ]
        for atom in (rule.head, *rule.atoms):
            uses = Counter(variable.name for variable in ast.variables(atom))
            related.append({name for name, count in uses.items() if count > 1})
        columns = {name: [(r, c) for r, c in own if r in storage] for name, own in columns.items()}
        tied |= {
            storage[r][c].sort for names in related for n in names for r, c in columns.get(n, ())
        }
    return tied
