"""Chooses the column of each relation that its primary index holds as sets.

The best is one whose variable passes from a recursive atom to the head untouched, since the rule
can then move whole sets. Other relations follow the rules that write or read them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from hornbeam.check.strata import components
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema, Stratum

Column = tuple[str, int]


class Passage(NamedTuple):
    source: Column
    target: Column
    weight: float


def choose_set_columns(
    schemas: Mapping[str, Schema], strata: Sequence[Stratum], given: Mapping[str, int]
) -> dict[str, int]:
    chosen = dict(given)
    for stratum in strata:
        passages = [passage for rule in stratum.rules for passage in passages_in(rule)]
        _follow_recursion([p for p in passages if p.source[0] in stratum.members], chosen)
        # Writing through another column would take the sets that a rule reads apart.
        for source, (relation, column), _ in passages:
            if chosen.get(source[0]) == source[1]:
                chosen.setdefault(relation, column)

    votes: dict[str, Counter[int]] = defaultdict(Counter)

    def settle(relation: str) -> None:
        columns = reversed(range(len(schemas[relation].types)))
        chosen.setdefault(relation, max(columns, key=votes[relation].__getitem__, default=0))

    for stratum in reversed(strata):
        for relation in stratum.relations:
            settle(relation)
        for rule in stratum.rules:
            for atom in (atom for atom in rule.atoms if atom.relation not in chosen):
                votes[atom.relation].update(_preferences(atom, rule, stratum, chosen))
    for relation in schemas:
        settle(relation)
    return chosen


def _preferences(
    atom: ast.Atom, rule: ast.Rule, stratum: Stratum, chosen: Mapping[str, int]
) -> dict[int, int]:
    """Score each column of an atom by how much its rule would like to have sets of it."""
    recursive = [other for other in rule.atoms if other.relation in stratum.members]
    head_sets = rule.head.arguments[chosen[rule.head.relation] :][:1]
    known_early = ast.names(*recursive)
    urgency = 8 if recursive else 1
    return {
        column: urgency * (4 if term in head_sets else int(term.name not in known_early))
        for column, term in enumerate(atom.arguments)
        if isinstance(term, ast.Variable)
    }


def passages_in(rule: ast.Rule) -> Iterator[Passage]:
    """Yield the ways in which a variable could go from an atom to the head as a whole set."""
    computed_with = ast.names(
        *(part for part in rule.body if isinstance(part, ast.Comparison) and not is_exclusion(part))
    )
    places: dict[str, list[Column]] = defaultdict(list)
    repeated = set[str]()
    for number, atom in enumerate((rule.head, *rule.positive_atoms)):
        own = set[str]()
        for column, term in enumerate(atom.arguments):
            if isinstance(term, ast.Variable) and (number == 0 or term.name in places):
                (repeated if term.name in own else own).add(term.name)
                places[term.name].append((atom.relation, column))
    for name, (target, *sources) in places.items():
        if name not in computed_with and name not in repeated:
            yield from (Passage(source, target, 1 / len(sources)) for source in sources)


def is_exclusion(comparison: ast.Comparison) -> bool:
    """Say whether the comparison can be done by taking one member out of a set."""
    sides = (comparison.left, comparison.right)
    return comparison.operator == "!=" and all(
        isinstance(side, ast.Variable | ast.Constant) for side in sides
    )


def _follow_recursion(passages: Iterable[Passage], chosen: dict[str, int]) -> None:
    """Take the heaviest family of connected columns first, so that relations agree on one."""
    weights: dict[Column, float] = defaultdict(float)
    neighbours: dict[Column, list[Column]] = defaultdict(list)
    for source, target, weight in passages:
        for one, other in ((source, target), (target, source)):
            weights[one] += weight
            neighbours[one].append(other)

    def merit(columns: Sequence[Column]) -> tuple[float, int]:
        return sum(weights[column] for column in columns), max(number for _, number in columns)

    for family in sorted(components(neighbours), key=merit, reverse=True):
        for relation, number in sorted(family, key=lambda column: merit([column]), reverse=True):
            chosen.setdefault(relation, number)
