"""Writes Bril's JSON form, laid out as `bril2json` does."""

import json
import math
from json.encoder import encode_basestring_ascii as quote
from typing import Any

from hornbeam.frontends.bril.ir import Extensions, Function, Label, Line, Program, Type, refusal

POSITION_KEYS = ("pos", "pos_end", "src")


def to_json(program: Program, positions: bool = False) -> str:
    functions = [_function(program, function, positions) for function in program.functions]
    whole = {**_passed_on(program.extensions, positions), "functions": functions}
    return _encode(whole, "\n") + "\n"


def type_json(declared: Type) -> Any:
    return {declared.name: type_json(declared.argument)} if declared.argument else declared.name


def number_text(number: int | float) -> str:
    """Neither form has a word for infinity, but every reader rounds 1e999 to it."""
    return repr(number).replace("inf", "1e999")


def _function(program: Program, function: Function, positions: bool) -> dict[str, Any]:
    lines = []
    for index, line in enumerate(function.body):
        lines.append(_line(line, positions))
        if isinstance(value := lines[-1].get("value"), float) and math.isnan(value):
            raise refusal(program, function, index, "JSON cannot hold the constant NaN")
    fields = {**_other_keys(function, positions), "name": function.name, "instrs": lines}
    if function.parameters:
        keys = function.parameter_extensions or {}
        fields["args"] = [
            {**_passed_on(keys.get(name), positions), "name": name, "type": type_json(declared)}
            for name, declared in function.parameters
        ]
    if function.type:
        fields["type"] = type_json(function.type)
    return fields


def _line(line: Line, positions: bool) -> dict[str, Any]:
    fields = _other_keys(line, positions)
    if isinstance(line, Label):
        return {**fields, "label": line.name}
    known = {
        "op": line.op,
        "dest": line.dest,
        "type": line.type and type_json(line.type),
        "args": line.args or None,
        "labels": line.labels or None,
        "funcs": line.funcs or None,
        "value": line.value,
    }
    return fields | {key: value for key, value in known.items() if value is not None}


def _other_keys(owner: Function | Line, positions: bool) -> dict[str, Any]:
    fields = _passed_on(owner.extensions, positions)
    if positions and owner.position:
        fields["pos"] = {"row": owner.position.row, "col": owner.position.column}
    return fields


def _passed_on(extensions: Extensions | None, positions: bool) -> dict[str, Any]:
    items = (extensions or {}).items()
    return {key: value for key, value in items if positions or key not in POSITION_KEYS}


def _encode(value: Any, margin: str) -> str:
    """`json.dumps` would write `Infinity`, which is not JSON."""
    if isinstance(value, str):
        return quote(value)
    inner = margin + "  "
    if isinstance(value, dict) and value:
        members = [f"{inner}{quote(key)}: {_encode(value[key], inner)}" for key in sorted(value)]
        return f"{{{','.join(members)}{margin}}}"
    if isinstance(value, list | tuple) and value:
        return f"[{','.join([inner + _encode(item, inner) for item in value])}{margin}]"
    return number_text(value) if isinstance(value, float) else json.dumps(value)
