"""What the server asks of a worker, and what it gets back.

Each request carries all that it depends on. A worker keeps its last results only to save time, so
it can be killed and replaced between any two requests.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar, dataclass_transform

PAGE_ROWS = 100

EditorName = Literal["rules", "facts", "bril"]
Arrangement = Literal["as given", "by column", "interleaved", "reversed", "sifted"]
R = TypeVar("R")


@dataclass_transform(frozen_default=True)
class Message:
    """Each subclass is a frozen dataclass that `wire` can carry."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        KINDS[cls.__name__] = dataclass(frozen=True)(cls)


KINDS: dict[str, type[Message]] = {}


class Request(Message, Generic[R]):
    """It is answered by an R, or by a Failure."""


class Limits(Message):
    seconds: float
    most_bytes: int


class Place(Message):
    editor: EditorName
    start: int
    end: int
    line: int


class Problem(Message):
    message: str
    help: str = ""
    place: Place | None = None
    is_warning: bool = False


class Failure(Message):
    problems: Sequence[Problem]
    is_fatal: bool = False  # the worker was stopped in mid-step, and must not be used again


class Job(Message):
    rules: str
    facts: str = ""
    engine: str = "auto"


class Fact(Message):
    """`text` can be asked about. It is empty if the fact is too long, or not the user's."""

    cells: Sequence[str]
    text: str


class CitedRule(Message):
    text: str
    origin: str  # such as `line 7` or `liveness.dl:3`
    place: Place | None


# Checking and running


class Checked(Message):
    warnings: Sequence[Problem]


class Check(Request[Checked]):
    job: Job


class Column(Message):
    name: str
    type: str
    is_numeric: bool


class Relation(Message):
    name: str
    columns: Sequence[Column]
    size: int
    role: Literal["output", "derived", "given"]


class Cost(Message):
    subject: CitedRule | str
    seconds: float
    tuples: int | None
    bytes: int | None


class Results(Message):
    relations: Sequence[Relation]
    costs: Sequence[Cost]
    warnings: Sequence[Problem]
    seconds: float


class Run(Request[Results]):
    job: Job


class Page(Message):
    rows: Sequence[Fact]
    number: int  # from 0; the last if the one asked for is past it
    matches: int


class GetPage(Request[Page]):
    job: Job
    relation: str
    filter: str = ""
    number: int = 0


# Explaining


class Step(Message):
    id: int
    kind: str
    text: str
    remark: str
    rule: CitedRule | None
    premises: Sequence[int]
    question: str  # the fact to ask about next, if this step only says that it fails or holds


class Steps(Message):
    """The step that was asked for, and then those nearest below it."""

    steps: Sequence[Step]


class Explain(Request[Steps]):
    job: Job
    fact: str
    step: int = 0


class RoundSummary(Message):
    stratum: int  # from 1, as in the graph; 0 if only rules that nobody wrote are in it
    relations: Sequence[str]
    number: int
    new: int
    derived: int


class Round(Message):
    all: Sequence[RoundSummary]
    note: str  # why there are no more, if the evaluation was cut short
    index: int
    page: Page
    rules: Sequence[CitedRule]  # those that gave new facts


class GetRound(Request[Round]):
    job: Job
    index: int = 0
    page: int = 0


class Stratum(Message):
    relations: Sequence[str]
    is_recursive: bool


class Dependency(Message):
    source: str
    target: str
    is_strict: bool  # through a negation or an aggregate


class Dependencies(Message):
    given: Sequence[str]
    strata: Sequence[Stratum]
    edges: Sequence[Dependency]


class GetDependencies(Request[Dependencies]):
    job: Job


class Stage(Message):
    title: str
    text: str


class Plan(Message):
    stages: Sequence[Stage]


class GetPlan(Request[Plan]):
    job: Job


# BDDs


class Level(Message):
    variable: str
    column: int
    nodes: int


class Node(Message):
    """0 and 1 stand for the terminals, and n + 2 for the node at index n."""

    level: int
    low: int
    high: int


class Diagram(Message):
    levels: Sequence[Level]
    nodes: Sequence[Node]  # none if there are too many to draw
    root: int
    numbered: Sequence[str]  # the columns whose values had to be given numbers


class Draw(Request[Diagram]):
    job: Job
    relation: str
    order: Sequence[str] = ()  # ignored unless it names just the relation's variables
    arrangement: Arrangement = "as given"


# Bril


class CheckBril(Request[Checked]):
    text: str


class Version(Message):
    """A Bril program, and how it ran."""

    lines: Sequence[str]
    size: int
    executed: int | None
    output: str
    error: str


class Change(Message):
    """A line of the listing side by side: its index before and after, where it has one."""

    before: int | None
    after: int | None
    is_same: bool


class Comparison(Message):
    before: Version
    after: Version
    changes: Sequence[Change]
    prints_the_same: bool


class Optimise(Request[Comparison]):
    text: str
    passes: Sequence[str]
    arguments: str = ""


class Line(Message):
    code: str
    notes: Sequence[str]


class Jump(Message):
    source: int
    target: int
    label: str


class Flow(Message):
    functions: Sequence[str]
    function: str
    blocks: Sequence[Sequence[Line]]
    jumps: Sequence[Jump]


class GetFlow(Request[Flow]):
    text: str
    passes: Sequence[str]
    analysis: str
    function: str = ""
