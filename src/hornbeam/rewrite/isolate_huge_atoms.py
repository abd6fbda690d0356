"""Select from a huge relation in a rule of its own, so that only the selection need be listed.

    label(cat(m, "!")) :- entry(m), context(m, _, 7).

becomes, where `context` is huge,

    label@part1(m) :- entry(m), context(m, _, 7).
    label(cat(m, "!")) :- label@part1(m).
"""

from collections.abc import Container, Mapping
from dataclasses import replace
from typing import NamedTuple

from hornbeam.rewrite.hoist_conditions import connected_groups
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema, Stratum


class Isolated(NamedTuple):
    schemas: dict[str, Schema]
    parts: list[ast.Rule]
    rest: Stratum


def isolate_huge_atoms(
    stratum: Stratum, huge: Container[str], schemas: Mapping[str, Schema]
) -> Isolated:
    added: dict[str, Schema] = {}
    parts, rules = [], []
    for rule in stratum.rules:
        complete = [atom for atom in rule.positive_atoms if atom.relation not in stratum.relations]
        for _, atoms in connected_groups(complete):
            if any(atom.relation in huge for atom in atoms):
                rest = [literal for literal in rule.body if literal not in atoms]
                name = f"{rule.head.relation}@part{len(added) + 1}"
                link, added[name] = _link(name, atoms, ast.names(rule.head, *rest), schemas)
                parts.append(ast.Rule(link, tuple(atoms), span=rule.span))
                rule = replace(rule, body=(*rest, link))
        rules.append(rule)
    return Isolated(added, parts, Stratum(stratum.relations, tuple(rules)))


def _link(
    name: str, atoms: list[ast.Atom], needed: set[str], schemas: Mapping[str, Schema]
) -> tuple[ast.Atom, Schema]:
    sources = {
        term: (schemas[atom.relation], column)
        for atom in atoms
        for column, term in enumerate(atom.arguments)
        if isinstance(term, ast.Variable) and term.name in needed
    }
    types = tuple(schema.types[column] for schema, column in sources.values())
    domains = {i: s.domains[c] for i, (s, c) in enumerate(sources.values()) if c in s.domains}
    return ast.Atom(name, tuple(sources)), Schema(name, tuple(map(str, sources)), types, domains)
