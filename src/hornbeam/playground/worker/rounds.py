"""The textbook's rounds, from the reference engine: the fast engines do not keep to them."""

from collections import Counter
from typing import NamedTuple

from hornbeam import _kernel, pipeline
from hornbeam.engines import reference
from hornbeam.engines.base import Applied, Run
from hornbeam.engines.watchdog import Stopped
from hornbeam.errors import NOWHERE, Span
from hornbeam.playground.messages import Fact, Page, Round, RoundSummary
from hornbeam.playground.worker.cells import fact_text, question
from hornbeam.playground.worker.listing import page_range
from hornbeam.playground.worker.places import clipped
from hornbeam.playground.worker.program import Program
from hornbeam.rewrite.alternate_bounds import UNDEFINED
from hornbeam.syntax.ast import Row
from hornbeam.syntax.printer import value_text

_MOST_ROUNDS = 1_000
_MOST_FACTS = 200_000
_MOST_RULES = 100
_MOST_NAMES = 20
_LONGEST_FACT = 300
_REMARKS = {
    "": "",
    "given": "",
    "new": "candidate",
    "kept": "kept",
    "dead": "beaten",  # see select_tuples
    "all": "assumed",
    "gone": "withdrawn",  # see lower_forall
    "maybe": "possible",  # see alternate_bounds
}


class _Record(NamedTuple):
    summary: RoundSummary
    new: dict[str, set[Row]]
    rules: list[Span]


class Rounds:
    """A runaway has rounds too, so a limit only ends the list."""

    def __init__(self, program: Program) -> None:
        self._program, self._note = program, ""
        self._records: list[_Record] = []
        self._fired: dict[Span, None] = {}
        self._facts, self._counts = 0, Counter[int]()
        strata = enumerate(program.dependencies.strata, 1)
        self._stratum_of = {name: number for number, each in strata for name in each.relations}
        solver = pipeline.prepare(program.checked, "incremental", program.shown)
        run = Run(_kernel.Workers(1), (), self._on_task, on_progress=self._on_progress)
        try:
            pipeline.solve(solver, solver.new_tables(), run, program.rows, None)
        except Stopped as stop:
            self._note = str(stop)
        except MemoryError:
            self._note = "stopped at the memory limit"

    def _on_progress(self, event: object) -> None:
        if isinstance(event, Applied) and event.tuples and event.rule.span != NOWHERE:
            self._fired[event.rule.span] = None

    def _on_task(self, task: object) -> None:
        if not isinstance(task, reference.Round):
            return
        if len(self._records) == _MOST_ROUNDS:
            raise Stopped(f"stopped after {_MOST_ROUNDS:,} rounds")
        if self._facts > _MOST_FACTS:
            raise Stopped(f"stopped after {self._facts:,} facts")
        names = list(dict.fromkeys(name.partition("@")[0] for name in task.stratum.relations))
        stratum = max(self._stratum_of.get(name.removesuffix(UNDEFINED), 0) for name in names)
        self._counts[stratum] += 1  # the passes may have cut a stratum into several
        new = sum(map(len, task.new.values()))
        summary = RoundSummary(
            stratum, names[:_MOST_NAMES], self._counts[stratum], new, task.derived
        )
        self._records.append(_Record(summary, task.new, list(self._fired)))
        self._facts, self._fired = self._facts + new, {}

    def round(self, index: int, page: int) -> Round:
        if not self._records:
            return Round([], self._note, 0, Page([], 0, 0), [])
        index = max(0, min(index, len(self._records) - 1))
        _, new, spans = self._records[index]
        facts = [(name, row) for name, rows in new.items() for row in sorted(rows, key=_order)]
        number, places = page_range(page, len(facts))
        return Round(
            [record.summary for record in self._records],
            self._note,
            index,
            Page([self._fact(*facts[place]) for place in places], number, len(facts)),
            [self._program.places.rule(span) for span in spans[:_MOST_RULES]],
        )

    def _fact(self, name: str, row: Row) -> Fact:
        """The second cell says what a tuple of one of the passes' own relations means."""
        declared, _, suffix = name.partition("@")
        if suffix not in _REMARKS or declared not in self._program.checked.declared:
            return Fact([clipped(fact_text(name, row), _LONGEST_FACT), ""], "")
        text = clipped(fact_text(declared, row), _LONGEST_FACT)
        return Fact([text, _REMARKS[suffix]], question(declared, row))


def _order(row: Row) -> list[object]:
    return [each if isinstance(each, int | float | str) else value_text(each) for each in row]
