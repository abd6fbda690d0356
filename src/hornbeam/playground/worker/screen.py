"""Refuses, in place, each way in which a program could name a file or call Python.

Includes must be caught in the text, since reading a program follows them.
"""

import re
from collections.abc import Iterable, Iterator

from hornbeam import analyses
from hornbeam.errors import NOWHERE, Diagnostic, ProgramError, Source, Span
from hornbeam.syntax import ast
from hornbeam.syntax.native.lexicon import tokens_of
from hornbeam.syntax.native.preprocessor import preprocess

_SHIPPED = {f'"analyses/{name}.dl"' for name in analyses.names()}
_SHIPPED_SIBLINGS = {f'"{name}.dl"' for name in analyses.names()}  # as `#include` passes them on
_INCLUDE_HELP = (
    'paste the rules here; only those that ship, as "analyses/liveness.dl", may be included'
)
_FILE_HELP = "a plain `.input` takes its facts from this page, and a plain `.output` shows a table"

_GAP = r"(?: [^\S\n] | /\* .*? \*/ | \\ \s*? \n )*+"  # what the preprocessor skips within a line
_HASH_INCLUDE = re.compile(
    rf""" (?P<directive> \# {_GAP} include \b {_GAP} (?P<file> "[^"\n]*" | [^\n]* ) )
        | " (?: [^"\\\n] | \\. )*+ " | // [^\n]* | /\* .*? \*/ """,
    re.VERBOSE | re.DOTALL,
)
# Its two directives that name paths, and a domain with a file of names.
_BDDBDDB_PATH = re.compile(
    r"^[^\S\n]*+(\.(?:include|basedir)\b.*|[^\s#.]\S*+[ \t]++\d++[ \t]++\S.*)", re.MULTILINE
)
_FILE_PRAGMA = re.compile(r"input-.*|.*-dir|libraries")
_PLAIN_MEDIA = ("file", "stdout", "stdoutprintsize")


def screen_text(source: Source, dialect: str) -> None:
    if dialect == "bddbddb":
        message = "a program in the playground cannot name files or folders"
        paths = _BDDBDDB_PATH.finditer(source.text)
        _refuse(Diagnostic(Span(source, *each.span(1)), message, "leave it out") for each in paths)
    elif dialect == "souffle":
        _refuse(_hash_includes(source))
        if "include" in source.text or "#" in source.text:  # a macro can spell out the other kind
            _refuse(_dot_includes(preprocess(source, (), (), _screen_include)))


def screen_statements(statements: Iterable[ast.Statement]) -> Iterator[Diagnostic]:
    for statement in statements:
        match statement:
            case ast.Component():
                yield from screen_statements(statement.statements)
            case ast.Functor(name):
                message = "a program in the playground cannot call Python functors"
                yield Diagnostic(name.span, message, "use `hornbeam run --functors` for that")
            case ast.Pragma(key) if _FILE_PRAGMA.fullmatch(key):
                message = f"a program in the playground has no files, so it cannot set `{key}`"
                yield Diagnostic(statement.span, message, _FILE_HELP)
            case ast.Directive("input" | "output" | "printsize" as kind, _, options):
                verb = "read" if kind == "input" else "write"
                message = f"a program in the playground cannot {verb} files or streams"
                named = (name for name, value in options if _names_a_file(name, value))
                yield from (Diagnostic(name.span, message, _FILE_HELP) for name in named)


def _names_a_file(option: ast.Name, value: str) -> bool:
    if option.span == NOWHERE:  # a dialect's own way to say a plain input or output
        return False
    if option.text == "IO":
        return value not in _PLAIN_MEDIA
    return option.text in ("filename", "dbname", "name")


def _hash_includes(source: Source) -> Iterator[Diagnostic]:
    for found in _HASH_INCLUDE.finditer(source.text):
        if found["directive"] and found["file"] not in _SHIPPED:
            yield _include_fault(Span(source, *found.span()))


def _screen_include(name: str, span: Span) -> None:
    """The preprocessor also finds the directives that joined lines or odd quotes hide."""
    if name not in _SHIPPED:
        _refuse([_include_fault(span)])


def _dot_includes(source: Source) -> Iterator[Diagnostic]:
    tokens = tokens_of(source)
    while tokens.kind != "end":
        start = tokens.start
        if tokens.advance() == ".include" and tokens.text not in _SHIPPED | _SHIPPED_SIBLINGS:
            yield _include_fault(Span(source, start, tokens.end))


def _include_fault(span: Span) -> Diagnostic:
    return Diagnostic(span, "a program in the playground cannot include files", _INCLUDE_HELP)


def _refuse(faults: Iterable[Diagnostic]) -> None:
    if found := list(faults):
        raise ProgramError(found)
