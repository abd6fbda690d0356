"""Applies all the rules of a stratum, round after round, until nothing is new."""

from collections.abc import Mapping, Sequence
from time import perf_counter
from typing import NamedTuple

from hornbeam.engines.base import Applied, Run
from hornbeam.engines.reference.functions import canonical
from hornbeam.engines.reference.substitutions import Facts, Search
from hornbeam.facts.store import Store
from hornbeam.facts.tables import Tables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Stratum


class Round(NamedTuple):
    stratum: Stratum
    number: int
    derived: int  # heads, counting repeats
    new: Facts


def solve(
    stratum: Stratum, tables: Tables, run: Run, size_limits: Mapping[str, int], incremental: bool
) -> None:
    """`incremental` serves traces alone; the naive rounds are the definition."""
    facts = {
        name: {tuple(map(canonical, row, tables[name].schema.types)) for row in tables[name]}
        for name in (*stratum.reads, *stratum.relations)
    }
    limits = {name: size_limits[name] for name in stratum.relations if name in size_limits}
    evaluation = _Evaluation(stratum, facts, tables.store, run)
    if stratum.phases > 1 or limits:  # there the rules that do not recurse come first
        evaluation.step([rule for rule in stratum.rules if not stratum.recurses_in(rule)], None)
    last = None
    while not last or (stratum.is_recursive and any(last.new.values())):
        if any(len(facts[name]) >= size for name, size in limits.items()):
            break
        last = evaluation.round(last, incremental and stratum.phases == 1)
        run.on_task(last)
    for name in stratum.relations:
        tables[name].add(facts[name])
        tables[name].relation.commit_pending(run.workers)


class _Evaluation:
    def __init__(self, stratum: Stratum, facts: Facts, store: Store, run: Run) -> None:
        self._stratum, self._facts, self._store, self._run = stratum, facts, store, run

    def round(self, last: Round | None, incremental: bool) -> Round:
        stratum = self._stratum
        total, new = 0, {name: set[ast.Row]() for name in stratum.relations}
        for phase in (*range(1, stratum.phases), 0):
            rules = [rule for rule in stratum.rules if rule.phase == phase]
            derived, found = self.step(rules, last.new if incremental and last else None)
            total, new = total + derived, {name: new[name] | found[name] for name in new}
        return Round(stratum, last.number + 1 if last else 1, total, new)

    def step(self, rules: Sequence[ast.Rule], recent: Facts | None) -> tuple[int, Facts]:
        """Apply the rules at once. Return how many heads they gave, and which were new."""
        total, new = 0, {name: set[ast.Row]() for name in self._stratum.relations}
        for rule in rules:
            started, found = perf_counter(), new[rule.head.relation]
            atoms = [atom for atom in rule.positive_atoms if atom.relation in (recent or ())]
            before = len(found)
            try:
                for chosen in [None] if recent is None else atoms:
                    heads = Search(self._facts, self._store, chosen, recent).heads(rule)
                    total += len(heads)
                    found |= set(heads) - self._facts[rule.head.relation]
            finally:
                self._run.on_progress(Applied(rule, perf_counter() - started, len(found) - before))
        for name, rows in new.items():
            self._facts[name] |= rows
        return total, new
