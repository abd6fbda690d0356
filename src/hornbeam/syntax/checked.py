"""A program that has passed the checks: the form that rewrites, planners and engines work on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

from hornbeam.errors import Diagnostic, Span
from hornbeam.frozen import replace
from hornbeam.syntax.ast import (
    Atom,
    Declaration,
    Domain,
    Module,
    Primitive,
    Row,
    Rule,
    Term,
    VariableOrder,
)


class Shape:
    """A record type or an algebraic data type. It may be among its own fields."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.constructors: dict[str, dict[str, Kind]] = {}  # `[]`, or each `$Branch`

    def __str__(self) -> str:
        return self.name


Kind: TypeAlias = Primitive | Shape


class Schema(NamedTuple):
    name: str
    columns: tuple[str, ...]
    types: tuple[Primitive, ...]
    domains: Mapping[int, Domain] = {}  # of the columns that are finite
    physical: Mapping[int, int] = {}  # see `Attribute.physical`
    shapes: Mapping[int, Shape] = {}  # of the columns that hold records

    @property
    def kinds(self) -> list[Kind]:
        return [self.shapes.get(column, type) for column, type in enumerate(self.types)]

    def __str__(self) -> str:
        pairs = zip(self.columns, self.kinds, strict=True)
        return f"{self.name}({', '.join(f'{column}: {type}' for column, type in pairs)})"


class Channel(NamedTuple):
    """Where a relation is read from or written to. Without a `filename`, a standard stream."""

    relation: str
    filename: str | None
    delimiter: str
    headers: bool
    span: Span
    format: str = "text"  # or "rfc4180", "json", "sqlite", "parquet", "atoms", "bdd" or "tuples"
    is_optional: bool = False
    # For each column, its physical domain in bddbddb and that domain's first variable.
    file_domains: tuple[tuple[str, int], ...] = ()
    columns: tuple[int, ...] = ()  # the field that each column is read from, if not its own
    compress: bool = False
    as_objects: bool = False  # for JSON

    # How an input was saved. What is not among the options `given` may be told from the file.
    given: frozenset[str] = frozenset()
    encoding: str | None = None
    newline: str | None = None
    blanks: str | None = None
    decimal: str = "."
    other_names: tuple[str, ...] = ()  # to try if there is no such file
    most_fields: int = 0  # if set, a longer row is an error


class PathCount(NamedTuple):
    """Defines `head(from, to, count, first)` for some edges of a graph.

    `count` paths reach `from`; continued along the edge, they are those numbered from `first` on.
    A node is a value together with the variable that stands for it in `roots` and `edges`.
    """

    head: Atom
    roots: Atom
    edges: tuple[Atom, ...]
    most_paths: int

    @property
    def dependencies(self) -> list[Atom]:
        """Like negated relations, these must be complete first."""
        return [replace(atom, negated=True) for atom in (self.roots, *self.edges)]


class LatticeColumn(NamedTuple):
    """`terms` are the top of a flat lattice, the delay of an interval, or the `Lub` of Soufflé's.

    For a finite one they are the members, none before one below it, and `below` has their order.
    """

    kind: str  # min, max, flat, interval, finite or functor
    terms: tuple[Term, ...] = ()
    below: tuple[tuple[int, int], ...] = ()


class Criterion(NamedTuple):
    column: int
    prefers_less: bool
    is_strict: bool


class Ranking(NamedTuple):
    """A row drops out if another has the same `key`, and is as good by each of the `criteria`.

    The columns that these leave out are *carried along*.
    """

    key: tuple[int, ...]
    criteria: tuple[Criterion, ...]


@dataclass(frozen=True, eq=False)
class CheckedProgram:
    """Every term in `rules` has its type, and every rule is safe."""

    schemas: Mapping[str, Schema]
    rules: Sequence[Rule]
    facts: Mapping[str, Sequence[Row]]
    inputs: Sequence[Channel] = ()
    outputs: Sequence[Channel] = ()
    print_sizes: Sequence[str] = ()
    path_counts: Sequence[PathCount] = ()
    variable_order: VariableOrder | None = None
    # Its types and relations as written, for checking queries.
    declarations: Module = field(default_factory=lambda: Module(()))
    folder: str | None = None  # where its facts are, if the program says

    # Where the given rows of a relation go, if a rewrite has put other relations before it.
    entries: Mapping[str, str] = field(default_factory=dict)
    set_columns: Mapping[str, int] = field(default_factory=dict)  # where a pass knows the best
    size_limits: Mapping[str, int] = field(default_factory=dict)
    pragmas: Mapping[str, str] = field(default_factory=dict)
    lattices: Mapping[str, Mapping[int, "LatticeColumn"]] = field(default_factory=dict)
    rankings: Mapping[str, Ranking] = field(default_factory=dict)
    fixpoints: Mapping[str, str] = field(default_factory=dict)  # "least" or "greatest"
    functors: Mapping[str, tuple[Sequence[Kind], Kind]] = field(default_factory=dict)
    warnings: Sequence[Diagnostic] = ()
    written: "CheckedProgram | None" = None  # before any lowering, for proofs to cite; no facts
    # What was consulted to read it, besides its own text: each absolute path, with the `digest` of
    # the bytes there, or None if there was no file. The key `CLOCK` marks a use of the time.
    files: Mapping[str, bytes | None] = field(default_factory=dict)

    @cached_property
    def declared(self) -> Mapping[str, Declaration]:
        """The relations that the user named, as opposed to those that passes have added."""
        statements = self.declarations.statements
        return {each.name.text: each for each in statements if isinstance(each, Declaration)}

    def entry(self, relation: str) -> str:
        return self.entries.get(relation, relation)

    @property
    def definitions(self) -> list[Rule | PathCount]:
        return [*self.rules, *self.path_counts]


@dataclass(frozen=True, eq=False)
class Stratum:
    """Relations that depend on one another, and the rules that define them."""

    relations: tuple[str, ...]
    rules: Sequence[Rule]
    path_counts: tuple[PathCount, ...] = ()  # one, in the place of rules

    @cached_property
    def reads(self) -> tuple[str, ...]:
        definitions: list[Rule | PathCount] = [*self.rules, *self.path_counts]
        return tuple(
            dict.fromkeys(atom.relation for each in definitions for atom in each.dependencies)
        )

    @cached_property
    def members(self) -> frozenset[str]:
        return frozenset(self.relations)

    @cached_property
    def is_recursive(self) -> bool:
        return not self.members.isdisjoint(self.reads)

    @cached_property
    def phases(self) -> int:
        return 1 + max((rule.phase for rule in self.rules), default=0)

    def recurses_in(self, rule: Rule) -> bool:
        return any(atom.relation in self.members for atom in rule.positive_atoms)
