"""Reads one rule or query of bddbddb, and says it in native terms.

Every variable there has a domain, over which it ranges if nothing binds it. In a negated atom `_`
means "for some value" and `*` "for all", which is what the native `_` means there.
"""

from dataclasses import replace

from hornbeam.errors import did_you_mean
from hornbeam.syntax import ast
from hornbeam.syntax.bddbddb.catalogue import Catalogue, Relation
from hornbeam.syntax.operators import COMPARISONS
from hornbeam.syntax.tokens import Tokens

_FOR_ALL = "*"
_HINTS = ("split", "single", "cacheafterrename", "findbestorder", "trace", "tracefull")


def refuse_java(tokens: Tokens) -> None:
    if tokens.kind == "{" or (tokens.text in ("pre", "post") and tokens.peek() == "{"):
        help = "remove the block, and do its work in Python on the results of `hornbeam.load`"
        tokens.fail("Hornbeam cannot run embedded Java", help)


class RuleReader:
    def __init__(
        self, tokens: Tokens, catalogue: Catalogue, is_strict: bool, unreadable: set[str]
    ) -> None:
        self.tokens, self.catalogue = tokens, catalogue
        self.is_strict, self.unreadable = is_strict, unreadable
        self.start = tokens.start
        self.domains: dict[str, str] = {}  # of the variables
        self.helpers: list[ast.Statement] = []
        self.fresh = 0

    def statements(self) -> list[ast.Statement]:
        tokens, literals = self.tokens, [self._literal()]
        is_rule = tokens.kind in (":-", ".")
        if tokens.accept(":-" if is_rule else ","):
            literals += tokens.separated(self._literal)
        tokens.expect("." if is_rule else "?", "`,` or `.`" if is_rule else "`:-`, `.`, `,` or `?`")
        span = tokens.since(self.start)
        if any(
            isinstance(part, ast.Atom) and part.relation in self.unreadable for part in literals
        ):
            return []
        self._infer_domains(literals)
        if not is_rule:
            literals.insert(0, self._query_head(literals))
        is_numbering = self._options()
        head, *body = literals
        if not isinstance(head, ast.Atom) or head.negated:
            tokens.fail("a rule must start with an atom that is not negated", span=head.span)
        head = self._with_values(head, ast.Wildcard())
        if is_numbering:
            atoms = tuple(part for part in body if isinstance(part, ast.Atom) and not part.negated)
            if not body or len(atoms) < len(body):
                tokens.fail("a `number` rule takes the roots and the edges, and no more", span=span)
            return [ast.Numbering(head, atoms, span=span)]
        body = [self._native(literal) for literal in body]
        clause = ast.Clause((head,), ast.Conjunction((*body, *self._ranges(head, body))), span=span)
        return [*self.helpers, clause]

    # Reading

    def _literal(self) -> ast.Literal:
        tokens, start = self.tokens, self.tokens.start
        if tokens.kind == "?":
            tokens.fail("come-from queries are not supported", "write the query as `r(x, 1)?`")
        negated = tokens.accept("!")
        if negated or tokens.peek() == "(":
            name = tokens.expect("word", "the name of a relation")
            return ast.Atom(
                name, tokens.parenthesised(self._term), negated, span=tokens.since(start)
            )
        left = self._term()
        if tokens.kind not in (*COMPARISONS, "=>"):
            tokens.expected("`(` or a comparison")
        return ast.Comparison(tokens.advance(), left, self._term(), span=tokens.since(start))

    def _term(self) -> ast.Term:
        tokens, span = self.tokens, self.tokens.span
        if tokens.kind == "string":
            return ast.Constant(tokens.advance()[1:-1], span=span)
        word = (
            tokens.advance()
            if tokens.kind == _FOR_ALL
            else tokens.expect("word", "a variable or a value")
        )
        if word[0] in "0123456789":
            if not (word.isascii() and word.isdigit() and len(word) < 30):
                tokens.fail(
                    f"`{word}` is not a number", "a variable cannot start with a digit", span
                )
            return ast.Constant(int(word), span=span)
        return ast.Wildcard(span=span) if word == "_" else ast.Variable(word, span=span)

    def _options(self) -> bool:
        tokens, is_numbering = self.tokens, False
        while tokens.kind != "end" and not tokens.text.startswith("#"):
            refuse_java(tokens)
            span, option = tokens.span, tokens.expect("word", "an option, or the end of the line")
            if option == "number":
                is_numbering = True
            elif option == "modifies" and tokens.kind == "(":
                tokens.parenthesised(lambda: tokens.expect("word", "a relation"))
            elif option in ("pri", "modifies"):
                tokens.accept("=")
                tokens.expect("word", "a value")
            elif option not in _HINTS:
                help = did_you_mean(option, ("number", *_HINTS), "a line holds one rule")
                tokens.fail(f"unknown rule option `{option}`", help, span)
        return is_numbering

    def _query_head(self, body: list[ast.Literal]) -> ast.Atom:
        tokens, hidden = self.tokens, {_FOR_ALL}
        if tokens.text == "project":
            tokens.advance()
            while not tokens.accept(";"):
                hidden.add(tokens.advance() if tokens.kind == "," else tokens.expect("word", "`;`"))
        shown = {v.name: v for v in ast.variables(*body) if v.name not in hidden}
        name = f"query@{tokens.source.locate(self.start)[0]}"
        while name in self.catalogue.relations:  # from the same line of another file
            name += "'"
        head = ast.Atom(name, tuple(shown.values()), span=tokens.since(self.start))
        self._declare(head).options.append("printtuples")
        return head

    # Domains

    def _infer_domains(self, literals: list[ast.Literal]) -> None:
        tokens, relations = self.tokens, self.catalogue.relations
        atoms = [literal for literal in literals if isinstance(literal, ast.Atom)]
        for atom in (atom for atom in atoms if atom.relation in relations):
            attributes = relations[atom.relation].attributes
            if len(attributes) != len(atom.arguments):
                message = (
                    f"`{atom.relation}` has {len(attributes)} columns, not {len(atom.arguments)}"
                )
                tokens.fail(message, "give one argument for each column", atom.span)
            for term, attribute in zip(atom.arguments, attributes, strict=True):
                if isinstance(term, ast.Variable) and term.name != _FOR_ALL:
                    domain = self.domains.setdefault(term.name, attribute.type.text)
                    if domain != attribute.type.text:
                        message = f"`{term}` is used as both `{domain}` and `{attribute.type}`"
                        tokens.fail(message, "use another variable", term.span)
        pairs = [
            part for part in literals if isinstance(part, ast.Comparison) and part.operator != "=>"
        ]
        for pair in pairs * len(pairs):
            if domain_of_pair := self._domain_of(pair.left) or self._domain_of(pair.right):
                self.domains = dict.fromkeys(ast.names(pair), domain_of_pair) | self.domains
        for atom in atoms:
            if atom.relation not in relations:
                self._declare(atom, may_be_misspelt=True)
        for variable in ast.variables(*literals):
            if variable.name not in (*self.domains, _FOR_ALL):
                tokens.fail(
                    f"`{variable}` has no domain", "use it in a declared relation", variable.span
                )

    def _domain_of(self, term: ast.Term) -> str | None:
        return self.domains.get(term.name) if isinstance(term, ast.Variable) else None

    def _declare(self, atom: ast.Atom, may_be_misspelt: bool = False) -> Relation:
        domains = [self._domain_of(term) for term in atom.arguments]
        if not all(domains) or (may_be_misspelt and self.is_strict):
            help = did_you_mean(
                atom.relation, self.catalogue.relations, "declare it before this rule"
            )
            self.tokens.fail(f"the relation `{atom.relation}` is not declared", help, atom.span)
        pairs = zip(atom.arguments, domains, strict=True)
        attributes = [
            ast.Attribute(ast.Name(str(term)), ast.Name(str(domain))) for term, domain in pairs
        ]
        relation = Relation(ast.Name(atom.relation, span=atom.span), attributes)
        return self.catalogue.relations.setdefault(atom.relation, relation)

    # Translation

    def _value(self, term: ast.Term, domain: str | None) -> ast.Term:
        if isinstance(term, ast.Constant) and isinstance(term.value, str):
            if domain is None:
                self.tokens.fail(f"{term} has no domain", "compare it with a variable", term.span)
            return replace(term, value=self.catalogue.value_of(term.value, domain))
        return term

    def _with_values(self, atom: ast.Atom, for_all: ast.Term) -> ast.Atom:
        pairs = zip(atom.arguments, self.catalogue.relations[atom.relation].attributes, strict=True)
        terms = (for_all if str(t) == _FOR_ALL else self._value(t, a.type.text) for t, a in pairs)
        return replace(atom, arguments=tuple(terms))

    def _native(self, literal: ast.Literal) -> ast.Literal:
        if isinstance(literal, ast.Comparison):
            if literal.operator == "=>":
                return self._mapping(literal)
            domain = self._domain_of(literal.left) or self._domain_of(literal.right)
            left, right = (self._value(side, domain) for side in ast.terms_of(literal))
            return replace(literal, left=left, right=right)
        if literal.negated:
            return self._with_values(self._naming(literal, "_"), ast.Wildcard())
        if _FOR_ALL in ast.names(literal):
            return self._for_all(self._naming(literal, "_"))
        return self._with_values(literal, ast.Wildcard())

    def _naming(self, atom: ast.Atom, placeholder: str) -> ast.Atom:
        """Put a new variable in the place of each `_` or `*`."""
        terms = list(atom.arguments)
        for column, attribute in enumerate(self.catalogue.relations[atom.relation].attributes):
            if str(terms[column]) == placeholder:
                self.fresh += 1
                terms[column] = ast.Variable(f"any?{self.fresh}", span=terms[column].span)
                self.domains[f"any?{self.fresh}"] = attribute.type.text
        return replace(atom, arguments=tuple(terms))

    def _for_all(self, atom: ast.Atom) -> ast.Atom:
        """`r(x, *)` holds where there is no `y` for which `r(x, y)` fails."""
        kept = {v.name: v for v in ast.variables(atom) if v.name != _FOR_ALL}
        name = f"{atom.relation}@lacks{len(self.catalogue.relations)}"
        lacks = ast.Atom(name, tuple(kept.values()), span=atom.span)
        self._declare(lacks)
        failing = self._with_values(self._naming(atom, _FOR_ALL), ast.Wildcard())
        self.helpers.append(ast.Clause((lacks,), replace(failing, negated=True), span=atom.span))
        return replace(lacks, negated=True)

    def _mapping(self, comparison: ast.Comparison) -> ast.Atom:
        """`a => b` appends the members of a's domain to those that b's domain has names for."""
        source, target = (self._domain_of(side) for side in ast.terms_of(comparison))
        if not source or not target:
            self.tokens.fail("`=>` takes two variables", span=comparison.span)
        atom = ast.Atom(f"{source}@{target}", ast.terms_of(comparison), span=comparison.span)
        if atom.relation not in self.catalogue.relations:
            self._declare(atom)
            names, labels = self.catalogue.labels[source], self.catalogue.labels[target]
            count = len(names) or self.catalogue.domains[source].size
            if not labels or len(labels) + count > min(
                self.catalogue.domains[target].size, 1 << 24
            ):
                help = f"give `{target}` a map file, and room for both"
                self.tokens.fail(
                    f"`{source}` does not fit after the names of `{target}`", help, atom.span
                )
            member = ast.Variable("member")
            shifted = ast.Call("+", (member, ast.Constant(len(labels))))
            head = replace(atom, arguments=(member, shifted))
            self.helpers.append(ast.Clause((head,), _below(member, count), span=atom.span))
            labels += names or [f"{source}_{number}" for number in range(count)]
        return atom

    def _ranges(self, head: ast.Atom, body: list[ast.Literal]) -> list[ast.Literal]:
        """The checker ranges a variable of an atom over its domain. These are in no atom."""
        in_atoms = ast.names(head, *(part for part in body if isinstance(part, ast.Atom)))
        loose = {v.name: v for v in ast.variables(*body) if v.name not in in_atoms}
        return [
            _below(v, self.catalogue.domains[self.domains[name]].size) for name, v in loose.items()
        ]


def _below(variable: ast.Variable, size: int) -> ast.Comparison:
    return ast.Comparison("=", variable, ast.Call("range", (ast.Constant(0), ast.Constant(size))))
