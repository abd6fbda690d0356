"""Applies all the rules of a stratum, round after round, until nothing is new."""

from collections.abc import Iterator
from typing import NamedTuple

from hornbeam.engines.base import Run
from hornbeam.engines.reference.functions import canonical
from hornbeam.engines.reference.substitutions import derive
from hornbeam.facts.tables import Tables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Stratum

Facts = dict[str, set[ast.Row]]


class Round(NamedTuple):
    stratum: Stratum
    number: int
    derived: int  # heads, counting repeats
    new: Facts


def solve(stratum: Stratum, tables: Tables, run: Run, incremental: bool = False) -> None:
    """`incremental` serves traces alone; the naive rounds are the definition."""
    facts = {
        name: {tuple(map(canonical, row, tables[name].schema.types)) for row in tables[name]}
        for name in (*stratum.reads, *stratum.relations)
    }
    for each in rounds(stratum, facts, incremental):
        run.on_task(each)
    for name in stratum.relations:
        tables[name].add(facts[name])
        tables[name].relation.commit_pending(run.workers)


def rounds(stratum: Stratum, facts: Facts, incremental: bool = False) -> Iterator[Round]:
    """Take the stratum to its fixed point, adding to `facts`."""
    last: Round | None = None
    while last is None or (stratum.is_recursive and any(last.new.values())):
        derived: dict[str, list[ast.Row]] = {name: [] for name in stratum.relations}
        for rule in stratum.rules:
            if incremental and last:
                derived[rule.head.relation] += _derive_from_new(rule, facts, last.new)
            else:
                derived[rule.head.relation] += derive(rule, lambda atom: facts[atom.relation])
        new = {name: set(rows) - facts[name] for name, rows in derived.items()}
        for name, rows in new.items():
            facts[name] |= rows
        last = Round(stratum, last.number + 1 if last else 1, sum(map(len, derived.values())), new)
        yield last


def _derive_from_new(rule: ast.Rule, facts: Facts, new: Facts) -> Iterator[ast.Row]:
    def reading_new(chosen: ast.Atom) -> Iterator[ast.Row]:
        return derive(rule, lambda atom: (new if atom is chosen else facts)[atom.relation])

    for atom in rule.positive_atoms:
        if atom.relation in new:
            yield from reading_new(atom)
