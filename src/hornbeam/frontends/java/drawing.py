"""The call graph as a picture, with a box around the methods of each class."""

from collections import defaultdict
from collections.abc import Iterable

import graphviz

from hornbeam.errors import HornbeamError
from hornbeam.explain.pictures import render
from hornbeam.frontends.java.answers import Row
from hornbeam.frontends.java.facts import Facts

MAX_EDGES_TO_LAY_OUT = 2000  # `dot` takes minutes on a few times as many


def draw_calls(facts: Facts, calls: Iterable[Row], format: str) -> bytes:
    lines: dict[tuple[str, str], list[str]] = defaultdict(list)
    for call in calls:
        lines[call["method"], call["callee"]] += [str(call["line"])] * bool(call["line"])
    if format != "dot" and len(lines) > MAX_EDGES_TO_LAY_OUT:
        raise HornbeamError(
            f"error: the graph has {len(lines)} edges, and the limit for a picture is "
            f"{MAX_EDGES_TO_LAY_OUT}; choose some methods with --method, or name a .dot file"
        )
    # Nodes go by number, so that a name is never read as a port or a keyword.
    nodes = {m: f"n{k}" for k, m in enumerate(sorted({end for edge in lines for end in edge}))}
    classes = defaultdict(list)
    for label in nodes:
        classes[facts.methods[label].owner].append(label)

    font = {"fontname": "Helvetica"}
    picture = graphviz.Digraph("calls", graph_attr={"rankdir": "LR", **font})
    picture.attr("node", shape="box", style="rounded,filled", fillcolor="white", **font)
    picture.attr("edge", fontsize="10", **font)
    for number, (owner, labels) in enumerate(classes.items()):
        with picture.subgraph(name=f"cluster_{number}") as box:
            shade = "#dce8f7" if owner.is_application else "gray92"
            box.attr(label=_as_text(owner.name), style="rounded,filled", color=shade)
            for label in labels:
                box.node(nodes[label], _as_text(label.removeprefix(f"{owner.name}.")))
    for (caller, callee), numbers in lines.items():
        picture.edge(nodes[caller], nodes[callee], label=", ".join(numbers))
    return render(picture, format)


def _as_text(name: str) -> object:
    return graphviz.escape(name.replace("&", "&amp;"))
