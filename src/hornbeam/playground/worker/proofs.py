"""Proofs, a few steps at a time, since one may be far too deep or too wide to send whole."""

from itertools import islice

from hornbeam.api.explanations import Explainer
from hornbeam.api.session import Session
from hornbeam.explain.fact_text import read_fact
from hornbeam.explain.proofs.proof import Proof
from hornbeam.playground.messages import Step, Steps
from hornbeam.playground.worker.cells import question
from hornbeam.playground.worker.places import clipped
from hornbeam.playground.worker.program import Program
from hornbeam.syntax.printer import value_text

_STEPS_AT_ONCE = 250
_MOST_PREMISES = 200
_LONGEST_VALUE = 60


class Proofs:
    def __init__(self, program: Program, session: Session) -> None:
        self._program, self._explainer = program, Explainer(session)
        self._fact: str | None = None
        self._steps: list[Proof] = []
        self._ids: dict[Proof, int] = {}

    def steps(self, fact: str, first: int) -> Steps:
        if fact != self._fact:
            name, row = read_fact(fact, self._program.checked)
            self._steps = list(self._explainer.explain(name, row, None).steps())
            self._fact, self._ids = fact, {step: id for id, step in enumerate(self._steps)}
        return Steps(list(map(self._step, islice(self._steps[first].steps(), _STEPS_AT_ONCE))))

    def _step(self, step: Proof) -> Step:
        shown = step.bindings.items() if step.kind != "rule" else ()  # there the premises do
        values = ", ".join(f"{n} = {clipped(value_text(v), _LONGEST_VALUE)}" for n, v in shown)
        hidden = len(step.premises) - _MOST_PREMISES
        remarks = [values and f"with {values}", step.note]
        remarks += [f"{hidden:,} more premises are not shown"] * (hidden > 0)
        next_question = ""
        if step.kind in ("holds", "fails") and step.relation and step.row is not None:
            next_question = question(step.relation, step.row)
        return Step(
            self._ids[step],
            step.kind,
            clipped(step.text),
            clipped("; ".join(filter(None, remarks))),
            self._program.places.rule(step.rule) if step.rule else None,
            [self._ids[each] for each in step.premises[:_MOST_PREMISES]],
            next_question,
        )
