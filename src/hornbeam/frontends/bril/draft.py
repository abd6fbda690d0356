"""The changes that one pass makes to a program, and the facts that justify each.

Changes name the nodes of the program as it was, and take effect together in `finish`.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple, TypeAlias

from hornbeam.api import Database
from hornbeam.frontends.bril.facts import Extent, Facts, name_of
from hornbeam.frontends.bril.ir import Function, Instruction, Label, Line, Parameter, Program, Type

# A relation and the first values of its rows. A `!` before the name says that there is none.
Premise: TypeAlias = tuple[Any, ...]


class Change(NamedTuple):
    node: int
    action: str
    lines: Sequence[Line]
    premises: Sequence[Premise]


class Draft:
    def __init__(self, facts: Facts, db: Database, room: int) -> None:
        self.facts, self.db, self.room = facts, db, room
        self.changes: list[Change] = []
        self._instead: dict[int, Sequence[Line]] = {}
        self._before: dict[int, list[Line]] = defaultdict(list)
        self._after: dict[int, list[Line]] = defaultdict(list)
        self._retargets: dict[int, dict[str, str]] = defaultdict(dict)
        self._renames: dict[int, dict[str, str]] = defaultdict(dict)
        self._dropped: set[int] = set()
        self._names: dict[int, set[str]] = {}
        self._suffixes: dict[tuple[int, str], Iterator[int]] = defaultdict(lambda: count(1))

    def __getitem__(self, relation: str) -> list[Any]:
        return list(self.db[relation])

    def afford(self, instructions: int) -> bool:
        """Take this much of the room for growth, if there is so much."""
        if instructions > self.room:
            return False
        self.room -= instructions
        return True

    def fresh(self, node: int, stem: str) -> str:
        """Return a name that the node's function has for no variable and no label."""
        function, entry = self.facts.extent_of(node)
        if entry not in self._names:
            self._names[entry] = set(_names_in(function))
        names = (f"{stem}.{number}" for number in self._suffixes[entry, stem])
        name = stem if stem not in self._names[entry] else ""
        name = name or next(each for each in names if each not in self._names[entry])
        self._names[entry].add(name)
        return name

    def note(self, node: int, action: str, lines: Sequence[Line], *premises: Premise) -> None:
        self.changes.append(Change(node, action, lines, premises))

    def put(self, node: int, lines: Sequence[Line]) -> None:
        """Replace a node's line as part of a change that is noted elsewhere."""
        self._instead[node] = lines

    def replace(self, node: int, lines: Sequence[Line], *premises: Premise) -> None:
        self.put(node, lines)
        self.note(node, "becomes" if lines else "is removed", lines, *premises)

    def insert_after(self, node: int, lines: Iterable[Line]) -> None:
        self._after[node] += lines

    def insert_last(self, node: int, lines: Iterable[Line]) -> None:
        """Put the lines where they run just as control leaves the node."""
        line = self.facts.lines[node]
        leaves = isinstance(line, Instruction) and line.labels
        (self._before if leaves else self._after)[node] += lines

    def insert_on_edge(self, node: int, successor: int, lines: Sequence[Instruction]) -> None:
        """Use each edge only once. Lines that end by leaving take the place of the edge."""
        line, leaves = self.facts.lines[node], ends_block(lines[-1])
        if isinstance(line, Instruction) and line.op == "br":
            target = self.facts.label(successor)
            if leaves or successor in self._joins:
                self._retargets[node][target] = detour = self.fresh(node, target)
                self._after[node] += [Label(detour), *lines, *[jump(target)] * (not leaves)]
            else:
                self._after[successor][:0] = lines
        else:
            self.insert_last(node, lines)
            if leaves and isinstance(line, Instruction) and line.op == "jmp":
                self.put(node, [])

    def retarget(self, node: int, old: str, new: str) -> None:
        self._retargets[node][old] = new

    def rename(self, node: int, variable: str, name: str) -> None:
        """Rename a variable throughout the node's function."""
        self._renames[self.facts.extent_of(node).entry][name_of(variable)] = name

    def drop_function(self, entry: int, *premises: Premise) -> None:
        self._dropped.add(entry)
        self.note(entry, "is removed", (), *premises)

    @cached_property
    def _joins(self) -> set[int]:
        return {node for (node,) in self["blocks.join"]}

    def finish(self) -> Program:
        kept = (extent for extent in self.facts.extents if extent.entry not in self._dropped)
        return replace(self.facts.program, functions=tuple(map(self._rebuilt, kept)))

    def _rebuilt(self, extent: Extent) -> Function:
        body: list[Line] = []
        for node in range(extent.entry, extent.end):
            line = self.facts.lines[node]
            lines = self._instead.get(node, [line] if line else [])
            if labels := self._retargets.get(node):
                lines = [renamed(each, {}, labels) for each in lines]
            body += [*self._before.get(node, ()), *lines, *self._after.get(node, ())]
        parameters = extent.function.parameters
        if names := self._renames.get(extent.entry):
            body = [renamed(line, names, {}) for line in body]
            parameters = tuple(Parameter(names.get(name, name), type) for name, type in parameters)
        return replace(extent.function, parameters=parameters, body=tuple(body))


def _names_in(function: Function) -> Iterator[str]:
    yield from (parameter.name for parameter in function.parameters)
    for line in function.body:
        if isinstance(line, Label):
            yield line.name
        else:
            yield from (*line.args, line.dest or "")


def renamed(line: Line, variables: dict[str, str], labels: dict[str, str]) -> Line:
    if isinstance(line, Label):
        return replace(line, name=labels.get(line.name, line.name))
    return replace(
        line,
        dest=line.dest and variables.get(line.dest, line.dest),
        args=tuple(variables.get(name, name) for name in line.args),
        labels=tuple(labels.get(name, name) for name in line.labels),
    )


def ends_block(instruction: Instruction) -> bool:
    return instruction.op in ("jmp", "br", "ret")


def jump(label: str) -> Instruction:
    return Instruction("jmp", labels=(label,))


def copy(target: str | None, type: Type | None, source: str) -> Instruction:
    return Instruction("id", (source,), target, type)
