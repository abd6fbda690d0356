"""The DataFrame route: semi-naive rounds, in which each turn's new tuples become a checkpoint."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from math import inf

from hornbeam.engines.spark.bindings import Lowering
from hornbeam.engines.spark.joins import Joiner, Rows
from hornbeam.engines.spark.parts import Part, Parts, column_names, rows_in
from hornbeam.engines.spark.relations import Relations
from hornbeam.engines.spark.scratch import discard
from hornbeam.plan.algebra import Query
from hornbeam.plan.alternation import halves_of
from hornbeam.plan.distributed.ordering import chain_of, operands_of
from hornbeam.plan.distributed.rounds import Turn, rounds_of
from hornbeam.plan.distributed.steps import Operand
from hornbeam.syntax.checked import Stratum

_MOST_UNITED = 32  # rules in one job


def solve_by_joins(stratum: Stratum, relations: Relations) -> None:
    if not (halves := halves_of(stratum)):
        return _solve(stratum, relations)
    maybe, true = halves
    sizes = None
    while sizes != (sizes := [rows_in(relations[name]) for name in true.relations]):
        for name in maybe.relations:
            relations.replace(name, [])
        for half in halves:
            _solve(half, relations)


def take_turn(turn: Turn, relations: Relations) -> None:
    """Apply queries that read no new tuples."""
    _Turn(relations, {}).take(turn)


def _solve(stratum: Stratum, relations: Relations) -> None:
    rounds = rounds_of(stratum, relations.program.size_limits)
    take_turn(rounds.start, relations)
    if not rounds.turns:
        return
    # A relation's parts are in the order of their coming, so a count tells the old from the new.
    seen = [dict.fromkeys(stratum.relations, 0) for _ in rounds.turns]
    sizes, number = None, 0
    while sizes != (sizes := {name: rows_in(relations[name]) for name in stratum.relations}):
        if any(sizes[name] >= limit for name, limit in rounds.size_limits.items()):
            return
        relations.on_round(stratum, number := number + 1)
        for index, turn in enumerate(rounds.turns):
            old, seen[index] = seen[index], {n: rows_in(relations[n]) for n in stratum.relations}
            _Turn(relations, old).take(turn)
        for name in stratum.relations:
            relations.compact(name, min(each[name] for each in seen))


class _Turn:
    """Also the `Sizes` that its queries are planned by."""

    def __init__(self, relations: Relations, old_rows: Mapping[str, int]) -> None:
        self._relations, self._old_rows = relations, old_rows
        self.spread = relations.spread

    def take(self, turn: Turn) -> None:
        by_head: dict[str, list[Query]] = {}
        for query in turn:
            if all(map(self.rows, operands_of(query, self._old_rows))):
                by_head.setdefault(query.head.relation, []).append(query)
        found = {name: self._derive(name, queries) for name, queries in by_head.items()}
        for name, parts in found.items():
            self._relations[name] += parts

    def rows(self, operand: Operand) -> int:
        return rows_in(self._parts(operand))

    def _parts(self, operand: Operand) -> Sequence[Part]:
        name = operand.atom.relation
        if operand.age == "all":
            return self._relations[name]
        old, new = self._relations.divided(name, self._old_rows[name])
        return old if operand.age == "old" else new

    def _read(self, joiner: Joiner, operand: Operand) -> Rows:
        parts = self._parts(operand)
        return joiner.gathered(self._relations.frame(operand.atom.relation, parts), parts)

    def _derive(self, name: str, queries: Sequence[Query]) -> list[Part]:
        found: list[Part] = []
        for first in range(0, len(queries), _MOST_UNITED):
            known = [*self._relations[name], *found]
            found += self._new_tuples(name, queries[first : first + _MOST_UNITED], known)
        return found

    def _new_tuples(self, name: str, queries: Sequence[Query], known: Parts) -> list[Part]:
        relations = self._relations
        chains = [chain_of(each, operands_of(each, self._old_rows), self) for each in queries]
        joiner = Joiner(relations.cluster, sum(chain.work for chain in chains) + rows_in(known))
        frames = [
            Lowering(joiner, partial(self._read, joiner)).heads(query.head, chain.steps)
            for query, chain in zip(queries, chains, strict=True)
        ]
        rows = Rows(joiner.gathered(reduce(lambda a, b: a.union(b), frames)).frame.distinct())
        if known:
            expected = rows_in(known[-1:]) if self._old_rows else inf  # as many as the last time
            before = joiner.gathered(relations.frame(name, known), known)
            columns = column_names(relations.program.schemas[name])
            rows = joiner.join(rows, before, columns, "anti", expected)
        parts = relations.cluster.checkpoint(rows.frame)
        discard(part.path for part in joiner.temporary)
        return parts
