"""Finds the declared type of what each `aaload` reads, which the instruction does not name."""

from hornbeam.frontends.java.bytecode import Instruction
from hornbeam.frontends.java.classfile import STATIC, Method
from hornbeam.frontends.java.frames import Frames, definitions_in
from hornbeam.frontends.java.names import OBJECT, field_type, is_reference, prototype


def element_types(
    method: Method, instructions: dict[int, Instruction], frames: Frames
) -> dict[int, set[str]]:
    """Return the types by offset. There are several where arrays of several types meet."""
    parameters = [method.owner.name] * (not method.flags & STATIC)
    parameters += filter(is_reference, prototype(method.descriptor).parameters)
    types = {1 << number: {type} for number, type in enumerate(parameters)}
    loads: dict[int, set[str]] = {}
    for at, definition in frames.defined.items():
        if instructions[at].action == "get_element":
            types[definition] = loads[at] = set()
        else:
            types[definition] = {_declared_type(instructions[at])}

    known = None
    while known != (known := sum(map(len, loads.values()))):  # one load may feed another
        for at, found in loads.items():
            arrays = [t for d in definitions_in(frames.operands[at][0]) for t in types.get(d, ())]
            found.update(each[:-2] if each.endswith("[]") else OBJECT for each in arrays)
    return loads


def _declared_type(instruction: Instruction) -> str:
    operand = instruction.operand
    match instruction.action:
        case "call":
            return prototype(operand[1].descriptor).result
        case "dynamic_call":
            return prototype(operand.descriptor).result
        case "get_field" | "get_static":
            return field_type(operand.descriptor)
        case "new_array":
            return str(operand[0])
        case "cast":
            return str(operand)
    return OBJECT
