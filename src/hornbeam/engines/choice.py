"""Chooses between tuples and BDDs for one stratum.

The explicit engine is faster wherever it can hold the tuples, so the question is only whether
there will be too many, and whether they are of the regular kind that a BDD compresses.
"""

from collections.abc import Sequence
from math import prod
from typing import NamedTuple

from hornbeam import _kernel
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


class _Factor(NamedTuple):
    """An atom of a product."""

    relation: str
    constants: tuple[int, ...]  # the columns that hold one
    results: tuple[tuple[str, int], ...]  # the head's variables, and their columns


class _Product(NamedTuple):
    """The rows that a rule gets from ranges, and from groups of atoms that nothing connects."""

    head: str
    span: int
    groups: list[list[_Factor]]
    path_counts: str | None  # where a range is that of numbered contexts

    def size(self, tables: Tables) -> int:
        counts = [int(row[2]) for row in tables[self.path_counts]] if self.path_counts else []
        ranges = self.span * max(1, sum(counts) // max(1, len(counts)))
        sizes = [max(1, *(tables.view(f.relation).size for f in group)) for group in self.groups]
        if ranges * prod(sizes) >= _MANY_TUPLES and not tables.symbolic:  # worth a closer look
            sizes = list(map(min, sizes, (_results_of(group, tables) for group in self.groups)))
        return ranges * prod(sizes)


def _results_of(group: list[_Factor], tables: Tables) -> int:
    """Estimate the combinations of values that the group gives to the head."""
    values: dict[str, int] = {}
    for name, constants, results in group:
        relation, workers = tables[name].relation, _kernel.Workers(1)
        selected = len(relation) // max(1, relation.count_distinct(constants, workers))
        for variable, column in results if selected else ():  # an empty one may be yet to grow
            count = min(selected, relation.count_distinct((column,), workers))
            values[variable] = min(count, values.get(variable, count))
    return prod(values.values())


class Forecast:
    def __init__(self, strata: Sequence[Stratum]) -> None:
        plain = (stratum for stratum in strata if stratum.phases == 1)  # BDDs have no phases
        self._products = {s: list(filter(None, map(_product, s.rules))) for s in plain}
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


def _factor(atom: ast.Atom, in_head: set[str]) -> _Factor:
    terms = list(enumerate(atom.arguments))
    constants = tuple(column for column, term in terms if isinstance(term, ast.Constant))
    results = ((t.name, c) for c, t in terms if isinstance(t, ast.Variable) and t.name in in_head)
    return _Factor(atom.relation, constants, tuple(results))


def _product(rule: ast.Rule) -> _Product | None:
    atoms = rule.positive_atoms
    conditions = [part for part in rule.body if isinstance(part, ast.Comparison)]
    # An equation between two variables' functions is a join, and an equation for the head is not.
    in_head, bound = ast.names(rule.head), ast.names(*atoms)
    links = [part for part in conditions if part.operator == "=" and ast.names(part) <= bound]
    joined: list[ast.Literal] = [*atoms, *links] if len(atoms) > 1 or conditions else []
    groups = [
        [each for each in literals if isinstance(each, ast.Atom)]
        for used, literals in connected_groups(joined)
        if used & in_head
    ]
    equations = [(t.name, value) for part in conditions for t, value in ast.definitions(part)]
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
    if not is_product:
        return None
    factors = [[_factor(atom, in_head) for atom in group] for group in groups]
    return _Product(rule.head.relation, prod(spans.values()), factors, path_counts)
