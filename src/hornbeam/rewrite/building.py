"""What the passes that add relations and rules have in common."""

from collections.abc import Callable, Iterable, Sequence

from hornbeam.frozen import replace
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import CheckedProgram, Schema


class Additions:
    """A program while a pass changes it."""

    def __init__(self, program: CheckedProgram) -> None:
        self.program = program
        self.schemas, self.entries = dict(program.schemas), dict(program.entries)
        self.rules = list(program.rules)

    def like(self, name: str, suffix: str) -> str:
        """Add a relation with the columns of another."""
        self.schemas[f"{name}@{suffix}"] = self.schemas[name]._replace(name=f"{name}@{suffix}")
        return f"{name}@{suffix}"

    def divert(self, names: Iterable[str], suffix: str, with_rules: bool = True) -> None:
        """Send each relation's given rows, and what its rules derive, to a new relation."""
        entry_of = {name: self.like(name, suffix) for name in names}
        self.entries = entry_of | {n: entry_of.get(e, e) for n, e in self.entries.items()}
        for index, rule in enumerate(self.rules if with_rules else ()):
            if rule.head.relation in entry_of:
                head = replace(rule.head, relation=entry_of[rule.head.relation])
                self.rules[index] = replace(rule, head=head)

    def add(self, head: ast.Atom, *body: ast.Literal, phase: int = 0) -> None:
        self.rules.append(ast.Rule(head, body, phase=phase))

    def done(self) -> CheckedProgram:
        return replace(self.program, schemas=self.schemas, rules=self.rules, entries=self.entries)


def columns_of(schema: Schema, mark: str = "'") -> list[ast.Term]:
    """Return a variable for each column, under names that no program can use."""
    return [
        ast.Variable(f"{name}{mark}", type)
        for name, type in zip(schema.columns, schema.types, strict=True)
    ]


def projected(schema: Schema, name: str, columns: tuple[int, ...]) -> Schema:
    return Schema(
        name,
        tuple(schema.columns[c] for c in columns),
        tuple(schema.types[c] for c in columns),
        {i: schema.domains[c] for i, c in enumerate(columns) if c in schema.domains},
        shapes={i: schema.shapes[c] for i, c in enumerate(columns) if c in schema.shapes},
    )


def atom(relation: str, terms: Iterable[ast.Term]) -> ast.Atom:
    return ast.Atom(relation, tuple(terms))


def quiet(relation: str, terms: Iterable[ast.Term]) -> ast.Atom:
    return ast.Atom(relation, tuple(terms), is_quiet=True)


def no(relation: str, terms: Iterable[ast.Term]) -> ast.Atom:
    return ast.Atom(relation, tuple(terms), negated=True)


def number(value: int) -> ast.Constant:
    return ast.Constant(value, Primitive.NUMBER)


def equal(left: ast.Term, right: ast.Term) -> ast.Comparison:
    return ast.Comparison("=", left, right)


def aggregate(
    function: str, target: ast.Term, body: Sequence[ast.Literal], outer: Iterable[ast.Term]
) -> ast.Aggregate:
    """The variables that are not among `outer` must have names that the rule has nowhere else."""
    shared = ast.names(*outer)
    used = {
        variable.name: variable
        for variable in ast.variables(target, *body)
        if variable.name in shared
    }
    return ast.Aggregate(function, target, tuple(body), tuple(used.values()), target.type)


def map_atoms(rule: ast.Rule, change: Callable[[ast.Atom], Iterable[ast.Literal]]) -> ast.Rule:
    """Replace each atom of the body, outside aggregates, by some literals."""
    parts = (
        change(literal) if isinstance(literal, ast.Atom) else (literal,) for literal in rule.body
    )
    return replace(rule, body=tuple(literal for part in parts for literal in part))


def without_wildcards(atom: ast.Atom, mark: str) -> ast.Atom:
    terms = enumerate(atom.arguments)
    named = (
        ast.Variable(f"_{mark}{i}", t.type) if isinstance(t, ast.Wildcard) else t for i, t in terms
    )
    return replace(atom, arguments=tuple(named))
