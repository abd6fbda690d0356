"""The tokens of the native dialect."""

import re

from hornbeam.errors import Source, Span
from hornbeam.syntax.ast import Name
from hornbeam.syntax.operators import (
    AGGREGATES,
    FUNCTIONS,
    INFIX_PRECEDENCE,
    PREFIX_OPERATORS,
    SYMBOL_TESTS,
)
from hornbeam.syntax.tokens import Tokens

DIRECTIVES = (
    *("decl", "type", "input", "output", "printsize", "number_type", "symbol_type"),
    *("functor", "limitsize", "comp", "init", "override", "pragma", "plan", "lattice"),
    *("include", "once", "domain", "contexts", "bddvarorder", "fixpoint"),
)
QUALIFIERS = (
    *("btree", "brie", "btree_delete", "eqrel", "inline", "no_inline", "magic", "no_magic"),
    *("overridable", "input", "output", "printsize", "choice-domain"),
)
KEYWORDS = frozenset(
    word
    for group in (
        FUNCTIONS,
        INFIX_PRECEDENCE,
        PREFIX_OPERATORS,
        SYMBOL_TESTS,
        QUALIFIERS,
        AGGREGATES,
    )
    for word in group
) | {"_", "as", "true", "false", "nil", "autoinc", "stateful", "__FILE__", "__LINE__"}

_TOKEN = re.compile(
    rf"""
    (?: [ \t\r\n\v\f]++ | //[^\n]*+ | /\*.*?\*/
      | @!?\[ (?: [^\[\]"]++ | " (?: [^"\\]++ | \\. )*+ " | \[ [^\[\]]*+ \] )*+ \]  # an annotation
    )*+
    (?: (?P<name> choice-domain | [A-Za-z_?][A-Za-z0-9_?]*+ )
      | (?P<address> [0-9]++ (?: \.[0-9]++ ){{3}} )
      | (?P<float> [0-9]++ \. [0-9]++ (?: [eE][-+]?[0-9]++ )? )
      | (?P<integer> (?: 0x[0-9A-Fa-f]++ | 0b[01]++ | [0-9]++ ) u? )
      | (?P<string> " (?: [^"\\]++ | \\. )*+ " )
      | (?P<open_string> " )
      | (?P<open_comment> /\* .* )
      | (?P<directive> \. (?: {"|".join(DIRECTIVES)} ) (?! [A-Za-z0-9_?(.] ) )
      | (?P<mark> :- | -> | <: | <= | >= | != | [-+*/%^()\[\]{{}},;:.=!<>|$@\#] )
      | (?P<end> \Z )
      | (?P<stray> . )
    )""",
    re.VERBOSE | re.DOTALL,
)
ESCAPES = dict(zip("\"'\\abfnrtv", "\"'\\\a\b\f\n\r\t\v", strict=True))


def tokens_of(source: Source) -> Tokens:
    return Tokens(source, _TOKEN, KEYWORDS)


def read_name(tokens: Tokens, wanted: str) -> Name:
    span = tokens.span
    if tokens.kind in KEYWORDS and tokens.kind.isidentifier() and tokens.kind != "_":
        tokens.fail(
            f"`{tokens.text}` is a reserved word, so it cannot be {wanted}",
            f"rename it, say to `{tokens.text}_`",
        )
    return Name.make(tokens.expect("name", wanted), span)


def read_qualified_name(tokens: Tokens, wanted: str) -> Name:
    start, first = tokens.start, read_name(tokens, wanted)
    if tokens.kind != ".":
        return first
    parts = [first.text]
    while tokens.kind == "." and not tokens.starts_line and tokens.peek() == "name":
        tokens.advance()
        parts.append(tokens.advance())
    return Name(".".join(parts), span=tokens.since(start))


def read_string(tokens: Tokens) -> str:
    def unescape(escape: re.Match[str]) -> str:
        if escape[1] not in ESCAPES:
            span = Span(tokens.source, start + escape.start(), start + escape.end())
            tokens.fail(f"unknown escape `{escape[0]}`", r"write a backslash as `\\`", span)
        return ESCAPES[escape[1]]

    start, text = tokens.start + 1, tokens.expect("string", "a string")[1:-1]
    return re.sub(r"(?s)\\(.)", unescape, text) if "\\" in text else text
