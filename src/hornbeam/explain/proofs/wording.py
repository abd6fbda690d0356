"""Says what the literals of a rule came to, without the names that rewrites have made up."""

from collections.abc import Iterable

from hornbeam.explain.proofs.bindings import Bindings
from hornbeam.explain.proofs.proof import Kind, Proof
from hornbeam.explain.proofs.rules import Rulebook, WrittenRule, is_written, text_of
from hornbeam.explain.proofs.values import Values
from hornbeam.syntax import ast


class Wording:
    def __init__(self, book: Rulebook, values: Values) -> None:
        self._book, self._values = book, values

    def fact(self, kind: Kind, name: str, row: ast.Row, note: str = "") -> Proof:
        kinds = self._book.core.schemas[name].kinds
        text = f"{name}({', '.join(map(self._values.text, row, kinds))})"
        return Proof(kind, text, name, tuple(map(self._values.public, row, kinds)), note=note)

    def bindings(self, variables: Iterable[ast.Variable], known: Bindings) -> dict[str, ast.Value]:
        public = self._values.public
        return {v.name: public(known[v.name], v.type) for v in variables if v.name in known}

    def filled(self, rule: WrittenRule, literal: ast.Literal, bindings: Bindings) -> str:
        """Return the text of a literal with values in the place of its variables."""

        def fill(term: ast.Term) -> ast.Term:
            if isinstance(term, ast.Variable) and term.name in bindings:
                return ast.Variable(self._values.text(bindings[term.name], term.type))
            if isinstance(term, ast.Variable) and term.name in rule.meanings:
                return fill(rule.meanings[term.name])
            if isinstance(term, ast.Variable | ast.Aggregate):
                return ast.Variable(as_written(term) or "_")
            return ast.with_parts(term, fill)

        return str(ast.with_terms(literal, fill))

    def is_helper(self, relation: str) -> bool:
        """Say whether the reader of a dialect, or a check, has made the relation up."""
        declaration = self._book.written.declared.get(relation)
        if "@" in relation:
            return not relation.startswith("query@")
        return not (declaration and declaration.name.span.source.text)


def as_written(node: ast.Node) -> str:
    return " ".join(line.strip() for line in text_of(node).splitlines())


def source_of(rule: WrittenRule, index: int) -> ast.Literal:
    """Return a literal of the rule's body as it was before its expressions were named."""
    return (rule.source.body if index < len(rule.source.body) else rule.body)[index]


def aggregate_in(literal: ast.Literal) -> ast.Aggregate | None:
    """Return the aggregate that an equation names, if the program has it."""
    term = literal.right if isinstance(literal, ast.Comparison) else None
    return term if isinstance(term, ast.Aggregate) and text_of(term) else None


def is_forall(aggregate: ast.Aggregate) -> bool:
    """One that is negated is a plain count of counterexamples."""
    return text_of(aggregate).startswith("forall")


def is_bookkeeping(literal: ast.Comparison, source: ast.Literal) -> bool:
    """Say whether a comparison is one that nobody wrote, or only names a record or a value."""
    if any(is_forall(each) or not text_of(each) for each in ast.aggregates(source)):
        return True
    if literal is source and ast.is_constructor(literal.right):
        return True
    if literal.operator == "=" and type(source) is ast.Comparison:
        sides = [each for each in (source.left, source.right) if isinstance(each, ast.Variable)]
        if len(sides) == 2 and not all(map(is_written, sides)):
            return True
    is_domain = ast.is_range(literal.right) and not text_of(literal.right).startswith("range")
    return is_domain or not text_of(literal)
