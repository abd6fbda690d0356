"""Finds what a fact was made of when no rule gave it: a join in a lattice, or an equivalence."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, pairwise

from hornbeam.engines.reference.functions import Undefined
from hornbeam.errors import FactError
from hornbeam.explain.proofs.evidence import Evidence
from hornbeam.explain.proofs.rows import Rows
from hornbeam.explain.proofs.search import Search
from hornbeam.rewrite.join_lattices import INFINITY
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Row, Value


def unexplained(fact: str) -> FactError:
    return FactError(
        f"error: the rules do not give {fact} again; "
        "a functor may depend on more than its arguments"
    )


def joined(
    evidence: Evidence, search: Search, name: str, row: Row, time: int, note: str
) -> tuple[list[Row], str]:
    """Return earlier rows whose least upper bound is `row`, and a note if it has been widened."""
    lattices, chosen = evidence.book.core.lattices[name], list[Row]()
    key = [None if column in lattices else value for column, value in enumerate(row)]
    derived = evidence.ranked(f"{name}@new", row)[f"{name}@new"]
    earlier = [each for _, each in derived.stream(key, time)]
    for column, lattice in lattices.items():
        first_with = {each[column]: each for each in reversed(earlier)}
        values = list(dict.fromkeys(each[column] for each in earlier))
        if row[column] in first_with:
            values = [row[column]]
        elif lattice.kind == "flat":
            values = values[:2]
        elif lattice.kind == "functor":
            values = next(_operands(evidence, search, lattice.terms[0], values, row[column]), [])
        elif lattice.kind == "interval":
            ends = {
                v: evidence.values.public(v, ast.Primitive.RECORD) for v in (*values, row[column])
            }
            values = [min(values, key=lambda v: ends[v][0]), max(values, key=lambda v: ends[v][1])]
            if INFINITY in map(abs, ends[row[column]]):
                note = ", ".join(filter(None, ["widened", note]))
        chosen += (first_with[value] for value in values)
    if not chosen:
        raise unexplained(f"this fact of `{name}`")
    return list(dict.fromkeys(chosen)), note


def _operands(
    evidence: Evidence, search: Search, lub: ast.Term, values: list[Value], result: Value
) -> Iterator[list[Value]]:
    """Yield the pairs that a functor joins to the result."""
    assert isinstance(lub, ast.Call)
    terms = (term for rule in evidence.book.core.rules for term in ast.subterms(*rule.body))
    bound = next(t for t in terms if isinstance(t, ast.Call) and t.function == lub.function)
    call = replace(bound, arguments=(ast.Variable("a"), ast.Variable("b")))
    for a, b in combinations(reversed(values), 2):
        with suppress(Undefined):
            if search.value(call, {"a": a, "b": b}) == result:
                yield [b, a]


def path(links: Rows, time: int, start: Value, end: Value) -> list[tuple[Value, Value]]:
    """Return a shortest path over links in either direction, which has at least one."""
    came_from: dict[Value, Value] = {}
    order = [start]
    for node in order:
        for side, pattern in ((1, (node, None)), (0, (None, node))):
            for _, link in links.stream(pattern, time):
                if start == end:
                    return [(node, link[side])]
                if link[side] != start and link[side] not in came_from:
                    came_from[link[side]] = node
                    order.append(link[side])
        if end in came_from:
            nodes = [end]
            while nodes[-1] != start:
                nodes.append(came_from[nodes[-1]])
            return list(pairwise(reversed(nodes)))
    raise unexplained("this equivalence")
