"""The three passes that take out the traffic through the stack."""

from collections.abc import Sequence
from dataclasses import replace

from hornbeam.frontends.tcl import opcodes
from hornbeam.frontends.tcl.facts import Facts
from hornbeam.frontends.tcl.ir import Instruction, Kind, Procedure, splice


def propagate_copies(procedures: Sequence[Procedure]) -> list[Procedure]:
    """`copy %0, t; uminus %0, %0` becomes `copy %0, t; uminus %0, t`."""
    facts, draft = Facts(procedures), _Draft(procedures)
    facts.add_data_flow(with_literals=True)
    for node, position, source in facts.run("optimise")["forward"]:
        piece = draft.piece(*facts.place(node))
        operands = list(piece[0].operands)
        operands[position] = facts.operands[source]
        piece[0] = piece[0]._replace(operands=tuple(operands))
    return draft.finish()


def reverse_copies(procedures: Sequence[Procedure]) -> list[Procedure]:
    """`add %0, s, t; copy s, %0` becomes `add s, s, t`."""
    facts, draft = Facts(procedures), _Draft(procedures)
    facts.add_data_flow()
    facts.rows["temporary"] = [
        (symbol,) for symbol, operand in facts.operands.items() if operand.kind is Kind.TEMPORARY
    ]
    for node, copy, target in facts.run("optimise")["reverse"]:
        piece = draft.piece(*facts.place(node))
        piece[0] = piece[0]._replace(result=facts.operands[target])
        draft.piece(*facts.place(copy)).clear()
    return draft.finish()


def remove_dead_code(procedures: Sequence[Procedure], keep_variables: bool) -> list[Procedure]:
    """Whatever may fail stays, and so does each assignment to a named variable if asked."""
    facts, draft = Facts(procedures), _Draft(procedures)
    facts.add_data_flow()
    removable = set()
    for _, node, each in facts.instructions():
        is_named = each.result is not None and each.result.kind is Kind.VARIABLE
        if each.operation in opcodes.REMOVABLE and not (
            each.may_return or (keep_variables and is_named)
        ):
            removable.add(node)
        else:
            facts.rows["code.effect"].append((node,))
    for (node,) in facts.run("optimise")["dead_code.dead"]:
        if node in removable:
            draft.piece(*facts.place(node)).clear()
    return draft.finish()


class _Draft:
    """Code that is being changed: each instruction is a piece, so that indices stay put."""

    def __init__(self, procedures: Sequence[Procedure]) -> None:
        self._procedures = procedures
        self._pieces = [[[each] for each in procedure.code] for procedure in procedures]

    def piece(self, number: int, index: int) -> list[Instruction]:
        return self._pieces[number][index]

    def finish(self) -> list[Procedure]:
        pairs = zip(self._procedures, self._pieces, strict=True)
        return [replace(procedure, code=splice(pieces)) for procedure, pieces in pairs]
