"""Writes the declarations and directives that a program without any leaves unsaid.

Columns and variables that meet have one type. It is a number where only numbers are written for it
or it is compared by size, and otherwise a symbol. Predicates that rules define are output, unless
there are queries, and those with neither facts nor rules are input.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count

from hornbeam.limits import MAX_COLUMNS
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.growth import Growth

_PRINTED = ((ast.Name("IO"), "stdout"), (ast.Name("headers"), "true"))


@dataclass
class Draft:
    dialect: str
    clauses: list[ast.Clause] = field(default_factory=list)
    queries: list[ast.Conjunction] = field(default_factory=list)
    # CS265's declarations, each with its role: input, output or none.
    declared: dict[str, tuple[ast.Atom, str]] = field(default_factory=dict)


class _Classes:
    """Union-find over columns and variables, with the types that were seen in each class."""

    def __init__(self) -> None:
        self._parent: dict[Hashable, Hashable] = {}
        self._seen: dict[Hashable, set[Primitive]] = {}

    def root(self, key: Hashable) -> Hashable:
        while (parent := self._parent.setdefault(key, key)) != key:
            self._parent[key] = key = self._parent[parent]
        return key

    def note(self, key: Hashable, primitive: Primitive) -> None:
        self._seen.setdefault(self.root(key), set()).add(primitive)

    def relate(self, key: Hashable, term: ast.Term, scope: int) -> None:
        if isinstance(term, ast.Variable):
            ours, theirs = self.root(key), self.root((scope, term.name))
            if ours != theirs:
                self._parent[theirs] = ours
                self._seen.setdefault(ours, set()).update(self._seen.pop(theirs, ()))
        elif isinstance(term, ast.Constant):
            self.note(key, term.type or Primitive.NUMBER)
        elif isinstance(term, ast.Call):
            self.note(key, Primitive.SYMBOL if term.function == "cat" else Primitive.NUMBER)
            for argument in term.arguments:
                self.relate(key, argument, scope)

    def type(self, key: Hashable) -> Primitive:
        seen = self._seen.get(self.root(key), set())
        return next(
            (p for p in (Primitive.SYMBOL, Primitive.FLOAT, Primitive.NUMBER) if p in seen),
            Primitive.SYMBOL,
        )


def declare(draft: Draft, examples: Mapping[str, tuple[Primitive, ...]]) -> ast.Module:
    answers = list(map(_answer, draft.queries, _answer_names(draft)))
    rules = [_with_parameters(clause) for clause in (*draft.clauses, *answers)]
    first_uses = {name: atom for name, (atom, _) in draft.declared.items()}
    classes = _Classes()
    for scope, rule in enumerate(rules):
        for literal in (rule.head, *rule.body):
            if isinstance(literal, ast.Atom) and draft.dialect != "cs265":
                first_uses.setdefault(literal.relation, literal)
            for key, term in _places(literal, scope):
                classes.relate(key, term, scope)
                # Read from a file as symbols, 10 would silently come before 9.
                if isinstance(literal, ast.Comparison) and literal.operator not in ("=", "!="):
                    classes.note(key, Primitive.NUMBER)
    for name, row in examples.items():
        for column, primitive in enumerate(row):
            classes.note((name, column), primitive)

    rules = [_with_typed_constants(rule, scope, classes) for scope, rule in enumerate(rules)]
    statements: list[ast.Statement] = [_declaration(atom, classes) for atom in first_uses.values()]
    statements += _directives(draft, rules, first_uses, {a.heads[0].relation for a in answers})
    if draft.dialect == "tclbdd":
        rules, helpers = _ranging(rules, first_uses, classes)
        statements += helpers
    statements += (
        ast.Clause((rule.head,), ast.Conjunction(rule.body), span=rule.span) for rule in rules
    )
    return ast.Module(tuple(statements))


def _answer_names(draft: Draft) -> Iterator[str]:
    """Yield `query1`, `query2` and so on, but for those that the program uses."""
    parts = [part for query in draft.queries for part in query.parts]
    for clause in draft.clauses:
        assert isinstance(clause.body, ast.Conjunction)
        parts += (*clause.heads, *clause.body.parts)
    taken = {part.relation for part in parts if isinstance(part, ast.Atom)}
    return (name for number in count(1) if (name := f"query{number}") not in taken)


def _answer(query: ast.Conjunction, name: str) -> ast.Clause:
    literals = [part for part in query.parts if isinstance(part, ast.Literal)]
    shown = {v.name: v for v in ast.variables(*literals) if not v.name.startswith("$")}
    return ast.Clause(
        (ast.Atom(name, tuple(shown.values()), span=query.span),),
        query,
        span=query.span,
    )


def _with_parameters(clause: ast.Clause) -> ast.Rule:
    """`$name` is a variable, bound by a relation of the same name that holds its one value."""
    assert isinstance(clause.body, ast.Conjunction)
    body = [part for part in clause.body.parts if isinstance(part, ast.Literal)]
    parameters = {v.name: v for v in ast.variables(*clause.heads, *body) if v.name.startswith("$")}
    given = (
        ast.Atom(name, (variable,), span=variable.span) for name, variable in parameters.items()
    )
    return ast.Rule(clause.heads[0], (*given, *body), span=clause.span)


def _places(literal: ast.Literal, scope: int) -> Iterator[tuple[Hashable, ast.Term]]:
    for column, term in enumerate(ast.terms_of(literal)):
        yield (
            (literal.relation, column) if isinstance(literal, ast.Atom) else (scope, literal),
            term,
        )


def _with_typed_constants(rule: ast.Rule, scope: int, classes: _Classes) -> ast.Rule:
    """Where numbers stand among symbols, they are symbols too."""

    def typed(literal: ast.L) -> ast.L:
        types = iter([classes.type(key) for key, _ in _places(literal, scope)])

        def constant(term: ast.Term) -> ast.Term:
            if next(types) == Primitive.SYMBOL and isinstance(term, ast.Constant):
                source, start, end = term.span  # as written, since 007 and 7 are two symbols
                text = term.value if isinstance(term.value, str) else source.text[start:end]
                return replace(term, value=text, type=Primitive.SYMBOL)
            return term

        return ast.with_terms(literal, constant)

    return replace(rule, head=typed(rule.head), body=tuple(map(typed, rule.body)))


def _declaration(atom: ast.Atom, classes: _Classes) -> ast.Declaration:
    names = [str(term).lstrip("$") for term in atom.arguments]
    if len(set(names)) < len(names) or not all(
        isinstance(term, ast.Variable) for term in atom.arguments
    ):
        names = [f"column{number + 1}" for number in range(len(names))]
    types = (ast.Name(classes.type((atom.relation, column)).value) for column in range(len(names)))
    attributes = tuple(map(ast.Attribute, map(ast.Name, names), types))
    return ast.Declaration(ast.Name(atom.relation, span=atom.span), attributes)


def _directives(
    draft: Draft, rules: list[ast.Rule], uses: Mapping[str, ast.Atom], answers: set[str]
) -> Iterator[ast.Directive]:
    heads, derived = (
        {rule.head.relation for rule in rules},
        {rule.head.relation for rule in rules if rule.body},
    )
    for relation, atom in uses.items():
        name = ast.Name(relation, span=atom.span)
        if draft.dialect == "cs265":
            if role := draft.declared[relation][1]:
                yield ast.Directive(role, name, ((ast.Name("IO"), "atoms"),) * (role == "input"))
        elif relation in answers:
            yield ast.Directive("output", name, _PRINTED)
        elif relation in derived and not answers:
            yield ast.Directive("output", name)
        elif relation not in heads and not relation.startswith("$"):
            yield ast.Directive("input", name, ((ast.Name("optional"), "true"),))


def _bound(rule: ast.Rule) -> set[str]:
    """Return the variables that get values from positive atoms, or from those by equations."""
    bound = ast.names(*rule.positive_atoms)
    equations = [each for literal in rule.body for each in ast.definitions(literal)]
    while more := {v.name for v, value in equations if ast.names(value) <= bound} - bound:
        bound |= more
    return bound


def _ranging(
    rules: list[ast.Rule], uses: Mapping[str, ast.Atom], classes: _Classes
) -> tuple[list[ast.Rule], list[ast.Statement]]:
    """In tclbdd every column is a finite domain. Its members here are the values of the facts."""
    derived = {rule.head.relation for rule in rules if rule.body}
    domains: dict[Hashable, str] = {}
    numbers, changed = count(1), []

    def named(term: ast.Term) -> ast.Term:
        return (
            ast.Variable(f"any{next(numbers)}?", span=term.span)
            if isinstance(term, ast.Wildcard)
            else term
        )

    for scope, rule in enumerate(rules):
        rule = replace(rule, head=ast.with_terms(rule.head, named))
        bound = _bound(rule)
        for literal in (rule.head, *rule.body):
            for key, term in _places(literal, scope):
                if isinstance(term, ast.Variable) and term.name not in bound:
                    domain = domains.setdefault(classes.root(key), f"domain{len(domains) + 1}?")
                    rule = replace(
                        rule, body=(*rule.body, ast.Atom(domain, (term,), span=term.span))
                    )
                    bound = _bound(rule)
        changed.append(rule)

    member, helpers = ast.Variable("member"), list[ast.Statement]()
    growth = Growth("listing the domains", "bind each variable in a positive atom", [])
    for root, domain in domains.items():
        helpers.append(
            ast.Declaration(
                ast.Name(domain),
                (ast.Attribute(ast.Name("member"), ast.Name(classes.type(root).value)),),
            )
        )
        for name, atom in uses.items():
            for column in (
                c for c in range(len(atom.arguments)) if classes.root((name, c)) == root
            ):
                terms = tuple(
                    member if c == column else ast.Wildcard() for c in range(len(atom.arguments))
                )
                written = (
                    r.head.arguments[column]
                    for r in rules
                    if r.head.relation == name and column < len(r.head.arguments)
                )
                changed += (
                    ast.Rule(ast.Atom(domain, (term,)), ())
                    for term in written
                    if isinstance(term, ast.Constant)
                )
                if name not in derived and len(terms) <= MAX_COLUMNS:  # a wider one is refused
                    growth.add(terms, atom.span)
                    changed.append(ast.Rule(ast.Atom(domain, (member,)), (ast.Atom(name, terms),)))
    return changed, helpers
