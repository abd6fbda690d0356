"""Refuses what cannot be analysed or optimised. Declared types need not agree with values."""

from collections import Counter
from collections.abc import Iterable, Iterator

from hornbeam.errors import plural, shorten
from hornbeam.frontends.bril.ir import (
    BOOL,
    CHAR,
    FLOAT,
    INT,
    BrilError,
    Function,
    Instruction,
    Label,
    Program,
    Type,
    refusal,
)
from hornbeam.frontends.bril.operations import OPERATIONS, Trap, constant_value

_EXTENSION_OF = {
    **dict.fromkeys(("speculate", "guard", "commit"), "speculation"),
    "phi": "old SSA",
    "getmbr": "struct",
    "isnull": "struct",
}


def check_structure(program: Program) -> None:
    """Raise BrilError for the first fault."""
    for key in ("imports", "structs"):
        if program.extensions.get(key):
            raise BrilError(program.file, None, f"a program with {key} cannot be analysed")
    functions: dict[str, Function] = {}
    for function in program.functions:
        if function.name in functions:
            raise refusal(program, function, None, "another function has this name")
        functions[function.name] = function
    for function in program.functions:
        for index, fault in _function_faults(function, functions):
            raise refusal(program, function, index, fault)


def _function_faults(
    function: Function, functions: dict[str, Function]
) -> Iterator[tuple[int | None, str]]:
    for name, count in Counter(name for name, _ in function.parameters).items():
        if count > 1:
            yield None, f"two parameters are called `{shorten(name)}`"
    for fault in _type_faults([function.type, *(each.type for each in function.parameters)]):
        yield None, fault
    labels: set[str] = set()
    for index, line in enumerate(function.body):
        if isinstance(line, Label):
            if line.name in labels:
                yield index, f"the label `.{shorten(line.name)}` is defined twice"
            labels.add(line.name)
    for index, line in enumerate(function.body):
        if isinstance(line, Instruction):
            for fault in _instruction_faults(line, labels, functions):
                yield index, fault


def _type_faults(types: Iterable[Type | None]) -> Iterator[str]:
    for declared in types:
        inner = declared
        while inner and inner.name == "ptr" and inner.argument:
            inner = inner.argument
        if inner not in (None, INT, BOOL, FLOAT, CHAR):
            yield f"the type `{shorten(str(declared))}` is not supported"


def _instruction_faults(
    instruction: Instruction, labels: set[str], functions: dict[str, Function]
) -> Iterator[str]:
    """Only the first is asked for, so each test may rely on those before it."""
    op, args = instruction.op, instruction.args
    if op in _EXTENSION_OF:
        yield f"`{op}` belongs to the {_EXTENSION_OF[op]} extension, which cannot be analysed"
    if op not in OPERATIONS:
        yield f"the operation `{shorten(op)}` is not supported"
    operation = OPERATIONS[op]
    for noun, given, wanted in (
        ("argument", args, len(args if operation.arguments is None else operation.arguments)),
        ("label", instruction.labels, operation.labels),
        ("function", instruction.funcs, operation.functions),
    ):
        if len(given) != wanted:
            yield f"`{op}` takes {plural(wanted, noun)}, not {len(given)}"
    if op == "ret" and len(args) > 1:
        yield f"`ret` takes at most 1 argument, not {len(args)}"
    yield from _result_faults(instruction)
    for label in instruction.labels:
        if label not in labels:
            yield f"there is no label `.{shorten(label)}`"
    for name in instruction.funcs:
        if name not in functions:
            yield f"there is no function `@{shorten(name)}`"
        if len(args) != (wanted := len(functions[name].parameters)):
            yield f"`@{shorten(name)}` takes {plural(wanted, 'argument')}, not {len(args)}"


def _result_faults(instruction: Instruction) -> Iterator[str]:
    op, declared = instruction.op, instruction.type
    if instruction.dest is None:
        if OPERATIONS[op].result and op != "call":
            yield f"`{op}` needs a destination"
        return
    if not OPERATIONS[op].result:
        yield f"`{op}` gives no value to assign"
    if declared is None:
        yield f"`{shorten(instruction.dest)}` needs a type"
    yield from _type_faults([declared])
    if op == "alloc" and declared and not declared.argument:
        yield f"`alloc` gives a pointer, not `{declared}`"
    if op == "const":
        try:
            constant_value(instruction)
        except Trap as trap:
            yield str(trap)
