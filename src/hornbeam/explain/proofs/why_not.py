"""Says, for each rule that could give a missing fact, how far it gets and what stops it."""

from collections.abc import Iterator
from contextlib import suppress

from hornbeam.engines.reference.functions import Undefined
from hornbeam.explain.proofs.bindings import Bindings, is_known, parts_of, unified
from hornbeam.explain.proofs.evidence import Evidence
from hornbeam.explain.proofs.proof import Proof
from hornbeam.explain.proofs.rows import FOREVER, Rows
from hornbeam.explain.proofs.rules import WrittenRule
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


def refute(evidence: Evidence, name: str, row: ast.Row) -> Proof:
    """The fact must not hold."""
    return _Refuter(evidence).refute(name, row)


class _Refuter:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._book = evidence, evidence.book
        self._wording, self._search = (
            Wording(self._book, evidence.values),
            Search(evidence, self._read),
        )

    def _read(self, atom: ast.Atom) -> tuple[Rows, int]:
        is_open = atom.negated and atom.relation in self._book.uncertain
        return self._evidence.final(atom.relation + MAYBE * is_open), FOREVER

    def _holds(self, name: str, row: ast.Row) -> bool:
        return self._evidence.final(name).time_of(row) is not None

    def refute(self, name: str, row: ast.Row) -> Proof:
        root = self._wording.fact("missing", name, row)
        if name not in self._book.written.declared:
            is_true = self._holds(name.removesuffix(UNDEFINED), row)
            root.note = "it is true" if is_true else "it is false"
            return root
        attempts = [each for rule in self._book.rules(name) if (each := self._attempt(rule, row))]
        is_derived = any(not a.premises or a.premises[-1].kind != "fails" for a in attempts)
        rivals: list[Proof] = []
        if is_derived or self._evidence.given(name).time_of(row) is not None:
            root.note, rivals = self._why_dropped(name, row)
        elif name in self._book.uncertain and self._holds(name + UNDEFINED, row):
            root.note = "it is undefined"
        elif self._book.is_equivalence(name):
            root.note = "nothing links the two"
        elif self._book.core.declared[name].has("inline") and not self._book.rules(name):
            root.note = "the relation is inline, so it has no tuples of its own"
        elif not attempts:
            root.note = "it is not given, and no rule has such a head"
        if name in self._book.core.lattices and not rivals:
            rivals = list(self._rivals(name, row))
        root.premises = (*rivals, *attempts)
        return root

    def _attempt(self, rule: WrittenRule, row: ast.Row) -> Proof | None:
        """Take the literals in turn, for as long as some values satisfy all that are taken."""
        if (given := unified(rule.head.arguments, row, {})) is None:
            return None
        bindings, taken, waiting = given, list[int](), list(range(len(rule.body)))
        failure: list[Proof] = []
        while waiting and not failure:
            index = min(waiting, key=lambda each: _urgency(rule, each, bindings))
            group = _with_patterns(rule, index, waiting)
            waiting = [each for each in waiting if each not in group]
            further = self._satisfy(rule, group, bindings)
            if further is None:
                further = self._satisfy(rule, [*taken, *group], given)
            if further is not None:
                bindings, taken = further, [*taken, *group]
            elif _takes_the_head_apart(rule, rule.body[index]):
                return None
            else:
                failure = [self._failure(rule, index, bindings)]
        # One `forall` may have become several literals, of which only the last has failed.
        held = {step.text: step for each in taken for step in self._held(rule, each, bindings)}
        for step in failure:
            held.pop(step.text, None)
        return Proof(
            "attempt",
            as_written(rule.source) or str(rule.source),
            rule=rule.citation,
            bindings=self._wording.bindings(rule.variables.values(), bindings),
            premises=(*held.values(), *failure),
        )

    def _satisfy(self, rule: WrittenRule, indexes: list[int], given: Bindings) -> Bindings | None:
        return self._search.first(parts_of(rule.body[each] for each in indexes), given)

    def _held(self, rule: WrittenRule, index: int, bindings: Bindings) -> Iterator[Proof]:
        literal, source = rule.body[index], source_of(rule, index)
        if isinstance(literal, ast.Atom):
            if not self._wording.is_helper(literal.relation):
                yield self._about(rule, literal, bindings)
        elif aggregate := aggregate_in(literal):
            if not is_forall(aggregate):
                value = self._evidence.values.text(bindings[str(literal.left)], aggregate.type)
                yield Proof("holds", f"{as_written(aggregate)} = {value}")
        elif isinstance(source, ast.Atom):
            yield Proof("holds", self._wording.filled(rule, source, bindings))
        elif forall := next(filter(is_forall, ast.aggregates(source)), None):
            yield Proof("holds", "!" * (forall.function != "forall") + as_written(forall))
        elif not is_bookkeeping(literal, source):
            yield Proof("holds", self._wording.filled(rule, literal, bindings))

    def _about(self, rule: WrittenRule, atom: ast.Atom, bindings: Bindings) -> Proof:
        if not atom.negated and (row := self._search.earliest(atom, bindings)) is not None:
            return self._wording.fact("holds", atom.relation, row)
        return Proof("holds", self._wording.filled(rule, atom, bindings), atom.relation)

    def _failure(self, rule: WrittenRule, index: int, bindings: Bindings) -> Proof:
        literal, source = rule.body[index], source_of(rule, index)
        shown = (
            source
            if isinstance(source, ast.Atom) and isinstance(literal, ast.Comparison)
            else literal
        )
        step = Proof("fails", self._wording.filled(rule, shown, bindings))
        if isinstance(literal, ast.Atom):
            self._blame_atom(step, literal, bindings)
        elif forall := next(filter(is_forall, ast.aggregates(source)), None):
            self._blame_forall(step, rule, forall, bindings)
        elif aggregate := aggregate_in(literal):
            step.note = "it has no value"
            with suppress(Undefined):
                value = self._search.value(aggregate, bindings)
                step.note = f"it is {self._evidence.values.text(value, aggregate.type)}"
        return step

    def _blame_atom(self, step: Proof, atom: ast.Atom, bindings: Bindings) -> None:
        name = atom.relation
        if self._wording.is_helper(name):
            step.text = as_written(atom)
            return
        step.relation = name
        if atom.negated and (row := self._search.earliest(atom, bindings)) is not None:
            holder = name if self._holds(name, row) else name + UNDEFINED
            step.premises = (self._wording.fact("holds", holder, row),)
        elif all(not isinstance(t, ast.Wildcard) and is_known(t, bindings) for t in atom.arguments):
            values = tuple(self._search.value(term, bindings) for term in atom.arguments)
            step.row = self._wording.fact("fails", name, values).row

    def _blame_forall(
        self, step: Proof, rule: WrittenRule, forall: ast.Aggregate, bindings: Bindings
    ) -> None:
        if forall.function != "forall":
            step.text, step.note = f"!{as_written(forall)}", "it has no counterexample"
            return
        step.text, step.note = as_written(forall), "here is a counterexample"
        ways = [a for each in rule.body if (a := aggregate_in(each)) and a.span == forall.span]
        ready = (way for way in ways if is_known(way, bindings))
        way, case = next((way, case) for way in ready for case in self._search.cases(way, bindings))
        step.premises = tuple(
            self._about(rule, literal, case)
            if isinstance(literal, ast.Atom)
            else Proof("holds", self._wording.filled(rule, literal, case))
            for literal in way.body
        )

    def _why_dropped(self, name: str, row: ast.Row) -> tuple[str, list[Proof]]:
        if name in self._book.core.lattices:
            return "the lattice keeps only the join", list(self._rivals(name, row))
        if self._book.core.declared[name].choice_domains:
            return "another tuple was chosen", list(self._rivals(name, row))
        if name in self._book.selective:
            return "it is subsumed", list(self._dominant(name, row))
        return "a size limit stopped the recursion first", []

    def _rivals(self, name: str, row: ast.Row) -> Iterator[Proof]:
        columns, lattices = self._book.core.schemas[name].columns, self._book.core.lattices
        keys = [
            {key.text for key in each} for each in self._book.core.declared[name].choice_domains
        ]
        if name in lattices:
            keys = [{each for c, each in enumerate(columns) if c not in lattices[name]}]
        for key in keys:
            pattern = [v if column in key else None for column, v in zip(columns, row, strict=True)]
            for _, rival in self._evidence.final(name).select(pattern, FOREVER, 1):
                yield self._wording.fact("holds", name, rival)

    def _dominant(self, name: str, row: ast.Row) -> Iterator[Proof]:
        for rule in self._book.rules(name, subsuming=True):
            if (given := unified(rule.head.arguments, row, {})) is None:
                continue
            if (bindings := self._search.first(parts_of(rule.body[1:]), given)) is not None:
                dominant = rule.body[1]
                assert isinstance(dominant, ast.Atom)
                step = self._about(rule, dominant, bindings)
                step.rule = rule.citation
                yield step
                return


