"""Tells which dialect a text is in, and reads it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from hornbeam.errors import Diagnostic, Source
from hornbeam.syntax import ast, native

DIALECTS = ("souffle", "bddbddb", "textbook", "tclbdd", "cs265")


class Options(NamedTuple):
    """What affects the meaning of a text, besides the text."""

    dialect: str | None = None
    include_dirs: tuple[str, ...] = ()
    macros: tuple[str, ...] = ()
    pragmas: Mapping[str, str] = {}
    # For dialects without declarations: the types of a row that each relation is known to get.
    examples: Mapping[str, tuple[ast.Primitive, ...]] = {}


_CS265 = re.compile(r"^[ \t]*\.(?:rule\s|decl\s[^:\n;]*\.(?:input|output)\s*;)", re.MULTILINE)
_SOUFFLE = re.compile(
    r"^[^#%\n]*?\.(decl|type|comp|domain|init|functor)\s|^#\s*(include|define)\s", re.MULTILINE
)
# A directive of its own, a domain such as `V 1024 var.map`, or a relation such as `r(a: V0)`.
_BDDBDDB = re.compile(
    r"""^[ \t]* (?: \.(?:basedir|bdd[a-z]+|split_all_rules)\b
                  | [A-Za-z_]\w*+ [ \t]++ \d++ (?: [ \t]++ [^\s(),]++ )? [ \t\r]*+ $
                  | \w++ [ \t]*+ \( [ \t]*+ \w++ [ \t]*+ : [ \t]*+ \w++ [ \t]*+ [,)] )""",
    re.MULTILINE | re.VERBOSE,
)


def detect_dialect(source: Source) -> str:
    """Soufflé's is the default, so that a text in no dialect gets its errors."""
    text = source.text
    if ";" in text and _CS265.search(text):
        return "cs265"
    if _SOUFFLE.search(text):
        return "souffle"
    if _BDDBDDB.search(text):
        return "bddbddb"
    code = re.sub(r'"[^"\n]*"|/\*(?s:.*?)\*/|(?://|%).*', "", text)
    if re.search(r"(?m)^\s*[.#][a-z]", code) or not re.search(r"\)\s*(?::-|[.?])", code):
        return "bddbddb" if source.name.endswith((".datalog", ".dtl")) else "souffle"
    is_textbook = re.search(r"&|\bNOT\b|[(,]\s*[A-Z]", code) or ":-" not in code
    return "textbook" if is_textbook and not re.search(r"\$\w|![a-z]", code) else "tclbdd"


def read_module(source: Source, options: Options, faults: list[Diagnostic]) -> ast.Module:
    dialect = options.dialect or detect_dialect(source)
    if dialect not in DIALECTS:
        raise ValueError(f"unknown dialect {dialect!r}; use one of {', '.join(DIALECTS)}")
    if dialect == "souffle":
        return native.read_module(source, faults, options.include_dirs, options.macros)
    if dialect == "bddbddb":
        from hornbeam.syntax import bddbddb

        return bddbddb.read_module(source, faults)
    from hornbeam.syntax import untyped

    return untyped.read_module(source, dialect, faults, options.examples)
