"""The steps of a planned join.

A row binds some variables to values, and holds others as sets of candidates. It stands for every
combination of those, so work on a held variable is done a whole set at a time. Sets have names
such as `h#2`; a step that makes one drops the rows in which it is empty.
"""

from dataclasses import field
from typing import Literal, NamedTuple, TypeAlias

from hornbeam.frozen import frozen
from hornbeam.plan.algebra import Query
from hornbeam.plan.joins.bounds import Interval
from hornbeam.plan.layouts import Access
from hornbeam.syntax import ast

NO_PART = -1

# When a loop within an aggregate or an `Exists` may end early; see `Until` in kernel/joins/step.h.
Until: TypeAlias = Literal["end", "witness", "least", "greatest"]


@frozen
class Counted:
    """What the kernel counts for the step tells how selective this part of the query is."""

    part: int = field(default=NO_PART, compare=False, kw_only=True)


@frozen
class Scan(Counted):
    """Visit the keys that agree with the row at the `bound` positions, and bind the others."""

    into: str
    access: Access
    bound: tuple[int, ...]
    is_delta: bool = False
    until: Until = "end"

    @property
    def skips_columns(self) -> bool:
        return ast.Wildcard in map(type, self.access.keys)

    def __str__(self) -> str:
        terms = [*self.access.keys, self.access.value]
        given = ", ".join(str(terms[position]) for position in self.bound)
        return f"for {self.into} in {'Δ' * self.is_delta}{self.access}" + f" given {given}" * bool(
            given
        )


@frozen
class Lookup(Counted):
    into: str
    access: Access
    may_be_empty: bool = False

    def __str__(self) -> str:
        return f"{self.into} = {self.access}{' or ∅' * self.may_be_empty}"


@frozen
class Image(Counted):
    """Unite the lookups for all `members` of a set, put in the key at one position."""

    into: str
    access: Access
    position: int
    members: str

    def __str__(self) -> str:
        key = self.access.keys[self.position]
        return f"{self.into} = ⋃ {self.access} over {key} in {self.members}"


@frozen
class Each(Counted):
    """Members beyond the bounds may be skipped. Tests that follow decide on the rest."""

    variable: ast.Variable
    members: str
    bounds: tuple[Interval, ...] = ()
    until: Until = "end"

    def __str__(self) -> str:
        order = f", {self.until} first" * (self.until in ("least", "greatest"))
        return " ".join(map(str, ("for", self.variable, "in", self.members, *self.bounds))) + order


@frozen
class Combine(Counted):
    into: str
    left: str
    right: str
    subtracts: bool

    def __str__(self) -> str:
        return f"{self.into} = {self.left} {'-' if self.subtracts else '∩'} {self.right}"


@frozen
class Single(Counted):
    into: str
    term: ast.Term

    def __str__(self) -> str:
        return f"{self.into} = {{{self.term}}}"


@frozen
class Member(Counted):
    """With a wildcard and `negated`, this tests that the set is empty."""

    term: ast.Term
    members: str
    negated: bool = False

    def __str__(self) -> str:
        return f"if {self.term} {'∉' if self.negated else '∈'} {self.members}"


@frozen
class Compute(Counted):
    variable: str
    term: ast.Term
    is_probe: bool = False  # it is only looked for in relations, so a new value needs no code

    def __str__(self) -> str:
        if ast.is_range(self.term):
            return f"for {self.variable} in {self.term}"
        return f"{self.variable} = {self.term}"


@frozen
class Test(Counted):
    comparison: ast.Comparison

    def __str__(self) -> str:
        return f"if {self.comparison}"


@frozen
class Unpack(Counted):
    """Match a record against a constructor, and bind or test its fields."""

    record: ast.Variable
    pattern: ast.Call

    def __str__(self) -> str:
        return f"{self.pattern} = {self.record}"


@frozen
class Fold(Counted):
    """Run `steps` for each `group`. A result counts once for every choice from the `held` sets.

    With a `position`, the results are kept by its value, and each row takes those within `bounds`.
    """

    variable: str
    aggregate: ast.Aggregate
    steps: tuple["Step", ...]
    held: tuple[str, ...]
    group: str
    position: ast.Variable | None = None
    bounds: tuple[Interval, ...] = ()

    def __str__(self) -> str:
        what = " × ".join([str(self.aggregate.target), *(f"|{members}|" for members in self.held)])
        if self.position:
            what += " ".join(map(str, (" at", self.position, *self.bounds)))
        body, reuse = "; ".join(map(str, self.steps)), f" for each {self.group}" * bool(self.group)
        return (
            f"{self.variable} = {self.aggregate.function} of {what} over {{ {body} }}, once{reuse}"
        )


@frozen
class Exists(Counted):
    """Keep the rows that get through `steps` at least once."""

    steps: tuple["Step", ...]

    def __str__(self) -> str:
        return f"if any {{ {'; '.join(map(str, self.steps))} }}"


@frozen
class Distinct(Counted):
    """Rows that repeat a key may be dropped; or with a set, the members that the key has had."""

    key: tuple[ast.Variable, ...]
    members: str

    def __str__(self) -> str:
        return f"skip repeats of ({', '.join(filter(None, (*map(str, self.key), self.members)))})"


@frozen
class Emit(Counted):
    access: Access
    members: str

    def __str__(self) -> str:
        return f"{self.access} ∪= {self.members}"


Step: TypeAlias = (
    Scan
    | Lookup
    | Image
    | Each
    | Combine
    | Single
    | Member
    | Compute
    | Test
    | Unpack
    | Fold
    | Exists
    | Distinct
    | Emit
)


class Join(NamedTuple):
    query: Query
    steps: tuple[Step, ...]

    def __str__(self) -> str:
        lines, depth = [], 1
        for step in self.steps:
            lines.append("  " * depth + str(step))
            depth += str(step).startswith("for ")
        return "\n".join([str(self.query), *lines])
