"""Describes procedures in the library's schema, `code.dl`, and runs rules on them."""

import os
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import Any

from hornbeam.api.database import Database
from hornbeam.api.program import Program, load
from hornbeam.frontends.tcl.ir import Instruction, Kind, Operand, Procedure

_TESTS = ("exist", "existArray", "arrayExistsImm")  # no trace can change what type these give


@cache
def _rules(name: str) -> Program:
    return load(os.path.join(os.path.dirname(__file__), f"{name}.dl"))


class Facts:
    """The facts of all the procedures of a file. It starts with their control flow.

    The library takes a node's write to happen whichever way control leaves it. So an instruction
    that has handlers gets a second node, which writes the result and is reached only on success.
    """

    def __init__(self, procedures: Sequence[Procedure]) -> None:
        self.procedures = procedures
        self.rows = defaultdict[str, list[tuple[Any, ...]]](list)
        self.entries = [*accumulate((2 * len(each.code) + 2 for each in procedures), initial=2)][
            :-1
        ]
        self._symbols: list[dict[Operand, str]] = [{} for _ in procedures]
        self.operands: dict[str, Operand] = {}
        self.owners: dict[str, int] = {}  # the number of the procedure that a symbol is in
        self.rows["code.entry"] = [(entry,) for entry in self.entries]
        edges = self.rows["code.next"]
        for entry, procedure in zip(self.entries, procedures, strict=True):
            edges.append((entry, first := entry + 2))
            for index, each in enumerate(procedure.code):
                node = first + 2 * index
                if handlers := each.handlers:
                    edges += [(node, first + 2 * handler) for handler in handlers]
                    if each.result:
                        edges.append((node, node := node + 1))
                for successor in each.successors(index):
                    edges.append((node, first + 2 * successor))

    def node(self, number: int, index: int) -> int:
        return self.entries[number] + 2 + 2 * index

    def place(self, node: int) -> tuple[int, int]:
        """Return the number of the procedure and the index of the instruction, -1 for the entry."""
        number = bisect_right(self.entries, node) - 1
        return number, (node - self.entries[number]) // 2 - 1

    def instructions(self) -> Iterator[tuple[int, int, Instruction]]:
        """Give each with its procedure's number and its node."""
        for number, procedure in enumerate(self.procedures):
            for index, instruction in enumerate(procedure.code):
                yield number, self.entries[number] + 2 + 2 * index, instruction

    def symbol(self, number: int, operand: Operand) -> str:
        """A cell and the variable of the same name have one symbol."""
        if operand.kind is Kind.CELL:
            operand = Operand(Kind.VARIABLE, operand.text)
        if (symbol := self._symbols[number].get(operand)) is None:
            symbol = self._symbols[number][operand] = str(len(self.operands))
            self.operands[symbol], self.owners[symbol] = operand, number
        return symbol

    def add_data_flow(self, *, with_literals: bool = False) -> None:
        """A literal counts as a variable that nothing writes. Hidden reads are at position -1."""
        symbol, rows = self.symbol, self.rows
        reads, writes, names = rows["code.operand"], rows["code.writes"], rows["code.operation"]
        for number, node, each in self.instructions():
            for position, operand in enumerate(each.operands):
                if operand.kind is Kind.CELL:
                    reads.append((node, -1, symbol(number, operand)))
                elif operand.kind is not Kind.LITERAL or (
                    with_literals and each.operation == "copy"
                ):
                    reads.append((node, position, symbol(number, operand)))
            if each.result:
                writes.append((result_node(node, each), symbol(number, each.result)))
                on_cell = each.operands and each.operands[0].kind is Kind.CELL
                names.append(
                    (node, "access" if on_cell and each.operation not in _TESTS else each.operation)
                )
            if each.sees:
                reads += [(node, -1, symbol(number, variable)) for variable in each.sees]
                rows["code.may_write"] += [(node, symbol(number, v)) for v in each.changes]

    def run(self, rules: str) -> Database:
        return _rules(rules).run(self.rows, lazy=True, engine="explicit", threads=1)


def result_node(node: int, instruction: Instruction) -> int:
    return node + bool(instruction.result and (instruction.on_error or instruction.on_break))
