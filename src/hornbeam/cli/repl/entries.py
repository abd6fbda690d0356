"""Tells where one entry of the REPL ends and the next begins."""

import re
from collections.abc import Iterable, Iterator

from hornbeam.errors import Source
from hornbeam.syntax.native.lexicon import tokens_of

COMMAND = re.compile(r"\s*:([A-Za-z][\w-]*)\s*(.*?)\s*\Z", re.DOTALL)
_UNFINISHED = (",", ";", "=", "|", ":", "<:", ":-", "directive")


def tokens_in(text: str) -> Iterator[tuple[str, int, int]]:
    """Yield the kind, the start and the end of each token."""
    tokens = tokens_of(Source("", text))
    while tokens.kind != "end":
        yield tokens.kind, tokens.start, tokens.end
        tokens.advance()


def query_in(entry: str) -> str | None:
    """Return the body of `body?` or of `?- body.`"""
    tokens = list(tokens_in(entry))
    if not tokens:
        return None
    start, end = tokens[0][1], tokens[-1][2]
    if entry.startswith("?-", start):
        return entry[start + 2 : end].removesuffix("?").strip()
    return entry[start : end - 1] if entry[end - 1] == "?" else None


def is_complete(entry: str) -> bool:
    """A clause ends with `.`, a query with `?`, and a directive or a command with its line."""
    command = COMMAND.match(entry)
    if command and command[1] != "retract":
        return True
    depth, last, needs_stop = 0, "", False
    for kind, _, end in tokens_in(entry):
        depth += (kind in ("(", "[", "{")) - (kind in (")", "]", "}"))
        if kind == "open_string":
            return True  # more lines would only hide the error
        if depth == 0 and kind in ("directive", ":-"):
            needs_stop = kind == ":-"
        elif not last:
            needs_stop = kind not in (".", "#", ":")
        last = "?" if entry[end - 1] == "?" else kind
    if depth > 0 or last == "open_comment":
        return False
    return depth < 0 or last in (".", "?") or not (needs_stop or last in _UNFINISHED)


def entries_in(lines: Iterable[str]) -> Iterator[str]:
    """An unfinished entry is handed over when a command or the end of the input comes."""
    entry = ""
    for line in lines:
        if entry and line.startswith(":") and COMMAND.match(line):
            yield entry
            entry = ""
        entry += line
        if is_complete(entry):
            yield entry
            entry = ""
    if entry:
        yield entry
