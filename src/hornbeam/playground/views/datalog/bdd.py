"""A relation as a BDD, with the means to reorder its variables."""

from functools import partial
from typing import TYPE_CHECKING

from nicegui import ui

from hornbeam.playground.messages import Arrangement, Diagram, Draw, Job
from hornbeam.playground.pictures.bdd import COLOURS, bdd_svg
from hornbeam.playground.pool import Failed
from hornbeam.playground.views.controls import Button, Choice, Tag, captioned, icon_button
from hornbeam.playground.views.datalog.results import NO_RELATIONS
from hornbeam.playground.views.view import Notice, View
from hornbeam.playground.views.wording import counted, number, sentence

if TYPE_CHECKING:
    from hornbeam.playground.views.datalog.bench import DatalogBench

_ARRANGEMENTS: dict[str, Arrangement] = {
    "By column": "by column",
    "Interleaved": "interleaved",
    "Reverse": "reversed",
    "Sift": "sifted",
}
_EARLIER_COUNTS = 4


class BddView(View):
    title = "BDD"

    def __init__(self, bench: "DatalogBench") -> None:
        super().__init__()
        self._bench = bench
        self._arrangement: Arrangement = "as given"
        self._subject = Job(""), ""
        self._counts: list[int] = []
        self._moved: tuple[str, int] | None = None  # the button that should keep the focus
        with self.body.classes("bdd"):
            with Tag("div", "toolbar"):
                with captioned("Relation"):
                    self._relation = Choice("Relation", bench.choose_relation)
                with Tag("div", "joined", role="group", aria_label="Variable order"):
                    for title, arrangement in _ARRANGEMENTS.items():
                        Button(title, partial(self._arrange, arrangement), "button")
            with Tag("div", "figures"):
                self._count = Tag("strong", role="status", aria_label="Node count")
                self._history = Tag("span", "caption")
            self._drawing = Tag("div", "drawing")
            with Tag("div", "footer legend"):
                Tag("span", "key solid", "bit is 1")
                Tag("span", "key dashed", "bit is 0")
                self._remarks = Tag("span")

    async def refresh(self) -> None:
        bench = self._bench
        if not bench.relations:
            return self.show_notice(*NO_RELATIONS)
        relation, order = bench.relation, bench.work.order.split()
        if self._subject != (bench.job, relation.name):
            self._subject, self._counts = (bench.job, relation.name), []
        arrangement, self._arrangement = self._arrangement, "as given"
        self.show_body()
        self._relation.offer({each.name: each.name for each in bench.relations})
        self._relation.show(relation.name)
        try:
            diagram = await bench.ask(Draw(bench.job, relation.name, order, arrangement))
        except Failed as failure:  # the controls stay, so that the user can try another order
            return self._show_failure(failure.problems[0].message)
        bench.work.order = " ".join(level.variable for level in diagram.levels)
        bench.on_change()
        self._show_figures(diagram, relation.size)
        with self._drawing.clear():
            with Tag("ol", "levels", aria_label="Variables, from the root down"):
                self._show_levels(diagram)
            ui.html(bdd_svg(diagram), sanitize=False).classes("diagram")

    def _show_failure(self, message: str) -> None:
        for label in (self._count, self._history, self._remarks):
            label.say("")
        with self._drawing.clear():
            Notice().tell("error_outline", "No diagram", sentence(message))

    def _show_figures(self, diagram: Diagram, tuples: int) -> None:
        count = sum(level.nodes for level in diagram.levels)
        earlier = ", ".join(map(number, self._counts[: -_EARLIER_COUNTS - 1 : -1]))
        self._counts.append(count)
        self._count.say(counted(count, "node"))
        self._history.say(
            f"for {counted(tuples, 'tuple')}" + f"; before: {earlier}" * bool(earlier)
        )
        remarks = ["Too many nodes to draw; a bar shows each row's."] * (count > len(diagram.nodes))
        if diagram.numbered:
            remarks.append(f"The values of {', '.join(diagram.numbered)} are numbered.")
        self._remarks.say(" ".join(remarks))

    def _show_levels(self, diagram: Diagram) -> None:
        for index, level in enumerate(diagram.levels):
            with Tag("li", f"level column-{level.column % COLOURS}"):
                Tag("code", text=level.variable)
                Tag("span", "count", number(level.nodes), title="nodes")
                for by, icon, word in ((-1, "arrow_upward", "up"), (1, "arrow_downward", "down")):
                    move = partial(self._move, level.variable, by)
                    button = icon_button(icon, f"Move {level.variable} {word}", move)
                    button.enable(0 <= index + by < len(diagram.levels))
                    if self._moved == (level.variable, by):
                        button.focus()
        self._moved = None

    async def _arrange(self, arrangement: Arrangement) -> None:
        self._arrangement = arrangement
        await self._bench.renew(BddView)

    async def _move(self, variable: str, by: int) -> None:
        order = self._bench.work.order.split()
        if variable in order and 0 <= (to := order.index(variable) + by) < len(order):
            order.insert(to, order.pop(to - by))
            self._bench.work.order, self._moved = " ".join(order), (variable, by)
            await self._bench.renew(BddView)
