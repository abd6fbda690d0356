"""Reads declarations and directives, and carries on after a statement that it cannot read."""

from collections.abc import Iterator
from dataclasses import replace

from hornbeam.errors import Diagnostic, ProgramError, Source, did_you_mean
from hornbeam.syntax import ast
from hornbeam.syntax.native.clauses import ClauseReader, refuse_unsupported
from hornbeam.syntax.native.lexicon import (
    DIRECTIVES,
    QUALIFIERS,
    read_name,
    read_qualified_name,
    read_string,
    tokens_of,
)
from hornbeam.syntax.tokens import SyntaxFault

_MOST_FAULTS = 200  # past this, the text is surely not a program
_IO_KINDS = ("input", "output", "printsize")
_SUPPORTED = (
    "decl",
    "type",
    "number_type",
    "symbol_type",
    "domain",
    "contexts",
    "bddvarorder",
    *_IO_KINDS,
)


def read_module(source: Source, faults: list[Diagnostic]) -> ast.Module:
    """Read all the statements that can be read, and add a fault for each that cannot."""
    return _ModuleReader(source).module(faults)


def read_query(source: Source) -> ast.Formula:
    """Read the body of a rule by itself, in which `$name` is a parameter."""
    tokens = tokens_of(source)
    try:
        body = ClauseReader(tokens, takes_parameters=True).disjunction()
        tokens.accept(".")
        tokens.expect("end", "`,` or the end of the query")
    except SyntaxFault as fault:
        raise ProgramError([fault.diagnostic]) from None
    return replace(body, span=tokens.since(0))


