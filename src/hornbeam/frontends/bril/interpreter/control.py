"""Turns a function's flow of control into Python, which has no `goto`.

Code with one way in is written where that way leads to it. The rest falls into *trees*, each with
one entry. A loop finds the next tree by binary search, and a tree that leads to itself repeats.

    while True:
     if at < 7:
      while True:
       ...
       if v2:
        steps += 4; at = 7; break
       ...
       steps += 6; continue
     else: ...
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from hornbeam.frontends.bril.interpreter.instructions import Linker, Statements
from hornbeam.frontends.bril.interpreter.runtime import LEAST_FRAME
from hornbeam.frontends.bril.ir import BOOL, Function, Instruction, Label
from hornbeam.frontends.bril.operations import OPERATIONS, Trap

_MAX_TREE_DEPTH = 40  # Python allows 100 levels of indentation, and the search takes some
_ARITIES: dict[str, int | None] = {
    **{op: len(each.arguments or ()) for op, each in OPERATIONS.items()},
    **dict.fromkeys(("const", "call", "ret", "print")),  # any number
    "speculate": 0,
    "guard": 1,
    "commit": 0,
}


class Translation(NamedTuple):
    function: Function
    source: str
    indexes: list[int | None]  # for each row of the source, the line of the body that it is for
    variables: list[str]  # by number


class _Row(NamedTuple):
    depth: int
    text: str
    line: int | None = None


def translate(number: int, linker: Linker) -> Translation:
    function = linker.functions[number]
    statements = Statements(function, linker)
    trees = _Trees(function, statements, linker).grow()
    parameters = [f"p{index}" for index in range(len(function.parameters))]
    start = ["env, saved = Environment(), []"] if statements.speculates else []
    for parameter, (name, _) in zip(parameters, function.parameters, strict=True):
        start.append(f"{statements.variable(name)} = {parameter}")
    frame = max(LEAST_FRAME, len(statements.numbers))
    start += "global steps", f"room -= {frame}", "if room < 0: overflow()", "at = 0", "while True:"
    rows = [
        _Row(0, f"def f{number}(room, {', '.join(parameters)}):"),
        *(_Row(1, text) for text in start),
        *_search(trees, sorted(trees), 2),
    ]
    source = "\n".join(" " * row.depth + row.text for row in rows)
    return Translation(function, source, [row.line for row in rows], list(statements.numbers))


def _search(trees: dict[int, list[_Row]], entries: list[int], depth: int) -> Iterator[_Row]:
    if len(entries) == 1:
        yield _Row(depth, "while True:")
        yield from (_Row(depth + 1 + row.depth, *row[1:]) for row in trees[entries[0]])
        return
    middle = len(entries) // 2
    yield _Row(depth, f"if at < {entries[middle]}:")
    yield from _search(trees, entries[:middle], depth + 1)
    yield _Row(depth, "else:")
    yield from _search(trees, entries[middle:], depth + 1)


class _Path:
    """A place in a tree, and how many instructions before it are not in `steps` yet."""

    def __init__(self, rows: list[_Row], entry: int, depth: int = 0, uncounted: int = 0) -> None:
        self.rows, self.entry, self.depth, self.uncounted = rows, entry, depth, uncounted
        self.line: int | None = None

    def add(self, text: str) -> None:
        self.rows.append(_Row(self.depth, text, self.line))

    def fork(self, condition: str) -> "_Path":
        """The new path must be followed to its end before this one goes on."""
        self.add(f"if {condition}:")
        inner = _Path(self.rows, self.entry, self.depth + 1, self.uncounted)
        inner.line = self.line
        return inner


class _Trees:
    def __init__(self, function: Function, statements: Statements, linker: Linker) -> None:
        self._body, self._statements, self._linker = function.body, statements, linker
        self._labels: dict[str, int] = {}
        for index, line in enumerate(self._body):
            if isinstance(line, Label):
                self._labels.setdefault(line.name, index)
        self._ways_in = Counter([0])
        for index, line in enumerate(self._body):
            if isinstance(line, Instruction):
                self._ways_in.update(self._labels.get(label, -1) for label in line.labels)
            if isinstance(line, Label) or line.op not in ("jmp", "br", "ret"):
                self._ways_in[index + 1] += 1
        self._wanted = [0]

    def grow(self) -> dict[int, list[_Row]]:
        trees: dict[int, list[_Row]] = {}
        while self._wanted:
            if (entry := self._wanted.pop()) not in trees:
                trees[entry] = []
                self._follow(_Path(trees[entry], entry), entry)
        return trees

    def _follow(self, path: _Path, index: int | None) -> None:
        while index is not None:
            try:
                index = self._go(path, self._step(path, index))
            except Trap as trap:
                path.add(self._linker.failure(str(trap)))
                return

    def _go(self, path: _Path, index: int | None) -> int | None:
        """Return the index if its code belongs here. If not, end the path with a jump to it."""
        if index is None or (self._ways_in[index] == 1 and path.depth < _MAX_TREE_DEPTH):
            return index
        self._count(path)
        path.add("continue" if index == path.entry else f"at = {index}; break")
        self._wanted.append(index)
        return None

    def _step(self, path: _Path, index: int) -> int | None:
        """Translate one line, and return the index of the next to run."""
        if index == len(self._body):
            self._forbid_in_speculation(path, "implicit return in speculative state")
            self._return(path, ())
            return None
        line = self._body[index]
        if isinstance(line, Label):
            return index + 1
        path.line = index
        path.uncounted += 1
        _check_arity(line)
        match line.op:
            case "jmp":
                return self._target(line, 0)
            case "br":
                self._branch(path.fork(self._statements.operand(line, 0, BOOL)), line)
                return self._target(line, 1)
            case "ret":
                self._forbid_in_speculation(path, "ret not allowed during speculation")
                self._return(path, line.args)
                return None
            case "speculate" | "guard" | "commit":
                self._speculation(path, line)
                return index + 1
            case "call":
                self._forbid_in_speculation(path, "call not allowed during speculation")
                if self._linker.most_steps is not None:  # recursion need not pass a jump
                    self._count(path)
        for text in self._statements.of(line, index):
            path.add(text)
        return index + 1

    def _branch(self, path: _Path, line: Instruction) -> None:
        try:
            self._follow(path, self._go(path, self._target(line, 0)))
        except Trap as trap:
            path.add(self._linker.failure(str(trap)))

    def _target(self, line: Instruction, which: int) -> int:
        if not line.labels:
            raise Trap(f"missing labels; expected at least {which + 1}")
        if len(line.labels) <= which:
            raise Trap(f"expecting {which + 1} labels; found {len(line.labels)}")
        if line.labels[which] not in self._labels:
            raise Trap(f"label {line.labels[which]} not found")
        return self._labels[line.labels[which]]

    def _return(self, path: _Path, args: tuple[str, ...]) -> None:
        if len(args) > 1:
            raise Trap(f"ret takes 0 or 1 argument(s); got {len(args)}")
        self._count(path)
        path.add(f"return {''.join(map(self._statements.variable, args))}")

    def _speculation(self, path: _Path, line: Instruction) -> None:
        if line.op == "speculate":
            path.add("saved.append(Environment(env))")
            path.add(f"if len(saved) * max(len(env), {LEAST_FRAME}) > room: overflow()")
            return
        action = "commit"
        if line.op == "guard":
            action, path = "abort", path.fork(f"not {self._statements.operand(line, 0, BOOL)}")
        is_outside = "not saved" if self._statements.speculates else "True"
        path.add(f"if {is_outside}: fail('{action} in non-speculative state')")
        if line.op == "guard":
            path.add("env = saved.pop()")
            self._branch(path, line)
        else:
            path.add("saved.clear()")

    def _forbid_in_speculation(self, path: _Path, fault: str) -> None:
        if self._statements.speculates:
            path.add(f"if saved: fail('{fault}')")

    def _count(self, path: _Path) -> None:
        path.add(f"steps += {path.uncounted}")
        path.uncounted = 0
        if (most := self._linker.most_steps) is not None:
            path.add(f"if steps > {most}: fail('more than {most} instructions were executed')")


def _check_arity(line: Instruction) -> None:
    if line.op not in _ARITIES:
        raise Trap(f"unknown opcode {line.op}")
    if (wanted := _ARITIES[line.op]) not in (None, len(line.args)):
        raise Trap(f"{line.op} takes {wanted} argument(s); got {len(line.args)}")
