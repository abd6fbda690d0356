"""Each stage as text."""

import re
from collections.abc import Iterator, Sequence

from hornbeam.errors import plural, printable, shorten
from hornbeam.frontends.tcl.bytecode import Bytecode
from hornbeam.frontends.tcl.ir import Effect, Instruction, Kind, Operand, Procedure
from hornbeam.frontends.tcl.script import Definition
from hornbeam.frontends.tcl.values import Ssa, Value

DEMANDS = {
    "always": "must be numeric",
    "if used": "must be numeric wherever it is used",
    "compared": "used only as a number or compared with one",
}
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\t": "\\t"})


def quoted(text: str) -> str:
    return f'"{printable(shorten(text).translate(_ESCAPES))}"'


def name_of(item: Value | Operand) -> str:
    if isinstance(item, Value):
        return f"{name_of(item.variable)}.{item.version}"
    if item.kind is Kind.LITERAL:
        return (
            item.text
            if re.fullmatch(r"-?[0-9]{1,40}(\.[0-9]{1,40})?", item.text)
            else quoted(item.text)
        )
    if item.kind is Kind.TEMPORARY:
        return f"%{item.text}"
    name = item.text if item.text.isidentifier() else f"{{{printable(item.text)}}}"
    return f"&{name}" if item.kind is Kind.CELL else name


def _variable(name: str) -> str:
    return name_of(Operand(Kind.VARIABLE, name))


def _heading(definition: Definition, parameters: Sequence[str], *notes: str) -> str:
    signature = f"proc {printable(definition.name)} {{{' '.join(map(_variable, parameters))}}}"
    return f"{signature}  # {', '.join([f'line {definition.line}', *notes])}"


def _counted_heading(procedure: Procedure) -> str:
    count = plural(len(procedure.code), "instruction")
    return _heading(procedure.definition, procedure.parameters, count)


def bytecode_lines(bytecode: Bytecode) -> Iterator[str]:
    def shown(argument: str) -> str:
        if argument[0] == "@":
            return quoted(bytecode.literals[int(argument[1:])])
        if argument[0] == "%" and (name := bytecode.variables[int(argument[1:])]) is not None:
            return _variable(name)
        return argument

    count = plural(len(bytecode.instructions), "instruction")
    yield _heading(bytecode.definition, bytecode.parameters, count)
    for address, (opcode, *arguments) in bytecode.instructions.items():
        yield f"{address:5}: {' '.join([opcode, *map(shown, arguments)])}"
    for each in bytecode.ranges:
        places = zip(("catch", "break", "continue"), each[2:], strict=True)
        ways = ", ".join(f"{way} {target}" for way, target in places if target >= 0)
        yield f"  from {each.first} to {each.last}: {ways}"


def _instruction(
    instruction: Instruction,
    result: Value | Operand | None,
    operands: Sequence[Value | Operand],
    changes: Sequence[Value | Operand],
) -> str:
    parts, operation = list(map(name_of, operands)), instruction.operation
    targets = [f"@{target}" for target in instruction.targets]
    if operation == "switch":
        parts += map(" ".join, zip(map(quoted, instruction.details), targets, strict=True))
    elif operation == "invoke":
        parts = ["{*}" * (str(k) in instruction.details) + part for k, part in enumerate(parts)]
    else:
        operation += f"<{' '.join(instruction.details)}>" * bool(instruction.details)
        parts += targets
    text = f"{name_of(result)} = " if result else ""
    text += f"{operation} {', '.join(parts)}".rstrip()
    if instruction.handlers:
        text += f"; may go to {' '.join(f'@{each}' for each in instruction.handlers)}"
    if only_seen := [each for each in instruction.sees if each not in instruction.changes]:
        text += f"; may read {' '.join(map(name_of, only_seen))}"
    if changes:
        text += f"; may change {' '.join(map(name_of, changes))}"
    return text


def code_lines(procedure: Procedure) -> Iterator[str]:
    yield _counted_heading(procedure)
    for index, each in enumerate(procedure.code):
        yield f"{index:5}: {_instruction(each, each.result, each.operands, each.changes)}"


def _ssa_rows(form: Ssa) -> Iterator[tuple[str, Value | None]]:
    for index, each in enumerate(form.procedure.code):
        label = f"{index:5}:"
        for result, sources in form.phis.get(index, ()):
            parts = (f"{name_of(value)} @{'entry' if at < 0 else at}" for at, value in sources)
            yield f"{label} {name_of(result)} = phi {', '.join(parts)}", result
            label = " " * len(label)
        value, changed = form.results.get(index), form.changed.get(index, ())
        yield f"{label} {_instruction(each, value, form.operands(index), changed)}", value


def ssa_lines(form: Ssa) -> Iterator[str]:
    yield _counted_heading(form.procedure)
    yield from (text for text, _ in _ssa_rows(form))


def _effect(effect: Effect) -> str:
    subject = f" ({printable(shorten(effect.subject))})" if effect.subject else ""
    if effect.kind == "calls":
        return (
            f"line {effect.line}: calls {printable(effect.subject)}, which is not free of effects"
        )
    return f"line {effect.line}: {effect.kind}{subject}"


def _effect_lines(procedure: Procedure) -> Iterator[str]:
    yield "  not free of effects:" if procedure.effects else "  free of effects"
    yield from (f"    {_effect(each)}" for each in procedure.effects)


def effect_lines(procedure: Procedure) -> Iterator[str]:
    yield _heading(procedure.definition, procedure.parameters)
    yield from _effect_lines(procedure)


def type_lines(form: Ssa) -> Iterator[str]:
    procedure = form.procedure
    yield _counted_heading(procedure)
    yield from _effect_lines(procedure)
    for name in procedure.parameters:
        demand = f", {DEMANDS[form.demands[name]]}" if name in form.demands else ""
        yield f"  parameter {_variable(name)}: {form.variables[name]}{demand}"
    for name in sorted(form.variables.keys() - procedure.parameters):
        yield f"  variable {_variable(name)}: {form.variables[name]}"
    yield f"  result: {form.result}"
    for text, value in _ssa_rows(form):
        yield f"{text:47} : {form.type_of(value)}" if value else text


def as_json(form: Ssa) -> dict[str, object]:
    procedure = form.procedure
    return {
        "name": procedure.definition.name,
        "line": procedure.definition.line,
        "effects": [each._asdict() for each in procedure.effects],
        "parameters": [
            {"name": name, "numeric": form.demands.get(name)} for name in procedure.parameters
        ],
        "variables": dict(sorted(form.variables.items())),
        "result": form.result,
        "values": {name_of(value): form.type_of(value) for _, value in _ssa_rows(form) if value},
    }
