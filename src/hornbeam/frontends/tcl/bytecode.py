"""Has a real `tclsh` compile procedures, and reads what `getbytecode` says of them."""

import json
from base64 import b64decode, b64encode
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from hornbeam.errors import HornbeamError, printable
from hornbeam.frontends.tcl.script import Definition, Skipped, namespace_of, tail_of
from hornbeam.frontends.tcl.tclsh import run_driver

MAX_RESTARTS = 3


class Range(NamedTuple):
    """Where control goes when the code from `first` to `last` raises something; -1 for nowhere."""

    first: int
    last: int
    on_any: int
    on_break: int
    on_continue: int


class Origin(NamedTuple):
    """The innermost command that an instruction is part of."""

    line: int
    command: str


class Bytecode(NamedTuple):
    definition: Definition
    instructions: dict[int, list[str]]  # an opcode and its operands, by address
    origins: dict[int, Origin]
    literals: list[str]
    variables: list[str | None]  # the compiler's own have no name
    parameters: list[str]
    ranges: list[Range]  # inner ones come later
    auxiliary: list[Any]


@cache
def built_in_commands() -> frozenset[str]:
    return frozenset(run_driver("")[0])


def compile_all(
    path: str, definitions: Sequence[Definition], shadowed: Iterable[str]
) -> list[Bytecode | Skipped]:
    """`shadowed` are the names that may not mean what they do in a fresh interpreter."""
    shadows = "".join(_request("shadow", namespace_of(name), tail_of(name)) for name in shadowed)
    results: list[Bytecode | Skipped] = []
    for _ in range(1 + MAX_RESTARTS):
        left = definitions[len(results) :]
        requests = shadows + "".join(
            _request("compile", namespace_of(each.name), each.parameters, each.body)
            for each in left
        )
        _, answers = run_driver(requests)
        results += map(_read_answer, left, answers)
        if len(answers) < len(left):
            culprit = left[len(answers)]
            reason = "tclsh crashed or ran out of time while compiling it"
            results.append(Skipped(culprit.name, culprit.line, reason))
        if len(results) == len(definitions):
            return results
    raise HornbeamError(
        f"{printable(path)}:{culprit.line}: error: tclsh crashed or ran out of time "
        f"on this procedure and on {MAX_RESTARTS} before it"
    )


def _request(keyword: str, *texts: str) -> str:
    return " =".join([keyword, *(b64encode(text.encode()).decode() for text in texts)]) + "\n"


def _text(encoded: str) -> str:
    return b64decode(encoded).decode(errors="replace")


def _read_answer(definition: Definition, line: str) -> Bytecode | Skipped:
    if isinstance(answer := json.loads(line), str):
        return Skipped(definition.name, definition.line, "Tcl refuses it", _text(answer))
    code, literals, slots, ranges, auxiliary, commands = answer
    rows = (each.split() for each in code.replace(" pc ", " ").split(","))
    instructions = {int(row[0]): row[1:] for row in rows}
    for row in instructions.values():
        if row[0] == "jumpTable":
            index = int(row[1][1:])
            auxiliary[index] = {_text(key): offset for key, offset in auxiliary[index]}
    return Bytecode(
        definition,
        instructions,
        _origins(definition, list(instructions), commands),
        [_text(each) for each in literals],
        [None if "temp" in flags else _text(name) for flags, name in slots],
        [_text(name) for flags, name in slots if "arg" in flags],
        [_range(each.split()) for each in ranges],
        auxiliary,
    )


def _range(words: list[str]) -> Range:
    fields = dict(zip(words[::2], words[1::2], strict=True))
    return Range(
        *(int(fields.get(key, -1)) for key in ("from", "to", "catch", "break", "continue"))
    )


def _origins(definition: Definition, addresses: list[int], commands: Any) -> dict[int, Origin]:
    origins = dict.fromkeys(addresses, Origin(definition.body_line, ""))
    for first, last, offset, head in commands:  # a command comes before those within it
        line = definition.body_line + bisect_left(definition.line_breaks, offset)
        within = addresses[bisect_left(addresses, first) : bisect_left(addresses, last + 1)]
        origins.update(dict.fromkeys(within, Origin(line, _text(head).removeprefix("::"))))
    return origins
