"""The flow graph as a picture, with notes beside the code of each block."""

from collections import defaultdict
from collections.abc import Iterator
from html import escape
from textwrap import wrap

import graphviz

from hornbeam.api import Database
from hornbeam.errors import printable
from hornbeam.frontends.bril.facts import Extent, Facts
from hornbeam.frontends.bril.formats.text_writer import header_text
from hornbeam.frontends.bril.reports.annotations import Notes, summaries
from hornbeam.frontends.bril.reports.listing import numbered_text

_NOTE_WIDTH = 48


def draw_flow(facts: Facts, db: Database, notes: Notes) -> graphviz.Digraph:
    picture = graphviz.Digraph("flow", graph_attr={"fontname": "Helvetica"})
    picture.attr("node", shape="plain", fontname="Courier", fontsize="11")
    picture.attr("edge", fontname="Helvetica", fontsize="10")
    blocks = block_nodes(facts, db)
    for extent in facts.extents:
        with picture.subgraph(name=f"cluster_{extent.entry}") as box:
            title = _markup(header_text(extent.function))
            box.attr(label=f"<{title}>", style="rounded", color="gray70")
            for nodes in blocks[extent.entry]:
                box.node(f"b{nodes[0]}", _table(facts, extent, nodes, notes))
    for block, successor, outcome in block_edges(db):
        picture.edge(f"b{block}", f"b{successor}", outcome)
    return picture


def block_nodes(facts: Facts, db: Database) -> dict[int, list[list[int]]]:
    """Return the nodes of each block, by the entry of its function."""
    straight = dict[int, int](db["blocks.straight"])
    blocks = defaultdict(list)
    for (block,) in db["blocks.first"]:
        nodes = [block]
        while nodes[-1] in straight:
            nodes.append(straight[nodes[-1]])
        blocks[facts.extent_of(block).entry].append(nodes)
    return blocks


def block_edges(db: Database) -> Iterator[tuple[int, int, str | None]]:
    """Yield the first nodes of two blocks, and the outcome of a branch that leads between them."""
    outcomes = {
        (node, target): outcome
        for node, *targets in db["code.branch"]
        for target, outcome in zip(targets, ("true", "false"), strict=True)
    }
    last = dict[int, int](db["blocks.last"])
    for block, successor in db["blocks.edge"]:
        yield block, successor, outcomes.get((last[block], successor))


def code_of(facts: Facts, extent: Extent, node: int) -> str:
    if node in (extent.entry, extent.end):
        return "entry" if node == extent.entry else "end"
    return numbered_text(facts, extent, node)


def _table(facts: Facts, extent: Extent, nodes: list[int], notes: Notes) -> str:
    rows = []
    for node in nodes:
        code = code_of(facts, extent, node)
        lines = [
            part for text in summaries(notes.get(node, {})) for part in wrap(text, _NOTE_WIDTH)
        ]
        remark = "".join(f'{_markup(line)}<br align="left"/>' for line in lines) or " "
        rows.append(
            f'<tr><td align="left" valign="top">{_markup(code)}  </td>'
            f'<td align="left"><font color="#1a5fb4">{remark}</font></td></tr>'
        )
    return f'<<table border="1" cellborder="0" cellspacing="0">{"".join(rows)}</table>>'


def _markup(text: str) -> str:
    """Graphviz expands `\\N` and the like even in tables."""
    return escape(printable(text).replace("\\", "\\\\"))
