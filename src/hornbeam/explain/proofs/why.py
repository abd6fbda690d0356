"""Builds the proof of a fact, from the top down."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice
from typing import NamedTuple

from hornbeam.check.stages import STAGE
from hornbeam.errors import plural
from hornbeam.explain.proofs import merging
from hornbeam.explain.proofs.bindings import Bindings, parts_of, pattern_of, unified
from hornbeam.explain.proofs.evidence import Evidence
from hornbeam.explain.proofs.proof import Kind, Proof
from hornbeam.explain.proofs.rows import FOREVER, Rows
from hornbeam.explain.proofs.rules import WrittenRule, is_written
from hornbeam.explain.proofs.search import Search
from hornbeam.explain.proofs.wording import (
    Wording,
    aggregate_in,
    as_written,
    is_bookkeeping,
    is_forall,
    source_of,
)
from hornbeam.rewrite.alternate_bounds import MAYBE, UNDEFINED
from hornbeam.syntax import ast

_MOST_CASES = 8  # that an aggregate shows


class Goal(NamedTuple):
    relation: str
    row: ast.Row
    is_undefined: bool = False


class Moment(NamedTuple):
    """What a goal may rest on: the tuples of its own stratum from before it came, and all below."""

    ranked: Mapping[str, Rows]
    time: int
    is_undefined: bool


def prove(evidence: Evidence, name: str, row: ast.Row) -> Proof:
    """The fact must hold."""
    is_undefined = name not in evidence.book.written.declared
    return _Prover(evidence).prove(
        Goal(name.removesuffix(UNDEFINED) if is_undefined else name, row, is_undefined)
    )


class _Prover:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._book = evidence, evidence.book
        self._wording, self._search = (
            Wording(self._book, evidence.values),
            Search(evidence, self._read),
        )
        self._parts = cache(lambda rule: parts_of(rule.body))
        self._steps: dict[Goal, Proof] = {}
        self._open: list[Goal] = []
        self._now = Moment({}, FOREVER, False)

    def prove(self, goal: Goal) -> Proof:
        root = self._step_for(goal)
        while self._open:
            self._justify(goal := self._open.pop(), self._steps[goal])
        if self._book.greatest:
            _mark_cycles(root)
        return root

    def _step_for(self, goal: Goal) -> Proof:
        """A new step counts as given until it is justified."""
        if goal not in self._steps:
            name = goal.relation + UNDEFINED * goal.is_undefined
            self._steps[goal] = self._wording.fact("given", name, goal.row)
            self._open.append(goal)
        return self._steps[goal]

    def _goal(self, name: str, row: ast.Row, may_be_undefined: bool) -> Goal:
        is_open = may_be_undefined and name in self._book.uncertain
        return Goal(name, row, is_open and self._evidence.final(name).time_of(row) is None)

    def _justify(self, goal: Goal, step: Proof) -> None:
        name, row, _ = goal
        if name in self._book.selective and self._evidence.final(name).time_of(row) is None:
            step.note = "not kept in the end"
        if self._is_given(goal):
            return
        if found := self._derivation(goal):
            rule, bindings = found
            step.kind, step.rule = "rule", rule.citation
            step.premises = tuple(self._premises(rule, bindings))
            step.bindings = self._wording.bindings(rule.variables.values(), bindings)
        elif name in self._book.core.lattices:
            rows, step.note = merging.joined(
                self._evidence, self._search, name, row, self._now.time, step.note
            )
            step.kind = "join"
            step.premises = tuple(self._step_for(Goal(name, each)) for each in rows)
        elif self._book.is_equivalence(name):
            step.kind, step.premises = "equivalence", tuple(map(self._step_for, self._links(goal)))
        else:
            raise merging.unexplained(step.text)

    def _is_given(self, goal: Goal) -> bool:
        return self._evidence.given(goal.relation).time_of(goal.row) is not None

    def _derivation(self, goal: Goal) -> tuple[WrittenRule, Bindings] | None:
        self._now = self._moment(goal)
        rules = self._book.rules(goal.relation)
        if goal.relation in self._book.greatest:  # rather not assume anything
            rules.sort(key=lambda rule: self._recurses(rule.source))
        for rule in rules:
            if (given := unified(rule.head.arguments, goal.row, {})) is not None and (
                bindings := self._search.first(self._parts(rule), given)
            ) is not None:
                return rule, bindings
        return None

    def _recurses(self, rule: ast.Rule) -> bool:
        return any(atom.relation in self._book.greatest for atom in rule.dependencies)

    def _moment(self, goal: Goal) -> Moment:
        book, (name, row, is_undefined) = self._book, goal
        if name in book.greatest or not (name in book.recursive or name in book.selective):
            return Moment({}, FOREVER, is_undefined)
        suffix = MAYBE * is_undefined
        derived, read = book.derived_into(name) + suffix, self._read_as(name) + suffix
        ranked = self._evidence.ranked(derived, row)
        times = (ranked[each].time_of(row) for each in {derived, read} if each in ranked)
        return Moment(ranked, min((t for t in times if t is not None), default=0), is_undefined)

    def _read_as(self, name: str) -> str:
        return f"{name}@kept" if name in self._book.selective else name

    def _read(self, atom: ast.Atom) -> tuple[Rows, int]:
        name, (ranked, time, is_undefined) = atom.relation, self._now
        if name in self._book.uncertain and atom.negated != is_undefined:
            name += MAYBE
        if rows := ranked.get(self._read_as(name)):
            return rows, time
        return self._evidence.final(name), FOREVER

    def _links(self, goal: Goal) -> Iterator[Goal]:
        """Yield earlier pairs that connect the goal's two ends, as given or as rules gave them."""
        ranked, time, is_undefined = self._now
        name = self._book.derived_into(goal.relation) + MAYBE * is_undefined
        links, time = (ranked[name], time) if ranked else (self._evidence.final(name), FOREVER)
        for a, b in merging.path(links, time, *goal.row):
            ways = (row for row in ((a, b), (b, a)) if links.select(row, time, 1))
            goals = [self._goal(goal.relation, row, is_undefined) for row in ways]
            direct = (each for each in goals if self._is_given(each) or self._derivation(each))
            yield next(direct, goals[0])  # a rule may only repeat what was equivalent before

    def _premises(self, rule: WrittenRule, bindings: Bindings) -> Iterator[Proof]:
        foralls: dict[object, Proof] = {}  # one `forall` may have become several aggregates
        for index, literal in enumerate(rule.body):
            source = source_of(rule, index)
            if isinstance(source, ast.Atom):
                atom = literal if isinstance(literal, ast.Atom) else source
                yield from self._atom(rule, atom, bindings)
            elif not (aggregate := aggregate_in(literal)):
                if isinstance(literal, ast.Comparison) and not is_bookkeeping(literal, source):
                    yield Proof("test", self._wording.filled(rule, literal, bindings))
            elif aggregate.function != "forall":
                yield self._aggregate(aggregate, bindings)
            else:
                if aggregate.span not in foralls:
                    foralls[aggregate.span] = self._about(aggregate, bindings)
                    yield foralls[aggregate.span]
                self._add_conclusions(foralls[aggregate.span], aggregate, bindings)

    def _atom(self, rule: WrittenRule, atom: ast.Atom, bindings: Bindings) -> Iterator[Proof]:
        name = atom.relation
        if STAGE in name:  # it stands for a part of this rule's own body
            now, found = self._now, self._derivation(Goal(name, self._row(atom, bindings)))
            assert found
            yield from self._premises(*found)
            self._now = now
            return
        if self._wording.is_helper(name):
            return
        if not atom.negated:
            yield self._fact(atom, bindings)
            return
        step = Proof("absent", self._wording.filled(rule, atom, bindings), name)
        if self._now.is_undefined and name in self._book.uncertain:
            maybe = self._evidence.final(name + MAYBE)
            step.note = "undefined" * bool(maybe.select(pattern_of(atom, bindings), FOREVER, 1))
        yield step

    def _row(self, atom: ast.Atom, bindings: Bindings) -> ast.Row:
        row: ast.Row | None = tuple(pattern := pattern_of(atom, bindings))
        if None in pattern:
            row = self._search.earliest(atom, bindings)
        assert row is not None
        return row

    def _fact(self, atom: ast.Atom, bindings: Bindings) -> Proof:
        row = self._row(atom, bindings)
        return self._step_for(self._goal(atom.relation, row, self._now.is_undefined))

    def _about(self, aggregate: ast.Aggregate, bindings: Bindings) -> Proof:
        outer = self._wording.bindings(filter(is_written, aggregate.outer), bindings)
        kind: Kind = "forall" if aggregate.function == "forall" else "aggregate"
        return Proof(kind, as_written(aggregate), bindings=outer)

    def _aggregate(self, aggregate: ast.Aggregate, bindings: Bindings) -> Proof:
        """A least or greatest value rests on one row that has it, and any other on all rows."""
        step, value = self._about(aggregate, bindings), self._search.value(aggregate, bindings)
        given, most = {each.name: bindings[each.name] for each in aggregate.outer}, _MOST_CASES
        if is_forall(aggregate):
            step.text, step.note, most = f"!{step.text}", plural(value, "counterexample"), 1
        else:
            step.text += f" = {self._evidence.values.text(value, aggregate.type)}"
        if aggregate.function in ("min", "max"):
            given, most = unified([aggregate.target], [value], given) or given, 1
        cases = list(islice(self._search.solutions(parts_of(aggregate.body), given), most + 1))
        if len(cases) > most == _MOST_CASES:
            step.note = f"the first {most} rows"
        atoms = [each for each in aggregate.body if isinstance(each, ast.Atom) and not each.negated]
        facts = (self._fact(atom, case) for case in cases[:most] for atom in atoms)
        step.premises = tuple(dict.fromkeys(facts))
        return step

    def _add_conclusions(self, step: Proof, forall: ast.Aggregate, bindings: Bindings) -> None:
        """Each case of the guard would be a counterexample, but for a fact that holds."""
        wanted = [each for each in forall.body if isinstance(each, ast.Atom) and each.negated]
        guard = parts_of(each for each in forall.body if each not in wanted)
        cases = self._search.solutions(guard, {v.name: bindings[v.name] for v in forall.outer})
        facts = dict.fromkeys(step.premises)
        is_recursive = any(atom.relation in self._book.recursive for atom in wanted)
        for number, case in enumerate(cases if wanted else ()):
            if number == _MOST_CASES and not is_recursive:
                step.note = f"the first {number} cases"
                break
            atom = next(each for each in wanted if self._search.earliest(each, case) is not None)
            facts[self._fact(atom, case)] = None
        step.premises = tuple(facts)


def _mark_cycles(root: Proof) -> None:
    """Where a fact of a greatest fixed point rests on itself, put an assumption in its place."""
    path, on_path, seen = [(root, iter(root.premises))], {root}, {root}
    while path:
        step, premises = path[-1]
        if (premise := next((each for each in premises if each not in seen), None)) is not None:
            path.append((premise, iter(premise.premises)))
            on_path.add(premise)
            seen.add(premise)
            continue
        step.premises = tuple(
            Proof("assumed", each.text, each.relation, each.row) if each in on_path else each
            for each in step.premises
        )
        on_path.remove(path.pop()[0])
