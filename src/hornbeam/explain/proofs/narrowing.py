"""Finds values for one variable where its range, or each of its atoms, is too large to try.

In `store(v, f, w), points(c, v, a), points(c, w, b)`, each atom may hold in 10^16 contexts `c`,
and both in only one. The diagrams are therefore intersected first.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from hornbeam.engines.reference.functions import Undefined
from hornbeam.explain.proofs.bindings import Bindings, Part, is_known, pattern_of
from hornbeam.syntax import ast

if TYPE_CHECKING:
    from hornbeam.explain.proofs.diagrams import Candidates
    from hornbeam.explain.proofs.search import Search

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


def narrow(
    search: "Search", parts: list[Part], bindings: Bindings
) -> tuple[None, Iterator[Bindings]] | None:
    """Return ways to bind one more variable, or None if no part offers any."""
    try:
        ranges = dict(_ranges(search, parts, bindings))
    except Undefined:
        return None, iter(())
    atoms = [
        part.literal
        for part in parts
        if isinstance(part.literal, ast.Atom) and search.read(part.literal)[0].is_diagram
    ]
    offered = ast.names(*(atom for atom in atoms if not atom.negated)) - bindings.keys()
    offered |= {name for name, values in ranges.items() if isinstance(values, range)}
    sets = {
        name: candidates
        for name in sorted(offered)
        if (candidates := _candidates(search, name, atoms, parts, bindings)) is not None
    }
    values: Iterable[ast.Value]
    if sets:
        name, values = min(sets.items(), key=lambda entry: entry[1].size)
    elif ranges:
        name, values = next(iter(ranges.items()))
        if isinstance(values, range) and values.step == 1:
            values = range(*_limits(search, name, parts, bindings))
    else:
        return None
    return None, (bindings | {name: value} for value in values)


def _ranges(
    search: "Search", parts: list[Part], bindings: Bindings
) -> Iterator[tuple[str, Iterable[ast.Value]]]:
    for part in parts:
        for target, value in ast.definitions(part.literal):
            if ast.is_range(value) and is_known(value, bindings):
                yield target.name, search.range_of(value, bindings)


def _limits(search: "Search", name: str, parts: list[Part], bindings: Bindings) -> tuple[int, int]:
    """Return the least value that ranges and comparisons allow, and one past the greatest."""
    starts, ends = [-(2**63)], [2**64]
    for ranging, values in _ranges(search, parts, bindings):
        if ranging == name and isinstance(values, range) and values.step == 1:
            starts.append(values.start)
            ends.append(values.stop)
    for literal in (part.literal for part in parts):
        if not isinstance(literal, ast.Comparison) or literal.operator not in _MIRRORED:
            continue
        for term, operator, other in (
            (literal.left, literal.operator, literal.right),
            (literal.right, _MIRRORED[literal.operator], literal.left),
        ):
            if isinstance(term, ast.Variable) and term.name == name and is_known(other, bindings):
                with suppress(Undefined):
                    bound = search.value(other, bindings) + (operator in ("<=", ">"))
                    (ends if operator[0] == "<" else starts).append(bound)
    return max(starts), min(ends)


def _candidates(
    search: "Search", name: str, atoms: list[ast.Atom], parts: list[Part], bindings: Bindings
) -> "Candidates | None":
    uses = [
        (atom, column, *search.read(atom))
        for atom in sorted(atoms, key=lambda atom: atom.negated)
        for column, term in enumerate(atom.arguments)
        if isinstance(term, ast.Variable) and term.name == name
        if not atom.negated or pattern_of(atom, bindings).count(None) == 1 + _wildcards(atom)
    ]
    if not uses:
        return None
    from hornbeam.explain.proofs.diagrams import Candidates, DiagramRows

    # A finite column holds numbers and any other holds codes, and the two cannot meet.
    finite = [column in rows.view.schema.domains for _, column, rows, _ in uses]
    start, end = _limits(search, name, parts, bindings) if finite[0] else (0, 2**63)
    if uses[0][0].negated and not (finite[0] and start >= 0 and end <= 2**63):
        return None
    candidates = Candidates(start, end - 1)
    for (atom, column, rows, before), is_finite in zip(uses, finite, strict=True):
        if isinstance(rows, DiagramRows) and is_finite == finite[0]:
            candidates.meet(rows, pattern_of(atom, bindings), before, column, atom.negated)
    return candidates


def _wildcards(atom: ast.Atom) -> int:
    return sum(isinstance(term, ast.Wildcard) for term in atom.arguments)
