"""Reads the commonest forms with a match for each argument, since token by token is slow.

Each shortcut reads just what the general reader would. Where it is not sure, it reads nothing.
"""

import re
from collections.abc import Callable
from sys import intern

from hornbeam.errors import NOWHERE, Span, new_tuple
from hornbeam.limits import MAX_NESTING
from hornbeam.syntax import ast
from hornbeam.syntax.native.lexicon import KEYWORDS
from hornbeam.syntax.tokens import Tokens

_NAME = r"[A-Za-z_?][\w?]*+"
_OPENING = re.compile(rf"((?:\.{_NAME})*+) *+\(", re.ASCII)  # the rest of a relation's name
_ARGUMENT = re.compile(rf'\s*+(?:({_NAME})|("[^"\\]*+")|([0-9]{{1,18}}+))\s*+[,)]', re.ASCII)
_ATTRIBUTE = re.compile(rf"\s*+({_NAME})\s*+:\s*+({_NAME})\s*+[,)]", re.ASCII)
_FORMULA = re.compile(rf"[(\s]++(?:!|({_NAME}) *+[(.=<>!])", re.ASCII)


def read_plain_atom(tokens: Tokens, read_term: Callable[[], ast.Term]) -> ast.Atom | None:
    """Read an atom that has no space or comment inside its name."""
    source, text, start = tokens.source, tokens.source.text, tokens.start
    if tokens.kind != "name" or tokens.depth >= MAX_NESTING:
        return None
    if not (opening := _OPENING.match(text, tokens.end)):
        return None
    if opening[1] and not (KEYWORDS.isdisjoint(opening[1].split(".")) and tokens.peek() == "."):
        return None
    relation, offset = intern(tokens.text + opening[1]), opening.end()
    terms: list[ast.Term] = []
    while text[offset - 1] != ")":
        found = _ARGUMENT.match(text, offset)
        if found and ((name := found[1]) not in KEYWORDS or name == "_"):
            first, last = found.span(found.lastindex or 0)
            span, offset = new_tuple(Span, (source, first, last)), found.end()
            if name == "_":
                terms.append(ast.Wildcard.make(None, span))
            elif name:
                terms.append(ast.Variable.make(intern(name), None, span))
            elif found[2]:
                terms.append(ast.Constant.make(found[2][1:-1], ast.Primitive.SYMBOL, span))
            else:
                terms.append(ast.Constant.make(int(found[3]), None, span))
            continue
        tokens.skip_to(offset)
        if terms or tokens.kind != ")":
            terms.append(read_term())
        if tokens.kind not in (",", ")"):
            tokens.close_list()
        offset = tokens.end
    tokens.skip_to(offset)
    return ast.Atom.make(relation, tuple(terms), False, False, tokens.since(start))


def read_plain_attributes(tokens: Tokens) -> tuple[ast.Attribute, ...] | None:
    """Read `(name: type, …)` where it holds nothing else."""
    source, text, offset = tokens.source, tokens.source.text, tokens.end
    if tokens.kind != "(":
        return None
    attributes = []
    while text[offset - 1] != ")":
        found = _ATTRIBUTE.match(text, offset)
        if not found or found[1] in KEYWORDS or found[2] in KEYWORDS:
            return None
        name = ast.Name.make(intern(found[1]), new_tuple(Span, (source, *found.span(1))))
        type = ast.Name.make(intern(found[2]), new_tuple(Span, (source, *found.span(2))))
        attributes.append(ast.Attribute.make(name, type, None, None, NOWHERE))
        offset = found.end()
    tokens.skip_to(offset)
    return tuple(attributes)


def opens_formula(tokens: Tokens) -> bool:
    """Tell whether what follows the bracket in hand could start no term."""
    found = _FORMULA.match(tokens.source.text, tokens.start)
    return bool(found and found[1] not in KEYWORDS)
