"""What the kernel must know of a stratum before any of its queries has a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from hornbeam._kernel import SWEEP
from hornbeam.plan.algebra import Query, delta_places, to_algebra
from hornbeam.plan.layouts import Layout
from hornbeam.plan.sweeps import Columns, Edges, find_sweep
from hornbeam.syntax.checked import Stratum

# A query's head, the relation of its delta, the relations that must have tuples, its phase, and
# whether it is a form of the same rule as the query before it.
Trigger: TypeAlias = tuple[str, str, tuple[str, ...], int, bool]
# How the new tuples of a stratum may be visited.
Turns: TypeAlias = Literal["in rounds", "in sweeps", "best first"]


@dataclass(frozen=True, eq=False)
class Schedule:
    """The queries that run `once` read no growing relation. The others are `recursive`."""

    stratum: Stratum
    once: list[Trigger]
    recursive: list[Trigger]
    origins: list[tuple[int, int | None]]  # of them all: the rule, and the place of the delta
    sweep_edges: tuple[Edges, ...]
    sweep_places: Mapping[str, Columns]
    turns: Turns
    equivalences: tuple[str, ...]  # the relations that the kernel closes

    def query(self, number: int) -> Query:
        rule, delta = self.origins[number]
        return replace(to_algebra(self.stratum.rules[rule]), delta=delta)

    def is_swept(self, number: int) -> bool:
        return number >= len(self.once) and self.recursive[number - len(self.once)][3] == SWEEP


def trigger_of(query: Query) -> Trigger:
    delta = "" if query.delta is None else query.joins[query.delta].relation
    return (
        query.head.relation,
        delta,
        tuple(atom.relation for atom in query.joins),
        query.phase,
        False,
    )


def schedule(
    stratum: Stratum, primary: Mapping[str, Layout], turns: Turns, equivalences: tuple[str, ...]
) -> Schedule:
    growing = set(stratum.relations)
    once: dict[tuple[int, int | None], Trigger] = {}
    recursive: dict[tuple[int, int | None], Trigger] = {}
    linear: dict[Query, tuple[int, int]] = {}
    for number, rule in enumerate(stratum.rules):
        joins = rule.positive_atoms
        head, required = rule.head.relation, tuple([atom.relation for atom in joins])
        if not (places := delta_places(joins, growing)):
            once[number, None] = head, "", required, 0, False
        for place in places:
            recursive[number, place] = (
                head,
                required[place],
                required,
                rule.phase,
                place != places[0],
            )
        if turns != "in rounds" and len(places) == 1 and rule.phase == 0:
            linear[replace(to_algebra(rule), delta=places[0])] = number, places[0]
    sweep = find_sweep(list(linear), growing, primary, may_compute=turns == "best first")
    for query in sweep.queries if turns == "in sweeps" else ():
        recursive[linear[query]] = (*recursive[linear[query]][:3], SWEEP, False)
    triggers = list(once.values()), list(recursive.values())
    return Schedule(
        stratum, *triggers, [*once, *recursive], sweep.edges, sweep.places, turns, equivalences
    )
