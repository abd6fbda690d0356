"""Replace what is always the same by its value, and remove the code that then cannot run.

two: int = add one one;      two: int = const 2;
br always .a .b;             jmp .a;
"""

from hornbeam.frontends.bril.draft import Draft, jump
from hornbeam.frontends.bril.facts import value_of
from hornbeam.frontends.bril.ir import INT, Instruction
from hornbeam.frontends.bril.operations import OPERATIONS


def fold_constants(draft: Draft) -> None:
    for node, bits in draft["folding.fold"]:
        line = constant_for(draft.facts.instruction(node), bits)
        draft.replace(node, [line], ("constants.operand", node), ("constants.result", node))
    for node, target in draft["folding.decided"]:
        draft.replace(node, [jump(draft.facts.label(target))], ("constants.operand", node))
    for (node,) in draft["folding.never_runs"]:
        draft.replace(node, [], ("!constants.executable", node))


def constant_for(instruction: Instruction, bits: int) -> Instruction:
    """The type is the operation's, since Bril lets the declared one be wrong."""
    type = OPERATIONS[instruction.op].result or INT
    return Instruction("const", dest=instruction.dest, type=type, value=value_of(bits, type))
