"""Reads the directives that declare something."""

from collections.abc import Iterator

from hornbeam.syntax import ast
from hornbeam.syntax.native.clauses import ClauseReader
from hornbeam.syntax.native.lexicon import QUALIFIERS, read_name, read_qualified_name, read_string
from hornbeam.syntax.native.shortcuts import read_plain_attributes

_IO_KINDS = ("input", "output", "printsize")
_LATTICES = ("min", "max", "flat", "interval")


class DeclarationReader:
    def __init__(self, clauses: ClauseReader) -> None:
        self.clauses, self.tokens = clauses, clauses.tokens
        self.names: list[str] = []  # what the current statement sets out to declare

    def read(self) -> Iterator[ast.Statement]:
        tokens, start = self.tokens, self.tokens.start
        kind = tokens.advance()[1:]
        match kind:
            case "decl":
                yield from self._relations()
            case "type" | "number_type" | "symbol_type":
                yield self._type(kind)
            case "domain":
                name = self._declared_name("the name of a domain")
                yield ast.Domain(name, self.clauses.whole_number("the number of its members"))
            case "contexts":
                head = self.clauses.atom()
                tokens.expect(":-")
                atoms = tokens.separated(self.clauses.atom)
                tokens.expect(".", "`,` or `.`")
                yield ast.Numbering(head, atoms, span=tokens.since(start))
            case "bddvarorder":
                yield ast.VariableOrder(
                    tokens.advance() if tokens.kind == "name" else read_string(tokens)
                )
            case "pragma":
                key = read_string(tokens)
                value = read_string(tokens) if tokens.kind == "string" else ""
                yield ast.Pragma(key, value, span=tokens.since(start))
            case "functor":
                yield self._functor()
            case "lattice":
                yield self._lattice()
            case "fixpoint" if tokens.text in ("least", "greatest"):
                yield from self._directives(tokens.advance())
            case "fixpoint":
                tokens.expected("`least` or `greatest`")
            case "plan":
                tokens.fail(
                    "`.plan` must follow a rule", "move it or remove it", tokens.since(start)
                )
            case _:
                yield from self._directives(kind)

    def _declared_name(self, wanted: str) -> ast.Name:
        self.names.append(self.tokens.text)
        return read_name(self.tokens, wanted)

    def _type_name(self) -> ast.Name:
        return read_qualified_name(self.tokens, "the name of a type")

    def _type(self, kind: str) -> ast.TypeDeclaration:
        tokens, name = self.tokens, self._declared_name("the name of a type")
        if kind == "type" and tokens.accept("<:"):
            return ast.Subtype(name, self._type_name())
        if kind != "type" or not tokens.accept("="):
            return ast.Subtype(name, ast.Name("number" if kind == "number_type" else "symbol"))
        if tokens.kind == "[":
            return ast.Structure(name, ((ast.Name("[]"), self._fields("[", "]")),))
        if tokens.peek() == "{":
            branches = tokens.separated(
                lambda: (self._declared_name("a branch"), self._fields("{", "}")), "|"
            )
            return ast.Structure(name, branches)
        return ast.Union(name, tokens.separated(self._type_name, "|"))

    def _fields(self, opener: str, closer: str) -> tuple[ast.Attribute, ...]:
        self.tokens.expect(opener)
        fields = () if self.tokens.kind == closer else self.tokens.separated(self._attribute)
        self.tokens.expect(closer, f"`,` or `{closer}`")
        return fields

    def _relations(self) -> Iterator[ast.Statement]:
        tokens = self.tokens
        names = tokens.separated(lambda: self._declared_name("the name of a relation"))
        attributes = read_plain_attributes(tokens) or tokens.parenthesised(self._attribute)
        qualifiers = []
        while tokens.kind in QUALIFIERS and tokens.kind != "choice-domain":
            span = tokens.span
            qualifiers.append(ast.Name(tokens.advance(), span=span))
        domains = tokens.separated(self._choice_domain) if tokens.accept("choice-domain") else ()
        kept = tuple(each for each in qualifiers if each.text not in _IO_KINDS)
        for name in names:
            yield ast.Declaration(name, attributes, kept, domains)
            yield from (ast.Directive(q.text, name) for q in qualifiers if q.text in _IO_KINDS)
        for index, qualifier in enumerate(qualifiers):
            if qualifier in qualifiers[:index]:
                tokens.fail(f"`{qualifier}` is given twice", "remove one", qualifier.span)

    def _choice_domain(self) -> tuple[ast.Name, ...]:
        def column() -> ast.Name:
            return read_name(self.tokens, "the name of a column")

        return self.tokens.parenthesised(column) if self.tokens.kind == "(" else (column(),)

    def _attribute(self) -> ast.Attribute:
        tokens, name = self.tokens, read_name(self.tokens, "the name of a column")
        tokens.expect(":", "`:` and a type", f"write `{name}: number`, or another type")
        type_name, physical, lattice, start = self._type_name(), None, None, tokens.start
        if tokens.accept("["):
            physical = self.clauses.whole_number("the number of a physical domain")
            tokens.expect("]")
        if tokens.accept("<"):
            kind = tokens.advance() if tokens.text in _LATTICES else ""
            takes_term = kind == "flat" or (kind == "interval" and tokens.kind != ">")
            argument = self.clauses.term(wanted="a value") if takes_term else None
            tokens.expect(">", help="write <min>, <max>, <flat TOP>, <interval> or <>")
            lattice = ast.LatticeUse(kind, argument, span=tokens.since(start))
        return ast.Attribute(name, type_name, physical, lattice)

    def _functor(self) -> ast.Functor:
        tokens, name = self.tokens, read_name(self.tokens, "the name of a functor")

        def parameter() -> ast.Name:
            return self._attribute().type if tokens.peek() == ":" else self._type_name()

        parameters = tokens.parenthesised(parameter)
        tokens.expect(":", "`:` and the type of the result")
        result = self._type_name()
        tokens.accept("stateful")
        return ast.Functor(name, parameters, result)

    def _lattice(self) -> ast.Lattice:
        tokens, name = self.tokens, self._type_name()

        def operator() -> tuple[ast.Name, ast.Term]:
            key = read_name(tokens, "`Lub`, `Glb`, `Bottom` or `Top`")
            tokens.expect("->")
            return key, self.clauses.term()

        has_operators = tokens.accept("<") and bool(tokens.expect(">"))
        tokens.expect("{")
        if has_operators:
            lattice = ast.Lattice(name, operators=tokens.separated(operator))
        else:
            lattice = ast.Lattice(
                name, tokens.separated(lambda: tokens.separated(self.clauses.term, "<"))
            )
        tokens.expect("}", "`,` or `}`")
        return lattice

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
