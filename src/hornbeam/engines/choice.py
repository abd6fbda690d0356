"""Chooses between tuples and BDDs for one stratum.

The explicit engine is faster wherever it can hold the tuples, so the question is only whether
there will be too many, and whether they are of the regular kind that a BDD compresses.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from hornbeam.errors import rough
from hornbeam.facts.tables import Tables
from hornbeam.rewrite.hoist_conditions import connected_groups
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Stratum

_MANY_TUPLES = 1 << 24
_LARGE_DIAGRAM = 1 << 20  # tuples
_GOOD_COMPRESSION = 32  # tuples for each node


class Choice(NamedTuple):
    stratum: Stratum
    engine: str
    reason: str


def is_huge_diagram(name: str, tables: Tables) -> bool:
    table = tables.symbolic.get(name)
    return bool(table and table.size >= max(_LARGE_DIAGRAM, _GOOD_COMPRESSION * len(table.graph)))


class _Product(NamedTuple):
    """The rows that a rule gets from ranges, and from groups of atoms that share no variable."""

    head: str
    span: int
    groups: list[list[str]]
    path_counts: str | None  # where a range is that of numbered contexts

    def size(self, tables: Tables) -> int:
        sizes = (max(1, *(tables.view(name).size for name in group)) for group in self.groups)
        counts = [int(row[2]) for row in tables[self.path_counts]] if self.path_counts else []
        return self.span * prod(sizes) * max(1, sum(counts) // max(1, len(counts)))


class Forecast:
    def __init__(self, strata: Sequence[Stratum]) -> None:
        self._products = {s: list(filter(None, map(_product, s.rules))) for s in strata}
        readers: dict[str, list[Stratum]] = {}
        for stratum in strata:
            for name in set(stratum.reads) - set(stratum.relations):
                readers.setdefault(name, []).append(stratum)
        self._readers = {
            s: [r for name in s.relations for r in readers.get(name, ())] for s in strata
        }

    def reason_for_bdds(self, stratum: Stratum, tables: Tables) -> str | None:
        readers = self._readers.get(stratum)
        if reason := self._own_reason(stratum, tables):
            return reason
        if tables.symbolic and readers and all(self._own_reason(each, tables) for each in readers):
            return "only strata on BDDs read it"
        return None

    def _own_reason(self, stratum: Stratum, tables: Tables) -> str | None:
        for name in (*stratum.reads, *stratum.relations) if tables.symbolic else ():
            if is_huge_diagram(name, tables):
                table = tables.symbolic[name]
                return f"`{name}` has {rough(table.size)} tuples in {len(table.graph)} nodes"
        for product in self._products.get(stratum, ()):
            if (size := product.size(tables)) >= _MANY_TUPLES:
                return f"a rule for `{product.head}` spans a product of about {rough(size)} tuples"
        return None


def _product(rule: ast.Rule) -> _Product | None:
    in_head, bound = ast.names(rule.head), ast.names(*rule.positive_atoms)
    groups = [
        [a.relation for a in atoms]
        for used, atoms in connected_groups(rule.positive_atoms)
        if used & in_head
    ]
    equations = [(t.name, value) for part in rule.body for t, value in ast.definitions(part)]
    bound |= {name for name, v in equations if not ast.is_range(v) and ast.names(v) <= bound}
    spans: dict[str, int] = {}
    path_counts = None
    for name, value in equations:
        match value:
            case ast.Call("range", (ast.Constant(int(first)), ast.Constant(int(end)))) if (
                name not in bound
            ):
                spans[name] = abs(end - first)
            case ast.Call("range", (_, ast.Variable("@count"))):  # see check/numbering.py
                path_counts = rule.atoms[0].relation
    is_product = len(groups) > 1 or spans or path_counts
    return (
        _Product(rule.head.relation, prod(spans.values()), groups, path_counts)
        if is_product
        else None
    )
