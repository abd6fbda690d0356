"""Finds the variables whose class need not be tested at run time.

Declared types prove nothing, since the reference ignores most of them. Operations do.
"""

from collections import defaultdict
from contextlib import suppress

from hornbeam.frontends.bril.interpreter.values import class_of
from hornbeam.frontends.bril.ir import Function, Instruction
from hornbeam.frontends.bril.operations import OPERATIONS, Trap, constant_value

_Slot = tuple[str, bool]  # a name, and whether it is the shadow variable of that name


def infer_classes(function: Function) -> dict[str, type]:
    """Map a variable to the class of all that it may hold, or to `object` if there are several."""
    pending = [((name, False), class_of(each) or object) for name, each in function.parameters]
    copies: defaultdict[_Slot, list[_Slot]] = defaultdict(list)
    for line in function.instructions:
        if line.op == "set" and len(line.args) == 2:
            copies[line.args[1], False].append((line.args[0], True))
        elif line.dest is None:
            continue
        elif line.op == "id" and line.args:
            copies[line.args[0], False].append((line.dest, False))
        elif line.op == "get":
            copies[line.dest, True].append((line.dest, False))
        else:
            pending.append(((line.dest, False), _result_class(line)))
    classes: dict[_Slot, type] = {}
    while pending:
        slot, arriving = pending.pop()
        known = classes.get(slot)
        if known is not arriving and known is not object:
            classes[slot] = object if known else arriving
            pending += ((target, classes[slot]) for target in copies[slot])
    return {name: found for (name, is_shadow), found in classes.items() if not is_shadow}


def _result_class(line: Instruction) -> type:
    if line.op == "const":
        with suppress(Trap):
            return type(constant_value(line))
    operation = OPERATIONS.get(line.op)
    result = line.type if line.op == "call" else operation and operation.result
    return (result and class_of(result)) or object
