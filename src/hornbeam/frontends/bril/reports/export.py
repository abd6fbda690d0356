"""A program as fact files: in the library's schema, or as a Pegasus graph."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from hornbeam.api import Database
from hornbeam.errors import printable
from hornbeam.frontends.bril.facts import Facts, name_of
from hornbeam.frontends.bril.formats import line_text
from hornbeam.syntax.ast import Branch

if TYPE_CHECKING:
    import graphviz

Tables = dict[str, list[tuple[Any, ...]]]

_CODE = (
    *("entry", "next", "operand", "writes", "may_write", "operation", "constant"),
    *("pure", "effect", "branch", "calls", "parameter", "public"),
)


def code_tables(facts: Facts, db: Database) -> Tables:
    """`line` says what each node is."""
    lines = [
        (node, facts.extent_of(node).function.name, line_text(line) if line else "")
        for node, line in enumerate(facts.lines)
    ]
    return {"line": lines, **{f"code.{name}": list(db[f"code.{name}"]) for name in _CODE}}


def pegasus_tables(facts: Facts, db: Database) -> Tables:
    """Wires are numbered from 0, and `node` says what each is."""
    numbers = {wire: number for number, (wire,) in enumerate(db["graph.node"])}
    tables: Tables = {
        name: [tuple(numbers.get(cell, cell) for cell in row) for row in db[f"graph.{name}"]]
        for name in ("root", "edge", "const", "addOp", "mulOp", "copy")
    }
    tables["node"] = [(number, *_described(facts, wire)) for wire, number in numbers.items()]
    inputs = defaultdict(list)
    for source, wire in db["graph.merge"]:
        inputs[numbers[wire]].append(numbers[source])
    # The schema merges two wires at a time, so more need a chain of nameless wires.
    tables["merge2"], unused = [], len(numbers)
    for out, (merged, *others) in inputs.items():
        for other in others[:-1]:
            tables["merge2"].append((merged, other, unused))
            tables["edge"] += [(out, unused), (unused, merged), (unused, other)]
            merged, unused = unused, unused + 1
        tables["merge2"].append((merged, others[-1] if others else merged, out))
    return tables


def _described(facts: Facts, wire: Any) -> tuple[str, str]:
    assert isinstance(wire, Branch)
    last: Any = wire.fields[-1]
    if wire.name != "Operation":
        return wire.name.lower(), name_of(last)
    if line := facts.lines[last]:
        return "operation", line_text(line)
    function, entry = facts.extent_of(last)
    return "parameter", function.parameters[last - entry - 1].name


def fact_files(tables: Mapping[str, Iterable[tuple[Any, ...]]]) -> dict[str, list[bytes]]:
    """A name from JSON may hold a tab or a line end, which must not start a field or a row."""

    def field(value: object) -> str:
        return printable(str(value).replace("\\", "\\\\").replace("\t", "\\t"))

    return {
        f"{name}.facts": [("\t".join(map(field, row)) + "\n").encode() for row in rows]
        for name, rows in tables.items()
    }


def draw_pegasus(tables: Tables) -> "graphviz.Digraph":
    import graphviz

    picture = graphviz.Digraph("pegasus", node_attr={"fontname": "Helvetica", "fontsize": "11"})
    shapes = {"mu": "triangle", "eta": "invtriangle", "mux": "invtrapezium", "operation": "box"}
    roots, drawn = {node for (node,) in tables["root"]}, range(len(tables["node"]))
    for number, kind, text in tables["node"]:
        label = graphviz.escape(printable(text if kind == "operation" else f"{kind} {text}"))
        style = "bold" if number in roots else "solid"
        picture.node(f"n{number}", label, shape=shapes.get(kind, "ellipse"), style=style)
    picture.edges(
        (f"n{source}", f"n{node}")
        for node, source in tables["edge"]
        if node in drawn and source in drawn
    )
    return picture
