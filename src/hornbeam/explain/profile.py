"""What each rule of a run has cost, and which one is running away."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from time import perf_counter

from hornbeam import _kernel
from hornbeam.clock import Clock
from hornbeam.engines.base import Applied
from hornbeam.engines.choice import Choice
from hornbeam.engines.explicit.plans import Plan, Planned
from hornbeam.errors import NOWHERE, Diagnostic, Span, printable
from hornbeam.facts.tables import Tables
from hornbeam.plan.joins.logical import Read, logical_form
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Channel, Stratum

_NODE_BYTES = 12
_RULE_WIDTH = 72
_NOTABLE_WORK, _OUTSIZED_WORK = 10**8, 2000  # in all, and for each tuple; see plan/joins/costs.py
_STAGES = {
    "reading": "getting ready: preprocessing and parsing",
    "checking": "getting ready: checking",
    "rewriting": "getting ready: rewriting",
    "stratifying": "getting ready: strata and set columns",
    "cache": "getting ready: the cache",
    "planning": "getting ready: first plans ({:,})",
    "searching": "getting ready: searches ({:,})",
    "indexing": "numbering and indexing the inputs",
    "writing": "writing",
}


@dataclass
class Cost:
    """Of a rule; or, with no `span`, of the work that `subject` describes."""

    subject: str
    span: Span = NOWHERE
    seconds: float = 0.0
    tuples: int | None = None  # those that it was the first to derive
    bytes: int | None = None  # its share of its relation, by those tuples
    culprit: str = ""  # the atom to blame, if its work far exceeds the tuples that it touches


class Profile:
    """Give `on_task`, `on_progress` and `meter` to the run. Only a detailed one slows it."""

    def __init__(self, tables: Tables, clock: Clock, is_detailed: bool) -> None:
        self.meter, self._is_detailed = _kernel.Meter(is_detailed), is_detailed
        self._tables, self._clock, self._started = tables, clock, perf_counter()
        self._before = sum(clock.seconds.values())
        self._task: Channel | Choice | None = None
        self._plans: dict[Plan, Planned] = {}
        self._task_started = self._started
        self._spent: dict[Channel | Choice, float] = defaultdict(float)
        self._applied: dict[Span, Cost] = {}
        self._last_applied = NOWHERE
        self._sizes: dict[str, tuple[int, int]] = {}  # tuples and bytes

    def on_task(self, task: object) -> None:
        if isinstance(task, Planned):
            self._plans[task.plan] = task
            if self._is_detailed:  # inputs are not measured otherwise
                reads = ast.Rule(
                    task.query.head, (*task.query.joins, *task.query.conditions)
                ).dependencies
                self._measure([each.relation for each in reads if each.relation not in self._sizes])
        elif isinstance(task, Channel | Choice):
            self._switch_to(task)
        elif isinstance(task, str):
            self._switch_to(None)

    def on_progress(self, event: Applied | Sequence[str]) -> None:
        if isinstance(event, Applied):
            self._last_applied = span = event.rule.span
            cost = self._applied.setdefault(span, Cost("", span))
            cost.seconds += event.seconds
            cost.tuples = None if event.tuples is None else (cost.tuples or 0) + event.tuples
        elif self._is_detailed:
            self._measure(event)

    def _switch_to(self, task: Channel | Choice | None) -> None:
        now = perf_counter()
        if self._task and self._is_detailed:
            self._spent[self._task] += now - self._task_started
        self._task, self._task_started, self._last_applied = task, now, NOWHERE

    def _measure(self, names: Sequence[str]) -> None:
        for name in (name for name in names if name in self._tables):
            diagram, table = self._tables.symbolic.get(name), self._tables[name]
            held = _NODE_BYTES * len(diagram.graph) if diagram else table.relation.bytes()
            self._sizes[name] = self._tables.view(name).size, held

    def costs(self) -> list[Cost]:
        """Return the dearest first. The run may have been stopped."""
        if isinstance(self._task, Choice):
            self._measure(self._stratum_at_work(self._task).relations)
        self._switch_to(None)
        rules = self._rule_costs()
        others = [cost for task in self._spent if (cost := self._task_cost(task))]
        stages = [
            Cost(_STAGES[name].format(self._clock.times[name]), seconds=seconds)
            for name, seconds in self._clock.seconds.items()
        ]
        costs = sorted([*rules, *others, *stages], key=lambda cost: -cost.seconds)
        rest = self._before + perf_counter() - self._started - sum(cost.seconds for cost in costs)
        return [*costs, Cost("the rest", seconds=max(0.0, rest))]

    def _rule_costs(self) -> list[Cost]:
        costs: dict[object, Cost] = {s: c for s, c in self._applied.items() if s != NOWHERE}
        plans: dict[object, list[Plan]] = {}
        for plan, planned in self._plans.items():
            _, tuples, seconds, _ = self.meter.tally(plan.pipeline)
            span, head = planned.query.span, planned.query.head.relation
            subject = f"upkeep of {_as_declared(head)}" if span == NOWHERE else ""
            cost = costs.setdefault(subject or span, Cost(subject, span))
            size, held = self._sizes.get(head, (0, 0))
            cost.seconds += seconds
            cost.tuples = (cost.tuples or 0) + tuples
            cost.bytes = (cost.bytes or 0) + held * min(tuples, size) // max(1, size)
            plans.setdefault(subject or span, []).append(plan)
        for key, own in plans.items():
            heaviest = max(own, key=lambda plan: sum(self.meter.work(plan.pipeline)))
            costs[key].culprit = self._culprit(heaviest, costs[key].tuples or 0)
        return list(costs.values())

    def _culprit(self, plan: Plan, derived: int) -> str:
        """Blame the last atom that was read before the step that took most of the work."""
        work = self.meter.work(plan.pipeline)
        if sum(work) < _NOTABLE_WORK:
            return ""
        parts = logical_form(plan.source[0][0]).parts
        atoms = {n: part.atom for n, part in enumerate(parts) if isinstance(part, Read)}
        read = sum(
            self._sizes.get(name, (0, 0))[0] for name in {a.relation for a in atoms.values()}
        )
        if sum(work) < _OUTSIZED_WORK * (read + derived):
            return ""
        before = plan.parts[: work.index(max(work)) + 1]
        return next((str(atoms[part]) for part in reversed(before) if part in atoms), "")

    def _task_cost(self, task: Channel | Choice) -> Cost | None:
        seconds = self._spent[task]
        if isinstance(task, Channel):
            return Cost(f"reading {task.relation}", seconds=seconds)
        if task.engine == "explicit" and not task.stratum.path_counts:
            return None
        spans = {rule.span for rule in task.stratum.rules} - {NOWHERE}
        seconds -= sum(self._applied[span].seconds for span in spans & self._applied.keys())
        sizes = [self._sizes.get(name, (0, 0)) for name in task.stratum.relations]
        names = ", ".join(dict.fromkeys(map(_as_declared, task.stratum.relations)))
        tuples, held = map(sum, zip(*sizes, strict=True))
        return Cost(f"solving {names} ({task.engine})", NOWHERE, max(0.0, seconds), tuples, held)

    def blame(self, message: str) -> Diagnostic | None:
        """Say what the run was doing when it was stopped."""
        if isinstance(self._task, Channel):
            return Diagnostic(self._task.span, f"{message} while reading `{self._task.relation}`")
        if self._task is None:
            return None
        stratum = self._stratum_at_work(self._task)
        span = self._busiest(stratum)
        written = [rule for rule in stratum.rules if rule.span != NOWHERE]
        ranked = sorted(
            written, key=lambda rule: (rule.span != span, not stratum.recurses_in(rule))
        )
        if not ranked:
            return None
        name = ranked[0].head.relation
        is_listed = self._task.engine == "explicit" and name in self._tables
        size = self._tables[name].size if is_listed else 0
        growth = f"`{_as_declared(name)}`" + f", which had {size:,} tuples" * (size > 1)
        return Diagnostic(ranked[0].span, f"{message} while this rule was growing {growth}")

    def _stratum_at_work(self, last: Choice) -> Stratum:
        """Several strata may have been started together."""
        running = (each for plan, each in self._plans.items() if self.meter.tally(plan.pipeline)[3])
        is_joining = last.engine == "explicit" and not last.stratum.path_counts
        return next((each.stratum for each in running if is_joining), last.stratum)

    def _busiest(self, stratum: Stratum) -> Span:
        """In a loop that is the rule which has given most, and elsewhere the one that runs."""
        weights = Counter({self._last_applied: 1})
        for rule in filter(stratum.recurses_in, stratum.rules):
            weights[rule.span] += self._applied.get(rule.span, Cost("")).tuples or 0
        for plan, planned in self._plans.items():
            emitted, _, _, is_running = self.meter.tally(plan.pipeline)
            is_looping = planned.manner != "once" and planned.stratum.relations == stratum.relations
            weights[planned.query.span] += is_running + emitted * is_looping
        del weights[NOWHERE]
        return max(weights, key=weights.__getitem__, default=NOWHERE)


def _as_declared(relation: str) -> str:
    return relation.partition("@")[0]


def profile_lines(costs: Sequence[Cost]) -> Iterator[str]:
    total = sum(cost.seconds for cost in costs) or 1
    yield f"{'time':>10} {'':4} {'tuples':>14} {'memory':>9}  rule"
    for cost in costs:
        tuples = "" if cost.tuples is None else f"{cost.tuples:,}"
        memory = "" if cost.bytes is None else _amount(cost.bytes)
        share, what = cost.seconds / total, cost.subject or _excerpt(cost.span)
        yield printable(
            f"{1000 * cost.seconds:7.1f} ms {share:4.0%} {tuples:>14} {memory:>9}  {what}"
        )
        if cost.culprit:
            remark = (
                f"its work far exceeds its tuples; most of it comes from joining {cost.culprit}"
            )
            yield printable(f"{'':42}{remark}")


def _amount(size: int) -> str:
    return f"{size / 2**20:.1f} MB" if size >= 2**20 else f"{size / 2**10:.1f} KB"


def _excerpt(span: Span) -> str:
    file, line, _ = span.place()
    text = " ".join(span.source.text[span.start : span.end].split())
    return f"{file}:{line}  {text if len(text) <= _RULE_WIDTH else text[: _RULE_WIDTH - 3] + '...'}"
