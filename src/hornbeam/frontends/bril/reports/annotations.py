"""Each analysis as notes on the nodes of a program."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, TypeAlias

from hornbeam.api import Database
from hornbeam.frontends.bril.facts import Facts, name_of, value_of
from hornbeam.frontends.bril.ir import BOOL, INT, Instruction, Label, Type
from hornbeam.frontends.bril.operations import OPERATIONS

Note: TypeAlias = str | int | float | bool
Notes: TypeAlias = dict[int, dict[str, list[Note]]]


class Names:
    """A line is named by its label, or else by its place among the function's lines, from 0."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts

    def node(self, node: int, seen_from: int | None = None) -> str:
        if node < 0:
            return "outside"
        extent, line = self._facts.extent_of(node), self._facts.lines[node]
        if isinstance(line, Label):
            name = f".{line.name}"
        elif node >= extent.body.start:
            name = "end" if node == extent.end else f"#{node - extent.body.start}"
        else:
            name = "entry" if node == extent.entry else "parameter"
        is_far = seen_from is not None and self._facts.extent_of(seen_from) is not extent
        return f"@{extent.function.name} " * is_far + name

    def definition(self, at: int, node: int, variable: str) -> str:
        name = name_of(variable)
        if name.startswith("*") and name[1:].lstrip("-").isdigit():  # see semantics.dl
            name = f"*({self.node(int(name[1:]), at)})"
        return f"{name} at {self.node(node)}"

    def type_of(self, node: int) -> Type | None:
        line, extent = self._facts.lines[node], self._facts.extent_of(node)
        if isinstance(line, Instruction):
            result = OPERATIONS[line.op].result
            return result if result and result.name not in ("any", "ptr") else line.type
        return extent.function.parameters[node - extent.entry - 1].type


class View(NamedTuple):
    """The first column of the relation is a node. `show` may give None to leave a row out."""

    title: str
    relation: str
    show: Callable[..., Note | None]


def _variable(names: Names, at: int, variable: str) -> str:
    return name_of(variable)


def _node(names: Names, at: int, node: int) -> str:
    return names.node(node, at)


def _plain(names: Names, at: int, value: Note = True) -> Note:
    return value


def _definition(names: Names, at: int, definition: tuple[int, str]) -> str:
    return names.definition(at, *definition)


def _version(names: Names, at: int, variable: str, node: int) -> str:
    return names.definition(at, node, variable)


def _expression(names: Names, at: int, expression: tuple[str, str, str]) -> str:
    operator, *operands = expression
    type, _, bits = operator.partition(" ")
    if bits.lstrip("-").isdigit():
        return f"const {text_of(value_of(int(bits), Type(type)))}"
    return " ".join([operator, *(name_of(each) for each in operands if each)])


def _insertion(names: Names, at: int, successor: int, expression: tuple[str, str, str]) -> str:
    return f"{_expression(names, at, expression)} towards {names.node(successor)}"


def _replacement(names: Names, at: int, variable: str, source: str) -> str:
    return f"{name_of(source)} for {name_of(variable)}"


def _constant(names: Names, at: int, bits: int) -> Note:
    value = value_of(bits, names.type_of(at) or INT)
    if isinstance(value, float) and math.isinf(value):  # JSON has no such number
        return "-Infinity" if value < 0 else "Infinity"
    return value


def _width(names: Names, at: int, bits: int) -> int | None:
    return bits if names.type_of(at) in (INT, BOOL) else None


def _object(names: Names, at: int, node: int) -> str | None:
    type = names.type_of(at)
    return names.node(node, at) if type and type.name == "ptr" else None


ANALYSES = {
    "live": [View("live", "live.after", _variable)],
    "reaching": [View("reaching", "reaching.before", _definition)],
    "available": [View("available", "available.before", _expression)],
    "initialised": [
        View("must", "initialised.must", _variable),
        View("may", "initialised.may", _variable),
        View("risky", "initialised.risky_read", _variable),
    ],
    "dominators": [
        View("immediate", "dominators.immediate", _node),
        View("dominators", "dominators.dominator", _node),
    ],
    "post-dominators": [
        View("immediate", "post_dominators.immediate", _node),
        View("post-dominators", "post_dominators.dominator", _node),
    ],
    "frontiers": [View("frontier", "bril.frontier", _node)],
    "control": [View("controls", "post_dominators.controls", _node)],
    "loops": [View("loops", "loops.inside", _node), View("latch of", "loops.latch", _node)],
    "dead": [
        View("dead", "dead_code.dead", _plain),
        View("may jump to", "dead_code.idle_branch", _node),
        View("unreachable", "bril.unreachable", _plain),
    ],
    "copies": [View("may read", "copies.forward", _replacement)],
    "reverse-copies": [
        View("may write", "reverse_copies.reverse", lambda names, at, copy, v: name_of(v))
    ],
    "constants": [
        View("constant", "constants.result", _constant),
        View("always", "folding.decided", _node),
        View("never runs", "folding.never_runs", _plain),
    ],
    "pre": [
        View("redundant", "pre.redundant", _expression),
        View("saves", "pre.saves", _expression),
        View("insert", "pre.insert", _insertion),
    ],
    "ssa": [View("phi", "ssa.phi", _variable), View("reads", "versions.sees", _version)],
    "numbering": [
        View("same as", "numbering.same", _variable),
        View("may read", "numbering.better", _replacement),
    ],
    "widths": [View("bits", "widths.result", _width)],
    "points-to": [View("points to", "memory.target", _object)],
    "aliases": [View("may alias", "memory.may_alias", _node)],
}


def annotate(facts: Facts, db: Database, analysis: str) -> Notes:
    names, notes = Names(facts), defaultdict[int, dict[str, list[Note]]](dict)
    for title, relation, show in ANALYSES[analysis]:
        for node, *rest in db[relation]:
            if (note := show(names, node, *rest)) is not None:
                notes[node].setdefault(title, []).append(note)
    return dict(notes)


def text_of(note: Any) -> str:
    return str(note).lower() if isinstance(note, bool) else str(note)


def summaries(notes: dict[str, list[Note]]) -> Iterator[str]:
    for title, values in notes.items():
        is_flag = title in ("dead", "unreachable", "never runs")
        yield title if is_flag else f"{title}: {', '.join(map(text_of, values))}"
