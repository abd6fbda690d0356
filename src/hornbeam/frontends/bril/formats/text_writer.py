"""Prints Bril's text form, laid out as `bril2txt` does."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from hornbeam.errors import shorten
from hornbeam.frontends.bril.formats.json_writer import POSITION_KEYS, number_text
from hornbeam.frontends.bril.formats.text_reader import ESCAPES, NAME, parse_text
from hornbeam.frontends.bril.ir import (
    BrilError,
    Extensions,
    Function,
    Label,
    Line,
    Literal,
    Program,
    Type,
    refusal,
)

_is_name = re.compile(NAME).fullmatch
_ESCAPED = {character: f"\\{letter}" for letter, character in ESCAPES.items()}


def to_text(program: Program) -> str:
    """Raise BrilError if reading the text would not give the program back."""
    lines = list(_declarations(program))
    for function in program.functions:
        if fault := _header_fault(function):
            raise refusal(program, function, None, _only_json(fault))
        lines.append(f"{header_text(function)} {{")
        for index, line in enumerate(function.body):
            if fault := _line_fault(line):
                raise refusal(program, function, index, _only_json(fault))
            lines.append(line_text(line) if isinstance(line, Label) else f"  {line_text(line)}")
        lines.append("}")
    return "".join(f"{line}\n" for line in lines)


def header_text(function: Function) -> str:
    parameters = ", ".join(f"{name}: {declared}" for name, declared in function.parameters)
    return f"@{function.name}{parameters and f'({parameters})'}{_annotation(function.type)}"


def line_text(line: Line) -> str:
    """Show any line, with its `:` or `;`, even one that the text form cannot spell."""
    if isinstance(line, Label):
        return f".{line.name}:"
    words = [line.op, *(f"@{name}" for name in line.funcs), *line.args]
    words += (f".{name}" for name in line.labels)
    if line.value is not None:
        words.append(_literal_text(line.value))
    assigned = "" if line.dest is None else f"{line.dest}{_annotation(line.type)} = "
    return f"{assigned}{' '.join(words)};"


def _annotation(declared: Type | None) -> str:
    return f": {declared}" if declared else ""


def _literal_text(value: Literal) -> str:
    if isinstance(value, str):
        return f"'{_ESCAPED.get(value, value)}'"
    return str(value).lower() if isinstance(value, bool) else number_text(value)


def _only_json(fault: str) -> str:
    return f"the text form cannot hold {fault}; write JSON instead"


def _header_fault(function: Function) -> str | None:
    names = [function.name, *_type_names(function.type)]
    for name, declared in function.parameters:
        names += name, *_type_names(declared)
    keyed = function.extensions, *(function.parameter_extensions or {}).values()
    return _name_fault(names) or next(filter(None, map(_key_fault, keyed)), None)


def _line_fault(line: Line) -> str | None:
    if fault := _key_fault(line.extensions):
        return fault
    if isinstance(line, Label):
        return _name_fault([line.name])
    operands = (*line.args, *line.labels, *line.funcs)
    if line.dest is None and line.type:
        return "a type without a destination"
    if line.op != "const" and line.value is not None:
        return f"a value on `{shorten(line.op)}`"
    if line.op == "const" and (line.dest is None or line.value is None or operands):
        return "a `const` that is not just a destination and a value"
    if not _is_spellable(line.value):
        return f"the constant {shorten(repr(line.value))}"
    assigned = () if line.dest is None else (line.dest, *_type_names(line.type))
    return _name_fault((line.op, *operands, *assigned))


def _is_spellable(value: Literal | None) -> bool:
    if isinstance(value, str):
        return len(value) == 1 and not "\ud800" <= value <= "\udfff"
    return not (isinstance(value, float) and math.isnan(value))


def _type_names(declared: Type | None) -> Iterator[str]:
    while declared:
        yield declared.name
        declared = declared.argument


def _name_fault(names: Iterable[str]) -> str | None:
    return next((f"the name `{shorten(name)}`" for name in names if not _is_name(name)), None)


def _key_fault(extensions: Extensions | None) -> str | None:
    keys = (key for key in extensions or () if key not in POSITION_KEYS)
    return next((f"the key `{shorten(key)}`" for key in keys), None)


def _declarations(program: Program) -> Iterator[str]:
    """Imports and structs are unchecked JSON, so each is read back to see that nothing is lost."""
    for key, entries in sorted(program.extensions.items()):
        if key in POSITION_KEYS or (key in _DECLARATIONS and entries == []):
            continue
        with suppress(LookupError, TypeError, ValueError, AttributeError, BrilError):
            text = "\n".join(map(_DECLARATIONS[key], entries))
            if parse_text(text, program.file) == Program((), {key: entries}):
                yield text
                continue
        raise BrilError(program.file, None, _only_json(f"this program's `{shorten(key)}`"))


def _import_text(entry: Any) -> str:
    names = ", ".join(
        f"@{each['name']}" + (f" as @{each['alias']}" if "alias" in each else "")
        for each in entry["functions"]
    )
    return f'from "{entry["path"]}" import {names};'


def _struct_text(entry: Any) -> str:
    members = "".join(f"  {each['name']}: {_type_text(each['type'])};\n" for each in entry["mbrs"])
    return f"struct {entry['name']} = {{\n{members}}}"


def _type_text(declared: Any) -> str:
    if isinstance(declared, str):
        return declared
    [(name, argument)] = declared.items()
    return f"{name}<{_type_text(argument)}>"


_DECLARATIONS: dict[str, Callable[[Any], str]] = {"imports": _import_text, "structs": _struct_text}
