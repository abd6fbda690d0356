"""Chooses between tuples and BDDs for one stratum.

The explicit engine is faster wherever it can hold the tuples, so the question is only whether
there will be too many, and whether they are of the regular kind that a BDD compresses.
"""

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


def reason_for_bdds(stratum: Stratum, tables: Tables) -> str | None:
    for name in (*stratum.reads, *stratum.relations):
        if is_huge_diagram(name, tables):
            table = tables.symbolic[name]
            return f"`{name}` has {rough(table.size)} tuples in {len(table.graph)} nodes"
    for rule in stratum.rules:
        if (product := _product_size(rule, tables)) >= _MANY_TUPLES:
            return (
                f"a rule for `{rule.head.relation}` spans a product "
                f"of about {rough(product)} tuples"
            )
    return None


def _product_size(rule: ast.Rule, tables: Tables) -> int:
    """Estimate how many rows a rule gets from ranges, and from atoms that share no variable."""
    in_head, bound = ast.names(rule.head), ast.names(*rule.positive_atoms)
    groups = [atoms for used, atoms in connected_groups(rule.positive_atoms) if used & in_head]
    sizes = [max(tables.view(atom.relation).size for atom in atoms) for atoms in groups]
    equations = [(t.name, value) for part in rule.body for t, value in ast.definitions(part)]
    bound |= {name for name, v in equations if not ast.is_range(v) and ast.names(v) <= bound}
    spans = {
        name: _span(value, rule, tables)
        for name, value in equations
        if name not in bound and ast.is_range(value)
    }
    return prod([*sizes, *spans.values()]) if len(sizes) > 1 or spans else 0


def _span(call: ast.Term, rule: ast.Rule, tables: Tables) -> int:
    match call, rule.atoms:
        case ast.Call(_, (ast.Constant(int(first)), ast.Constant(int(end)))), _:
            return abs(end - first)
        case ast.Call(_, (_, ast.Variable("@count"))), [counted]:  # see check/numbering.py
            counts = [int(row[2]) for row in tables[counted.relation]]
            return sum(counts) // max(1, len(counts))
    return 1
