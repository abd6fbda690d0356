"""Applies `effects.dl`: plain accesses become copies, and each instruction says what it hides."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from hornbeam.api.database import Database
from hornbeam.frontends.tcl import opcodes
from hornbeam.frontends.tcl.commands import Commands
from hornbeam.frontends.tcl.facts import Facts, result_node
from hornbeam.frontends.tcl.hazards import Hazards
from hornbeam.frontends.tcl.ir import (
    Effect,
    Instruction,
    Kind,
    Operand,
    Procedure,
    by_value,
    splice,
)
from hornbeam.frontends.tcl.script import Script, namespace_of

_ASSIGNMENTS = opcodes.BY_VALUE - {"load", "exist", "unset"}


def resolve_calls(procedure: Procedure, commands: Commands) -> Procedure:
    namespace = namespace_of(procedure.definition.name)

    def resolved(instruction: Instruction) -> Instruction:
        call, arguments = commands.resolve(instruction.words, namespace)
        return instruction._replace(call=call, words=(instruction.words[0], *arguments))

    code = (resolved(each) if each.operation == "invoke" else each for each in procedure.code)
    return replace(procedure, code=tuple(code))


def promote_variables(procedures: Sequence[Procedure], script: Script) -> list[Procedure]:
    facts = Facts(procedures)
    hazards, rows = Hazards(facts), facts.rows
    rows["has_callbacks"] = [(kind,) for kind in script.callbacks]
    rows["steps_are_traced"] = [()] * script.traces_steps
    for number, (entry, procedure) in enumerate(zip(facts.entries, procedures, strict=True)):
        variables = (Operand(Kind.VARIABLE, name) for name in procedure.parameters)
        rows["parameter"] += [(entry, facts.symbol(number, each)) for each in variables]
    for number, node, each in facts.instructions():
        if each.operation in opcodes.REMOVABLE:
            continue
        hazards.add(number, node, each)
        if each.operation in _ASSIGNMENTS:
            rows["assigns"].append((node,))
            rows["finishes"].append((node, result_node(node, each)))
        elif each.operation == "unset":
            rows["unsets"].append((node,))
    db = facts.run("effects")
    pieces, effects = _rewritten(facts, db), _effects(facts, db, hazards)
    return [
        replace(each, code=_reachable(splice(pieces[number])), effects=effects[number])
        for number, each in enumerate(procedures)
    ]


def _rewritten(facts: Facts, db: Database) -> list[list[list[Instruction]]]:
    plain = {node: facts.operands[symbol] for node, symbol in db["plain"]}
    may_fail, unwinds = ({node for (node,) in db[name]} for name in ("may_fail", "unwinds"))
    sees, changes = (defaultdict[int, list[Operand]](list) for _ in range(2))
    for name, variables in (("sees", sees), ("changes", changes)):
        for node, symbol in db[name]:
            variables[node].append(facts.operands[symbol])
    pieces: list[list[list[Instruction]]] = [[] for _ in facts.procedures]
    for number, node, each in facts.instructions():
        if node in sees:
            each = each._replace(
                sees=tuple(sorted(sees[node], key=_text)),
                changes=tuple(sorted(changes[node], key=_text)),
            )
        if node in unwinds:
            each = each._replace(may_return=True)
        elif each.on_break and each.call:
            each = each._replace(on_break=())
        is_plain = node in plain
        pieces[number].append(by_value(each, plain[node], node in may_fail) if is_plain else [each])
    return pieces


def _text(operand: Operand) -> str:
    return operand.text


def _effects(facts: Facts, db: Database, hazards: Hazards) -> list[tuple[Effect, ...]]:
    """List each effect once, at its first line."""
    found = [(node, kind, hazards.subjects.get((node, kind), "")) for node, kind in db["hazard"]]
    for node, entry in db["calls_effect"]:
        (number, _), (callee, _) = facts.place(node), facts.place(entry)
        if callee != number:
            found.append((node, "calls", facts.procedures[callee].definition.name))
    lines: list[dict[tuple[str, str], int]] = [{} for _ in facts.procedures]
    for node, kind, subject in found:
        number, index = facts.place(node)
        line = facts.procedures[number].code[index].line
        lines[number][kind, subject] = min(line, lines[number].get((kind, subject), line))
    return [tuple(sorted(Effect(line, *what) for what, line in each.items())) for each in lines]


def _reachable(code: tuple[Instruction, ...]) -> tuple[Instruction, ...]:
    """Drop the handlers that nothing leads to any longer."""
    reached, pending = {0}, [0]
    while pending:
        each = code[index := pending.pop()]
        for successor in each.successors(index) + each.handlers:
            if successor not in reached:
                reached.add(successor)
                pending.append(successor)
    if len(reached) == len(code):
        return code
    return splice([[each] * (index in reached) for index, each in enumerate(code)])
