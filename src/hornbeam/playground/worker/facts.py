"""Reads the facts that are edited on the page, which are written as in a program."""

import re
from collections.abc import Mapping, Sequence

from hornbeam.errors import Diagnostic, ProgramError, Source, Span
from hornbeam.explain.fact_text import row_of
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive, Row
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.native.clauses import ClauseReader
from hornbeam.syntax.native.lexicon import tokens_of
from hornbeam.syntax.tokens import SyntaxFault, Tokens

_MOST_FAULTS = 50
# Wider than the native dialect's: other dialects have such names, and `$` marks a parameter.
_NAME = re.compile(r"\$?[\w?']++(?:\.[\w?']++)*+")
_FORM = 'a fact looks like `edge(1, "a").` and rules go in the other editor'


def read_atoms(source: Source, faults: list[Diagnostic]) -> list[ast.Atom]:
    tokens, atoms = tokens_of(source), list[ast.Atom]()
    reader = ClauseReader(tokens)
    if tokens.kind == "integer" and tokens.peek() == "name":  # CS265's files start with a count
        tokens.advance()
    while tokens.kind != "end" and len(faults) < _MOST_FAULTS:
        start = tokens.statement_start = tokens.start
        try:
            if tokens.kind not in ("%", "#"):  # the other dialects' comments
                atoms.append(_atom(tokens, reader))
                continue
        except SyntaxFault as fault:
            faults.append(fault.diagnostic)
        line_end = source.text.find("\n", start)
        tokens.depth = 0
        tokens.skip_to(len(source.text) if line_end < 0 else line_end)
    return atoms


def _atom(tokens: Tokens, reader: ClauseReader) -> ast.Atom:
    if not (name := _NAME.match(tokens.source.text, tokens.start)):
        tokens.fail("expected a fact", _FORM)
    tokens.skip_to(name.end())
    if tokens.kind not in ("(", "."):
        tokens.expected("`(`", _FORM)
    terms = tokens.parenthesised(reader.term) if tokens.kind == "(" else ()
    if not (tokens.accept(".") or tokens.accept(";")):
        tokens.expected("`.`", _FORM)
    return ast.Atom(name[0], terms, span=Span(tokens.source, *name.span()))


def column_types(atoms: Sequence[ast.Atom]) -> Mapping[str, tuple[Primitive, ...]]:
    """For dialects without declarations: a column is numeric if all its values are."""
    rows: dict[str, list[tuple[ast.Term, ...]]] = {}
    for atom in atoms:
        rows.setdefault(atom.relation, []).append(atom.arguments)
    return {name: tuple(map(_type_of, zip(*own, strict=False))) for name, own in rows.items()}


def _type_of(terms: Sequence[ast.Term]) -> Primitive:
    leaves = [term for term in ast.subterms(*terms) if not isinstance(term, ast.Call)]
    kinds = {type(term.value) if isinstance(term, ast.Constant) else str for term in leaves}
    if str in kinds:
        return Primitive.SYMBOL
    return Primitive.FLOAT if float in kinds else Primitive.NUMBER


def rows_of(atoms: Sequence[ast.Atom], program: CheckedProgram) -> dict[str, list[Row]]:
    rows: dict[str, list[Row]] = {}
    faults: list[Diagnostic] = []
    for atom in atoms:
        try:
            row = row_of(atom, program, needs_quotes=False)
            rows.setdefault(atom.relation, []).append(row)
        except ProgramError as error:
            faults += error.diagnostics
            if len(faults) >= _MOST_FAULTS:
                break
    for name, declaration in program.declared.items():
        if name.startswith("$") and len(rows.get(name, ())) != 1:
            message = f"the parameter `{name}` needs one value"
            help = f"write `{name}(value).` among the facts"
            faults.append(Diagnostic(declaration.name.span, message, help))
    if faults:
        raise ProgramError(faults)
    return rows
