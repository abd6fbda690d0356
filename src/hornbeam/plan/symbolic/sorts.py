"""Groups columns into sorts, the logical domains of a program.

Columns that rules join or compare have one sort, and so one encoding. A finite sort holds numbers
as they are. An open one holds the explicit engine's codes, and has as many bits as those need.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from hornbeam.check.strata import components
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Schema

Column = tuple[str, int]


class Sort(NamedTuple):
    name: str
    size: int | None  # None where it is open

    @property
    def bits(self) -> int | None:
        return None if self.size is None else max(1, (self.size - 1).bit_length())


class Physical(NamedTuple):
    """One set of BDD variables that can hold a column of the sort."""

    sort: Sort
    number: int

    def __str__(self) -> str:
        return f"{self.sort.name}{self.number}"


Storage = Mapping[str, tuple[Physical, ...]]  # where each relation keeps its columns


def assign_storage(program: CheckedProgram, set_columns: Mapping[str, int]) -> Storage:
    sorts = sorts_of(program)
    storage = {}
    for name, schema in program.schemas.items():
        chosen: dict[int, Physical] = {}
        # The program's wishes come first. The column that rules carry along gets the last number.
        columns = range(len(schema.columns))
        for column in sorted(
            columns, key=lambda c: (c not in schema.physical, c == set_columns[name])
        ):
            numbers = [schema.physical.get(column, 0), *columns]
            candidates = (Physical(sorts[name, column], number) for number in numbers)
            chosen[column] = next(each for each in candidates if each not in chosen.values())
        storage[name] = tuple(chosen[column] for column in columns)
    return storage


def sorts_of(program: CheckedProgram) -> dict[Column, Sort]:
    schemas = program.schemas
    graph: dict[Column, list[Column]] = {}
    first_of_domain: dict[ast.Domain, Column] = {}
    pairs = [pair for rule in program.rules for pair in _related_columns(rule)]
    for name, schema in schemas.items():
        graph |= {(name, column): [] for column in range(len(schema.columns))}
        pairs += [
            ((name, c), first_of_domain.setdefault(d, (name, c))) for c, d in schema.domains.items()
        ]
    for a, b in pairs:
        if _kind(a, schemas) == _kind(b, schemas):
            graph[a].append(b)
            graph[b].append(a)

    sorts: dict[Column, Sort] = {}
    taken: set[str] = set()
    # Finite sorts first, since they have a claim to their names.
    for group in sorted(components(graph), key=lambda group: _kind(group[0], schemas) != "finite"):
        relation, column = group[0]
        domains = [schemas[r].domains[c] for r, c in group if c in schemas[r].domains]
        largest = max(domains, key=lambda domain: domain.size, default=None)
        name = largest.name.text if largest else schemas[relation].columns[column]
        name = re.sub(r"\d+$", "", name) or "d"
        while name in taken:
            name += "?"
        taken.add(name)
        sorts |= dict.fromkeys(group, Sort(name, largest.size if largest else None))
    return sorts


def _kind(column: Column, schemas: Mapping[str, Schema]) -> str:
    schema = schemas[column[0]]
    return "finite" if column[1] in schema.domains else schema.types[column[1]]


def columns_by_variable(rule: ast.Rule) -> dict[str, list[Column]]:
    columns: dict[str, list[Column]] = defaultdict(list)
    for atom in (*rule.atoms, rule.head):
        for column, term in enumerate(atom.arguments):
            if isinstance(term, ast.Variable):
                columns[term.name].append((atom.relation, column))
    return dict(columns)


def _related_columns(rule: ast.Rule) -> Iterator[tuple[Column, Column]]:
    columns = columns_by_variable(rule)
    groups = [{name} for name in columns]
    groups += [ast.names(part) for part in rule.body if isinstance(part, ast.Comparison)]
    for names in groups:
        members = [column for name in sorted(names) for column in columns.get(name, ())]
        yield from ((members[0], other) for other in members[1:])
