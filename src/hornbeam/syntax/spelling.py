"""Respells the names that another dialect allows and the native one does not."""

import re
from dataclasses import fields, replace
from typing import Any

from hornbeam.syntax import ast
from hornbeam.syntax.native.lexicon import KEYWORDS

_TEXT_FIELDS = {ast.Name: "text", ast.Variable: "name", ast.Atom: "relation", ast.Facts: "relation"}


def with_native_names(module: ast.Module) -> ast.Module:
    statements = [_respelt(_keeping_filename(statement)) for statement in module.statements]
    if module.folder:
        statements[:0] = [ast.Pragma(key, module.folder) for key in ("fact-dir", "output-dir")]
    return ast.Module(tuple(statements))


def _native(name: str) -> str:
    """`?` is legal in a name and rare, so the new spelling is unlikely to be taken."""
    if name == "[]":
        return name
    spelt = re.sub(r"[^A-Za-z0-9_?.]", "?", name)
    return f"{spelt}?" if spelt in KEYWORDS else f"?{spelt}" if spelt[0].isdigit() else spelt


def _keeping_filename(statement: ast.Statement) -> ast.Statement:
    if isinstance(statement, ast.Directive) and _native(name := statement.relation.text) != name:
        return replace(statement, options=(*statement.options, (ast.Name("name"), name)))
    return statement


def _respelt(node: Any) -> Any:
    if isinstance(node, tuple):
        return tuple(map(_respelt, node))
    if not isinstance(node, ast.Node):
        return node
    parts = {
        f.name: _respelt(getattr(node, f.name))
        for f in fields(node)
        if f.compare and f.name != "qualifiers"
    }
    if field := _TEXT_FIELDS.get(type(node)):
        parts[field] = _native(parts[field])
    return replace(node, **parts)
