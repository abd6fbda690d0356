"""Why a fact holds or does not, as a tree that unfolds. Its rules light up in the editor."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from hornbeam.playground.messages import Explain, Step
from hornbeam.playground.pool import Cancelled, Failed
from hornbeam.playground.views.controls import Button, Field, Tag, icon_button
from hornbeam.playground.views.view import Notice
from hornbeam.playground.views.wording import sentence

if TYPE_CHECKING:
    from hornbeam.playground.views.datalog.bench import DatalogBench

_UNFOLDED_STEPS = 24  # at first
_BADGES = {
    "given": "given",
    "absent": "absent",
    "join": "join of",
    "equivalence": "by equivalence",
    "assumed": "assumed in a cycle",
    "missing": "does not hold",
    "holds": "holds",
    "fails": "fails",
}


class ProofPanel(Tag):
    def __init__(self, bench: "DatalogBench") -> None:
        super().__init__("section", "panel proof", aria_label="Proof")
        self._bench, self._fact = bench, ""
        self._steps: dict[int, Step] = {}
        self._selected: Button | None = None
        with self:
            with Tag("form", "bar") as form:
                Tag("h2", text="Proof")
                self._field = Field("Fact to explain", "question", placeholder="relation(value, …)")
                Tag("button", "button", "Why, or why not?", type="submit")
            send = "(event) => emit(event.target.querySelector('input').value)"
            form.on("submit.prevent", lambda event: self._ask(event.args), js_handler=send)
            self._empty = Notice()
            self._tree = Tag("div", "tree")
            self._rule = Tag("div", "footer rule")

    def reset(self) -> None:
        self._notice(
            "account_tree",
            "Click a fact to see why it holds",
            "Or type one that is missing, to see where each rule fails.",
        )

    def forget_question(self) -> None:
        self._field.show("")

    async def explain(self, fact: str) -> None:
        self._field.show(fact)
        if fact:
            await self._ask(fact)
        else:
            self._notice("error_outline", "This fact is too long to ask about")

    async def _ask(self, fact: str) -> None:
        if not self._bench.results:
            return self._notice("error_outline", "There are no results yet", "Run the rules first.")
        with suppress(Cancelled):
            if steps := await self._fetch(fact, 0):
                self._fact, self._steps = fact, steps
                self._empty.set_visibility(False)
                self._tree.set_visibility(True)
                with self._tree.clear(), Tag("ul"):
                    root = _Branch(self, steps[0])
                _unfold_nearest(root, steps)
                cited = (each for each in (root, *root.children) if each.step.rule)
                self.select(next(cited, root))
                self._tree.call("it.scrollTop = 0")
                self.call("it.scrollIntoView({{ block: 'nearest' }})")  # in a narrow window

    async def _fetch(self, fact: str, step: int) -> dict[int, Step]:
        try:
            reply = await self._bench.ask(Explain(self._bench.job, fact, step))
        except Failed as failure:
            first = failure.problems[0]
            self._notice(
                "error_outline", "No answer", sentence(first.message), sentence(first.help)
            )
            return {}
        return {each.id: each for each in reply.steps}

    def _notice(self, icon: str, heading: str, *lines: str) -> None:
        self._tree.set_visibility(False)
        self._empty.tell(icon, heading, *lines)
        self._bench.cite([])

    async def toggle(self, branch: "_Branch") -> None:
        with suppress(Cancelled):
            if not self._steps.keys() >= set(branch.step.premises):
                more = await self._fetch(self._fact, branch.step.id)
                if branch.is_deleted or not more:
                    return
                self._steps |= more
            branch.unfold(self._steps, not branch.is_unfolded)

    def deselect(self) -> None:
        if self._selected and not self._selected.is_deleted:
            self._selected.set(aria_current=False)
        self._selected = None
        self._rule.set_visibility(False)

    def select(self, branch: "_Branch") -> None:
        rule = branch.step.rule
        self._bench.cite([rule] if rule else [])
        self._selected = branch.button
        branch.button.set(aria_current=True)
        if rule:
            self._rule.set_visibility(True)
            self._rule.set(data_in_editor=bool(rule.place))
            with self._rule.clear():
                Tag("span", "caption", sentence(rule.origin))
                Tag("code", text=rule.text)


class _Branch(Tag):
    """Steps are shared, so a step's premises are made only when it is unfolded."""

    def __init__(self, panel: ProofPanel, step: Step) -> None:
        super().__init__("li")
        self._panel, self.step, self.is_unfolded = panel, step, False
        self.children: list[_Branch] = []
        with self:
            with Tag("div", f"step {step.kind}"):
                self._toggle = icon_button("chevron_right", "Premises", partial(panel.toggle, self))
                self._toggle.set(aria_expanded=False)
                self._toggle.set_visibility(bool(step.premises))
                with Button("", partial(panel.select, self), "claim") as self.button:
                    Tag("code", text=step.text)
                    if badge := step.rule.origin if step.rule else _BADGES.get(step.kind):
                        Tag("span", "badge", badge)
                    if step.remark:
                        Tag("span", "remark", step.remark)
                if step.question:
                    words = "why not?" if step.kind == "fails" else "why?"
                    Button(words, partial(panel.explain, step.question), "link")
            self._list = Tag("ul")

    def unfold(self, steps: dict[int, Step], is_unfolded: bool = True) -> None:
        self.is_unfolded = is_unfolded
        if not self.children:
            with self._list:
                self.children = [_Branch(self._panel, steps[id]) for id in self.step.premises]
        self._list.set_visibility(is_unfolded)
        self._toggle.set(aria_expanded=is_unfolded)


def _unfold_nearest(root: _Branch, steps: dict[int, Step]) -> None:
    shown, unfolded = [root], set[int]()
    for branch in shown:
        premises = branch.step.premises
        has_room = branch is root or len(shown) + len(premises) <= _UNFOLDED_STEPS
        if has_room and branch.step.id not in unfolded and steps.keys() >= set(premises):
            branch.unfold(steps)
            unfolded.add(branch.step.id)
            shown += branch.children
