"""The steps that turn a DataFrame of bindings into the next. Each is one DataFrame operation."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from hornbeam.syntax import ast

Age: TypeAlias = Literal["all", "old", "new"]


@dataclass(frozen=True)
class Operand:
    """An atom, and which of its relation's tuples it reads."""

    atom: ast.Atom
    age: Age = "all"

    def __str__(self) -> str:
        return str(self.atom) if self.age == "all" else f"{self.age} {self.atom}"


@dataclass(frozen=True)
class Match:
    """A join; a semijoin if the atom binds nothing, and an antijoin if it is negated."""

    operand: Operand
    expected_rows: float  # before it

    def __str__(self) -> str:
        return f"match {self.operand}"


@dataclass(frozen=True)
class Compute:
    """The value is a variable, a constant or one call on those. A range gives many rows."""

    variable: ast.Variable
    value: ast.Term

    def __str__(self) -> str:
        return f"compute {self.variable} = {self.value}"


@dataclass(frozen=True)
class Test:
    """Its sides are variables or constants, except that the right one may be a range."""

    comparison: ast.Comparison

    def __str__(self) -> str:
        return f"test {self.comparison}"


@dataclass(frozen=True)
class Fold:
    """If `is_driven`, its steps start from the outer variables' values, and else from nothing."""

    variable: ast.Variable
    aggregate: ast.Aggregate
    steps: tuple["Step", ...]
    is_driven: bool

    def __str__(self) -> str:
        steps = "; ".join(map(str, self.steps))
        return f"fold {self.variable} = {self.aggregate.function} {self.aggregate.target} [{steps}]"


@dataclass(frozen=True)
class Narrow:
    """Keeps only these variables, and one of each row, before a join multiplies the repeats."""

    names: tuple[str, ...]

    def __str__(self) -> str:
        return f"narrow to {', '.join(self.names)}"


Step: TypeAlias = Match | Compute | Test | Fold | Narrow


@dataclass(frozen=True)
class Chain:
    steps: tuple[Step, ...]
    work: float  # the rows that it is expected to read and to make

    def __str__(self) -> str:
        return "; ".join(map(str, self.steps))
