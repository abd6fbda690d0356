"""The rules of delete and rederive, for one stratum.

First `r@doubted` collects, in the old state, each tuple that has a derivation which the change
touches. Those are removed. Then `r@seed` collects, in the new state, the doubted tuples that still
have a derivation and those that the change gives, and the stratum's own rules go on from there.

In a tangled recursion, such as points-to, doubt reaches nearly everything while little is lost.
There `r@history` says when each tuple was derived, and doubt stops at a tuple that follows from
older ones, since such a derivation cannot be circular.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from hornbeam.engines.updates.names import (
    ADDED,
    CLEARED,
    DOUBTED,
    HISTORY,
    NEXT,
    REMOVED,
    SEED,
    SUPPLIED,
    SUSPECT,
    WAVE,
)
from hornbeam.plan.algebra import Query, incremental_forms, to_algebra
from hornbeam.rewrite.building import columns_of
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema, Stratum


class Trigger(NamedTuple):
    """The query has work to do only if `relation` has tuples. That is its first join."""

    relation: str
    query: Query


class Maintenance:
    def __init__(self, stratum: Stratum) -> None:
        self.doubts: list[Trigger] = []
        self.seeds: list[Trigger] = []
        self.spread_doubts: list[Query] = []
        self.spread_seeds: list[Query] = []
        for rule in stratum.rules:
            for change, rest, is_loss in _changes_to(rule, stratum):
                if is_loss:
                    self.doubts.append(_trigger(rule, DOUBTED, change, rest))
                else:
                    self.seeds.append(_trigger(rule, SEED, change, rest))
            self.seeds.append(_trigger(rule, SEED, _in(DOUBTED, rule.head), rule.body))
            for form in incremental_forms(to_algebra(rule), stratum.relations):
                self.spread_seeds.append(form)
                joins = (
                    _in(DOUBTED, a) if i == form.delta else a for i, a in enumerate(form.joins)
                )
                self.spread_doubts.append(
                    replace(form, head=_in(DOUBTED, form.head), joins=tuple(joins))
                )


class Inquiry:
    """The rules that take doubt one step further, where there is a history."""

    def __init__(self, stratum: Stratum, schemas: Mapping[str, Schema]) -> None:
        self.date: list[Trigger] = []  # from `@next` to `@suspect`
        self.clear: list[Trigger] = []
        self.convict: list[Trigger] = []  # from `@suspect` back to `@wave`
        self.spread: list[Trigger] = []  # from `@wave` to `@next`
        now = ast.Variable("@time", ast.Primitive.NUMBER)
        for name in stratum.relations:
            whole = ast.Atom(name, tuple(columns_of(schemas[name])))
            suspect, history = (_at(now, _in(s, whole)) for s in (SUSPECT, HISTORY))
            dated = ast.Rule(_at(now, whole), ())
            self.date.append(_trigger(dated, SUSPECT, _in(NEXT, whole), (history,)))
            self.clear.append(_trigger(dated, CLEARED, suspect, (_in(SUPPLIED, whole),)))
            self.convict.append(_trigger(ast.Rule(whole, ()), WAVE, suspect, ()))
        for rule in stratum.rules:
            body: list[ast.Literal] = []
            for number, literal in enumerate(rule.body):
                if not isinstance(literal, ast.Atom) or literal.relation not in stratum.relations:
                    body.append(literal)
                    continue
                then = replace(now, name=f"@time{number}")
                body += [_at(then, _in(HISTORY, literal)), ast.Comparison("<", then, now)]
                rest = tuple(other for other in rule.body if other is not literal)
                self.spread.append(_trigger(rule, NEXT, _in(WAVE, literal), rest))
            dated = ast.Rule(_at(now, rule.head), ())
            self.clear.append(_trigger(dated, CLEARED, _in(SUSPECT, dated.head), tuple(body)))


def _at(time: ast.Variable, atom: ast.Atom) -> ast.Atom:
    return replace(atom, arguments=(*atom.arguments, time))


def can_maintain(stratum: Stratum) -> bool:
    """What keeps only some tuples, or recurses in other ways than by joins, is solved anew."""
    return (
        stratum.phases == 1
        and not stratum.path_counts
        and all(
            sum(atom.relation in stratum.relations for atom in rule.dependencies)
            == sum(atom.relation in stratum.relations for atom in rule.positive_atoms)
            for rule in stratum.rules
        )
    )


def _changes_to(
    rule: ast.Rule, stratum: Stratum
) -> Iterator[tuple[ast.Atom, tuple[ast.Literal, ...], bool]]:
    """Yield each change that the body can feel, the rest of the body, and whether it is a loss."""
    outer = ast.names(*rule.body)
    for literal in rule.body:
        if isinstance(literal, ast.Comparison):
            # An aggregate may change either way, for the groups that a changed tuple is in.
            for atom in ast.Rule(rule.head, (literal,)).dependencies:
                terms = (
                    term if ast.names(term) <= outer else ast.Wildcard(term.type)
                    for term in atom.arguments
                )
                group = ast.Atom(atom.relation, tuple(terms))
                for suffix in (ADDED, REMOVED):
                    yield _in(suffix, group), rule.body, True
                    yield _in(suffix, group), rule.body, False
        elif literal.negated:
            yield _in(ADDED, literal), rule.body, True
            yield _in(REMOVED, literal), rule.body, False
        elif literal.relation not in stratum.relations:
            rest = tuple(other for other in rule.body if other is not literal)
            yield _in(REMOVED, literal), rest, True
            yield _in(ADDED, literal), rest, False


def _trigger(
    rule: ast.Rule, suffix: str, change: ast.Atom, rest: tuple[ast.Literal, ...]
) -> Trigger:
    query = to_algebra(ast.Rule(_in(suffix, rule.head), (change, *rest)))
    return Trigger(change.relation, replace(query, delta=0, delta_is_whole=True))


def _in(suffix: str, atom: ast.Atom) -> ast.Atom:
    return ast.Atom(atom.relation + suffix, atom.arguments, span=atom.span)
