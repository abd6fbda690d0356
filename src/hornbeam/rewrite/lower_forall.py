"""Make recursion through `forall` something that semi-naive evaluation can do.

A `forall` is a count of counterexamples that must be 0. For the least fixed point that only ever
turns true, so a copy of the rule reads each new tuple of the conclusion and looks again.

For the greatest, `r@all` is what follows if every recursive `forall` holds, and `r@gone` what has
lost all its derivations. That too only grows, and `r` is the difference.
"""

from collections.abc import Container, Iterator
from functools import partial
from itertools import count

from hornbeam.check.features import recursive_conclusions
from hornbeam.check.safety import bound_variables
from hornbeam.check.strata import stratify
from hornbeam.frozen import replace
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
    changed.rules = [rule for rule in changed.rules if rule.head.relation not in stratum.members]
    changed.divert(stratum.relations, "given", with_rules=False)
    for name in stratum.relations:
        given, x = f"{name}@given", columns_of(changed.schemas[name])
        every, gone = changed.like(name, "all"), changed.like(name, "gone")
        changed.add(atom(every, x), atom(given, x))
        changed.add(atom(name, x), atom(every, x), no(gone, x))
    for name in stratum.relations:
        rules = []
        for rule in (rule for rule in stratum.rules if rule.head.relation == name):
            is_recursive = any(each.relation in stratum.relations for each in rule.dependencies)
            rules += [rule] * is_recursive
            head = replace(rule.head, relation=f"{name}@{'all' if is_recursive else 'given'}")
            changed.rules.append(replace(_assuming_foralls(rule, stratum), head=head))
        if len(rules) == 1 and _rests_on_its_head(rules[0], stratum):
            _lose_at_first_failure(rules[0], stratum, changed)
        else:
            _lose_when_unsupported(name, rules, stratum, changed)


def _rests_on_its_head(rule: ast.Rule, stratum: Stratum) -> bool:
    """Say whether all the derivations of one tuple have the same recursive premises."""
    pairs = list(recursive_conclusions(rule, stratum))
    atoms = [each for each in rule.positive_atoms if each.relation in stratum.relations]
    recursive = [each for each in rule.dependencies if each.relation in stratum.relations]
    shared = [term for each in atoms for term in each.arguments]
    shared += [variable for forall, _ in pairs for variable in forall.outer]
    plain = [*rule.head.arguments, *(term for _, each in pairs for term in each.arguments)]
    return (
        len({forall for forall, _ in pairs}) == len(pairs) == len(recursive) - len(atoms)
        and all(isinstance(term, ast.Variable | ast.Constant) for term in plain)
        and all(isinstance(term, ast.Constant) or term in rule.head.arguments for term in shared)
    )


def _lose_at_first_failure(rule: ast.Rule, stratum: Stratum, changed: Additions) -> None:
    """These rules need no counting, so they move whole sets, as a "may" analysis does."""
    name, x, members = rule.head.relation, rule.head.arguments, stratum.relations
    causes: list[list[ast.Literal]] = [
        [_as(each, "gone", members)] for each in rule.positive_atoms if each.relation in members
    ]
    for forall, conclusion in recursive_conclusions(rule, stratum):
        *guard, wanted = _occasion(forall, conclusion, stratum)
        assert isinstance(wanted, ast.Atom)
        causes.append([_as(wanted, "gone", members), *guard])
        causes.append([*guard, replace(_as(wanted, "all", members), negated=True)])
    for cause in causes:
        changed.add(atom(f"{name}@gone", x), *cause, atom(f"{name}@all", x), no(f"{name}@given", x))


def _lose_when_unsupported(
    name: str, rules: list[ast.Rule], stratum: Stratum, changed: Additions
) -> None:
    x, numbers = columns_of(changed.schemas[name]), count(1)
    lost: list[ast.Literal] = [atom(f"{name}@all", x), no(f"{name}@given", x)]
    for rule in rules:
        own = _renamed(rule, f"'r{next(numbers)}")
        support = [
            *_still_there(own.body, stratum.relations, numbers),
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
