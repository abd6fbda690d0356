"""Make recursion through `forall` something that semi-naive evaluation can do.

A `forall` is a count of counterexamples that must be 0. For the least fixed point that only ever
turns true, so a copy of the rule reads each new tuple of the conclusion and looks again.

For the greatest, `r@all` is what follows if every recursive `forall` holds, and `r@gone` what has
lost all its derivations. That too only grows, and `r` is the difference.
"""

from collections.abc import Container, Iterator
from dataclasses import replace
from functools import partial
from itertools import count

from hornbeam.check.features import recursive_conclusions
from hornbeam.check.safety import bound_variables
from hornbeam.check.strata import stratify
from hornbeam.rewrite.building import (
    Additions,
    aggregate,
    atom,
    columns_of,
    equal,
    map_atoms,
    no,
    number,
    without_wildcards,
)
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum


def lower_forall(program: CheckedProgram) -> CheckedProgram:
    if not program.fixpoints:
        return program
    changed = Additions(program)
    for stratum in stratify((), program.rules):
        if any(next(recursive_conclusions(rule, stratum), None) for rule in stratum.rules):
            is_greatest = "greatest" in map(program.fixpoints.get, stratum.relations)
            (_greatest if is_greatest else _least)(stratum, changed)
    return changed.done()


def _least(stratum: Stratum, changed: Additions) -> None:
    for rule in stratum.rules:
        for forall, conclusion in recursive_conclusions(rule, stratum):
            changed.rules.append(
                replace(rule, body=(*_occasion(forall, conclusion, stratum), *rule.body))
            )


def _occasion(forall: ast.Aggregate, conclusion: ast.Atom, stratum: Stratum) -> list[ast.Literal]:
    """Return the guard and the conclusion, as positive literals on variables of their own."""
    outer = ast.names(*forall.outer)
    copy = partial(ast.rename, new_name=lambda name: name if name in outer else f"{name}'now")
    guard = [
        p
        for p in forall.body
        if not any(a.relation in stratum.relations for a in ast.Rule(conclusion, (p,)).dependencies)
    ]
    return [ast.with_terms(part, copy) for part in (*guard, replace(conclusion, negated=False))]


def _greatest(stratum: Stratum, changed: Additions) -> None:
    members, numbers = stratum.relations, count(1)
    changed.rules = [rule for rule in changed.rules if rule not in stratum.rules]
    for name in members:
        given, every, gone = (
            changed.divert(name, "given"),
            changed.like(name, "all"),
            changed.like(name, "gone"),
        )
        x = columns_of(changed.schemas[name])
        changed.add(atom(every, x), atom(given, x))
        changed.add(atom(name, x), atom(every, x), no(gone, x))
    for name in members:
        x, rules = (
            columns_of(changed.schemas[name]),
            [rule for rule in stratum.rules if rule.head.relation == name],
        )
        lost: list[ast.Literal] = [atom(f"{name}@all", x), no(f"{name}@given", x)]
        for rule in rules:
            upper = _assuming_foralls(rule, stratum)
            changed.rules.append(replace(upper, head=replace(rule.head, relation=f"{name}@all")))
            own = _renamed(rule, f"'r{next(numbers)}")
            support = [
                *_still_there(own.body, members, numbers),
                *map(equal, x, own.head.arguments),
            ]
            lost.append(equal(aggregate("count", number(1), support, x), number(0)))
        changed.add(atom(f"{name}@gone", x), *lost)
        for rule in rules:
            for causes in _causes_of_loss(rule, stratum):
                changed.add(
                    atom(f"{name}@gone", x), *causes, *map(equal, x, rule.head.arguments), *lost
                )


def _renamed(rule: ast.Rule, mark: str) -> ast.Rule:
    return ast.map_terms(rule, partial(ast.rename, new_name=lambda name: name + mark))


def _assuming_foralls(rule: ast.Rule, stratum: Stratum) -> ast.Rule:
    recursive = {forall for forall, _ in recursive_conclusions(rule, stratum)}
    body = tuple(part for part in rule.body if recursive.isdisjoint(ast.aggregates(part)))
    return map_atoms(replace(rule, body=body), lambda each: [_as(each, "all", stratum.relations)])


def _as(each: ast.Atom, suffix: str, members: Container[str]) -> ast.Atom:
    return replace(each, relation=f"{each.relation}@{suffix}") if each.relation in members else each


def _still_there(
    body: tuple[ast.Literal, ...], members: Container[str], numbers: Iterator[int]
) -> Iterator[ast.Literal]:
    """Read each relation of the stratum as what it may be, less what is gone."""

    def in_forall(term: ast.Term) -> ast.Term:
        if isinstance(term, ast.Aggregate) and term.function == "forall":
            return replace(term, body=tuple(_still_there(term.body, members, numbers)))
        return term

    for literal in body:
        if isinstance(literal, ast.Comparison) or literal.relation not in members:
            yield ast.with_terms(literal, in_forall)
            continue
        named = replace(without_wildcards(literal, f"'any{next(numbers)}'"), negated=False)
        there = [_as(named, "all", members), replace(_as(named, "gone", members), negated=True)]
        if literal.negated:
            yield equal(aggregate("count", number(1), there, literal.arguments), number(0))
        else:
            yield from there


def _causes_of_loss(rule: ast.Rule, stratum: Stratum) -> Iterator[list[ast.Literal]]:
    """Yield bodies that find the heads which a newly gone tuple may have supported."""
    upper = list(_assuming_foralls(rule, stratum).body)
    for each in rule.positive_atoms:
        if each.relation in stratum.relations:
            yield [_as(each, "gone", stratum.relations), *upper]
    for forall, conclusion in recursive_conclusions(rule, stratum):
        *guard, gone = _occasion(forall, conclusion, stratum)
        assert isinstance(gone, ast.Atom) and ast.names(gone) <= bound_variables(
            (*guard, gone, *upper)
        )
        yield [_as(gone, "gone", stratum.relations), *guard, *upper]
