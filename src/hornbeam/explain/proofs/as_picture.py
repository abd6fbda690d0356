"""A proof as a picture, with each conclusion above its premises."""

from itertools import islice

import graphviz

from hornbeam.errors import printable
from hornbeam.explain.pictures import format_of, render
from hornbeam.explain.proofs.as_text import reason
from hornbeam.explain.proofs.proof import Proof
from hornbeam.facts.write import write_atomically

_MOST_STEPS = 300  # the nearest; Graphviz takes minutes over thousands
_LONGEST_LINE = 120
_COLOURS = {"given": "gray92", "assumed": "#fff3c4", "fails": "#fadbd8", "missing": "#fadbd8"}


def draw(root: Proof, path: str) -> None:
    format = format_of(path)
    picture = graphviz.Digraph("proof", graph_attr={"ordering": "out"}, edge_attr={"dir": "back"})
    picture.attr("node", shape="box", style="rounded,filled", fontname="Helvetica")
    nodes = {step: f"n{number}" for number, step in enumerate(islice(root.steps(), _MOST_STEPS))}
    for step, node in nodes.items():
        is_cut = any(premise not in nodes for premise in step.premises)
        lines = filter(None, (step.text, reason(step), "more is not shown" * is_cut))
        label = r"\n".join(graphviz.escape(_fitted(line)).replace("&", "&amp;") for line in lines)
        colour = _COLOURS.get(step.kind, "white" if step.row is None else "#dce8f7")
        picture.node(node, graphviz.nohtml(label), fillcolor=colour)
        for premise in dict.fromkeys(each for each in step.premises if each in nodes):
            picture.edge(node, nodes[premise])
    write_atomically({path: [render(picture, format)]})


def _fitted(line: str) -> str:
    return printable(line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}...")
