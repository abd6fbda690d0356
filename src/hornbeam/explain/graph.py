"""The dependency graph as a picture, with a box around each recursive stratum."""

import graphviz

from hornbeam.check.strata import dependency_graph, stratify
from hornbeam.explain.pictures import render
from hornbeam.syntax.checked import CheckedProgram


def draw_dependencies(program: CheckedProgram, format: str) -> bytes:
    picture = graphviz.Digraph(
        "dependencies", graph_attr={"rankdir": "LR", "fontname": "Helvetica"}
    )
    picture.attr(
        "node", shape="box", style="rounded,filled", fillcolor="white", fontname="Helvetica"
    )
    # Nodes go by number, so that a name is never read as a port or a keyword.
    nodes = {name: f"n{number}" for number, name in enumerate(program.schemas)}
    derived = {rule.head.relation for rule in program.definitions}
    for name, node in nodes.items():
        shade = {} if name in derived else {"fillcolor": "gray92"}
        picture.node(node, graphviz.escape(name), **shade)
    for number, stratum in enumerate(stratify(program.schemas, program.definitions), 1):
        if stratum.is_recursive:
            with picture.subgraph(name=f"cluster_{number}") as box:
                box.attr(label=f"stratum {number}", style="rounded,filled", color="#dce8f7")
                for name in stratum.relations:
                    box.node(nodes[name])
    for head, reads in dependency_graph(program.schemas, program.definitions).items():
        for name, negated in reads.items():
            marks = {"style": "dashed", "color": "#b3261e", "label": "not"} if negated else {}
            picture.edge(nodes[name], nodes[head], **marks)
    return render(picture, format)
