"""The dependency graph and the flow graph, in Mermaid's language. Nodes go by number."""

import re

from hornbeam.errors import printable
from hornbeam.playground.messages import Dependencies, Flow, Line

MOST_NODES = 200
MOST_EDGES = 500


def dependency_chart(graph: Dependencies) -> str:
    names = [*graph.given, *(name for stratum in graph.strata for name in stratum.relations)]
    nodes = {name: f"n{number}" for number, name in enumerate(names)}
    lines = ["flowchart TB"]
    lines += (f'{nodes[name]}("{_text(name)}"):::given' for name in graph.given)
    for number, stratum in enumerate(graph.strata, 1):
        # Boxes around the strata would make Mermaid lead edges through the nodes.
        style = "recursive" if stratum.is_recursive else "derived"
        for name in stratum.relations:
            label = f"<div class='stratum'><span>stratum {number}</span>{_text(name)}</div>"
            lines.append(f'{nodes[name]}("{label}"):::{style}')
    for edge in graph.edges:
        lines.append(
            f"{nodes[edge.source]} {'-.->' if edge.is_strict else '-->'} {nodes[edge.target]}"
        )
    return "\n".join(lines)


def flow_chart(flow: Flow) -> str:
    lines = ["flowchart TB"]
    for number, block in enumerate(flow.blocks):
        rows = "".join(map(_row, block))
        lines.append(f"""b{number}("<div class='basic-block'>{rows}</div>")""")
    for jump in flow.jumps:
        label = f'|"{_text(jump.label)}"|' if jump.label else ""
        lines.append(f"b{jump.source} -->{label} b{jump.target}")
    return "\n".join(lines)


def _row(line: Line) -> str:
    notes = _text("; ".join(line.notes))
    return f"<span>{_text(line.code)}</span><span class='analysis'>{notes}</span>"


def _text(text: str) -> str:
    """Mermaid reads HTML, Markdown and directives in a label, unless they are escaped."""
    return re.sub(r"[^A-Za-z0-9]", _escaped, printable(text))


def _escaped(mark: re.Match[str]) -> str:
    """It seeks formulas, icons, `\\n` and placeholders after unescaping, so part those."""
    return f"#{ord(mark[0])};" + "<span></span>" * (mark[0] in "$:\\\ufb02¶")
