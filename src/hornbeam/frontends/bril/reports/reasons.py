"""Says which facts justified each change of a pass."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from hornbeam.api.program import column_types
from hornbeam.errors import printable
from hornbeam.frontends.bril.draft import Draft, Premise
from hornbeam.frontends.bril.facts import name_of
from hornbeam.frontends.bril.formats import line_text
from hornbeam.frontends.bril.ir import Label
from hornbeam.frontends.bril.solve import rules


def reasons(pass_name: str, draft: Draft) -> Iterator[str]:
    describer = _Describer(draft)
    for node, action, lines, premises in draft.changes:
        function = draft.facts.extent_of(node).function.name
        subject = describer.node(node) if draft.facts.lines[node] else "the function"
        new = f" `{' '.join(map(line_text, lines))}`" if lines else ""
        yield printable(f"{pass_name}: @{function}: {subject} {action}{new}")
        for premise in premises:
            yield from (printable(f"    {fact}") for fact in describer.facts(premise))


class _Describer:
    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._rows: dict[str, dict[Any, list[tuple[Any, ...]]]] = {}

    def node(self, node: int) -> str:
        if node < 0:
            return "end"
        if line := self._draft.facts.lines[node]:
            return f".{line.name}" if isinstance(line, Label) else f"`{line_text(line)[:-1]}`"
        function, entry = self._draft.facts.extent_of(node)
        names = [f"@{function.name}", *(f"parameter {name}" for name, _ in function.parameters)]
        return names[node - entry] if node - entry < len(names) else "end"

    def facts(self, premise: Premise) -> Iterator[str]:
        name, *prefix = premise
        relation = name.removeprefix("!")
        rows = [
            row for row in self._by_first(relation)[prefix[0]] if [*row[: len(prefix)]] == prefix
        ]
        if name != relation:
            assert not rows, f"{premise} does not hold"
            rows = [tuple(prefix)]
        types = column_types(rules(), relation)
        return (f"{name}({', '.join(map(self._value, row, types))})" for row in rows)

    def _by_first(self, relation: str) -> dict[Any, list[tuple[Any, ...]]]:
        if relation not in self._rows:
            self._rows[relation] = defaultdict(list)
            for row in self._draft.db[relation]:
                self._rows[relation][row[0]].append(row)
        return self._rows[relation]

    def _value(self, value: Any, type: str) -> str:
        if type == "Expression":
            return " ".join([value[0], *(name_of(each) for each in value[1:] if each)])
        if type == "Node":
            return self.node(value)
        return name_of(value) if type == "Variable" else str(value)
