"""Decides what a query does next, once it has overrun its budget."""

from collections.abc import Iterator, Sequence
from math import prod
from typing import NamedTuple

from hornbeam.plan.joins import costs
from hornbeam.plan.joins.costs import Estimates
from hornbeam.plan.joins.greedy import complete_greedily
from hornbeam.plan.joins.logical import LogicalForm, logical_form
from hornbeam.plan.joins.order import Order, outline
from hornbeam.plan.joins.pricing import Corrections, Demand, Pricing
from hornbeam.plan.joins.search import searched_order
from hornbeam.plan.joins.splits import Split, WithHelper, affordable_size, candidate_splits
from hornbeam.plan.layouts import Layout
from hornbeam.syntax import ast

_LEAST_EVIDENCE = 8  # rows into a step; fewer say nothing of a selectivity below one
_MOST_SPLITS_TRIED = 3
_HELPER = "@helper"  # until it is chosen, and gets a name


class StepCounts(NamedTuple):
    """What the kernel counted for one instruction, which belongs to a part."""

    part: int
    rows_in: int
    rows_out: int
    members: int
    work: int


class Revision(NamedTuple):
    """With a split, the order is that of `split.rest`."""

    order: Order
    split: Split | None = None
    set_column: int = 0  # of the helper


def learned(
    order: Order, counts: Sequence[StepCounts], estimates: Estimates, demand: Demand
) -> Corrections:
    """Hold the selectivity of each move against what was expected of it."""
    pricing = Pricing(order.form, estimates, demand, {}, complete_greedily)
    by_part: dict[int, list[StepCounts]] = {}
    for step in counts:
        by_part.setdefault(step.part, []).append(step)
    corrections, sizes = dict[tuple[int, int] | str, float](), dict[int, float]()
    for part, known, expected, held in pricing.replayed(pricing.start(), order.moves).effects:
        steps = [step for step in by_part.get(part, ()) if step.rows_in]
        if not steps or (steps[0].rows_in < _LEAST_EVIDENCE and not steps[-1].rows_out):
            continue
        ratios = [max(step.rows_out, 0.5) / step.rows_in for step in steps]
        if known < 0:  # the scan of the delta may be under way, but its size is known
            ratios[0] = demand.delta_rows / demand.visits
        seen = prod(ratios)
        if held and steps[-1].members:
            before = sizes.get(held) if held & (known if known >= 0 else ~known) else 1
            sizes[held] = steps[-1].members / steps[-1].rows_out
            if not before:
                continue
            seen *= sizes[held] / before
        # Another scan that is under way has only shown how many rows it has at least.
        if (
            seen > expected
            or known < 0
            or steps[0].rows_in >= _LEAST_EVIDENCE
            or steps[0].rows_out <= steps[0].rows_in
        ):
            corrections[part, known] = seen / expected
    # Skew can hide from all of these. Then the order itself is marked, so that others are tried.
    pricing = Pricing(order.form, estimates, demand, corrections, complete_greedily)
    excess = sum(step.work for step in counts) / pricing.replayed(pricing.start(), order.moves).cost
    if excess > costs.UNEXPLAINED_EXCESS:
        corrections[outline(order.moves)] = costs.BUDGET_GROWTH * excess
    return corrections


def revised(
    present: Order,
    estimates: Estimates,
    demand: Demand,
    corrections: Corrections,
    work: int,
    may_split: bool,
) -> Revision | None:
    """Return a plan that is clearly better than the present one, if the search finds any."""
    form = present.form
    width = costs.beam_width(len(form.parts), work)
    pricing = Pricing(form, estimates, demand, corrections, complete_greedily)
    cost = pricing.replayed(pricing.start(), present.moves).cost
    if form.query.delta is None:  # it would start again, and lose what it has done
        cost -= min(work, cost / 2)
    options = [Revision(searched_order(form, estimates, demand, corrections, width))]
    if may_split:
        options += _with_splits(form, estimates, demand, corrections, work, width)
    best = min(options, key=lambda option: option.order.cost)
    return best if best.order.cost < costs.WORTH_SWITCHING * cost else None


def _with_splits(
    form: LogicalForm,
    estimates: Estimates,
    demand: Demand,
    corrections: Corrections,
    work: int,
    width: int,
) -> Iterator[Revision]:
    statistics, sized = estimates.statistics, []
    for split in candidate_splits(form, estimates.growing):
        # Neither counting the join nor computing it may cost far more than the query has.
        most_tuples = costs.BUDGET_GROWTH * work / costs.EMIT
        if sum(statistics.size(relation) for relation, _ in split.joined) <= most_tuples:
            size = affordable_size(split.joined, statistics)
            if size is not None and size <= costs.SPLIT_ALLOWANCE * most_tuples:
                sized.append((size, split))
    for size, split in sorted(sized, key=lambda each: each[0])[:_MOST_SPLITS_TRIED]:
        rest = logical_form(split.rest(form.query, _HELPER))
        set_column = _set_column(split, form, estimates)
        primary = {**estimates.primary, _HELPER: Layout.primary(len(split.columns), set_column)}
        hoped = estimates.on(WithHelper(statistics, _HELPER, split, size), primary)
        order = searched_order(rest, hoped, demand, _carried_over(corrections, form, rest), width)
        yield Revision(order._replace(cost=order.cost + costs.EMIT * size), split, set_column)


def _set_column(split: Split, form: LogicalForm, estimates: Estimates) -> int:
    """Best is the variable that the head wants as a set, and next one that the delta lacks."""
    query = form.query
    carried = query.head.arguments[estimates.primary[query.head.relation].value :][:1]
    early = ast.names(*(atom for atom in query.joins if atom.relation in estimates.growing))
    merits = [(each in carried, each.name not in early, c) for c, each in enumerate(split.columns)]
    return max(merits)[2] if merits else 0


def _carried_over(corrections: Corrections, old: LogicalForm, new: LogicalForm) -> Corrections:
    """Renumber the parts and the variables, for the parts that a split has left in the query."""
    numbers = {id(part[0]): number for number, part in enumerate(new.parts)}
    bits = {variable.name: bit for bit, variable in new.variables.items()}
    carried = dict[tuple[int, int] | str, float]()
    for key, factor in corrections.items():
        if isinstance(key, str):
            continue
        number, known = key
        if (place := numbers.get(id(old.parts[number][0]))) is not None:
            given = known if known >= 0 else ~known
            mask = sum(bits[each.name] for bit, each in old.variables.items() if bit & given)
            carried[place, mask if known >= 0 else ~mask] = factor
    return carried
