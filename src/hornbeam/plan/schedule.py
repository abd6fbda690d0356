"""Plans a program stratum by stratum while it runs, so that each plan rests on real sizes.

Decisions are remembered by the orders of magnitude that led to them. Running a compiled program
again on similar data therefore plans nothing.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from dataclasses import dataclass
from itertools import count
from typing import TypeAlias, TypeVar, cast

from hornbeam.plan.algebra import Query, incremental_forms, to_algebra
from hornbeam.plan.join_order import order_join
from hornbeam.plan.set_columns import preferences
from hornbeam.plan.statistics import LEAST_GROWING_SIZE, Estimates, Statistics
from hornbeam.plan.steps import Join, Layout
from hornbeam.plan.sweeps import Sweep, find_sweep
from hornbeam.rewrite.split_rule import Split, candidate_splits, split_rule
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema, Stratum

T = TypeVar("T")

_REPLAN_GROWTH = 10
# A split may join this many tuples for each one that it reads. Past that it could cost more than
# the rule itself, which may need only a corner of the join.
_SPLIT_ALLOWANCE = 16
_TINY = 128  # tuples; on relations below this, planning again costs more than any plan
_LONG_BODY = 5  # atoms; shorter rules outside recursion gain nothing from a split


@dataclass(frozen=True, eq=False)
class Once:
    """Run rules that read no growing relation."""

    stratum: Stratum
    joins: tuple[Join, ...]


@dataclass(frozen=True, eq=False)
class Loop:
    """Run the recursive rules to their fixed point, by the plans of `Scheduler.lap`."""

    stratum: Stratum
    queries: tuple[Query, ...]
    sweep: Sweep


@dataclass(frozen=True, eq=False)
class Lap:
    """Plans for a loop, good until a relation outgrows its size limit."""

    loop: Loop
    ordered: tuple[Join, ...]
    unordered: tuple[Join, ...]  # each runs in the phase of its query
    size_limits: Mapping[str, int]


Task: TypeAlias = Once | Loop


class Scheduler:
    """`schemas` and `primary` grow as splits add relations."""

    def __init__(
        self, schemas: Mapping[str, Schema], set_columns: Mapping[str, int], limited: Iterable[str]
    ) -> None:
        self.schemas, self._set_columns = dict(schemas), dict(set_columns)
        self.primary = {
            name: Layout.primary(len(schema.types), set_columns[name])
            for name, schema in schemas.items()
        }
        self.splits, self._limited = True, set(limited)
        self.symmetric: Set[str] = frozenset()
        self._helper_numbers = count(1)
        self._decisions: dict[tuple[object, ...], object] = {}

    def tasks(self, stratum: Stratum, statistics: Statistics) -> Iterator[Task]:
        """Yield the tasks in order. Each must be done before the next is asked for."""
        while self.splits and (split := self._decide(self._split, stratum, statistics)):
            ahead, stratum = split
            yield from self._decide(self._plan, ahead, statistics)
        yield from self._decide(self._plan, stratum, statistics)

    def lap(self, loop: Loop, statistics: Statistics) -> Lap:
        def plan(stratum: Stratum, statistics: Statistics) -> Lap:
            estimates = self._estimates(stratum, statistics, stratum.relations)
            ordered, unordered = list[Join](), list[Join]()
            for query in loop.queries:
                joins = ordered if query in loop.sweep.queries else unordered
                joins.append(order_join(query, estimates))
            limits = {
                name: _REPLAN_GROWTH * max(statistics.size(name), LEAST_GROWING_SIZE)
                for name in _worth_watching(loop)
            }
            return Lap(loop, tuple(ordered), tuple(unordered), limits)

        return self._decide(plan, loop.stratum, statistics, loop)

    def _estimates(
        self, stratum: Stratum, statistics: Statistics, growing: Sequence[str]
    ) -> Estimates:
        estimates = Estimates(statistics, self.primary, growing)
        # An equivalence that its own rules close, pair by pair, is not symmetric until the end.
        closing = (r.head.relation for r in stratum.rules if len(r.positive_atoms) > 1)
        estimates.symmetric = self.symmetric - set(closing)
        return estimates

    def _decide(
        self,
        decide: Callable[[Stratum, Statistics], T],
        stratum: Stratum,
        statistics: Statistics,
        subject: object = None,
    ) -> T:
        sizes = [statistics.size(name) for name in stratum.reads]
        is_tiny = max(sizes, default=0) < _TINY
        magnitudes = () if is_tiny else (size.bit_length() // 2 for size in sizes)
        key = (subject or decide, stratum, *magnitudes)
        if key not in self._decisions:
            self._decisions[key] = decide(stratum, statistics)
        return cast(T, self._decisions[key])

    def _plan(self, stratum: Stratum, statistics: Statistics) -> list[Task]:
        estimates = self._estimates(stratum, statistics, ())
        base: list[Join] = []
        recursive: list[Query] = []
        for query in map(to_algebra, stratum.rules):
            forms = incremental_forms(query, stratum.relations)
            recursive += forms
            base += [] if forms else [order_join(query, estimates)]
        tasks: list[Task] = [Once(stratum, tuple(base))]
        if recursive:
            # Where the result depends on the rounds, nothing may run out of turn.
            in_step = stratum.phases > 1 or not self._limited.isdisjoint(stratum.relations)
            # Each commit to an equivalence costs as much as its largest class, so they must be few.
            in_step = in_step or not self.symmetric.isdisjoint(stratum.relations)
            sweep = find_sweep([] if in_step else recursive, stratum.relations, self.primary)
            tasks.append(Loop(stratum, tuple(recursive), sweep))
        return tasks

    def _split(self, stratum: Stratum, statistics: Statistics) -> tuple[Stratum, Stratum] | None:
        """Split each rule once, if that pays. Return the new relations' stratum, and the rest."""
        helpers: dict[tuple[object, ...], ast.Rule] = {}
        rules = []
        for rule in stratum.rules:
            if split := _best_split(rule, stratum, statistics):
                # Rules that share a part, as they often share a type filter, share its relation.
                shape = (split.atoms, split_rule(split, "")[0].head)
                if shape not in helpers:
                    helpers[shape] = self._new_helper(split, stratum)
                rule = split_rule(split, helpers[shape].head.relation)[1]
            rules.append(rule)
        if not helpers:
            return None
        names = tuple(helper.head.relation for helper in helpers.values())
        return Stratum(names, tuple(helpers.values())), Stratum(stratum.relations, tuple(rules))

    def _new_helper(self, split: Split, stratum: Stratum) -> ast.Rule:
        name = f"{split.rule.head.relation}@{next(self._helper_numbers)}"
        helper, rest = split_rule(split, name)
        variables = ast.variables(helper.head)
        types = tuple(variable.type for variable in variables if variable.type)
        scores = preferences(helper.head, rest, stratum, self._set_columns)
        self._set_columns[name] = max(reversed(scores), key=scores.__getitem__, default=0)
        self.primary[name] = Layout.primary(len(types), self._set_columns[name])
        self.schemas[name] = Schema(name, tuple(variable.name for variable in variables), types)
        return helper


def _best_split(rule: ast.Rule, stratum: Stratum, statistics: Statistics) -> Split | None:
    if not stratum.recurses_in(rule) and len(rule.positive_atoms) < _LONG_BODY:
        return None

    def blow_up(split: Split) -> float:
        columns = [(atom.relation, _column_of(split.variable, atom)) for atom in split.atoms]
        tuples_read = sum(statistics.size(atom.relation) for atom in split.atoms)
        return statistics.join_size(columns) / max(1, tuples_read)

    rated = [(blow_up(split), split) for split in candidate_splits(rule, stratum.relations)]
    affordable = [entry for entry in rated if entry[0] <= _SPLIT_ALLOWANCE]
    return min(affordable, key=lambda entry: entry[0])[1] if affordable else None


def _column_of(name: str, atom: ast.Atom) -> int:
    return next(i for i, term in enumerate(atom.arguments) if ast.names(term) == {name})


def _worth_watching(loop: Loop) -> Sequence[str]:
    """Return the growing relations whose size can change a plan."""
    watched = []
    for query in loop.queries:
        growing = [atom.relation for atom in query.joins if atom.relation in loop.stratum.relations]
        if len(growing) > 1 or len(query.joins) > 2:  # else there is no order to choose
            watched += growing
    return watched
