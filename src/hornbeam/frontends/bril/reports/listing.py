"""Notes beside the code, as text or as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from hornbeam.errors import printable
from hornbeam.frontends.bril.facts import Extent, Facts
from hornbeam.frontends.bril.formats.text_writer import header_text, line_text
from hornbeam.frontends.bril.ir import Label
from hornbeam.frontends.bril.reports.annotations import Notes, summaries

_WIDEST_CODE = 56


def listing(facts: Facts, notes: Notes) -> Iterator[str]:
    for extent in facts.extents:
        nodes = [n for n in range(extent.entry, extent.end) if facts.lines[n] or n in notes]
        code = {node: numbered_text(facts, extent, node) for node in (extent.entry, *nodes)}
        width = min(max(map(len, code.values())), _WIDEST_CODE)
        for node, text in code.items():
            remark = "; ".join(summaries(notes.get(node, {})))
            yield printable(f"{text:{width}}  # {remark}" if remark else text)
        yield "}"


def numbered_text(facts: Facts, extent: Extent, node: int) -> str:
    margin = len(str(len(extent.body)))
    if node == extent.entry:
        return f"{header_text(extent.function)} {{"
    if not (line := facts.lines[node]):
        return (
            f"{'':{margin}}   parameter {extent.function.parameters[node - extent.entry - 1].name}"
        )
    indent = "" if isinstance(line, Label) else "  "
    return f"{node - extent.body.start:{margin}} {indent}{line_text(line)}"


def as_json(facts: Facts, notes: Notes) -> str:
    def described(extent: Extent) -> dict[str, Any]:
        parameters = enumerate(extent.function.parameters, extent.entry + 1)
        lines = zip(extent.body, extent.function.body, strict=True)
        return {
            "name": extent.function.name,
            "entry": notes.get(extent.entry, {}),
            "args": [{"name": name, "facts": notes.get(n, {})} for n, (name, _) in parameters],
            "instrs": [{"text": line_text(line), "facts": notes.get(n, {})} for n, line in lines],
        }

    return json.dumps({"functions": list(map(described, facts.extents))}, indent=2)
