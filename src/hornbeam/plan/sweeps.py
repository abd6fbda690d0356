"""Finds the recursive rules that carry a set from key to key, and the graph that they follow.

In `out(q, x) :- out(p, x), edge(p, q), !kill(q, x)` the set of `x` moves along `edge`. Visiting
the keys in the order of that graph moves each set once per lap, where rounds would move it once
for every length of path that leads there.
"""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hornbeam.plan.algebra import Query
from hornbeam.plan.layouts import Access, Layout
from hornbeam.plan.set_columns import is_exclusion
from hornbeam.syntax import ast

Columns = tuple[int, ...]

_MOST_LEADERS = 4


class Edges(NamedTuple):
    relation: str
    source: Columns
    target: Columns

    def __str__(self) -> str:
        source, target = (",".join(str(c + 1) for c in end) for end in (self.source, self.target))
        return f"{self.relation}[{source} -> {target}]"


@dataclass(frozen=True)
class Sweep:
    queries: tuple[Query, ...]
    edges: tuple[Edges, ...]
    places: Mapping[str, Columns]  # the key columns of each relation that name a node


class _Carry(NamedTuple):
    query: Query
    source: Access
    target: Access


def find_sweep(
    queries: Sequence[Query],
    growing: Container[str],
    primary: Mapping[str, Layout],
    may_compute: bool = False,
) -> Sweep:
    """If the rules `may_compute` with what they carry, only the graph of the result is of use."""
    carries = [
        carry for each in queries if (carry := _as_carry(each, growing, primary, may_compute))
    ]
    best = _sweep_led_by(carries)
    # The first rule that moves a set settles what a node is. Another choice may suit more rules.
    swept = set(best.queries)
    left_out = [carry for carry in carries if carry.query not in swept]
    for leader in left_out[:_MOST_LEADERS]:
        other = _sweep_led_by([leader, *(carry for carry in carries if carry is not leader)])
        best = max(best, other, key=lambda sweep: len(sweep.queries))
    return best


def _sweep_led_by(carries: Sequence[_Carry]) -> Sweep:
    places: dict[str, Columns] = {}
    ordered: dict[Query, None] = {}
    graph: dict[Edges, None] = {}

    def agree(carry: _Carry, source: Columns, target: Columns) -> bool:
        claims = [(carry.source.atom.relation, source), (carry.target.atom.relation, target)]
        wanted = dict(claims)
        if len(next(iter(places.values()), source)) != len(source):
            return False
        if any(places.get(name, wanted[name]) != columns for name, columns in claims):
            return False
        places.update(wanted)
        ordered[carry.query] = None
        return True

    for carry in carries:
        for edges, source, target in _moves(carry):
            if agree(carry, source, target):
                graph[edges] = None
                break
    # A rule that keeps a set at its node, as from `in` to `out`, belongs to the sweep too.
    settled = -1
    while settled != len(ordered):
        settled = len(ordered)
        for carry in carries:
            if carry.query not in ordered and (stay := _stay(carry, places)):
                agree(carry, *stay)
    return Sweep(tuple(ordered), tuple(graph), places)


def _as_carry(
    query: Query, growing: Container[str], primary: Mapping[str, Layout], may_compute: bool
) -> _Carry | None:
    recursive = [atom for atom in query.joins if atom.relation in growing]
    inner = ast.Rule(query.head, (*query.antijoins, *query.conditions)).dependencies
    if len(recursive) != 1 or any(atom.relation in growing for atom in inner):
        return None
    source, target = (Access(atom, primary[atom.relation]) for atom in (recursive[0], query.head))
    if may_compute:
        return _Carry(query, source, target)
    computed = (condition for condition in query.conditions if not is_exclusion(condition))
    carried = source.value
    if not isinstance(carried, ast.Variable) or carried != target.value:
        return None
    if carried.name in ast.names(*source.keys, *target.keys, *computed):
        return None
    return _Carry(query, source, target)


def _moves(carry: _Carry) -> Iterator[tuple[Edges, Columns, Columns]]:
    """Yield each atom that links the two keys, and the columns of each key that it links."""
    for atom in carry.query.joins:
        if atom is carry.source.atom or carry.source.value in atom.arguments:
            continue
        source, target = _key_columns_in(carry.source, atom), _key_columns_in(carry.target, atom)
        tail = tuple(atom.arguments.index(carry.source.atom.arguments[c]) for c in source)
        head = tuple(atom.arguments.index(carry.target.atom.arguments[c]) for c in target)
        if tail != head and len(tail) == len(head):
            yield Edges(atom.relation, tail, head), source, target


def _key_columns_in(access: Access, atom: ast.Atom) -> Columns:
    keys = zip(access.layout.keys, access.keys, strict=True)
    return tuple(c for c, term in keys if isinstance(term, ast.Variable) and term in atom.arguments)


def _stay(carry: _Carry, places: Mapping[str, Columns]) -> tuple[Columns, Columns] | None:
    for known, other in ((carry.source.atom, carry.target), (carry.target.atom, carry.source)):
        node = [known.arguments[column] for column in places.get(known.relation, ())]
        if node and all(isinstance(term, ast.Variable) and term in other.keys for term in node):
            columns = tuple(other.atom.arguments.index(term) for term in node)
            own = places[known.relation]
            return (own, columns) if other is carry.target else (columns, own)
    return None
