"""The steps that explanations are made of."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from hornbeam.errors import Span, shorten
from hornbeam.syntax.ast import Row, Value

FactKind = Literal["given", "rule", "join", "equivalence", "assumed"]
ConditionKind = Literal["absent", "test", "aggregate", "forall"]
FailureKind = Literal["missing", "attempt", "holds", "fails"]
Kind = FactKind | ConditionKind | FailureKind  # docs/explaining.md says what each means


class Citation(NamedTuple):
    """A rule as it was written. Lines and columns count from 1, and the end is exclusive."""

    file: str
    line: int
    column: int
    end_line: int
    end_column: int
    text: str

    @classmethod
    def of(cls, span: Span) -> "Citation":
        _, end_line, end_column = span._replace(start=span.end).place()
        return cls(*span.place(), end_line, end_column, span.source.text[span.start : span.end])

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"


@dataclass(eq=False, repr=False, slots=True)
class Proof:
    """One step, with those that it rests on. Steps are shared, but never form a cycle.

    A proof may be far deeper than Python's stack, so nothing that walks one recurses.
    """

    kind: Kind
    text: str
    relation: str | None = None
    row: Row | None = None
    rule: Citation | None = None
    bindings: Mapping[str, Value] = field(default_factory=dict)
    premises: tuple["Proof", ...] = ()
    note: str = ""

    def steps(self) -> Iterator["Proof"]:
        """Yield each distinct step once, starting with this one, the nearest first."""
        order, seen = [self], {self}
        for step in order:
            yield step
            for premise in step.premises:
                if premise not in seen:
                    seen.add(premise)
                    order.append(premise)

    def to_json(self) -> str:
        from hornbeam.explain.proofs.as_json import to_json

        return to_json(self)

    def draw(self, path: str | os.PathLike[str]) -> None:
        """Write a picture to a file whose name ends in .svg, .png, .pdf or .dot."""
        from hornbeam.explain.proofs.as_picture import draw

        draw(self, os.fspath(path))

    def __str__(self) -> str:
        from hornbeam.explain.proofs.as_text import text_lines

        return "\n".join(text_lines(self))

    def __repr__(self) -> str:
        about = "why not" if self.kind == "missing" else "proof of"
        return f"<hornbeam {about} {shorten(self.text)}>"

    def _repr_html_(self) -> str:
        from hornbeam.explain.proofs.as_html import to_html

        return to_html(self)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        from hornbeam.explain.proofs.as_text import first_lines

        printer.text("\n".join(first_lines(self)))
