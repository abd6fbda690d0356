"""Applies all the rules of a stratum, round after round, until nothing is new."""

from collections.abc import Iterator
from typing import NamedTuple

from hornbeam.check.strata import stratify
from hornbeam.engines.base import Run
from hornbeam.engines.reference.functions import canonical
from hornbeam.engines.reference.solve import derive
from hornbeam.facts.tables import Tables
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum

Facts = dict[str, set[ast.Row]]


class Round(NamedTuple):
    stratum: Stratum
    number: int
    derived: int  # heads, counting repeats
    new: Facts


class ReferenceEngine:
    """`incremental` serves traces alone; the naive rounds are the definition."""

    def __init__(self, program: CheckedProgram, incremental: bool = False) -> None:
        self._program = program
        self._incremental = incremental

    def new_tables(self) -> Tables:
        tables = Tables()
        for schema in self._program.schemas.values():
            tables.create(schema, max(0, len(schema.types) - 1))
        return tables

    def evaluate(self, tables: Tables, run: Run) -> None:
        facts = {
            name: {tuple(map(canonical, row, table.schema.types)) for row in table}
            for name, table in tables.items()
        }
        for stratum in stratify(self._program.schemas, self._program.rules):
            for each in rounds(stratum, facts, self._incremental):
                run.on_task(each)
            for name in stratum.relations:
                tables[name].add(facts[name])
        tables.commit(run.workers)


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
