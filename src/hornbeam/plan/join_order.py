"""Orders the operands of a query by a beam search over estimated costs."""

from collections.abc import Iterator

from hornbeam.plan.algebra import Query
from hornbeam.plan.partial_join import PartialJoin
from hornbeam.plan.statistics import Estimates
from hornbeam.plan.steps import Access, Join
from hornbeam.syntax import ast

# Planning must not cost more than it saves, so the search widens with the data.
_TUPLES_PER_CANDIDATE = 4_000
_FEW_LITERALS = 6


def order_join(query: Query, estimates: Estimates) -> Join:
    literals: list[ast.Literal] = [*query.joins, *query.antijoins, *query.conditions]
    head = Access(query.head, estimates.primary[query.head.relation])
    start = PartialJoin(head, literals, estimates, _search)
    if query.delta is not None:
        start = start.start_from(start.remaining[query.delta], is_delta=not query.delta_is_whole)
    best = _search(start)
    return Join(query, best.steps, best.cost)


def _search(start: PartialJoin) -> PartialJoin:
    beam, estimates = [start], start.estimates
    atoms = [part.literal for part in start.parts if isinstance(part.literal, ast.Atom)]
    tuples = sum(estimates.size(atom.relation) for atom in atoms)
    width = min(1 + int(tuples) // _TUPLES_PER_CANDIDATE, estimates.widest_beam)
    finished: list[PartialJoin] = []
    while beam:
        finished += (partial for partial in beam if not partial.remaining)
        longer = sorted((after for p in beam for after in _next(p)), key=lambda p: p.outlook)
        # Of two that have come equally far with about as many rows, the dearer cannot win.
        distinct: dict[object, PartialJoin] = {}
        for partial in longer:
            magnitude = int(partial.breadth).bit_length() // 3
            state = tuple(map(id, partial.remaining)), frozenset(partial.held), magnitude
            distinct.setdefault(state, partial)
        beam = [p for rank, p in enumerate(distinct.values()) if rank < width or not p.remaining]
    for partial in finished:
        partial.finish()
    return min(finished, key=lambda partial: partial.cost)


def _next(partial: PartialJoin) -> Iterator[PartialJoin]:
    """In a long body, consider a cross product only where nothing else is possible."""
    if len(partial.remaining) > _FEW_LITERALS:
        joined = [part for part in partial.remaining if not part.names.isdisjoint(partial.domains)]
        if extended := [after for part in joined[:32] for after in partial.extensions(part)]:
            return iter(extended)
    return (after for part in partial.remaining for after in partial.extensions(part))
