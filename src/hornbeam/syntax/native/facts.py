"""Reads long runs of plain facts with regular expressions, since token by token is slow."""

import re
from functools import lru_cache

from hornbeam.syntax import ast
from hornbeam.syntax.tokens import Tokens

_LEAST_RUN = 16  # shorter runs keep their trees, and so their exact places in messages
_KINDS = {
    r"-?[0-9]{1,18}": int,
    r"-?[0-9]{1,99}\.[0-9]{1,99}": lambda text: float(text) + 0.0,
    r'"[^"\\]*+"': lambda text: text[1:-1],
}
_VALUE = "|".join(reversed(_KINDS))
_FACT = re.compile(
    rf"([A-Za-z_?][\w?]*+)\( *+((?:{_VALUE})(?: *+, *+(?:{_VALUE}))*+) *+\)\.\s++", re.ASCII
)


def read_plain_facts(tokens: Tokens) -> ast.Facts | None:
    """Read facts of one relation whose columns are written alike, if many follow."""
    text, start = tokens.source.text, tokens.start
    if tokens.kind != "name" or not (first := _FACT.match(text, start)):
        return None
    if not text.startswith(f"{first[1]}(", first.end()):
        return None
    values = re.findall(_VALUE, first[2])
    kinds = tuple(next(kind for kind in _KINDS if re.fullmatch(kind, value)) for value in values)
    one, run = _patterns(kinds)
    if not (found := run.match(text, start)):
        return None
    columns = zip(
        *(match.groups() for match in one.finditer(text, start, found.end())), strict=True
    )
    rows = zip(
        *(map(_KINDS[kind], column) for kind, column in zip(kinds, columns, strict=True)),
        strict=True,
    )
    tokens.skip_to(found.end())
    return ast.Facts(first[1], tuple(rows), span=tokens.since(start))


@lru_cache(maxsize=64)
def _patterns(kinds: tuple[str, ...]) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Return those of one fact and of a run. Compiling is slow, so all relations share them."""

    def values(group: str) -> str:
        listed = " *+, *+".join(f"({group}{kind})" for kind in kinds)
        return rf"\( *+{listed} *+\)\.\s++"

    run = rf"(?=([\w?]++))(?:\1{values('?:')}){{{_LEAST_RUN},}}+"
    return re.compile(rf"[\w?]++{values('')}", re.ASCII), re.compile(run, re.ASCII)
