"""Steps through the rounds of the evaluation."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from nicegui import ui

from hornbeam.playground.messages import GetRound, Job, Round, RoundSummary
from hornbeam.playground.views.controls import Button, Field, Tag, icon_button
from hornbeam.playground.views.pager import Pager
from hornbeam.playground.views.view import Notice, View
from hornbeam.playground.views.wording import number, sentence

if TYPE_CHECKING:
    from hornbeam.playground.views.datalog.bench import DatalogBench


class RoundsView(View):
    title = "Rounds"
    needs_results = False

    def __init__(self, bench: "DatalogBench") -> None:
        super().__init__()
        self._bench, self._job = bench, Job("")
        self._index = self._last = self._page = 0
        with self.body.classes("rounds"):
            with Tag("div", "toolbar"):
                self._back = icon_button("chevron_left", "Previous round", partial(self._step, -1))
                self._next = icon_button("chevron_right", "Next round", partial(self._step, 1))
                self._heading = Tag("h3", aria_live="polite")
                self._summary = Tag("span", "caption")
            with Tag("div", "timeline"):
                self._bars = ui.html(sanitize=False)
                self._slider = Field("Round", type="range", min=0)
                self._slider.on_input(lambda value: self._go_to(int(value)), throttle=0.05)
            self._note = Tag("p", "note")
            self._facts = Tag("div", "new-facts", role="group", aria_label="New facts")
            self._pager = Pager("new fact", self._turn_to)

    async def refresh(self) -> None:
        if self._job is not self._bench.job:
            self._job, self._index, self._page = self._bench.job, 0, 0
        reply = await self._bench.ask(GetRound(self._job, self._index, self._page))
        if not reply.all and reply.note:
            cause = f"The first round was {reply.note}."
            return self.show_notice("block", "Too large to step through", cause)
        if not reply.all:
            return self.show_notice("inbox", "No rounds", "The program has no rules to apply.")
        self.show_body()
        self._index, self._last = reply.index, len(reply.all) - 1
        self._show_position(reply)
        self._show_facts(reply)
        self._bench.cite(reply.rules)

    def _show_position(self, reply: Round) -> None:
        this = reply.all[reply.index]
        heading = sentence(
            f"stratum {this.stratum}, " * bool(this.stratum) + f"round {this.number}"
        )
        self._heading.say(heading)
        self._summary.say(
            f"{', '.join(this.relations)}: {number(this.new)} new of {number(this.derived)} derived"
        )
        self._back.enable(reply.index > 0)
        self._next.enable(reply.index < self._last)
        self._bars.content = _bars(reply.all, reply.index)
        self._slider.set(max=self._last, aria_valuetext=heading)
        self._slider.style(f"--rounds: {len(reply.all)}")
        self._slider.call("it.matches(':focus') || (it.value = {})", reply.index)
        self._note.set_visibility(bool(reply.note))
        self._note.say(f"There are more rounds, but the stepping was {reply.note}.")

    def _show_facts(self, reply: Round) -> None:
        with self._facts.clear():
            for fact in reply.page.rows:
                text, remark = fact.cells
                explain = partial(self._bench.proof.explain, fact.text) if fact.text else None
                Button(text, explain, "fact", data_remark=remark or None)
            if not reply.page.rows:
                reason = "The rules gave only facts that were known already, if any."
                Notice().tell("done_all", "Nothing new", reason)
        self._pager.show(reply.page)

    async def _step(self, by: int) -> None:
        await self._go_to(self._index + by)

    async def _go_to(self, index: int) -> None:
        self._index = max(0, min(index, self._last))
        await self._turn_to(0)

    async def _turn_to(self, page: int) -> None:
        self._page = page
        await self._bench.renew(RoundsView)


def _bars(rounds: Sequence[RoundSummary], chosen: int) -> str:
    """Draw the new facts of each round, on a band for each stratum. It holds only numbers."""
    most, shapes, band = max(each.new for each in rounds) or 1, [], 0
    for index, each in enumerate(rounds):
        band += each.number == 1
        height = 3 + 37 * each.new / most
        state = "now" if index == chosen else "past" if index < chosen else "future"
        shapes.append(f'<rect class="band-{band % 2}" x="{index}" width="1" height="48"/>')
        shapes.append(
            f'<rect class="{state}" x="{index + 0.1}" y="{48 - height:.1f}" '
            f'width="0.8" height="{height:.1f}"/>'
        )
    box = f'viewBox="0 0 {len(rounds)} 48" preserveAspectRatio="none"'
    return f'<svg aria-hidden="true" {box}>{"".join(shapes)}</svg>'
