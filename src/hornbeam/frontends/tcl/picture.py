"""Draws which values each value is computed from, coloured by type."""

from collections.abc import Iterator, Sequence

import graphviz

from hornbeam.errors import printable
from hornbeam.explain.pictures import render
from hornbeam.frontends.tcl.listing import name_of
from hornbeam.frontends.tcl.values import Ssa, Value

_COLOURS = {
    "int&boolean": "#d9f2d0",
    "boolean": "#eef7c8",
    "int": "#cfeee6",
    "entier": "#cfe3f7",
    "double": "#fde3c4",
    "numeric": "#e8dcf5",
}


def draw_values(forms: Sequence[Ssa], format: str) -> bytes:
    picture = graphviz.Digraph("values", graph_attr={"fontname": "Helvetica"})
    picture.attr("node", shape="box", style="rounded,filled", fontname="Helvetica")
    for number, form in enumerate(forms):
        with picture.subgraph(name=f"cluster_{number}") as box:
            box.attr(label=_label(printable(form.procedure.definition.name)), color="gray70")
            _draw(box, f"p{number}_", form)
    return render(picture, format)


def _draw(box: graphviz.Digraph, prefix: str, form: Ssa) -> None:
    formulas = {value: (text, sources) for value, text, sources in _formulas(form)}
    inputs = [each for _, sources in formulas.values() for each in sources if each not in formulas]
    # Nodes go by number, so that a name is never read as a port or a keyword.
    nodes = {value: f"{prefix}{n}" for n, value in enumerate(dict.fromkeys([*inputs, *formulas]))}
    for value, node in nodes.items():
        text, sources = formulas.get(value, ("on entry", []))
        type = form.type_of(value)
        label = _label(f"{name_of(value)}: {type}", text)
        box.node(node, label, fillcolor=_COLOURS.get(type, "gray92"))
        for source in dict.fromkeys(sources):
            box.edge(nodes[source], node)


def _formulas(form: Ssa) -> Iterator[tuple[Value, str, list[Value]]]:
    for index, instruction in enumerate(form.procedure.code):
        for result, sources in form.phis.get(index, ()):
            yield result, "phi", [value for _, value in sources]
        for value in form.changed.get(index, ()):
            yield value, f"may be changed at line {instruction.line}", []
        if index in form.results:
            operands = form.operands(index)
            shown = ", ".join([*map(name_of, operands[:4]), *["..."] * (len(operands) > 4)])
            values = [each for each in operands if isinstance(each, Value)]
            yield form.results[index], f"{instruction.operation} {shown}", values


def _label(*lines: str) -> str:
    """Graphviz gives a meaning to backslashes, entities and angle brackets."""
    escaped = (line[:200].replace("\\", "\\\\").replace("&", "&amp;") for line in lines)
    label: str = graphviz.nohtml("\\n".join(escaped))
    return label
