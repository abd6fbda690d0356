"""The first order of a query: from the delta, always the part that leaves the fewest rows."""

from math import inf

from hornbeam.plan.joins import costs
from hornbeam.plan.joins.costs import Estimates
from hornbeam.plan.joins.logical import CONSTANT, Constraint, LogicalForm, Read
from hornbeam.plan.joins.moves import constraint_move, moves_for, settled
from hornbeam.plan.joins.order import Move, Order
from hornbeam.plan.joins.pricing import Demand, Prefix, Pricing, range_size


def greedy_order(form: LogicalForm, estimates: Estimates, demand: Demand) -> Order:
    pricing = Pricing(form, estimates, demand, {}, complete_greedily)
    done = complete_greedily(pricing.start(), pricing)
    return Order(form, done.moves, done.cost)


def complete_greedily(prefix: Prefix, pricing: Pricing) -> Prefix:
    form = pricing.form
    while (prefix := settled(prefix, pricing)).left:
        waiting = [number for number in range(len(form.parts)) if prefix.left >> number & 1]
        if len(waiting) > 1:
            waiting = [min(waiting, key=lambda number: _growth(number, prefix, pricing))]
        first = next(others := moves_for(waiting[0], prefix, pricing))
        if _is_obvious(first, prefix, form):
            prefix = pricing.after(prefix, first)
        else:
            longer = [pricing.after(prefix, move) for move in (first, *others)]
            prefix = min(longer, key=pricing.outlook) if longer[1:] else longer[0]
    return pricing.finished(prefix)


def _is_obvious(move: Move, prefix: Prefix, form: LogicalForm) -> bool:
    """A lookup in the primary index is hard to beat, unless a set must be expanded for it."""
    if move.manner not in ("lookup", "antijoin"):
        return move.manner == "delta"
    read = form.parts[move.part]
    assert isinstance(read, Read)
    return not any(read.columns[column] in prefix.held for column in move.layout.keys)


def _growth(number: int, prefix: Prefix, pricing: Pricing) -> float:
    """Rank a part by the rows that it makes of each row. What cannot be done yet comes last."""
    part = pricing.form.parts[number]
    if isinstance(part, Constraint):
        return _constraint_growth(number, part, prefix, pricing)
    if not part.uses:
        return -2  # it is the same for every row, and may spare them all
    if number == pricing.form.query.delta:
        return -1
    if part.atom.negated:
        return inf if part.uses & ~prefix.known else costs.PASSING_NEGATION
    return _matches(part, prefix, pricing.estimates)


def _matches(read: Read, prefix: Prefix, estimates: Estimates) -> float:
    relation, known = read.atom.relation, prefix.known
    used = tuple([column for column, bit in enumerate(read.columns) if bit])
    given = tuple([column for column in used if read.columns[column] & known])
    rows = estimates.combinations(relation, used) / estimates.combinations(relation, given)
    for column in given:
        if (bit := read.columns[column]) != CONSTANT:
            rows *= min(1, estimates.combinations(relation, (column,)) / prefix.domains[bit])
    # A relation that is small now would not stay so, and each row would meet all of it.
    is_product = known != CONSTANT and not read.uses & known and not given
    return rows * costs.MOST_ROWS if is_product and relation in estimates.growing else rows


def _constraint_growth(number: int, part: Constraint, prefix: Prefix, pricing: Pricing) -> float:
    if not (move := constraint_move(number, part, prefix, pricing)):
        return inf
    if move.manner != "define":
        return 1 if part.calls_host or part.inner else costs.PASSING_OTHER_TESTS
    way = part.ways[move.way]
    if part.inner and not way.needs:
        return -2
    is_awaited = way.gives & (prefix.known | pricing.used_by(prefix.left & ~(1 << number)))
    return range_size(way.value) if is_awaited or way.unpacks else costs.MOST_ROWS**2
