"""What each rule has cost, the dearest first."""

from functools import partial
from typing import TYPE_CHECKING

from hornbeam.playground.messages import Cost
from hornbeam.playground.views.controls import Button, Tag
from hornbeam.playground.views.view import View
from hornbeam.playground.views.wording import duration, memory, sentence, short_number

if TYPE_CHECKING:
    from hornbeam.playground.views.datalog.bench import DatalogBench


class CostView(View):
    title = "Cost"

    def __init__(self, bench: "DatalogBench") -> None:
        super().__init__()
        self._bench = bench
        with self.body.classes("costs"), Tag("table"):
            with Tag("thead"), Tag("tr"):
                for title in ("Rule", "Time", "New tuples", "Memory"):
                    Tag("th", text=title, scope="col")
            self._rows = Tag("tbody")

    async def refresh(self) -> None:
        costs = self._bench.results.costs if self._bench.results else []
        # The last is the time outside all rules, which would dwarf those of a small program.
        longest = max((cost.seconds for cost in costs[:-1]), default=0) or 1
        self.show_body()
        with self._rows.clear():
            for cost in costs:
                self._row(cost, 0 if cost is costs[-1] else cost.seconds / longest)

    def _row(self, cost: Cost, share: float) -> None:
        with Tag("tr"):
            with Tag("td"):
                if isinstance(rule := cost.subject, str):
                    Tag("span", "caption", sentence(rule))
                else:
                    with Button("", partial(self._bench.cite, [rule]), "claim"):
                        Tag("code", text=rule.text)
                        Tag("span", "badge", rule.origin)
                if share:
                    Tag("div", "share").style(f"width: {share:.1%}")
            Tag("td", text=duration(cost.seconds))
            Tag("td", text="" if cost.tuples is None else short_number(cost.tuples))
            Tag("td", text="" if cost.bytes is None else memory(cost.bytes))
