"""Reads files and components, and carries on after a statement that it cannot read."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

from hornbeam.errors import Diagnostic, ProgramError, Source, did_you_mean
from hornbeam.limits import MAX_INCLUDE_DEPTH, MAX_INCLUDES
from hornbeam.syntax import ast
from hornbeam.syntax.files import find_include, read_source
from hornbeam.syntax.native.clauses import ClauseReader
from hornbeam.syntax.native.declarations import DeclarationReader
from hornbeam.syntax.native.facts import read_plain_facts
from hornbeam.syntax.native.lexicon import DIRECTIVES, read_name, read_string, tokens_of
from hornbeam.syntax.native.preprocessor import preprocess
from hornbeam.syntax.tokens import SyntaxFault

_MOST_FAULTS = 200  # past this, the text is surely not a program


def read_module(
    source: Source,
    faults: list[Diagnostic],
    include_dirs: Sequence[str] = (),
    macros: Sequence[str] = (),
) -> ast.Module:
    """Read all the statements that can be read, and add a fault for each that cannot."""
    reading = _Reading(faults, include_dirs)
    statements = _ModuleReader(preprocess(source, include_dirs, macros), reading, 0).statements(
        "end"
    )
    return ast.Module(
        () if len(faults) >= _MOST_FAULTS else statements, frozenset(reading.unreadable)
    )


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


class _Reading:
    """What a file shares with those that it includes."""

    def __init__(self, faults: list[Diagnostic], include_dirs: Sequence[str]) -> None:
        self.faults, self.include_dirs = faults, include_dirs
        self.unreadable: set[str] = set()
        self.read_once: set[str] = set()
        self.includes = 0


class _ModuleReader:
    def __init__(self, source: Source, reading: _Reading, depth: int) -> None:
        self.tokens, self.reading, self.depth = tokens_of(source), reading, depth
        self.clauses = ClauseReader(self.tokens)
        self.declarations = DeclarationReader(self.clauses)

    def statements(self, closer: str) -> tuple[ast.Statement, ...]:
        tokens, faults, depth = self.tokens, self.reading.faults, self.tokens.depth
        statements: list[ast.Statement] = []
        while tokens.kind not in ("end", closer) and len(faults) < _MOST_FAULTS:
            start = tokens.statement_start = tokens.start
            self.declarations.names = []
            is_clause = tokens.kind not in ("directive", ".", "#")
            try:
                statements += list(self._statement())
            except SyntaxFault as fault:
                faults.append(fault.diagnostic)
                self.reading.unreadable.update(self.declarations.names)
                self._skip_statement(start, is_clause)
                tokens.depth = depth
        return tuple(statements)

    def _skip_statement(self, start: int, is_clause: bool) -> None:
        """Stop at a directive, after a clause's full stop, or at a name in the first column."""
        tokens, text = self.tokens, self.tokens.source.text
        if tokens.start == start:
            tokens.advance()
        while tokens.kind not in ("end", "directive"):
            continues = text[tokens.previous_end - 1] in ",;-(|"
            starts_line = text[tokens.start - 1] == "\n" if is_clause else tokens.starts_line
            if tokens.kind in ("name", "}") and starts_line and not continues:
                return
            if tokens.advance() == "." and is_clause and tokens.start > tokens.previous_end:
                return

    def _statement(self) -> Iterator[ast.Statement]:
        tokens = self.tokens
        if tokens.kind == ".":
            self._refuse_directive()
        if tokens.kind != "directive":
            yield read_plain_facts(tokens) or self.clauses.clause()
        elif tokens.text == ".comp":
            yield self._component()
        elif tokens.text == ".init":
            tokens.advance()
            name = read_name(tokens, "the name of an instance")
            tokens.expect("=", help="write `.init name = Component`")
            yield ast.Instance(name, self._component_use())
        elif tokens.text == ".include":
            yield from self._include()
        elif tokens.text == ".once":
            path = os.path.realpath(tokens.span.place()[0])
            tokens.skip_to(
                len(tokens.source.text) if path in self.reading.read_once else tokens.end
            )
            self.reading.read_once.add(path)
        else:
            yield from self.declarations.read()

    def _component_use(self) -> ast.ComponentUse:
        tokens, name = self.tokens, read_name(self.tokens, "the name of a component")
        if not tokens.accept("<"):
            return ast.ComponentUse(name)
        arguments = tokens.separated(lambda: read_name(tokens, "a type or a component"))
        tokens.expect(">", "`,` or `>`")
        return ast.ComponentUse(name, arguments)

    def _component(self) -> ast.Component:
        tokens, depth = self.tokens, self.tokens.depth
        tokens.advance()
        head = self._component_use()
        bases = []
        while tokens.accept(":") or tokens.accept(","):
            bases.append(self._component_use())
        tokens.expect("{")
        tokens.descend()
        statements = self.statements("}")
        tokens.expect("}", help=f"close the component `{head.name}`")
        tokens.depth = depth
        return ast.Component(head, tuple(bases), statements)

    def _include(self) -> tuple[ast.Statement, ...]:
        tokens, start = self.tokens, self.tokens.start
        tokens.advance()
        name, span = read_string(tokens), tokens.since(start)
        path = find_include(name, span.place()[0], self.reading.include_dirs)
        if path is None:
            fault = Diagnostic(span, f"there is no file `{name}`", "name its folder with -I")
        elif self.depth >= MAX_INCLUDE_DEPTH:
            message = (
                f"includes nest more than {MAX_INCLUDE_DEPTH} deep, so `{name}` may include itself"
            )
            fault = Diagnostic(span, message, "break the cycle, or start the file with `.once`")
        elif self.reading.includes >= MAX_INCLUDES:
            message = f"files are included more than {MAX_INCLUDES:,} times"
            fault = Diagnostic(span, message, "start each file with `.once`")
        else:
            self.reading.includes += 1
            return _ModuleReader(read_source(path), self.reading, self.depth + 1).statements("end")
        raise ProgramError([*self.reading.faults, fault])  # what follows would only add noise

    def _refuse_directive(self) -> None:
        tokens, start = self.tokens, self.tokens.start
        tokens.advance()
        if tokens.start > tokens.previous_end or not tokens.text.isidentifier():
            tokens.fail("this `.` ends nothing", "remove it", tokens.since(start))
        word = tokens.advance()
        span = tokens.since(start)
        if tokens.kind == "name":
            self.declarations.names.append(tokens.text)
        if word in DIRECTIVES:
            tokens.fail(f"`.{word}` needs a name after it", f"write `.{word} name`", span)
        help = did_you_mean(f".{word}", (f".{known}" for known in DIRECTIVES))
        tokens.fail(f"unknown directive `.{word}`", help, span)
