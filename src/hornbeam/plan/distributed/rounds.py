"""The semi-naive schedule of a stratum that goes by DataFrame joins."""

from collections.abc import Mapping
from dataclasses import dataclass

from hornbeam.plan.algebra import Query, incremental_forms, to_algebra
from hornbeam.syntax.checked import Stratum

Turn = tuple[Query, ...]  # these all read the relations as they were before any of them ran


@dataclass(frozen=True)
class Rounds:
    """A query's new tuples are those that have come since its turn last ran."""

    start: Turn
    turns: tuple[Turn, ...]  # of each round
    size_limits: Mapping[str, int]

    def __str__(self) -> str:
        lines = [f"once: {query}" for query in self.start]
        for number, turn in enumerate(self.turns, 1):
            lines += (f"turn {number}: {query}" for query in turn)
        return "\n".join(lines)


def rounds_of(stratum: Stratum, size_limits: Mapping[str, int]) -> Rounds:
    limits = {name: size_limits[name] for name in stratum.relations if name in size_limits}
    start = tuple(to_algebra(rule) for rule in stratum.rules if not stratum.recurses_in(rule))
    queries = [
        query
        for rule in stratum.rules
        for query in incremental_forms(to_algebra(rule), stratum.relations)
    ]
    if stratum.phases > 1 or limits:  # the answer depends on the rounds, so keep to the language's
        phases = (*range(1, stratum.phases), 0)
        turns = [tuple(query for query in queries if query.phase == phase) for phase in phases]
    else:  # each relation sees at once what the one before it has gained, which saves rounds
        turns = [tuple(q for q in queries if q.head.relation == n) for n in stratum.relations]
    return Rounds(start, tuple(filter(None, turns)), limits)
