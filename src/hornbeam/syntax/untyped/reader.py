"""One reader for the three dialects, which differ mostly in how they mark things.

textbook   path(X, Y) :- edge(X, Z) & NOT blocked(Z, wall).
tclbdd     path(x, y) :- edge(x, z), !blocked(z, $kind).      path($start, y)?
cs265      .rule path(x, y) :- 2 edge(x, z), path(z, y);
"""

import re
from collections.abc import Mapping

from hornbeam.errors import Diagnostic, Source
from hornbeam.syntax import ast
from hornbeam.syntax.native.lexicon import read_string
from hornbeam.syntax.operators import COMPARISONS
from hornbeam.syntax.tokens import SyntaxFault, Tokens
from hornbeam.syntax.untyped.declare import Draft, declare

_TOKEN = re.compile(
    r"""(?: \s++ | (?: % | // | \# ) [^\n]*+ | /\*.*?\*/ )*+
    (?: (?P<float> \d++ \. \d++ )
      | (?P<integer> \d{1,30} (?! \w ) )
      | (?P<word> \w [\w']*+ )
      | (?P<parameter> \$ \w++ )
      | (?P<string> " (?: [^"\\\n]++ | \\. )*+ " )
      | (?P<open_string> " )
      | (?P<mark> :- | \.(?:decl|rule|input|output)\b(?!\() | != | <> | <= | >=
               | [-+*/(),;.?&=!~<>≠] )
      | (?P<end> \Z )
      | (?P<stray> . )
    )""",
    re.VERBOSE | re.DOTALL,
)
_PRECEDENCE = {"+": 0, "-": 0, "*": 1, "/": 1}
_MOST_FAULTS = 200


def read_module(
    source: Source,
    dialect: str,
    faults: list[Diagnostic],
    examples: Mapping[str, tuple[ast.Primitive, ...]],
) -> ast.Module:
    reader = _Reader(source, dialect, faults)
    tokens, closers = reader.tokens, (";",) if dialect == "cs265" else (".", "?")
    while tokens.kind != "end" and len(faults) < _MOST_FAULTS:
        tokens.statement_start, tokens.depth = tokens.start, 0
        try:
            reader.statement()
        except SyntaxFault as fault:
            faults.append(fault.diagnostic)
            while tokens.kind != "end" and tokens.advance() not in closers:
                pass
    return declare(reader.draft, examples)


