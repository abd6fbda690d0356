"""Reads off what each instruction does beyond its operands, as facts for `effects.dl`."""

from collections.abc import Sequence

from hornbeam.frontends.tcl import commands, opcodes
from hornbeam.frontends.tcl.facts import Facts
from hornbeam.frontends.tcl.ir import Instruction, Kind, Operand

_UNBOUNDED = {
    "evalStk": ("eval", "a computed script"),
    "exprStk": ("eval", "a computed expression"),
    "tailcall": ("uplevel", "tailcall"),
    "yield": ("coroutine", "yield"),
    "yieldToInvoke": ("coroutine", "yieldto"),
    "tclooNext": ("unknown command", "next"),
    "tclooNextClass": ("unknown command", "nextto"),
}
_DICT_WITH = ("dictExpand", "dictRecombineStk", "dictRecombineImm")


class Hazards:
    def __init__(self, facts: Facts) -> None:
        self._facts, self._rows = facts, facts.rows
        self._number = self._node = 0
        self.subjects: dict[tuple[int, str], str] = {}  # what a node's effect of some kind concerns

    def add(self, number: int, node: int, instruction: Instruction) -> None:
        self._number, self._node = number, node
        operation, operands, words = instruction.operation, instruction.operands, instruction.words
        if instruction.call:
            self._call(instruction)
        elif operation in _UNBOUNDED:
            self._effect(*_UNBOUNDED[operation], "unbounded")
        elif operation in _DICT_WITH:
            self._by_name([None], may_write=True, subject="dict with")
        elif words and operation not in ("upvar", "nsupvar"):
            self._by_name(words[:1], not operation.startswith(("load", "exist", "arrayExists")))
        elif operation in ("upvar", "nsupvar", "variable"):
            self._link(operands[0], words[0] if operation == "upvar" else "#0")
        elif operation == "catch":  # which sets ::errorInfo
            self._effect("catch", "")
            self._may_call_back("error")
        elif operation == "returnStk" or (
            operation == "raise" and _is_unusual(*instruction.details)
        ):
            self._effect("non-local return", "", "unwinds")
        for operand in operands:
            if operand.kind is Kind.CELL:
                relation = "accesses" if operation in opcodes.BY_VALUE else "needs_cell"
                self._rows[relation].append((node, self._facts.symbol(number, operand)))

    def _link(self, cell: Operand, level: str | None) -> None:
        self._rows["linked"].append((self._facts.symbol(self._number, cell),))
        if level == "#0":
            self._effect("global", cell.text)
        else:  # any other level may be this very frame, or that of any caller
            self._effect("upvar", cell.text, "links_to_caller" if level == "1" else "unbounded")

    def _call(self, instruction: Instruction) -> None:
        call, (name, *arguments) = instruction.call, instruction.words
        assert call
        self._rows["code.calls"] += [(self._node, self._facts.entries[n]) for n in call.procedures]
        built_in, is_expanded = call.built_in, bool(instruction.details)
        shown = built_in.removeprefix("tcl::").replace("::", " ")
        if call.is_unknown:
            self._effect(
                "unknown command", "a computed name" if name is None else name, "unbounded"
            )
        elif built_in == "lsort" and (is_expanded or _may_have(arguments[:-1], "-command")):
            self._effect("eval", "lsort -command", "unbounded")
        elif built_in == "upvar" and not is_expanded and (aliases := _aliases(arguments)):
            for alias in aliases:
                self._link(cell := Operand(Kind.CELL, alias), "1")
                self._rows["needs_cell"].append(
                    (self._node, self._facts.symbol(self._number, cell))
                )
        elif built_in == "tcl::string::is":
            if is_expanded or _may_have(arguments[1:-1], "-failindex"):
                self._by_name([None], may_write=True, subject=shown)
        elif built_in in commands.NAMES_VARIABLES:
            while built_in.startswith("reg") and arguments and (arguments[0] or "")[:1] == "-":
                if arguments.pop(0) == "--":
                    break
            names = [None] if is_expanded else arguments[commands.NAMES_VARIABLES[built_in]]
            self._by_name(names, built_in not in commands.ONLY_READS, shown)
        elif built_in and built_in not in commands.RESULTS:
            kind = commands.EFFECTS.get(built_in, "unknown command")
            self._effect(kind, "" if shown == kind else shown, "unbounded")
        if built_in in commands.USES_CHANNEL:
            self._may_call_back("channel")

    def _by_name(self, names: Sequence[str | None], may_write: bool, subject: str = "") -> None:
        for name in names:
            if name is None:
                self._effect("computed variable", subject, "names_any")
                self._may_call_back("variable")
                continue
            array = name.partition("(")[0] if name.endswith(")") else name
            if "::" in array:
                self._effect("global", array)
                self._may_call_back("variable")
            else:
                variable = self._facts.symbol(self._number, Operand(Kind.VARIABLE, array))
                self._rows["names"].append((self._node, variable))
        if may_write:
            self._rows["writes_by_name"].append((self._node,))

    def _may_call_back(self, on: str) -> None:
        self._rows["may_call_back"].append((self._node, on))

    def _effect(self, kind: str, subject: str, *relations: str) -> None:
        self._rows["hazard"].append((self._node, kind))
        self.subjects[self._node, kind] = subject
        for relation in relations:
            self._rows[relation].append((self._node,))


def _aliases(arguments: Sequence[str | None]) -> list[str]:
    """The local names in `upvar $name local`, which has no level as its arguments are pairs."""
    names = [name for name in arguments[1::2] if name is not None and "::" not in name]
    return names if 2 * len(names) == len(arguments) else []


def _may_have(words: Sequence[str | None], option: str) -> bool:
    """Tcl accepts any unambiguous prefix of an option."""
    return any(word is None or (len(word) > 1 and option.startswith(word)) for word in words)


def _is_unusual(code: str, level: str) -> bool:
    """Whether the caller may see something other than a result or an error."""
    return int(level) > 1 or (code != "1" and (level == "1" or code not in ("3", "4")))
