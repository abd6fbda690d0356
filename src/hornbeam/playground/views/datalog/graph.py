"""The dependency graph, with its strata."""

from typing import TYPE_CHECKING

from hornbeam.playground.messages import GetDependencies
from hornbeam.playground.pictures.mermaid import MOST_EDGES, MOST_NODES, dependency_chart
from hornbeam.playground.views.controls import Tag
from hornbeam.playground.views.datalog.results import NO_RELATIONS
from hornbeam.playground.views.view import Chart, View

if TYPE_CHECKING:
    from hornbeam.playground.views.datalog.bench import DatalogBench

_LEGEND = {
    "given": "given",
    "derived": "derived",
    "recursive": "recursive",
    "strict": "negation or aggregate",
}


class GraphView(View):
    title = "Graph"
    needs_results = False

    def __init__(self, bench: "DatalogBench") -> None:
        super().__init__()
        self._bench = bench
        with self.body:
            self._chart = Chart("The dependency graph")
            with Tag("div", "footer legend"):
                for kind, text in _LEGEND.items():
                    Tag("span", f"key {kind}", text)

    async def refresh(self) -> None:
        graph = await self._bench.ask(GetDependencies(self._bench.job))
        relations = len(graph.given) + sum(len(each.relations) for each in graph.strata)
        if not relations:
            return self.show_notice(*NO_RELATIONS)
        self.show_body()
        if relations > MOST_NODES or len(graph.edges) > MOST_EDGES:
            self._chart.refuse("Too large to draw", "Plan lists the dependencies and the strata.")
        else:
            self._chart.draw(dependency_chart(graph))
