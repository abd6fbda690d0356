"""Spares a join the rows that cannot add to its result.

A run of steps whose variables are not used after it only has to succeed once. In

    beaten(c) :- child(p, c), child(p, d), d > c.

the steps `for d in d#1 above c; if d > c` become one test, which stops at the first *witness*.

Once a variable is no longer used, rows that differed only in it are equal. So in

    seen(e, f) :- seen(a, b), hop(a, b, c, d), hop(c, d, e, f).

the rows are made distinct in `c` and `d` before the second `hop` multiplies them.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from hornbeam.frozen import replace
from hornbeam.plan.joins import steps
from hornbeam.plan.joins.logical import CONSTANT, LogicalForm, bits_of


class Event(NamedTuple):
    """One move, or the expansion of one held variable."""

    steps: list[steps.Step]
    uses: int
    changes: int  # the variables that it binds, holds or narrows
    known: int  # before it, as are the sets
    sets: Mapping[int, str]

    @property
    def multiplies(self) -> bool:
        first = self.steps[0]
        return type(first) is steps.Each or (type(first) is steps.Scan and not first.is_delta)


def with_shortcuts(
    events: Sequence[Event], results: int, form: LogicalForm
) -> Iterator[steps.Step]:
    needed = [results]  # from each event on
    for event in reversed(events):
        needed.append(needed[-1] | event.uses)
    needed.reverse()
    return _shortened(events, needed, form, is_search=False)


def _shortened(
    events: Sequence[Event], needed: Sequence[int], form: LogicalForm, is_search: bool
) -> Iterator[steps.Step]:
    # The variables in which the rows cannot differ, or have been made not to.
    settled, may_repeat, place = events[0].known if events else 0, False, 0
    while place < len(events):
        event, first = events[place], events[place].steps[0]
        if event.multiplies or type(first) is steps.Image:
            live, held = event.known & needed[place], sum(event.sets)
            sets = [name for bit, name in event.sets.items() if bit & live]
            if (may_repeat or event.known & ~(live | held | settled)) and len(sets) < 2:
                key = tuple(form.variables[bit] for bit in bits_of(live & ~held & ~CONSTANT))
                yield steps.Distinct(key, sets[0] if sets else "")
                settled, may_repeat = settled | event.known & ~live, False
        if event.multiplies and not is_search and (end := _end_of_search(events, place, needed)):
            yield steps.Exists(tuple(_shortened(events[place:end], needed[place:], form, True)))
            for each in events[place:end]:
                settled |= each.changes
            place = end
            continue
        if is_search and isinstance(first, steps.Each | steps.Scan):
            # How many rows it gives no longer says anything of its relation.
            first = replace(first, until="witness", part=steps.NO_PART)
        yield from (first, *event.steps[1:])
        may_repeat, place = (
            may_repeat or (type(first) is steps.Scan and first.skips_columns),
            place + 1,
        )


def _end_of_search(events: Sequence[Event], start: int, needed: Sequence[int]) -> int:
    """Return the place after which nothing that was changed from `start` on is needed, or 0."""
    changes = 0
    for place in range(start, len(events)):
        first = events[place].steps[0]
        changes |= events[place].changes
        if changes & needed[-1] or (type(first) is steps.Scan and first.is_delta):
            break
        if not changes & needed[place + 1]:
            return place + 1
    return 0
