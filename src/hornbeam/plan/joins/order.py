"""The order in which a join comes to know its variables, and the move that gives each."""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, TypeAlias

from hornbeam.plan.joins.logical import CONSTANT, LogicalForm, Read, literal_of
from hornbeam.plan.layouts import Layout

Manner: TypeAlias = Literal[
    "delta",  # visit the new tuples
    "scan",  # visit the keys that agree with the row at `positions`
    "lookup",  # all of the key is known
    "image",  # as a lookup, for all members of the held variable at `positions` at once
    "seek",  # hold one column, so that bounds can skip most of it; the part remains to be done
    "antijoin",
    "test",
    "exclude",  # take one member out of the held variable `way`
    "define",  # use one of the constraint's ways
    "finish",  # hand the rows to the head, or to the aggregate
    "tabulate",  # the same for an aggregate's `Tabulation`
]
NO_LAYOUT = Layout((), 0)


class Move(NamedTuple):
    part: int
    manner: Manner
    layout: Layout = NO_LAYOUT
    positions: tuple[int, ...] = ()  # in the key; the one after the last stands for the set column
    way: int = 0  # for a read, 1 if its symmetric relation is read with the columns exchanged
    expanded: tuple[int, ...] = ()  # the held variables that are bound first, in this order
    inner: tuple["Move", ...] = ()  # of an aggregate


def outline(moves: Sequence[Move]) -> str:
    """Orders with the same outline visit the same rows, if through other indexes."""
    return str([(move.part, move.expanded, outline(move.inner)) for move in moves])


class Order(NamedTuple):
    form: LogicalForm
    moves: tuple[Move, ...]
    cost: float  # estimated

    def __str__(self) -> str:
        """Each line has a move, and the variables that it binds or, in braces, holds."""
        return "\n".join(self._lines(self.moves, CONSTANT))

    def _lines(self, moves: tuple[Move, ...], known: int) -> Iterator[str]:
        named = self.form.named
        for move in moves:
            yield from (f"expand: {named(variable)}" for variable in move.expanded)
            if move.part < 0:
                return
            part, held = self.form.parts[move.part], 0
            if isinstance(part, Read):
                held = (part.mirrored() if move.way else part).columns[move.layout.value] & ~known
            new = held if move.manner == "seek" else part.uses & ~known
            gives = ", ".join(filter(None, [named(new & ~held), f"{{{named(held)}}}" * bool(held)]))
            yield f"{move.manner} {literal_of(part)}" + f": {gives}" * bool(gives)
            yield from (f"  {line}" for line in self._lines(move.inner, known))
            known |= new
