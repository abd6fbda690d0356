"""Bounds what a pass copies. Copies of copies let a page of text stand for millions of rules."""

from collections.abc import Iterable
from typing import NoReturn

from hornbeam.errors import Diagnostic, ProgramError, Source, Span
from hornbeam.limits import COPIED_PARTS_PER_CHARACTER, MAX_COPIED_PARTS
from hornbeam.syntax import ast


class Growth:
    """Counts for one pass over a whole program. `cause` says what makes the copies."""

    def __init__(self, cause: str, help: str, faults: list[Diagnostic]) -> None:
        self._cause, self._help, self._faults = cause, help, faults
        self._parts, self._most = 0, MAX_COPIED_PARTS
        self._sources: set[Source] = set()

    def add(self, copies: Iterable[ast.Node], span: Span, times: int = 1) -> int:
        """Return how deep they are. A shared part counts at each use, where passes visit it."""
        deepest = 0
        stack: list[tuple[object, int]] = [(each, 1) for each in copies]
        # A large program may fairly have many copies, so each text that is copied from earns more.
        spans = (span, *(each.span for each, _ in stack if isinstance(each, ast.Node)))
        for source in {each.source for each in spans} - self._sources:
            self._sources.add(source)
            self._most += COPIED_PARTS_PER_CHARACTER * len(source.text)
        while stack:
            part, depth = stack.pop()
            if isinstance(part, tuple):
                stack += ((each, depth) for each in part)
            elif isinstance(part, ast.Node):
                self._parts, deepest = self._parts + times, max(deepest, depth)
                stack += ((getattr(part, name), depth + 1) for name in part.__dataclass_fields__)
                if self._parts > self._most:
                    self.refuse(span, f"copy more than {self._most:,} atoms and terms")
        return deepest

    def refuse(self, span: Span, excess: str) -> NoReturn:
        fault = Diagnostic(span, f"{self._cause} would {excess}", self._help)
        raise ProgramError([*self._faults, fault])