class _Reader:
    def __init__(self, source: Source, dialect: str, faults: list[Diagnostic]) -> None:
        self.tokens, self.dialect = Tokens(source, _TOKEN, ("NOT", "_")), dialect
        self.draft, self.faults = Draft(dialect), faults

    def statement(self) -> None:
        tokens, start = self.tokens, self.tokens.start
        if self.dialect == "cs265":
            self._cs265_statement()
            return
        literals = self._body()
        if tokens.accept("?"):
            self.draft.queries.append(ast.Conjunction(literals, span=tokens.since(start)))
            return
        if len(literals) > 1 or not isinstance(head := literals[0], ast.Atom) or head.negated:
            tokens.expected("`?`, to end a query", "a rule starts with one atom and `:-`")
        body = self._body() if tokens.accept(":-") else ()
        tokens.expect(
            ".",
            "`.`",
            f"put `{'&' if self.dialect == 'textbook' else ','}` "
            "between subgoals, and `.` after the last",
        )
        if not body and self.dialect == "tclbdd":
            self._check_fact(head)
        self.draft.clauses.append(
            ast.Clause((head,), ast.Conjunction(body), span=tokens.since(start))
        )

    def _check_fact(self, fact: ast.Atom) -> None:
        """A lone variable would range over its domain, but is far more likely meant as a name."""
        variables = [each for each in ast.variables(fact) if not each.name.startswith("$")]
        if lone := next((each for each in variables if variables.count(each) == 1), None):
            message = f"`{lone}` is a variable in tclbdd's dialect, and this fact gives it no value"
            help = f'write `"{lone}"` for a name, or `_` for every value'
            self.faults.append(Diagnostic(lone.span, message, help))

    def _cs265_statement(self) -> None:
        tokens, start = self.tokens, self.tokens.start
        if tokens.accept(".decl"):
            atom = self._atom()
            if atom.relation in self.draft.declared:
                tokens.fail(f"`{atom.relation}` is declared twice", "remove one", atom.span)
            self.draft.declared[atom.relation] = (
                atom,
                tokens.advance()[1:] if tokens.kind in (".input", ".output") else "",
            )
        else:
            tokens.expect(".rule", "`.decl` or `.rule`")
            head = self._atom()
            tokens.expect(":-")
            span, count = (
                tokens.span,
                int(tokens.expect("integer", "the number of atoms in the body")),
            )
            body = self._body() if count or tokens.kind != ";" else ()
            if len(body) != count:
                tokens.fail(
                    f"this says {count} atoms, but {len(body)} follow", f"write {len(body)}", span
                )
            self.draft.clauses.append(
                ast.Clause((head,), ast.Conjunction(body), span=tokens.since(start))
            )
        tokens.expect(";")

    def _body(self) -> tuple[ast.Literal, ...]:
        literals = [self._literal()]
        while self.tokens.accept("&") or self.tokens.accept(","):
            literals.append(self._literal())
        return tuple(literals)

    def _literal(self) -> ast.Literal:
        tokens, start = self.tokens, self.tokens.start
        if tokens.kind in ("NOT", "!", "~"):
            tokens.advance()
            atom = self._atom()
            return ast.Atom(atom.relation, atom.arguments, negated=True, span=atom.span)
        if tokens.kind == "word" and tokens.peek() in ("(", ":-", ".", "&", ",", "?"):
            return self._atom()
        left = self._term()
        if tokens.kind not in (*COMPARISONS, "<>", "≠"):
            tokens.expected("`(` or a comparison")
        operator = tokens.advance()
        return ast.Comparison(
            operator if operator in COMPARISONS else "!=",
            left,
            self._term(),
            span=tokens.since(start),
        )

    def _atom(self) -> ast.Atom:
        tokens, start = self.tokens, self.tokens.start
        name = tokens.expect("word", "the name of a predicate")
        arguments = tokens.parenthesised(self._term) if tokens.kind == "(" else ()
        return ast.Atom(name, arguments, span=tokens.since(start))

    def _term(self, loosest: int = 0) -> ast.Term:
        tokens, start, depth = self.tokens, self.tokens.start, self.tokens.depth
        tokens.descend()
        term = self._operand()
        while _PRECEDENCE.get(tokens.kind, -1) >= loosest:
            operator = tokens.advance()
            term = ast.Call(
                operator, (term, self._term(_PRECEDENCE[operator] + 1)), span=tokens.since(start)
            )
            tokens.descend()
        tokens.depth = depth
        return term

    def _operand(self) -> ast.Term:
        tokens, span = self.tokens, self.tokens.span
        if tokens.accept("("):
            inner = self._term()
            tokens.expect(")")
            return inner
        if tokens.kind in _PRECEDENCE and tokens.peek() in (",", ")"):  # as in `eval(I, a, +, b)`
            return ast.Constant(tokens.advance(), ast.Primitive.SYMBOL, span=span)
        if tokens.accept("*"):  # the textbook's `*P`, a store through a pointer
            star = ast.Constant("*", ast.Primitive.SYMBOL, span=span)
            return ast.Call("cat", (star, self._term(2)), span=tokens.since(span.start))
        sign = -1 if tokens.accept("-") else 1
        if tokens.kind == "float":
            real = sign * float(tokens.advance()) + 0.0
            return ast.Constant(real, ast.Primitive.FLOAT, span=tokens.since(span.start))
        if tokens.kind == "integer" or sign < 0:
            whole = sign * int(tokens.expect("integer", "a number"))
            return ast.Constant(whole, span=tokens.since(span.start))
        if tokens.kind == "string":
            return ast.Constant(read_string(tokens), ast.Primitive.SYMBOL, span=span)
        if tokens.accept("_"):
            return ast.Wildcard(span=span)
        word = (
            tokens.advance()
            if tokens.kind == "parameter"
            else tokens.expect("word", "a variable or a constant")
        )
        if self.dialect == "textbook" and not (word[0].isupper() or word[0] in "$_"):
            return ast.Constant(word, ast.Primitive.SYMBOL, span=span)
        return ast.Variable(word, span=span)
