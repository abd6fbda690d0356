"""Numbers the paths of a graph, as Whaley and Lam number calling contexts.

A cycle counts as one node. The paths to a node are those to its predecessors, edge by edge, so
each edge maps a range of numbers to another range.
"""

from collections.abc import Iterable, Iterator, Mapping

from hornbeam.check.strata import components
from hornbeam.syntax import ast
from hornbeam.syntax.checked import PathCount

Node = tuple[str, ast.Value]  # a variable's name, and a value for it


class Paths:
    """`rows` defines the relation of a PathCount. `merged` edges found no room of their own."""

    def __init__(self, count: PathCount, relations: Mapping[str, Iterable[ast.Row]]) -> None:
        self.rows: list[ast.Row] = []
        self.merged = 0
        successors = _reachable_graph(count, relations)
        wanted = tuple(str(term) for term in count.head.arguments[:2])
        groups = components(successors)[::-1]
        group_of = {node: number for number, group in enumerate(groups) for node in group}
        paths = [0] * len(groups)
        for number, group in enumerate(groups):
            arriving = paths[number] or 1  # nothing leads to it, so it is a root
            for source in group:
                for target in successors[source]:
                    first, other = 0, group_of[target]
                    if other != number and paths[other] + arriving <= count.most_paths:
                        first = paths[other]
                    elif other != number:
                        self.merged += 1  # sound: its contexts are analysed together with others
                    if other != number:
                        paths[other] = max(paths[other], first + arriving)
                    if (source[0], target[0]) == wanted:
                        self.rows.append((source[1], target[1], arriving, first))


def _reachable_graph(
    count: PathCount, relations: Mapping[str, Iterable[ast.Row]]
) -> dict[Node, dict[Node, None]]:
    graph: dict[Node, dict[Node, None]] = {}
    for edge in count.edges:
        source, target = map(str, edge.arguments[:2])
        for row in relations[edge.relation]:
            graph.setdefault((source, row[0]), {})[target, row[1]] = None
    reached: dict[Node, dict[Node, None]] = {}
    unvisited = list(_roots(count, relations))[::-1]
    while unvisited:
        if (node := unvisited.pop()) not in reached:
            reached[node] = graph.get(node, {})
            unvisited += reached[node]
    return reached


def _roots(count: PathCount, relations: Mapping[str, Iterable[ast.Row]]) -> Iterator[Node]:
    linked = ast.names(*count.edges)
    for column, term in enumerate(count.roots.arguments):
        if str(term) in linked:
            yield from ((str(term), row[column]) for row in relations[count.roots.relation])
