"""A proof as an outline whose length is in proportion to its distinct steps.

A step that is used again is shown once and then cited by number. One that lies too deep is moved
to a section of its own, so that the indentation stays bounded.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from hornbeam.errors import printable, shorten
from hornbeam.explain.proofs.proof import Citation, Proof
from hornbeam.syntax.ast import Branch, Value
from hornbeam.syntax.printer import value_text

_DEEPEST = 16
MOST_LINES = 1000  # that a notebook shows
_REASONS = {
    "given": "given",
    "join": "the join of",
    "equivalence": "by equivalence",
    "assumed": "assumed: it is in a cycle of a greatest fixed point",
    "missing": "does not hold",
    "holds": "holds",
    "fails": "FAILS",
}


class Line(NamedTuple):
    step: Proof
    lasts: tuple[bool, ...]  # for each level down to it, whether the last premise was taken
    number: int | None
    is_reference: bool  # its premises are shown elsewhere


def outline(root: Proof) -> Iterator[Line]:
    uses = Counter(premise for step in root.steps() for premise in step.premises)
    numbers: dict[Proof, int] = {}
    sections = [root]
    for section in sections:
        stack: list[tuple[Proof, tuple[bool, ...]]] = [(section, ())]
        while stack:
            step, lasts = stack.pop()
            is_reference = bool(lasts) and step in numbers
            if step.premises and lasts and not is_reference:
                if is_reference := len(lasts) >= _DEEPEST:
                    sections.append(step)
                if is_reference or uses[step] > 1:
                    numbers[step] = len(numbers) + 1
            yield Line(step, lasts, numbers.get(step), is_reference)
            if not is_reference:
                premises = enumerate(reversed(step.premises))
                stack += ((each, (*lasts, place == 0)) for place, each in premises)


def reason(step: Proof) -> str:
    """Say why a step holds or fails, as far as its premises do not."""
    values = ", ".join(f"{name} = {_brief(value)}" for name, value in step.bindings.items())
    words = [_REASONS.get(step.kind, "")]
    if step.rule:
        words.append(
            {"rule": "by ", "attempt": "at "}.get(step.kind, "and wins by ") + str(step.rule)
        )
    if values and step.kind != "rule":  # there the premises show them
        words.append(f"with {values}")
    return "; ".join(filter(None, [" ".join(filter(None, words)), step.note]))


def remark(line: Line) -> str:
    if line.is_reference:
        return f"see [{line.number}]"
    return reason(line.step) + f" [{line.number}]" * (line.number is not None)


def _brief(value: Value, depth: int = 3) -> str:
    if not isinstance(value, tuple):
        return shorten(value_text(value))
    fields = value.fields if isinstance(value, Branch) else value
    inside = ", ".join(_brief(each, depth - 1) for each in fields) if depth else "..."
    return f"${value.name}({inside})" if isinstance(value, Branch) else f"[{inside}]"


def cited_rules(root: Proof) -> list[Citation]:
    return sorted({step.rule for step in root.steps() if step.rule and step.kind != "attempt"})


def text_lines(root: Proof) -> Iterator[str]:
    for line in outline(root):
        if not line.lasts and line.step is not root:
            yield ""
        branches = ["   " if is_last else "│  " for is_last in line.lasts[:-1]]
        branches += ["└─ " if is_last else "├─ " for is_last in line.lasts[-1:]]
        text = f"{line.step.text}  {remark(line)}".rstrip()
        yield "".join(branches) + (text if text.isprintable() else printable(text))
    for place, rule in enumerate(cited_rules(root)):
        yield from [""] * (place == 0)
        yield printable(f"{rule}  {' '.join(each.strip() for each in rule.text.splitlines())}")


def first_lines(root: Proof) -> list[str]:
    lines = list(islice(text_lines(root), MOST_LINES + 1))
    return lines[:MOST_LINES] + ["... print() shows the rest"] * (len(lines) > MOST_LINES)