class _ModuleReader:
    def __init__(self, source: Source) -> None:
        self.tokens = tokens_of(source)
        self.clauses = ClauseReader(self.tokens)
        self.declaring: list[ast.Name] = []

    def module(self, faults: list[Diagnostic]) -> ast.Module:
        statements: list[ast.Statement] = []
        unreadable: set[str] = set()
        while self.tokens.kind != "end":
            start = self.tokens.statement_start = self.tokens.start
            self.declaring = []
            is_clause = self.tokens.kind not in ("directive", ".", "#")
            try:
                statements += list(self._statement())
            except SyntaxFault as fault:
                faults.append(fault.diagnostic)
                unreadable.update(name.text for name in self.declaring)
                if len(faults) >= _MOST_FAULTS:
                    return ast.Module(())
                self._skip_statement(start, is_clause)
        return ast.Module(tuple(statements), frozenset(unreadable))

    def _skip_statement(self, start: int, is_clause: bool) -> None:
        """Stop at a directive, after a clause's full stop, or at a name in the first column."""
        tokens, text = self.tokens, self.tokens.source.text
        tokens.depth = 0
        if tokens.start == start:
            tokens.advance()
        while tokens.kind not in ("end", "directive"):
            continues = text[tokens.previous_end - 1] in ",;-(|"
            starts_line = text[tokens.start - 1] == "\n" if is_clause else tokens.starts_line
            if tokens.kind == "name" and starts_line and not continues:
                return
            if tokens.advance() == "." and is_clause and tokens.start > tokens.previous_end:
                return

    def _statement(self) -> Iterator[ast.Statement]:
        tokens = self.tokens
        if tokens.kind == "#":
            refuse_unsupported(tokens, "the preprocessor")
        if tokens.kind == ".":
            self._refuse_directive()
        if tokens.kind != "directive":
            yield self.clauses.clause()
            return
        kind = tokens.text[1:]
        if kind not in _SUPPORTED:
            refuse_unsupported(tokens, f"`.{kind}`")
        span = tokens.span
        tokens.advance()
        if kind == "decl":
            yield from self._declarations()
        elif kind in _IO_KINDS:
            yield from self._directives(kind)
        elif kind == "domain":
            name = self._declared_name("the name of a domain")
            yield ast.Domain(name, self.clauses.whole_number("the number of its members"))
        elif kind == "contexts":
            head = self.clauses.atom()
            tokens.expect(":-")
            atoms = tokens.separated(self.clauses.atom)
            tokens.expect(".", "`,` or `.`")
            yield ast.Numbering(head, atoms, span=tokens.since(span.start))
        elif kind == "bddvarorder":
            text = tokens.advance() if tokens.kind == "name" else read_string(tokens)
            yield ast.VariableOrder(text, span=tokens.since(span.start))
        else:
            yield self._type(kind)

    def _refuse_directive(self) -> None:
        tokens, start = self.tokens, self.tokens.start
        tokens.advance()
        if tokens.start > tokens.previous_end or not tokens.text.isidentifier():
            tokens.fail("this `.` ends nothing", "remove it", tokens.since(start))
        word = tokens.advance()
        span = tokens.since(start)
        if tokens.kind == "name":
            self.declaring.append(ast.Name(tokens.text))
        if word in DIRECTIVES:
            tokens.fail(f"`.{word}` needs a name after it", f"write `.{word} name`", span)
        help = did_you_mean(f".{word}", (f".{known}" for known in DIRECTIVES))
        tokens.fail(f"unknown directive `.{word}`", help, span)

    def _declared_name(self, wanted: str) -> ast.Name:
        self.declaring.append(ast.Name(self.tokens.text))
        return read_name(self.tokens, wanted)

    def _type_name(self) -> ast.Name:
        return read_qualified_name(self.tokens, "the name of a type")

    def _type(self, kind: str) -> ast.TypeDeclaration:
        tokens, name = self.tokens, self._declared_name("the name of a type")
        if kind == "type" and tokens.accept("<:"):
            return ast.Subtype(name, self._type_name())
        if kind == "type" and tokens.accept("="):
            if tokens.kind == "[":
                refuse_unsupported(tokens, "records")
            members = tokens.separated(self._type_name, "|")
            if tokens.kind == "{":
                refuse_unsupported(tokens, "algebraic data types")
            return ast.Union(name, members)
        return ast.Subtype(name, ast.Name("number" if kind == "number_type" else "symbol"))

    def _declarations(self) -> Iterator[ast.Statement]:
        tokens = self.tokens
        names = tokens.separated(lambda: self._declared_name("the name of a relation"))
        attributes = tokens.parenthesised(self._attribute)
        qualifiers = []
        while tokens.kind in QUALIFIERS:
            if tokens.kind not in ("btree", "brie", *_IO_KINDS):
                refuse_unsupported(tokens, f"`{tokens.kind}`")
            span = tokens.span
            qualifiers.append(ast.Name(tokens.advance(), span=span))
        for name in names:
            yield ast.Declaration(name, attributes, tuple(qualifiers))
            yield from (ast.Directive(q.text, name) for q in qualifiers if q.text in _IO_KINDS)

    def _attribute(self) -> ast.Attribute:
        name = read_name(self.tokens, "the name of a column")
        self.tokens.expect(":", "`:` and a type", f"write `{name}: number`, or another type")
        type_name, physical = self._type_name(), None
        if self.tokens.accept("["):
            physical = self.clauses.whole_number("the number of a physical domain")
            self.tokens.expect("]")
        return ast.Attribute(name, type_name, physical)

    def _directives(self, kind: str) -> Iterator[ast.Directive]:
        tokens = self.tokens
        names = tokens.separated(lambda: read_qualified_name(tokens, "the name of a relation"))
        options = tokens.parenthesised(self._option) if tokens.kind == "(" else ()
        return (ast.Directive(kind, name, options) for name in names)

    def _option(self) -> tuple[ast.Name, str]:
        tokens, name = self.tokens, read_name(self.tokens, "the name of an option")
        tokens.expect("=", help='write options as `name="value"`')
        if tokens.kind in ("name", "integer", "true", "false"):
            return name, tokens.advance()
        return name, read_string(tokens)
