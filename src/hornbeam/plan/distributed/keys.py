"""Finds a column that passes through a stratum, and rewrites its rules for one partition.

    path(x, y) :- edge(x, y).
    path(x, z) :- path(x, y), edge(y, z).

With the first column of `path` as the *key*, these become

    path(x, y) :- edge@by0(x, y).
    path(x, z) :- path(x, y), edge(y, z).

`edge@by0` holds the rows of `edge` whose column 0 is among the partition's keys, and `edge` is
*shared*: every partition has all of it. Each rule has a positive atom that is partitioned on its
head's key, so a partition derives all the tuples of its own keys, and no others.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from hornbeam.plan.alternation import halves_of
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema, Stratum

Keys = Mapping[str, int]  # the column that each relation is partitioned on


class Share(NamedTuple):
    """The rows of a relation whose value in one column is among a partition's keys."""

    relation: str
    column: int

    @property
    def name(self) -> str:
        return f"{self.relation}@by{self.column}"


@dataclass(frozen=True, eq=False)
class Partitioned:
    """A stratum as one partition sees it."""

    stratum: Stratum
    keys: Keys
    rules: tuple[ast.Rule, ...]
    seeds: tuple[ast.Rule, ...]  # these run first, as joins, and their heads are then partitioned
    shares: tuple[Share, ...]
    shared: tuple[str, ...]


def partitionings(
    stratum: Stratum, schemas: Mapping[str, Schema], earlier: Keys
) -> Iterator[Partitioned]:
    """`earlier` has the relations that the same partition has just computed, and so has in part."""
    for column in range(len(schemas[stratum.relations[0]].types)):
        keys = _spread(stratum, column)
        if keys and (found := _partitioned(stratum, keys, {**earlier, **keys})):
            yield found


def blocking_rule(stratum: Stratum) -> ast.Rule | None:
    """Return a rule that alone leaves its head no column to partition on, if there is one."""
    for rule in stratum.rules:
        own = [atom for atom in rule.dependencies if atom.relation in stratum.relations]
        if own and not any(
            isinstance(key, ast.Variable)
            and all(
                a.arguments[column] == key
                if a.relation == rule.head.relation
                else key in a.arguments
                for a in own
            )
            for column, key in enumerate(rule.head.arguments)
        ):
            return rule
    return None


def _spread(stratum: Stratum, column: int) -> Keys | None:
    """Follow one column from heads into bodies, which reaches every relation of a stratum."""
    keys, unvisited = {stratum.relations[0]: column}, [stratum.relations[0]]
    for name in unvisited:
        for rule in (rule for rule in stratum.rules if rule.head.relation == name):
            key = rule.head.arguments[keys[name]]
            for atom in rule.dependencies:
                is_open = atom.relation in stratum.relations and atom.relation not in keys
                if is_open and atom.arguments.count(key) == 1:
                    keys[atom.relation] = atom.arguments.index(key)
                    unvisited.append(atom.relation)
    return keys if len(keys) == len(stratum.relations) else None


def _partitioned(stratum: Stratum, keys: Keys, local: Keys) -> Partitioned | None:
    rules = [_LocalRule(rule, local) for rule in stratum.rules]
    # The upper bounds of the well-founded semantics are emptied now and then, and would lose seeds.
    bound = [each for each in rules if each.reads_local or halves_of(stratum)]
    if not all(each.is_sound for each in bound):
        return None
    shared = dict.fromkeys(name for each in bound for name in each.shared)
    inside = [each for each in rules if each.is_sound and each.shared.keys() <= shared.keys()]
    return Partitioned(
        stratum,
        keys,
        rules=tuple(each.rule for each in inside),
        seeds=tuple(each.original for each in rules if each not in inside),
        shares=tuple(dict.fromkeys(share for each in inside for share in each.shares)),
        shared=tuple(shared),
    )


class _LocalRule:
    """One rule, with each atom that carries its head's key turned to a share."""

    def __init__(self, rule: ast.Rule, local: Keys) -> None:
        self.original, self._local = rule, local
        self._key = rule.head.arguments[local[rule.head.relation]]
        self.shares: list[Share] = []
        self.shared: dict[str, None] = {}
        self.reads_local = any(atom.relation in local for atom in rule.dependencies)
        self.is_sound = isinstance(self._key, ast.Variable) and any(
            self._key in atom.arguments for atom in rule.positive_atoms
        )
        self.rule = replace(rule, body=tuple(self._literal(each, True) for each in rule.body))

    def _literal(self, literal: ast.Literal, sees_key: bool) -> ast.Literal:
        if isinstance(literal, ast.Comparison):
            return ast.with_terms(literal, lambda term: self._term(term, sees_key))
        columns = [c for c, term in enumerate(literal.arguments) if sees_key and term == self._key]
        if literal.relation in self._local:
            self.is_sound &= self._local[literal.relation] in columns
        elif columns:
            self.shares.append(Share(literal.relation, columns[0]))
            return replace(literal, relation=self.shares[-1].name)
        else:
            self.shared[literal.relation] = None
        return literal

    def _term(self, term: ast.Term, sees_key: bool) -> ast.Term:
        if not isinstance(term, ast.Aggregate):
            return term
        sees_key = sees_key and self._key in term.outer
        return replace(term, body=tuple(self._literal(each, sees_key) for each in term.body))
