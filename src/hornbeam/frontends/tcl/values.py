"""Puts procedures into SSA form and reads their types, from `values.dl`."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from hornbeam.api.database import Database
from hornbeam.frontends.tcl import commands, literals
from hornbeam.frontends.tcl.facts import Facts, result_node
from hornbeam.frontends.tcl.ir import Instruction, Kind, Operand, Procedure

NO_TYPE = "none"  # of a value that never comes to exist


class Value(NamedTuple):
    variable: Operand
    version: int  # 0 is what it has on entry


class Phi(NamedTuple):
    result: Value
    sources: list[
        tuple[int, Value]
    ]  # with the instruction that control comes from; -1 is the entry


@dataclass
class Ssa:
    """Names for the values of a procedure, by the indices of its instructions."""

    procedure: Procedure
    phis: dict[int, list[Phi]] = field(default_factory=dict)
    results: dict[int, Value] = field(default_factory=dict)
    changed: dict[int, list[Value]] = field(default_factory=dict)
    reads: dict[tuple[int, int], Value] = field(default_factory=dict)  # also by position
    # These are filled by `infer_types` alone.
    types: dict[Value, str] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)  # a type for all that each ever holds
    demands: dict[str, str] = field(default_factory=dict)  # on parameters, to be numbers
    result: str = NO_TYPE

    def operands(self, index: int) -> list[Value | Operand]:
        given = self.procedure.code[index].operands
        return [self.reads.get((index, position), each) for position, each in enumerate(given)]

    def type_of(self, value: Value) -> str:
        return self.types.get(value, NO_TYPE)


def to_ssa(procedures: Sequence[Procedure]) -> list[Ssa]:
    facts = Facts(procedures)
    facts.add_data_flow()
    return _Naming(facts, facts.run("values")).forms


def infer_types(procedures: Sequence[Procedure]) -> list[Ssa]:
    facts = Facts(procedures)
    facts.add_data_flow()
    for number, procedure in enumerate(procedures):
        _add_parameters(facts, number, procedure.parameters)
    for number, node, instruction in facts.instructions():
        _add_instruction(facts, number, node, instruction)
    naming = _Naming(facts, db := facts.run("values"))
    forms = naming.forms
    for origin, symbol, type in db["typed"]:
        forms[facts.owners[symbol]].types[naming.value(origin, symbol)] = type
    for symbol, type in db["variable"]:
        if (variable := facts.operands[symbol]).kind is Kind.VARIABLE:
            forms[facts.owners[symbol]].variables[variable.text] = type
    for symbol, demand in db["demand"]:
        forms[facts.owners[symbol]].demands[facts.operands[symbol].text] = demand
    for entry, type in db["result"]:
        forms[facts.place(entry)[0]].result = type
    return forms


def _add_parameters(facts: Facts, number: int, names: Sequence[str]) -> None:
    symbols = [facts.symbol(number, Operand(Kind.VARIABLE, name)) for name in names]
    first_places = {symbol: place for place, symbol in reversed(list(enumerate(symbols)))}
    entry = facts.entries[number]
    facts.rows["parameter"] += [(entry, place, symbol) for symbol, place in first_places.items()]
    if names and names[-1] == "args":
        facts.rows["collects"].append((symbols[-1],))


def _add_instruction(facts: Facts, number: int, node: int, instruction: Instruction) -> None:
    rows = facts.rows
    for position, operand in enumerate(instruction.operands):
        if operand.kind is Kind.LITERAL:
            rows["literal"].append((node, position, literals.type_of(operand.text)))
        elif operand.kind is Kind.CELL:
            rows["in_cell"].append((facts.symbol(number, operand),))
    if instruction.result:
        rows["finishes"].append((node, result_node(node, instruction)))
    if instruction.operation == "return":
        rows["returns"].append((node,))
    if instruction.may_return:
        rows["may_return"].append((node,))
    if instruction.on_error:
        rows["is_caught"].append((node,))
    if call := instruction.call:
        rows["code.calls"] += [(node, facts.entries[callee]) for callee in call.procedures]
        if call.built_in or call.is_unknown:
            rows["gives"].append((node, commands.RESULTS.get(call.built_in, "string")))
            rows["built_in"].append((node, call.built_in))
        if instruction.details:
            rows["expands"].append((node,))


class _Naming:
    """Numbers the values of each variable in the order of the code."""

    def __init__(self, facts: Facts, db: Database) -> None:
        self._facts = facts
        self._values: dict[tuple[int, str], Value] = {}
        self._counts: dict[str, int] = {}
        self.forms = [Ssa(procedure) for procedure in facts.procedures]
        merges: dict[int, dict[str, list[tuple[int, int]]]] = {}
        for block, symbol, source, origin in db["merge"]:
            merges.setdefault(block, {}).setdefault(symbol, []).append((source, origin))
        for number, node, each in facts.instructions():
            form, index = self.forms[number], facts.place(node)[1]
            for symbol in merges.get(node, ()):
                self._new(-node, symbol)
            if each.changes:
                form.changed[index] = [
                    self._new(node, facts.symbol(number, v)) for v in each.changes
                ]
            if each.result:
                symbol = facts.symbol(number, each.result)
                form.results[index] = self._new(result_node(node, each), symbol)
        for block, phis in merges.items():
            number, index = facts.place(block)
            self.forms[number].phis[index] = [
                Phi(
                    self.value(-block, symbol),
                    [
                        (facts.place(node)[1], self.value(origin, symbol))
                        for node, origin in sources
                    ],
                )
                for symbol, sources in phis.items()
            ]
        for node, position, origin in db["read"]:
            number, index = facts.place(node)
            symbol = facts.symbol(number, facts.procedures[number].code[index].operands[position])
            self.forms[number].reads[index, position] = self.value(origin, symbol)

    def value(self, origin: int, symbol: str) -> Value:
        return self._values[origin, symbol] if origin else Value(self._facts.operands[symbol], 0)

    def _new(self, origin: int, symbol: str) -> Value:
        version = self._counts[symbol] = self._counts.get(symbol, 0) + 1
        value = self._values[origin, symbol] = Value(self._facts.operands[symbol], version)
        return value
