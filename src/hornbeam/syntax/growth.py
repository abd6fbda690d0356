"""Bounds what a pass copies. Copies of copies let a page of text stand for millions of rules."""

from collections.abc import Iterable
from typing import Any, NoReturn

from hornbeam.errors import Diagnostic, ProgramError, Source, Span
from hornbeam.limits import COPIED_PARTS_PER_CHARACTER, MAX_COPIED_PARTS
from hornbeam.syntax import ast

_LEAVES = frozenset((ast.Variable, ast.Wildcard, ast.Constant, ast.Name, ast.Facts))


class Growth:
    """Counts for one pass over a whole program. `cause` says what makes the copies."""

    def __init__(self, cause: str, help: str, faults: list[Diagnostic]) -> None:
        self._cause, self._help, self._faults = cause, help, faults
        self._parts, self._most = 0, MAX_COPIED_PARTS
        self._sources: set[Source] = set()

    def add(self, copies: Iterable[ast.Node], span: Span, times: int = 1) -> tuple[int, int]:
        """Return their number of parts and their depth.

        A shared part counts at each use, where passes visit it.
        """
        level: list[Any] = list(copies)
        # A large program may fairly have many copies, so each text that is copied from earns more.
        for source in {span.source, *(each.span.source for each in level)} - self._sources:
            self._sources.add(source)
            self._most += COPIED_PARTS_PER_CHARACTER * len(source.text)
        parts = depth = 0
        while level:
            self.add_parts(len(level) * times, span)
            parts, depth, below = parts + len(level), depth + 1, list[Any]()
            for node in level:
                if (kind := type(node)) in _LEAVES:
                    continue
                if kind is ast.Atom or kind is ast.Call:
                    below += node.arguments
                elif kind is ast.Comparison:
                    below += node.left, node.right
                else:
                    _add_nodes([getattr(node, name) for name in node.__match_args__], below)
                if len(below) > self._most:
                    break
            level = below
        return parts, depth

    def add_parts(self, parts: int, span: Span) -> None:
        self._parts += parts
        if self._parts > self._most:
            self.refuse(span, f"copy more than {self._most:,} atoms and terms")

    def refuse(self, span: Span, excess: str) -> NoReturn:
        fault = Diagnostic(span, f"{self._cause} would {excess}", self._help)
        raise ProgramError([*self._faults, fault])


def _add_nodes(values: Iterable[object], nodes: list[ast.Node]) -> None:
    for value in values:
        if isinstance(value, ast.Node):
            nodes.append(value)
        elif type(value) is tuple:
            _add_nodes(value, nodes)
