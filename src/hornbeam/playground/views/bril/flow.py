"""The flow graph of one function, with an analysis beside its code."""

from typing import TYPE_CHECKING

from hornbeam.frontends.bril.reports.annotations import ANALYSES
from hornbeam.playground.messages import GetFlow
from hornbeam.playground.pictures.mermaid import MOST_EDGES, MOST_NODES, flow_chart
from hornbeam.playground.views.controls import Choice, Tag, captioned
from hornbeam.playground.views.view import Chart, View

if TYPE_CHECKING:
    from hornbeam.playground.views.bril.bench import BrilBench

_VERSIONS = {"before": "before the passes", "after": "after the passes"}
_MOST_LINES = 2_000


class FlowView(View):
    title = "Flow graph"
    needs_results = False

    def __init__(self, bench: "BrilBench") -> None:
        super().__init__()
        self._bench, self._version, self._function = bench, "before", ""
        with self.body:
            with Tag("div", "toolbar"):
                with captioned("Analysis"):
                    self._analyses = Choice("Analysis", self._analyse, {n: n for n in ANALYSES})
                with captioned("Function"):
                    self._functions = Choice("Function", self._choose_function)
                Choice("Version", self._choose_version, _VERSIONS)
            self._chart = Chart("The flow graph")

    async def refresh(self) -> None:
        run, analysis = self._bench.request, self._bench.work.analysis
        passes = run.passes if self._version == "after" else []
        flow = await self._bench.ask(GetFlow(run.text, passes, analysis, self._function))
        if not flow.functions:
            return self.show_notice("edit_note", "No functions yet", "Start with `@main { }`.")
        self.show_body()
        self._analyses.show(analysis)
        self._functions.offer({name: f"@{name}" for name in flow.functions})
        self._functions.show(flow.function)
        lines = sum(map(len, flow.blocks))
        if len(flow.blocks) > MOST_NODES or len(flow.jumps) > MOST_EDGES or lines > _MOST_LINES:
            self._chart.refuse("Too large to draw", "`hornbeam bril analyze` lists the analysis.")
        else:
            self._chart.draw(flow_chart(flow))

    async def _analyse(self, analysis: str) -> None:
        if analysis in ANALYSES:
            self._bench.work.analysis = analysis
            await self._bench.renew(FlowView)

    async def _choose_function(self, name: str) -> None:
        self._function = name
        await self._bench.renew(FlowView)

    async def _choose_version(self, version: str) -> None:
        self._version = version
        await self._bench.renew(FlowView)
