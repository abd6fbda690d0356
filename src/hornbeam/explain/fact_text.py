"""Reads one fact, as it is typed after `hornbeam why`, in the REPL or in the playground."""

import re
from typing import NoReturn

from hornbeam.errors import Diagnostic, ProgramError, Source, Span, did_you_mean, plural
from hornbeam.facts.values import Misfit, plain_value
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import CheckedProgram, Kind, Shape
from hornbeam.syntax.native.clauses import ClauseReader
from hornbeam.syntax.native.lexicon import tokens_of
from hornbeam.syntax.tokens import SyntaxFault

_NAME = re.compile(
    r"\s*([^\s(]*[^\s(.])"
)  # other dialects allow names that the native one does not


def read_fact(text: str, program: CheckedProgram) -> tuple[str, ast.Row]:
    """A word or a number in a column of symbols needs no quotes."""
    source = Source("<fact>", text or " ")
    if not (name := _NAME.match(text)):
        _refuse(Span(source, 0, len(text)), "expected a fact", 'write it as `edge(1, "a")`')
    tokens = tokens_of(source)
    try:
        tokens.skip_to(name.end())
        terms = tokens.parenthesised(ClauseReader(tokens).term) if tokens.kind == "(" else ()
        tokens.accept(".")
        tokens.expect("end", "the end of the fact")
    except SyntaxFault as fault:
        raise ProgramError([fault.diagnostic]) from None
    atom = ast.Atom(name[1], terms, span=Span(source, *name.span(1)))
    return atom.relation, row_of(atom, program, needs_quotes=False)


def row_of(atom: ast.Atom, program: CheckedProgram, needs_quotes: bool = True) -> ast.Row:
    if atom.relation not in program.declared:
        message = f"the relation `{atom.relation}` is not declared"
        _refuse(atom.span, message, did_you_mean(atom.relation, program.declared))
    schema = program.schemas[atom.relation]
    if len(atom.arguments) != len(schema.types):
        _refuse(atom.span, f"`{schema}` takes {plural(len(schema.types), 'value')}")
    row = []
    for column, (term, kind) in enumerate(zip(atom.arguments, schema.kinds, strict=True)):
        domain = schema.domains.get(column)
        if domain and isinstance(term, ast.Constant) and term.value in domain.labels:
            row.append(domain.labels.index(term.value))
            continue
        row.append(_value(term, kind, needs_quotes))
        if domain and row[-1] not in range(domain.size):
            _refuse(term.span, f"`{domain.name}` has only the members 0 to {domain.size - 1}")
    return tuple(row)


def _value(term: ast.Term, kind: Kind, needs_quotes: bool) -> ast.Value:
    source, start, end = term.span
    match term, kind:
        case ast.Call("nil"), Shape() as shape if "[]" in shape.constructors:
            return None
        case ast.Call(constructor, fields), Shape() as shape if constructor in shape.constructors:
            if len(kinds := shape.constructors[constructor].values()) == len(fields):
                pairs = zip(fields, kinds, strict=True)
                values = tuple(_value(*pair, needs_quotes) for pair in pairs)
                return values if constructor == "[]" else ast.Branch(constructor[1:], values)
        case ast.Constant(str(symbol)), Primitive.SYMBOL:
            return symbol
        case ast.Constant() | ast.Variable(), Primitive.SYMBOL if not needs_quotes:
            return source.text[start:end]
        case ast.Call("to_float", (ast.Constant("inf" | "-inf" | "nan" as word),)), Primitive.FLOAT:
            return float(word)
        case ast.Call("negate", (ast.Constant(int(number) | float(number)),)), _:
            return _value(ast.Constant(-number, span=term.span), kind, True)
        case ast.Constant(number), Primitive() as primitive:
            try:
                return plain_value(number, primitive)
            except Misfit as misfit:
                _refuse(term.span, str(misfit))
    _refuse(term.span, f"expected a value of the type `{kind}`", "a fact holds only constants")


def _refuse(span: Span, message: str, help: str = "") -> NoReturn:
    raise ProgramError([Diagnostic(span, message, help)])
