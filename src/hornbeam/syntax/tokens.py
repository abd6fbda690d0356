"""A cursor over the tokens of a text, for recursive-descent readers."""

import re
from collections.abc import Callable, Container
from typing import Any, NoReturn, TypeVar

from hornbeam.errors import Diagnostic, Source, Span, new_tuple, shorten
from hornbeam.limits import MAX_NESTING

T = TypeVar("T")


class SyntaxFault(Exception):
    """Abandons one statement. The reader records it and goes on to the next."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        self.diagnostic = diagnostic


class Tokens:
    """`pattern` skips blanks, then matches one token in a group named for its kind.

    It must match everywhere, with the group `end` at the end of the text. Punctuation
    (the group `mark`) and keywords are their own kind.
    """

    def __init__(
        self,
        source: Source,
        pattern: re.Pattern[str],
        keywords: Container[str],
        start: int = 0,
        end: int | None = None,
    ) -> None:
        self.source = source
        self._match = pattern.match
        self._keywords = keywords
        self.kind = self.text = ""
        self._last = len(source.text) if end is None else end
        self.start = self.end = self.previous_end = self.statement_start = start
        self.depth = 0
        self.advance()

    def advance(self) -> str:
        """Move to the next token, and return the text of the one passed."""
        passed, self.previous_end = self.text, self.end
        match: Any = self._match(self.source.text, self.end, self._last)
        kind = match.lastgroup
        self.start, self.end = match.span(kind)
        self.text = text = match[kind]
        self.kind = text if kind == "mark" or text in self._keywords else kind
        return passed

    def skip_to(self, offset: int) -> None:
        self.end = offset
        self.advance()

    def mark(self) -> tuple[str, str, int, int, int]:
        return self.kind, self.text, self.start, self.end, self.previous_end

    def reset(self, mark: tuple[str, str, int, int, int]) -> None:
        self.kind, self.text, self.start, self.end, self.previous_end = mark

    def peek(self) -> str:
        """Return the kind of the token after this one."""
        match: Any = self._match(self.source.text, self.end, self._last)
        kind: str = match.lastgroup
        text: str = match[kind]
        return text if kind == "mark" or text in self._keywords else kind

    @property
    def span(self) -> Span:
        return new_tuple(Span, (self.source, self.start, self.end))

    def since(self, start: int) -> Span:
        return new_tuple(Span, (self.source, start, self.previous_end))

    @property
    def starts_line(self) -> bool:
        return "\n" in self.source.text[self.previous_end : self.start]

    def accept(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str, wanted: str = "", help: str = "") -> str:
        if self.kind != kind:
            self.expected(wanted or f"`{kind}`", help)
        return self.advance()

    def separated(self, item: Callable[[], T], separator: str = ",") -> tuple[T, ...]:
        items = [item()]
        while self.kind == separator:
            self.advance()
            items.append(item())
        return tuple(items)

    def parenthesised(self, item: Callable[[], T]) -> tuple[T, ...]:
        self.expect("(")
        items = () if self.kind == ")" else self.separated(item)
        self.close_list()
        return items

    def close_list(self) -> None:
        self.expect(")", "`,` or `)`", "put `,` between the items, and close the list with `)`")

    def descend(self) -> None:
        """Count a level of nesting. The caller restores `depth` when it is done."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(
                f"this is nested more than {MAX_NESTING} levels deep",
                "name the inner parts with variables or relations",
            )

    def expected(self, wanted: str, help: str = "") -> NoReturn:
        if self.kind == "open_string":
            self.fail("this string is never closed", 'end it with `"`')
        if self.kind == "open_comment":
            self.fail("this comment is never closed", "end it with `*/`")
        if self.kind == "stray":
            self.fail(f"`{self.text}` cannot appear here", help or f"expected {wanted}")
        ending = "program" if self._last == len(self.source.text) else "line"
        found = f"the end of the {ending}" if self.kind == "end" else f"`{shorten(self.text)}`"
        # What is missing at the end of a line is best shown there, not on the next.
        is_far = self.start > self.statement_start and (self.kind == "end" or self.starts_line)
        after = Span(self.source, self.previous_end, self.previous_end)
        self.fail(f"expected {wanted}, but found {found}", help, after if is_far else self.span)

    def fail(self, message: str, help: str = "", span: Span | None = None) -> NoReturn:
        raise SyntaxFault(Diagnostic(span or self.span, message, help))
