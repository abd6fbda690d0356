"""What the kernel must know of a stratum before any of its queries has a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from hornbeam._kernel import SWEEP
from hornbeam.plan.algebra import Query, delta_places, to_algebra
from hornbeam.plan.layouts import Layout
from hornbeam.plan.sweeps import Columns, Edges, find_sweep
from hornbeam.syntax.checked import Stratum

# A query's head, the relation of its delta, the relations that must have tuples, and its phase.
Trigger: TypeAlias = tuple[str, str, tuple[str, ...], int]


@dataclass(frozen=True, eq=False)
class Schedule:
    """The queries that run `once` read no growing relation. The others are `recursive`."""

    stratum: Stratum
    once: list[Trigger]
    recursive: list[Trigger]
    origins: list[tuple[int, int | None]]  # of them all: the rule, and the place of the delta
    sweep_edges: tuple[Edges, ...]
    sweep_places: Mapping[str, Columns]

    def query(self, number: int) -> Query:
        rule, delta = self.origins[number]
        return replace(to_algebra(self.stratum.rules[rule]), delta=delta)

    def is_swept(self, number: int) -> bool:
        return number >= len(self.once) and self.recursive[number - len(self.once)][3] == SWEEP


def trigger_of(query: Query) -> Trigger:
    delta = "" if query.delta is None else query.joins[query.delta].relation
    return query.head.relation, delta, tuple(atom.relation for atom in query.joins), query.phase


def schedule(stratum: Stratum, primary: Mapping[str, Layout], may_sweep: bool) -> Schedule:
    growing = set(stratum.relations)
    once: dict[tuple[int, int | None], Trigger] = {}
    recursive: dict[tuple[int, int | None], Trigger] = {}
    linear: dict[Query, tuple[int, int]] = {}
    for number, rule in enumerate(stratum.rules):
        joins = rule.positive_atoms
        head, required = rule.head.relation, tuple([atom.relation for atom in joins])
        if not (places := delta_places(joins, growing)):
            once[number, None] = head, "", required, 0
        for place in places:
            recursive[number, place] = head, required[place], required, rule.phase
        if may_sweep and len(places) == 1:
            linear[replace(to_algebra(rule), delta=places[0])] = number, places[0]
    sweep = find_sweep(list(linear), growing, primary)
    for query in sweep.queries:
        recursive[linear[query]] = (*recursive[linear[query]][:3], SWEEP)
    triggers = list(once.values()), list(recursive.values())
    return Schedule(stratum, *triggers, [*once, *recursive], sweep.edges, sweep.places)