def _with_patterns(rule: WrittenRule, index: int, waiting: list[int]) -> list[int]:
    """An atom holds or fails together with the records that are written in it."""
    group = [index]
    if isinstance(atom := rule.body[index], ast.Atom) and not atom.negated:
        for member in group:
            used = ast.names(rule.body[member])
            group += (
                each
                for each in waiting
                if each not in group and each >= len(rule.source.body)
                for name, term in [ast.terms_of(rule.body[each])]
                if str(name) in used and ast.is_constructor(term)
            )
    return group


def _urgency(rule: WrittenRule, index: int, bindings: Bindings) -> int:
    """Tests come as soon as they can, and otherwise the order is the written one."""
    literal = rule.body[index]
    if isinstance(literal, ast.Comparison):
        meanings = (rule.meanings.get(name) for name in ast.names(literal) - bindings.keys())
        if index < len(rule.source.body) and any(type(each) is ast.Aggregate for each in meanings):
            return 5  # so that it tests the aggregate, and not the other way round
        if is_known(literal.left, bindings) and ast.is_constructor(literal.right):
            return 0
        for target, value in ast.definitions(literal):
            if is_known(value, bindings) and target.name not in bindings:
                return 4 if ast.is_range(value) else 1
    names = ast.names(literal)
    if names <= bindings.keys():
        return 1
    if isinstance(literal, ast.Atom) and not literal.negated:
        return 2 if names & bindings.keys() else 3
    return 5


def _takes_the_head_apart(rule: WrittenRule, literal: ast.Literal) -> bool:
    """If that fails on another constructor, the rule cannot give such a fact at all."""
    if not isinstance(literal, ast.Comparison) or not isinstance(literal.right, ast.Call):
        return False
    return (
        literal.left in rule.head.arguments
        and literal.left not in rule.variables.values()
        and ast.is_constructor(literal.right)
    )
