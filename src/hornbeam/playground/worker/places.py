"""Finds spans in the editors' texts, which the preprocessor may have changed since."""

import os
from collections.abc import Iterable, Mapping
from itertools import accumulate, islice

from hornbeam.errors import Diagnostic, Span, printable
from hornbeam.explain.proofs.proof import Citation
from hornbeam.playground.messages import CitedRule, EditorName, Place, Problem

_MOST_PROBLEMS = 50
_LONGEST_TEXT = 2_000


def clipped(text: str, longest: int = _LONGEST_TEXT) -> str:
    """Make any text fit to show on one line."""
    shown = text[:longest]
    return (shown if shown.isprintable() else printable(shown)) + "…" * (len(text) > longest)


class Places:
    """A source that is named for an editor holds that editor's text."""

    def __init__(self, texts: Mapping[EditorName, str]) -> None:
        self._texts = texts
        self._line_starts = {
            name: [0, *accumulate(len(line) + 1 for line in text.split("\n"))]
            for name, text in texts.items()
        }

    def problems(self, faults: Iterable[Diagnostic], are_warnings: bool = False) -> list[Problem]:
        return [self._problem(fault, are_warnings) for fault in islice(faults, _MOST_PROBLEMS)]

    def _problem(self, fault: Diagnostic, is_warning: bool) -> Problem:
        place, message = None, fault.message
        if fault.span.source.text:
            cited = self.rule(fault.span)
            place = cited.place
            if not place and fault.file.endswith(".dl"):
                message = f"{cited.origin}: {message}"
        return Problem(clipped(message), clipped(fault.help), place, is_warning)

    def rule(self, where: Span | Citation) -> CitedRule:
        file, line, column, *_, text = Citation.of(where) if isinstance(where, Span) else where
        place = self.find(file, line, column, text)
        origin = f"line {line}" if place else f"{os.path.basename(file)}:{line}"
        return CitedRule(clipped(" ".join(text.split())), origin, place)

    def find(self, file: str, line: int, column: int, text: str) -> Place | None:
        """Where a macro has changed the text, take the whole line."""
        if not (editor := next((name for name in self._texts if name == file), None)):
            return None
        whole, starts = self._texts[editor], self._line_starts[editor]
        line = min(line, len(starts) - 1)
        first, last = starts[line - 1], starts[line] - 1
        start = min(first + column - 1, last)
        if not whole.startswith(text, start):
            start = whole.find(text, first, last + len(text))
        if start < 0:
            return Place(editor, first, last, line)
        return Place(editor, start, start + len(text), line)
