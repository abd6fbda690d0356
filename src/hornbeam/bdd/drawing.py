"""A BDD as a Graphviz picture: a row for each variable, and dashes on the edges for false."""

from collections.abc import Sequence

import graphviz

from hornbeam import _kernel
from hornbeam.bdd.primitives import FALSE, TRUE
from hornbeam.errors import printable


def draw(graph: _kernel.Graph, names: Sequence[str]) -> graphviz.Digraph:
    picture = graphviz.Digraph("bdd", node_attr={"fontname": "Helvetica"})
    for terminal in (FALSE, TRUE) if len(graph) else (graph.root,):
        picture.node(f"n{terminal}", str(terminal), shape="box")
    rows: dict[int, list[int]] = {}
    for node in range(2, len(graph) + 2):
        variable, low, high = graph.node(node)
        rows.setdefault(variable, []).append(node)
        picture.edge(f"n{node}", f"n{low}", style="dashed")
        picture.edge(f"n{node}", f"n{high}")
    for variable, nodes in rows.items():
        label = graphviz.escape(printable(names[variable]).replace("&", "&amp;"))
        with picture.subgraph(graph_attr={"rank": "same"}) as row:
            for node in nodes:
                row.node(f"n{node}", label)
    return picture
