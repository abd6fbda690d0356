"""Copies statements with other names for their relations and types. What is unchanged is shared."""

from collections.abc import Callable
from functools import cache
from typing import Any

from hornbeam.frozen import replace
from hornbeam.syntax import ast


class Renaming:
    """`type` also gets the names of branches, each with its `$`."""

    def __init__(self, relation: Callable[[str], str], type: Callable[[str], str]) -> None:
        self._relation, self._type = cache(relation), cache(type)

    def statement(self, node: ast.Statement) -> ast.Statement:
        match node:
            case ast.Clause():
                heads = tuple([self._formula(head) for head in node.heads])
                dominant = node.dominant and self._formula(node.dominant)
                return ast.Clause.make(
                    heads, self._formula(node.body), dominant, node.plans, node.span
                )
            case ast.Declaration():
                name = _named(node.name, self._relation)
                return replace(node, name=name, attributes=self._attributes(node.attributes))
            case ast.Directive():
                return replace(node, relation=_named(node.relation, self._relation))
            case ast.Facts():
                return replace(node, relation=self._relation(node.relation))
            case ast.Numbering(head, atoms):
                return replace(
                    node, head=self._formula(head), atoms=tuple(map(self._formula, atoms))
                )
            case ast.Lattice(name, chains, operators):
                return ast.Lattice(
                    _named(name, self._type),
                    tuple(tuple(map(self._term, chain)) for chain in chains),
                    tuple((key, self._term(term)) for key, term in operators),
                    span=node.span,
                )
        return self._type_declaration(node) if isinstance(node, ast.TypeDeclaration) else node

    def _type_declaration(self, node: ast.TypeDeclaration) -> ast.TypeDeclaration:
        name = _named(node.name, self._type)
        match node:
            case ast.Subtype(_, base):
                return replace(node, name=name, base=_named(base, self._type))
            case ast.Union(_, members):
                return replace(
                    node, name=name, members=tuple(_named(m, self._type) for m in members)
                )
            case ast.Structure(_, constructors):
                renamed = tuple(
                    (_named(branch, self._branch), self._attributes(fields))
                    for branch, fields in constructors
                )
                return replace(node, name=name, constructors=renamed)
        return replace(node, name=name)

    def _branch(self, name: str) -> str:
        return name if name == "[]" else self._type(f"${name}")[1:]

    def _attributes(self, attributes: tuple[ast.Attribute, ...]) -> tuple[ast.Attribute, ...]:
        renamed = []
        for each in attributes:
            if self._type(each.type.text) != each.type.text:
                each = replace(each, type=_named(each.type, self._type))
            if each.lattice and each.lattice.argument:
                argument = self._term(each.lattice.argument)
                each = replace(each, lattice=replace(each.lattice, argument=argument))
            renamed.append(each)
        return tuple(renamed)

    def _formula(self, node: ast.Formula) -> Any:
        if type(node) is ast.Atom:
            relation, terms = self._relation(node.relation), node.arguments
            if not ast.are_leaves(terms):
                terms = tuple([self._term(term) for term in terms])
            return ast.Atom.make(relation, terms, node.negated, node.is_quiet, node.span)
        if type(node) is ast.Comparison:
            return ast.with_terms(node, self._term)
        if type(node) is ast.Forall:
            guard, conclusion = self._formula(node.guard), self._formula(node.conclusion)
            return replace(node, guard=guard, conclusion=conclusion)
        return node.make(tuple([self._formula(part) for part in node.parts]), node.span)

    def _term(self, term: ast.Term) -> ast.Term:
        if type(term) in ast.LEAVES:
            return term
        if type(term) is ast.Aggregate:
            body = tuple(map(self._formula, term.body))
            return replace(term, target=self._term(term.target), body=body)
        if type(term) is ast.Cast:
            term = replace(term, target=_named(term.target, self._type))
        elif type(term) is ast.Call and term.function[0] == "$":
            term = replace(term, function=self._type(term.function))
        return ast.with_parts(term, self._term)


def _named(name: ast.Name, rename: Callable[[str], str]) -> ast.Name:
    return ast.Name.make(rename(name.text), name.span)
