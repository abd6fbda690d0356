"""The stages of planning, as `hornbeam plan` prints them."""

from typing import TYPE_CHECKING

from hornbeam.playground.messages import GetPlan
from hornbeam.playground.views.controls import Tag
from hornbeam.playground.views.view import View

if TYPE_CHECKING:
    from hornbeam.playground.views.datalog.bench import DatalogBench

_FOLDED = ("Rules", "Dependency graph")  # the editor and the graph show these better


class PlanView(View):
    title = "Plan"

    def __init__(self, bench: "DatalogBench") -> None:
        super().__init__()
        self._bench = bench
        self.body.classes("plan")

    async def refresh(self) -> None:
        plan = await self._bench.ask(GetPlan(self._bench.job))
        self.show_body()
        with self.body.clear():
            for stage in plan.stages:
                with Tag("details", open=stage.title not in _FOLDED):
                    Tag("summary", text=stage.title, data_icon="chevron_right")
                    Tag("pre", text=stage.text)
