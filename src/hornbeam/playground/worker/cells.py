"""Values as the page shows them. As in the engine, a record is its code in the store."""

from collections.abc import Sequence

from hornbeam.facts.record_text import record_text, scalar_text
from hornbeam.facts.store import Store
from hornbeam.playground.messages import Fact
from hornbeam.playground.worker.places import clipped
from hornbeam.syntax.ast import Row, Value
from hornbeam.syntax.checked import Schema
from hornbeam.syntax.printer import value_text

_LONGEST_CELL = 500
_LONGEST_QUESTION = 10_000


class Cells:
    def __init__(self, schema: Schema, store: Store) -> None:
        self.schema, self.store = schema, store

    def labels(self, column: int) -> Sequence[str]:
        """Return the names of the first members of a finite domain."""
        return domain.labels if (domain := self.schema.domains.get(column)) else ()

    def text(self, column: int, value: Value) -> str:
        if shape := self.schema.shapes.get(column):
            return record_text(self.store, value, shape, value_text)
        labels = self.labels(column)
        return labels[value] if labels and value < len(labels) else scalar_text(value)

    def fact(self, row: Row) -> Fact:
        cells = [self.text(column, value) for column, value in enumerate(row)]
        terms = (
            cells[column] if column in self.schema.shapes else value_text(value)
            for column, value in enumerate(row)
        )
        text = question(self.schema.name, ", ".join(terms))
        return Fact([clipped(cell, _LONGEST_CELL) for cell in cells], text)


def question(relation: str, terms: str) -> str:
    return f"{relation}({terms})" if len(terms) <= _LONGEST_QUESTION else ""
