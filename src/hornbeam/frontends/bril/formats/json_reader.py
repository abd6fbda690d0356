"""Reads Bril's JSON form. A key whose value is null counts as absent."""

import json
import re
from typing import Any, NoReturn, TypeVar

from hornbeam.errors import Source, shorten
from hornbeam.frontends.bril.ir import (
    FLOAT,
    MAX_DIGITS,
    MAX_NESTING,
    BrilError,
    Extensions,
    Function,
    Instruction,
    Label,
    Line,
    Literal,
    Parameter,
    Position,
    Program,
    Type,
)

T = TypeVar("T")

_KINDS = {
    dict: "an object",
    list: "a list",
    str: "a string",
    bool: "a Boolean",
    int: "a number",
    float: "a number",
    type(None): "nothing",
}
_TOO_DEEP = f"nested deeper than the limit of {MAX_NESTING}"
_MINUS_ZERO = float("-0")  # stands for the token `-0`, which is 0 unless it is a float


class _Misshapen(Exception):
    """Its arguments are a JSON path and what is wrong there."""


def parse_json(text: str, file: str) -> Program:
    try:
        if stray := re.search("[\ud800-\udfff]", text):
            raise json.JSONDecodeError("this byte is not UTF-8", text, stray.start())
        fields = _as(dict, json.loads(text, parse_int=_integer, parse_constant=_word), "$")
        functions = _as(list, fields.pop("functions", None), "functions")
        return Program(
            tuple(_function(each, f"functions[{n}]") for n, each in enumerate(functions)),
            _rest(fields, "$") or {},
            file,
        )
    except json.JSONDecodeError as error:
        cause = error.msg[0].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")
        raise BrilError(file, Position(error.lineno, error.colno), f"bad JSON: {cause}") from None
    except _BadToken as error:
        token, cause = error.args
        raise BrilError(file, _find_token(text, token), cause) from None
    except _Misshapen as error:
        raise BrilError(file, None, "at {}: {}".format(*error.args)) from None
    except RecursionError:
        raise BrilError(file, None, f"the JSON is {_TOO_DEEP}") from None


class _BadToken(Exception):
    """Its arguments are a token and what is wrong with it."""


def _integer(token: str) -> int | float:
    if len(token) > MAX_DIGITS:
        raise _BadToken(token, f"the number is longer than the limit of {MAX_DIGITS} digits")
    return _MINUS_ZERO if token == "-0" else int(token)


def _word(token: str) -> float:
    """`bril2json` writes `Infinity` for 1e999. No Bril tool has a way to write NaN."""
    if token == "NaN":
        raise _BadToken(token, "bad JSON: NaN is not a number")
    return float(token)


def _find_token(text: str, token: str) -> Position:
    tokens = re.finditer(r'"(?:[^"\\]|\\.)*+"|[-+.\w]+', text)
    offset = next((each.start() for each in tokens if each[0].startswith(token)), 0)
    return Position(*Source("", text).locate(offset)[:2])


def _function(value: object, path: str) -> Function:
    fields = _as(dict, value, path)
    name = _as(str, fields.pop("name", None), f"{path}.name")
    parameters, their_keys = [], {}
    for index, each in enumerate(_list(fields, "args", path)):
        place = f"{path}.args[{index}]"
        parameter = _as(str, _as(dict, each, place).pop("name", None), f"{place}.name")
        parameters.append(Parameter(parameter, _type(each.pop("type", None), f"{place}.type")))
        if keys := _rest(each, place):
            their_keys[parameter] = keys
    lines = _as(list, fields.pop("instrs", None), f"{path}.instrs")
    return Function(
        name,
        tuple(parameters),
        _optional_type(fields, path),
        tuple(_line(each, f"{path}.instrs[{index}]") for index, each in enumerate(lines)),
        _position(fields),
        _rest(fields, path),
        their_keys or None,
    )


def _line(value: object, path: str) -> Line:
    fields = _as(dict, value, path)
    if (op := fields.pop("op", None)) is None:
        if "label" not in fields:
            raise _Misshapen(path, "expected the key `op` or `label`")
        name = _as(str, fields.pop("label"), f"{path}.label")
        return Label(name, _position(fields), _rest(fields, path))
    dest, declared = fields.pop("dest", None), _optional_type(fields, path)
    return Instruction(
        _as(str, op, f"{path}.op"),
        _names(fields, "args", path),
        None if dest is None else _as(str, dest, f"{path}.dest"),
        declared,
        _names(fields, "labels", path),
        _names(fields, "funcs", path),
        _literal(fields, declared),
        _position(fields),
        _rest(fields, path),
    )


def _literal(fields: dict[str, Any], declared: Type | None) -> Literal | None:
    if isinstance(fields.get("value"), list | dict):  # some extension's, so it is passed on
        return None
    value: Literal | None = fields.pop("value", None)
    return 0 if value is _MINUS_ZERO and declared != FLOAT else value


def _optional_type(fields: dict[str, Any], path: str) -> Type | None:
    value = fields.pop("type", None)
    return None if value is None else _type(value, f"{path}.type")


def _type(value: object, path: str, depth: int = 0) -> Type:
    if depth > MAX_NESTING:
        raise _Misshapen(path, f"the type is {_TOO_DEEP}")
    if isinstance(value, str):
        return Type(value)
    if not isinstance(value, dict) or len(value) != 1:
        _expected("a type, which is a string or an object with one key", value, path)
    [(name, argument)] = value.items()
    return Type(name, _type(argument, path, depth + 1))


def _position(fields: dict[str, Any]) -> Position | None:
    """Tools may not require positions to follow any rules, so an odd one is only passed on."""
    match fields.get("pos"):
        case {"row": int(row), "col": int(column), **others} if not others:
            del fields["pos"]
            return Position(row, column)
    return None


def _names(fields: dict[str, Any], key: str, path: str) -> tuple[str, ...]:
    names = _list(fields, key, path)
    for index, name in enumerate(names):
        if not isinstance(name, str):
            _expected("a string", name, f"{path}.{key}[{index}]")
    return tuple(names)


def _list(fields: dict[str, Any], key: str, path: str) -> list[Any]:
    value = fields.pop(key, None)
    return [] if value is None else _as(list, value, f"{path}.{key}")


def _rest(fields: dict[str, Any], path: str) -> Extensions | None:
    for key, value in fields.items():
        if _is_deeper(value, MAX_NESTING):
            raise _Misshapen(f"{path}.{shorten(key)}", f"the value is {_TOO_DEEP}")
    return fields or None


def _is_deeper(value: object, levels: int) -> bool:
    if not isinstance(value, list | dict):
        return False
    items = value.values() if isinstance(value, dict) else value
    return levels == 0 or any(_is_deeper(item, levels - 1) for item in items)


def _as(kind: type[T], value: object, path: str) -> T:
    if not isinstance(value, kind):
        _expected(_KINDS[kind], value, path)
    return value


def _expected(role: str, value: object, path: str) -> NoReturn:
    raise _Misshapen(path, f"expected {role}, found {_KINDS[type(value)]}")
