"""Values as the page shows them. As in the engine, a record is its code in the store."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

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
        text = ""
        if sum(map(len, cells)) <= _LONGEST_QUESTION:
            shapes = self.schema.shapes
            values = (
                self.store.value_of(v, shapes[c]) if c in shapes else v for c, v in enumerate(row)
            )
            text = question(self.schema.name, values)
        return Fact([clipped(cell, _LONGEST_CELL) for cell in cells], text)


def question(relation: str, row: Iterable[Value]) -> str:
    """Return a fact as it could be typed, or nothing if it is too long or too deep for that."""
    with suppress(RecursionError):
        if len(text := fact_text(relation, row)) <= _LONGEST_QUESTION:
            return text
    return ""


def fact_text(relation: str, row: Iterable[Value]) -> str:
    return f"{relation}({', '.join(map(value_text, row))})"
