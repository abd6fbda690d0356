"""Respells the names that another dialect allows and the native one does not."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import fields, replace
from typing import Any

from hornbeam.syntax import ast
from hornbeam.syntax.native.lexicon import KEYWORDS

_TEXT_FIELDS = {ast.Name: "text", ast.Variable: "name", ast.Atom: "relation", ast.Facts: "relation"}


def with_native_names(module: ast.Module) -> ast.Module:
    written: dict[str, str] = {}
    _respelt(module.statements, lambda name: written.setdefault(name, name))
    spellings = _spellings(written)
    statements = [
        _respelt(_keeping_filename(statement, spellings), spellings.__getitem__)
        for statement in module.statements
    ]
    if module.folder:
        statements[:0] = [ast.Pragma(key, module.folder) for key in ("fact-dir", "output-dir")]
    return ast.Module(tuple(statements))


def _spellings(names: Collection[str]) -> dict[str, str]:
    """`?` is legal in a name and rare. Names that differ must still differ afterwards."""
    spellings, taken = {"name": "name"}, {*names, *KEYWORDS}
    for name in names:
        spelt = re.sub(r"^(?=[0-9])|[^A-Za-z0-9_?.]", "?", name) if name != "[]" else name
        while spelt in KEYWORDS or (spelt != name and spelt in taken):
            spelt += "?"
        spellings[name] = spelt
        taken.add(spelt)
    return spellings


def _keeping_filename(statement: ast.Statement, spellings: Mapping[str, str]) -> ast.Statement:
    if isinstance(statement, ast.Directive) and statement.kind in ("input", "output"):
        name = statement.relation.text
        if spellings[name] != name:
            return replace(statement, options=((ast.Name("name"), name), *statement.options))
    return statement


def _respelt(node: Any, spell: Callable[[str], str]) -> Any:
    if isinstance(node, tuple):
        return tuple(_respelt(part, spell) for part in node)
    if not isinstance(node, ast.Node):
        return node
    parts = {
        f.name: _respelt(getattr(node, f.name), spell)
        for f in fields(node)
        if f.compare and f.name not in ("qualifiers", "rows")
    }
    if field := _TEXT_FIELDS.get(type(node)):
        parts[field] = spell(parts[field])
    return replace(node, **parts)
