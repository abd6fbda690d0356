"""A beam search for the cheapest order. Each level of the beam has done one more move."""

from collections.abc import Iterator
from functools import partial

from hornbeam.plan.joins.costs import Estimates
from hornbeam.plan.joins.greedy import complete_greedily
from hornbeam.plan.joins.logical import LogicalForm, Read
from hornbeam.plan.joins.moves import moves_for, settled
from hornbeam.plan.joins.order import Order
from hornbeam.plan.joins.pricing import Corrections, Demand, Prefix, Pricing

_FEW_PARTS = 6  # with more left, a cross product is tried only for a small relation or at the start
_MOST_CANDIDATES = 32  # parts tried after one prefix


def searched_order(
    form: LogicalForm, estimates: Estimates, demand: Demand, corrections: Corrections, width: int
) -> Order:
    pricing = Pricing(form, estimates, demand, corrections, partial(_search, width=width))
    done = _search(pricing.start(), pricing, width)
    return Order(form, done.moves, done.cost)


def _search(start: Prefix, pricing: Pricing, width: int) -> Prefix:
    # The greedy order is the one to beat. It also cuts off every prefix that costs more.
    best, beam = complete_greedily(start, pricing), [settled(start, pricing)]
    while beam:
        longer = []
        for prefix in (each for shorter in beam for each in _extensions(shorter, pricing)):
            if not prefix.left:
                best = min(best, pricing.finished(prefix), key=lambda each: each.cost)
            elif prefix.cost < best.cost:
                longer.append(prefix)
        # Of two that have come equally far with about as many rows, the dearer cannot win.
        distinct: dict[object, Prefix] = {}
        for prefix in sorted(longer, key=pricing.outlook):
            magnitude = int(pricing.breadth(prefix)).bit_length() // 3
            distinct.setdefault((prefix.left, prefix.known, sum(prefix.held), magnitude), prefix)
            if len(distinct) == width:
                break
        beam = list(distinct.values())
    return best


def _extensions(prefix: Prefix, pricing: Pricing) -> Iterator[Prefix]:
    for number in _candidates(prefix, pricing)[:_MOST_CANDIDATES]:
        for move in moves_for(number, prefix, pricing):
            yield settled(pricing.after(prefix, move), pricing)


def _candidates(prefix: Prefix, pricing: Pricing) -> list[int]:
    parts, delta, estimates = pricing.form.parts, pricing.form.query.delta, pricing.estimates
    waiting = [number for number in range(len(parts)) if prefix.left >> number & 1]
    if delta is not None and delta in waiting and not estimates.may_move_delta:
        return [delta]
    if len(waiting) <= _FEW_PARTS:
        return waiting

    def is_near(number: int) -> bool:
        part = parts[number]
        if not isinstance(part, Read) or part.uses & prefix.known or not part.uses:
            return True
        return number == delta or estimates.size(part.atom.relation) == 1

    near = list(filter(is_near, waiting))
    has_started = any(
        isinstance(parts[move.part], Read) and parts[move.part].uses for move in prefix.moves
    )
    return near if has_started and any(isinstance(parts[n], Read) for n in near) else waiting
