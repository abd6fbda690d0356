"""Join some atoms of a rule once, ahead of it, and project away a variable that only they use.

    pt(d, h) :- pt(s, h), assign(d, s), var_type(d, t), heap_type(h, u), subtype(t, u).

becomes

    pt@1(h, t) :- heap_type(h, u), subtype(t, u).
    pt(d, h) :- pt(s, h), assign(d, s), var_type(d, t), pt@1(h, t).

Whether that pays depends on the data, so the caller judges each candidate.
"""

from collections.abc import Container, Iterator
from dataclasses import replace
from typing import NamedTuple

from hornbeam.syntax import ast


class Split(NamedTuple):
    rule: ast.Rule
    variable: str
    atoms: tuple[ast.Atom, ...]  # all that use the variable


def candidate_splits(rule: ast.Rule, growing: Container[str]) -> Iterator[Split]:
    """Yield the splits whose atoms are all positive, and over relations that are complete."""
    positive = rule.positive_atoms
    movable = [atom for atom in positive if atom.relation not in growing]
    pinned = ast.names(rule.head, *(part for part in rule.body if part not in movable))
    users: dict[str, list[ast.Atom]] = {}
    for atom in movable:
        for name in sorted(ast.names(atom) - pinned):
            users.setdefault(name, []).append(atom)
    for name, atoms in users.items():
        if 1 < len(atoms) < len(positive):
            yield Split(rule, name, tuple(atoms))


def split_rule(split: Split, helper: str) -> tuple[ast.Rule, ast.Rule]:
    """Return the rule of the new relation `helper`, and what remains of the old rule."""
    rule, _, atoms = split
    rest = [literal for literal in rule.body if literal not in atoms]
    needed = ast.names(rule.head, *rest)
    shared = {
        variable.name: variable for variable in ast.variables(*atoms) if variable.name in needed
    }
    link = ast.Atom(helper, tuple(shared.values()))
    return ast.Rule(link, atoms, span=rule.span), replace(rule, body=(*rest, link))
