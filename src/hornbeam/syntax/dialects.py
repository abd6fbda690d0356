"""Tells which dialect a text is in, and reads it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from hornbeam.errors import Diagnostic, Source
from hornbeam.syntax import ast, native
from hornbeam.syntax.files import in_code_page

DIALECTS = ("souffle", "bddbddb", "textbook", "tclbdd", "cs265")


class Options(NamedTuple):
    """What affects the meaning of a text, besides the text."""

    dialect: str | None = None
    include_dirs: tuple[str, ...] = ()
    macros: tuple[str, ...] = ()
    pragmas: Mapping[str, str] = {}
    # For dialects without declarations: the types of a row that each relation is known to get.
    examples: Mapping[str, tuple[ast.Primitive, ...]] = {}


# What says nothing of the dialect: strings and comments. `%` and `#` are comments in only some.
_PROSE = re.compile(
    r""" " (?: [^"\\\n]++ | \\. )*+ "? | /\* (?s: .*? (?: \*/ | \Z ) ) | // .*
       | ^ [ \t]*+ % .*
       | ^ [ \t]*+ \# (?! [ \t]*+ include [ \t]*+ ["<] | (?: define | if | pragma ) \s ) .*
    """,
    re.MULTILINE | re.VERBOSE,
)
_TYPED_DECLARATION = re.compile(r"\.decl\s++[\w?]++\s*+\(\s*+[\w?]++\s*+:")
_CS265 = re.compile(
    r"\.rule\s++\w++\s*+\([^()]*+\)\s*+:-|\.decl\s[^:\n;.]*+\.(?:input|output)\s*+;"
)
_SOUFFLE = re.compile(
    r"""^ [^\#%\n]*? \. (?: decl | type | comp | domain | init | functor | pragma | lattice
                          | input | output | printsize | (?: number | symbol ) _type ) \s
      | ^ [ \t]*+ \# (?: [ \t]*+ include | define | if | pragma ) \b
      | ^ [^\#%\n]*? : [ \t]*+ (?: number | symbol | unsigned | float ) [ \t]*+ [,)] """,
    re.MULTILINE | re.VERBOSE,
)
# Any other directive, or a form that only Soufflé has.
_NOT_UNTYPED = re.compile(r"^[ \t]*+\.[a-z]|[\[{@]|\w[ \t]*+:[ \t]*+\w", re.MULTILINE)
# The preprocessor's lines that look like comments.
_DIRECTIVE = re.compile(
    r"^[ \t]*+#(?:[ \t]*+(?:define[ \t]++[A-Z_]{2}|ifn?def\b|endif\b)|error\b|undef\b)",
    re.MULTILINE,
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
    if _TYPED_DECLARATION.match(source.text):  # spares most large programs the scans below
        return "souffle"
    code = _PROSE.sub(lambda prose: '""' * prose[0].startswith('"'), source.text)
    if _TYPED_DECLARATION.search(code):
        return "souffle"
    if _CS265.search(code):
        return "cs265"
    if _SOUFFLE.search(code):
        return "souffle"
    if _BDDBDDB.search(code):
        return "bddbddb"
    code = re.sub(r"[%#].*", "", code)
    if (
        _NOT_UNTYPED.search(code)
        or _DIRECTIVE.search(source.text)
        or not re.search(r"\)\s*+(?::-|[.?])", code)
    ):
        return "bddbddb" if source.name.endswith((".datalog", ".dtl")) else "souffle"
    return "textbook" if _is_textbook(code) else "tclbdd"


def _is_textbook(code: str) -> bool:
    """The two differ in what a lower-case argument is: a constant, or in tclbdd a variable."""
    if re.search(r"&|\bNOT\b", code):
        return True
    facts, others = list[str](), list[str]()  # the first letters of their arguments
    for statement in re.split(r"(?<=[.?])(?!\d)", code):
        is_fact = ":-" not in statement and not statement.endswith("?")
        (facts if is_fact else others).extend(
            re.findall(r"[(,]\s*+([^\W\d_])\w*+(?!\s*\()", statement)
        )
    capitals = sum(map(str.isupper, others))
    if re.search(r"\$\w|[!~]\s*+\w", code):  # tclbdd's marks, which others borrow
        return capitals > len(others) - capitals
    return bool(capitals) or (":-" not in code and (bool(facts) or not others))


def read_module(source: Source, options: Options, faults: list[Diagnostic]) -> ast.Module:
    with in_code_page(source, options.pragmas) as decoded:
        return _read_module(decoded, options, faults)


def _read_module(source: Source, options: Options, faults: list[Diagnostic]) -> ast.Module:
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
