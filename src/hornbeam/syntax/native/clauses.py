"""Reads facts and rules, and the terms in them."""

from typing import NoReturn

from hornbeam.errors import NOWHERE, did_you_mean
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.native.lexicon import read_name, read_qualified_name, read_string
from hornbeam.syntax.native.shortcuts import opens_formula, read_plain_atom
from hornbeam.syntax.operators import (
    AGGREGATES,
    COMPARISONS,
    FUNCTIONS,
    INFIX_PRECEDENCE,
    PREFIX_OPERATORS,
    PREFIX_PRECEDENCE,
    SYMBOL_TESTS,
)
from hornbeam.syntax.tokens import Tokens

_OPERATORS = frozenset((*COMPARISONS, *INFIX_PRECEDENCE))
_LONGEST_INTEGER = 200  # digits; Python's own conversion is quadratic, and refuses thousands


class ClauseReader:
    def __init__(self, tokens: Tokens, takes_parameters: bool = False) -> None:
        self.tokens = tokens
        self.takes_parameters = takes_parameters

    def clause(self) -> ast.Clause:
        tokens, start = self.tokens, self.tokens.start
        heads = tokens.separated(self.atom)
        dominant = self.atom() if len(heads) == 1 and tokens.accept("<=") else None
        if len(heads) > 1 or dominant or tokens.kind == ":-":
            tokens.expect(":-", help="only a rule can have several heads")
            body = self.disjunction()
            tokens.expect(".", "`,` or `.`", "put `,` between literals, and `.` after the last")
        else:
            body = ast.Conjunction(())
            tokens.expect(".", "`.` or `:-`", "end a fact with `.`, or start a body with `:-`")
        span, plans = tokens.since(start), ()
        if tokens.text == ".plan" and body != ast.Conjunction(()):
            tokens.advance()
            return ast.Clause(heads, body, dominant, tokens.separated(self._plan), span=span)
        return ast.Clause.make(heads, body, dominant, plans, span)

    def _plan(self) -> tuple[int, tuple[int, ...]]:
        version = self.whole_number("the number of a version of the rule")
        self.tokens.expect(":")
        return version, self.tokens.parenthesised(
            lambda: self.whole_number("the number of an atom")
        )

    def atom(self) -> ast.Atom:
        return read_plain_atom(self.tokens, self.term) or self._spaced_atom()

    def _spaced_atom(self) -> ast.Atom:
        name = read_qualified_name(self.tokens, "the name of a relation")
        if self.tokens.kind != "(":
            self.tokens.expected("`(`", f"write `{name}(...)`, or `{name}()` if it has no columns")
        arguments = self.tokens.parenthesised(self.term)
        return ast.Atom(name.text, arguments, span=self.tokens.since(name.span.start))

    def disjunction(self) -> ast.Formula:
        parts = self.tokens.separated(self._conjunction, ";")
        return parts[0] if len(parts) == 1 else ast.Disjunction(parts)

    def _conjunction(self) -> ast.Formula:
        parts = self.tokens.separated(self._literal)
        return parts[0] if len(parts) == 1 else ast.Conjunction.make(parts, NOWHERE)

    def _literal(self) -> ast.Formula:
        tokens, start = self.tokens, self.tokens.start
        if tokens.kind == "name":
            if tokens.text == "forall" and tokens.peek() == "name":  # the word is not reserved
                return self._forall()
            atom = read_plain_atom(tokens, self.term)
            if not atom and tokens.peek() not in ("(", "."):
                return self._comparison()
            atom = atom or self._spaced_atom()
            if tokens.kind in _OPERATORS:
                self._refuse_as_function(ast.Name(atom.relation, span=atom.span))
            return atom
        if tokens.kind == "!" or (tokens.kind == "(" and not self._opens_term()):
            return self._nested()
        if tokens.kind in ("true", "false"):
            return ast.Conjunction(()) if tokens.advance() == "true" else ast.Disjunction(())
        if tokens.kind in SYMBOL_TESTS:
            test, arguments = tokens.advance(), tokens.parenthesised(self.term)
            if len(arguments) != 2:
                usage = f'write `{test}("{"a.*" if test == "match" else "part"}", text)`'
                tokens.fail(f"`{test}` takes 2 arguments", usage, tokens.since(start))
            return ast.Comparison(test, arguments[0], arguments[1], span=tokens.since(start))
        return self._comparison()

    def _forall(self) -> ast.Forall:
        tokens, start, depth = self.tokens, self.tokens.start, self.tokens.depth
        help = "write `forall y : (edge(x, y) -> good(y))`"
        tokens.descend()
        tokens.advance()
        names = tokens.separated(lambda: read_name(tokens, "a variable"))
        tokens.expect(":", help=help)
        tokens.expect("(", help=help)
        guard = self.disjunction()
        tokens.expect("->", help=help)
        conclusion = self.disjunction()
        tokens.expect(")", help=help)
        tokens.depth = depth
        variables = tuple(ast.Variable(name.text, span=name.span) for name in names)
        return ast.Forall(variables, guard, conclusion, span=tokens.since(start))

    def _nested(self) -> ast.Formula:
        tokens, depth = self.tokens, self.tokens.depth
        tokens.descend()
        if tokens.advance() == "!":
            formula = ast.negate(self._literal())
        else:
            formula = self.disjunction()
            tokens.expect(")", "`,`, `;` or `)`")
        tokens.depth = depth
        return formula

    def _opens_term(self) -> bool:
        """Tell `(x + 1) < y` from `(a(x); b(x))` by what follows the closing bracket."""
        tokens, here, depth = self.tokens, self.tokens.mark(), self.tokens.depth
        if opens_formula(tokens):
            return False
        while tokens.kind not in ("end", "directive", ":-"):
            if tokens.kind == "(":
                tokens.descend()
            tokens.depth -= tokens.advance() == ")"
            if tokens.depth == depth:
                break
        follower, tokens.depth = tokens.kind, depth
        tokens.reset(here)
        return follower in _OPERATORS

    def _comparison(self) -> ast.Comparison:
        tokens, start = self.tokens, self.tokens.start
        left = self.term(wanted="an atom or a comparison")
        if tokens.kind not in COMPARISONS:
            is_not = isinstance(left, ast.Variable) and left.name.lower() == "not"
            help = "negation is written `!`" if is_not else "an atom needs brackets, as in `p(x)`"
            tokens.expected("a comparison such as `=` or `<`", help)
        operator = tokens.advance()
        if operator == "=" and tokens.kind == "=":
            tokens.fail("`==` is not an operator", "equality is written `=`")
        return ast.Comparison.make(operator, left, self.term(), tokens.since(start))

    def term(self, loosest: int = 0, wanted: str = "a variable or a value") -> ast.Term:
        tokens, start, depth = self.tokens, self.tokens.start, self.tokens.depth
        tokens.descend()
        term = self._operand(wanted)
        while (precedence := INFIX_PRECEDENCE.get(tokens.kind, -1)) >= loosest:
            operator = tokens.advance()
            right = self.term(precedence if operator == "^" else precedence + 1)
            term = ast.Call(operator, (term, right), span=tokens.since(start))
            tokens.descend()  # a long chain is a deep tree
        tokens.depth = depth
        return term

    def _operand(self, wanted: str) -> ast.Term:
        tokens, span, kind = self.tokens, self.tokens.span, self.tokens.kind
        if kind == "name":
            name = tokens.advance()
            if tokens.kind == "(" and not tokens.starts_line:
                self._refuse_as_function(ast.Name(name, span=span))
            return ast.Variable.make(name, None, span)
        if kind == "string":
            return ast.Constant(read_string(tokens), Primitive.SYMBOL, span=span)
        if kind in ("integer", "float", "address"):
            return self._number()
        if tokens.accept("_"):
            return ast.Wildcard(span=span)
        if tokens.accept("("):
            inner = self.term()
            tokens.expect(")")
            return inner
        if kind in PREFIX_OPERATORS:
            return self._prefixed()
        if tokens.accept("as"):
            tokens.expect("(")
            term = self.term()
            tokens.expect(",", help="write `as(value, Type)`")
            target = read_qualified_name(tokens, "the name of a type")
            tokens.expect(")")
            return ast.Cast(term, target, span=tokens.since(span.start))
        if kind in AGGREGATES:
            return self._aggregate()
        if kind == "$" and self.takes_parameters:
            tokens.advance()
            if tokens.text.isidentifier() and tokens.peek() not in ("(", "."):
                return ast.Variable(f"${tokens.advance()}", span=tokens.since(span.start))
            return self._applied("$", span.start)
        if kind in ("$", "@", "autoinc", *FUNCTIONS):
            return self._applied(tokens.advance(), span.start)
        if tokens.accept("nil"):
            return ast.Call("nil", (), span=span)
        if tokens.accept("["):
            fields = () if tokens.kind == "]" else tokens.separated(self.term)
            tokens.expect("]", "`,` or `]`")
            return ast.Call("[]", fields, span=tokens.since(span.start))
        if tokens.accept("__FILE__"):  # these two get here from a file that is not preprocessed
            return ast.Constant(span.place()[0], Primitive.SYMBOL, span=span)
        if tokens.accept("__LINE__"):
            return ast.Constant(span.place()[1], span=span)
        tokens.expected(wanted, 'symbols take double quotes: "a"' if tokens.text == "'" else "")

    def _applied(self, function: str, start: int) -> ast.Term:
        tokens = self.tokens
        if function == "$" and tokens.kind != "name":  # the old way to write a counter
            return ast.Call("autoinc", (), span=tokens.since(start))
        if function == "@" and tokens.kind == "@":
            tokens.fail("user-defined aggregates are not supported", "see docs/souffle.md")
        if function in "$@":
            function += read_qualified_name(
                tokens, "a branch" if function == "$" else "a functor"
            ).text
        arguments = tokens.parenthesised(self.term)
        if function == "cat" and not arguments:
            return ast.Constant("", Primitive.SYMBOL, span=tokens.since(start))
        return ast.Call.make(function, arguments, None, None, tokens.since(start))

    def _aggregate(self) -> ast.Term:
        tokens, start = self.tokens, self.tokens.start
        function = tokens.advance()
        if function in FUNCTIONS and tokens.kind == "(" and self._has_several_arguments():
            return self._applied(function, start)
        target = ast.Constant(1, span=tokens.since(start)) if function == "count" else self.term()
        tokens.expect(":", help=f"write `{function}{' x' * (function != 'count')} : {{ r(x) }}`")
        if not tokens.accept("{"):
            return ast.Aggregate(function, target, (self.atom(),), span=tokens.since(start))
        body, unread = list[ast.Literal](), [self.disjunction()]
        tokens.expect("}", "`,` or `}`")
        while unread:
            match unread.pop():
                case ast.Conjunction(parts):
                    unread += reversed(parts)
                case ast.Disjunction(()):
                    body.append(ast.Comparison("!=", ast.Constant(0), ast.Constant(0)))
                case ast.Atom() | ast.Comparison() as literal:
                    body.append(literal)
                case _:
                    message = "an aggregate cannot hold a disjunction or a `forall`"
                    tokens.fail(
                        message, "give that part a relation of its own", tokens.since(start)
                    )
        return ast.Aggregate(function, target, tuple(body), span=tokens.since(start))

    def _has_several_arguments(self) -> bool:
        """Tell the function `max(a, b)` from the aggregate `max (a + b) : …`."""
        tokens, here, depth = self.tokens, self.tokens.mark(), 0
        while tokens.kind not in ("end", "directive") and (tokens.kind, depth) not in (
            (",", 1),
            (")", 1),
        ):
            depth += (tokens.kind in "([{") - (tokens.kind in ")]}")
            tokens.advance()
        has_comma = tokens.kind == ","
        tokens.reset(here)
        return has_comma

    def _prefixed(self) -> ast.Term:
        start, function = self.tokens.start, PREFIX_OPERATORS[self.tokens.advance()]
        operand = self.term(PREFIX_PRECEDENCE)
        span = self.tokens.since(start)
        # The least number is written as minus a number that would not fit by itself.
        match function, operand:
            case "negate", ast.Constant(int() | float() as value, None | Primitive.FLOAT):
                return ast.Constant(0 - value, operand.type, span=span)
        return ast.Call(function, (operand,), span=span)

    def whole_number(self, wanted: str) -> int:
        if self.tokens.kind != "integer":
            self.tokens.expected(wanted)
        return int(self._number().value)

    def _number(self) -> ast.Constant:
        tokens, span, kind = self.tokens, self.tokens.span, self.tokens.kind
        text = tokens.advance()
        if kind == "float":
            return ast.Constant(float(text), Primitive.FLOAT, span=span)
        if len(text) > _LONGEST_INTEGER:
            tokens.fail("this number does not fit in 64 bits", "use a symbol for it", span)
        if kind == "address":
            parts = [int(part) for part in text.split(".")]
            if max(parts) > 255:
                tokens.fail("this IPv4 address is out of range", "each part is at most 255", span)
            # Soufflé reads an address as a signed 32-bit number, whatever its word size.
            return ast.Constant(int.from_bytes(parts, "big", signed=True), span=span)
        digits = text.removesuffix("u")
        value = int(digits, {"0x": 16, "0b": 2}.get(digits[:2], 10))
        return ast.Constant(value, None if digits == text else Primitive.UNSIGNED, span=span)

    def _refuse_as_function(self, name: ast.Name) -> NoReturn:
        help = did_you_mean(name.text, FUNCTIONS, "a relation can only be used as an atom")
        self.tokens.fail(f"`{name}` is not a function", help, name.span)
