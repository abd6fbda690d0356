"""Records as Soufflé writes them in fact files: `[1, [2, nil]]` and `$Add($Zero, a)`."""

import re
from collections.abc import Callable

from hornbeam import _kernel
from hornbeam.facts.store import Store, constructed
from hornbeam.facts.values import KERNEL_TYPES, symbol_bytes
from hornbeam.syntax.ast import Primitive, Value
from hornbeam.syntax.checked import Kind, Shape

_BRANCH = re.compile(r"\s*(\$[\w?.]+)")
_QUOTED = re.compile(r'"((?:[^"\\]|\\.)*+)"', re.DOTALL)
_SPACES = re.compile(r"\s*")


class Unreadable(Exception):
    """Its arguments are an offset in the text, and what is wrong there."""


def scalar_text(value: Value) -> str:
    if isinstance(value, float):
        return _kernel.float_text(value)
    return str(value)


def record_text(store: Store, code: int, shape: Shape, quoted: Callable[[str], str] = str) -> str:
    parts: list[str] = []
    stack: list[str | tuple[int, Kind]] = [(code, shape)]
    while stack:
        match stack.pop():
            case str(text):
                parts.append(text)
            case word, Primitive() as primitive:
                value = store.scalar_of(word, primitive)
                parts.append(quoted(value) if isinstance(value, str) else scalar_text(value))
            case word, Shape() as inner:
                constructor, fields = store.parts_of(word, inner)
                opener, closer = (
                    ("[", "]")
                    if constructor == "[]"
                    else (f"{constructor}(", ")")
                    if fields
                    else (constructor, "")
                )
                listed = [each for field in fields for each in (", ", field)][1:]
                stack += [closer, *reversed(listed), opener]
    return "".join(parts)


def quoted_if_needed(symbol: str) -> str:
    """Spell a symbol inside a record so that `read_record` gives it back."""
    if re.search(r'^[\s"]|[,\])]', symbol):
        return '"' + re.sub(r'["\\]', r"\\\g<0>", symbol) + '"'
    return symbol


def read_scalar(text: str, primitive: Primitive) -> Value:
    if primitive == Primitive.SYMBOL:
        return text
    if not _kernel.is_number(KERNEL_TYPES[primitive], symbol_bytes(text)):
        found = f"`{text[:60]}`" if text else "an empty field"
        raise Unreadable(0, f"{found} is not a value of the type `{primitive}`")
    digits = text.strip().lstrip("+-")
    if primitive == Primitive.FLOAT:
        return float(text)
    magnitude = int(digits, 0) if digits[:2] in ("0x", "0b") else int(digits.lstrip("0") or "0")
    return -magnitude if "-" in text else magnitude


def read_record(text: str, shape: Shape) -> Value:
    value, end = leading_record(text, shape)
    if rest := text[end:].lstrip():
        raise Unreadable(len(text) - len(rest), f"this follows a whole `{shape}`")
    return value


def leading_record(text: str, shape: Shape) -> tuple[Value, int]:
    """Return the record that the text starts with, and where it ends."""
    at = 0
    # Each open record: its constructor, its closing bracket, its fields' kinds, and those read.
    stack: list[tuple[str, str, list[Kind], list[Value]]] = [("", "", [shape], [])]

    def skip(mark: str = "") -> None:
        nonlocal at
        at = _SPACES.match(text, at).end()  # type: ignore[union-attr]
        if not text.startswith(mark, at):
            raise Unreadable(at, f"expected `{mark}` in this `{shape}`")
        at += len(mark)

    while True:
        constructor, closer, kinds, fields = stack[-1]
        if len(fields) == len(kinds):
            if len(stack) == 1:
                return fields[0], at
            if closer:
                skip(closer)
            stack.pop()
            stack[-1][3].append(constructed(constructor, tuple(fields)))
            continue
        skip("," * bool(fields))
        skip()
        kind = kinds[len(fields)]
        if isinstance(kind, Primitive):
            value, at = _field(text, at, kind, closer)
            fields.append(value)
        elif "[]" in kind.constructors and text.startswith("nil", at):
            at += 3
            fields.append(None)
        elif "[]" in kind.constructors:
            skip("[")
            stack.append(("[]", "]", list(kind.constructors["[]"].values()), []))
        elif (branch := _BRANCH.match(text, at)) and branch[1] in kind.constructors:
            own, at = list(kind.constructors[branch[1]].values()), branch.end()
            has_brackets = bool(own) or text.startswith("(", at)
            skip("(" * has_brackets)
            stack.append((branch[1], ")" * has_brackets, own, []))
        else:
            raise Unreadable(at, f"expected a branch of `{kind}`")


def _field(text: str, at: int, primitive: Primitive, closer: str) -> tuple[Value, int]:
    if primitive == Primitive.SYMBOL and (quoted := _QUOTED.match(text, at)):
        return re.sub(r"(?s)\\(.)", r"\1", quoted[1]), quoted.end()
    end = re.compile(rf"[^,\{closer}]*").match(text, at).end()  # type: ignore[union-attr]
    try:
        return read_scalar(text[at:end], primitive), end
    except Unreadable as error:
        raise Unreadable(at, error.args[1]) from None
