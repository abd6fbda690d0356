"""Tells which dialect a text is in, and reads it."""

import re
from importlib import import_module

from hornbeam.errors import Diagnostic, Source
from hornbeam.syntax import ast

DIALECTS = ("souffle", "bddbddb")
_READERS = {"souffle": "native", "bddbddb": "bddbddb"}

_SOUFFLE = re.compile(r"^[^#\n]*?\.(decl|type|comp|domain)\s", re.MULTILINE)
# A directive of its own, a domain such as `V 1024 var.map`, or a relation such as `r(a: V0)`.
_BDDBDDB = re.compile(
    r"""^[ \t]* (?: \.(?:basedir|bdd[a-z]+|split_all_rules)\b
                  | [A-Za-z_]\w*+ [ \t]++ \d++ (?: [ \t]++ [^\s(),]++ )? [ \t\r]*+ $
                  | \w++ [ \t]*+ \( [ \t]*+ \w++ [ \t]*+ : [ \t]*+ \w++ [ \t]*+ [,)] )""",
    re.MULTILINE | re.VERBOSE,
)


def detect_dialect(source: Source) -> str:
    """Soufflé's is the default, so that a text in no dialect gets its errors."""
    if _SOUFFLE.search(source.text):
        return "souffle"
    is_bddbddb = _BDDBDDB.search(source.text) or source.name.endswith((".datalog", ".dtl"))
    return "bddbddb" if is_bddbddb else "souffle"


def read_module(source: Source, dialect: str | None, faults: list[Diagnostic]) -> ast.Module:
    if dialect is not None and dialect not in DIALECTS:
        raise ValueError(f"unknown dialect {dialect!r}; use one of {', '.join(DIALECTS)}")
    reader = import_module(f"hornbeam.syntax.{_READERS[dialect or detect_dialect(source)]}")
    module: ast.Module = reader.read_module(source, faults)
    return module
