"""The kernel's dictionaries of symbols and records, as Python sees them.

In the kernel a value is a word: a number's bits, or the code of a symbol or a record. Lists are
records nested to any depth, so nothing here recurses.
"""

import math
import struct
from collections.abc import Hashable, Iterable

from hornbeam import _kernel
from hornbeam.facts.values import Misfit, brief, plain_value, symbol_text
from hornbeam.syntax.ast import Branch, Primitive, Value
from hornbeam.syntax.checked import Kind, Shape

NO_CODE = 2**32 - 1
_MOST_DEPTH = 10_000_000  # only a Python list that holds itself gets there
_LETTERS = {Primitive.FLOAT: "f", Primitive.SYMBOL: "s", Primitive.RECORD: "r"}


def constructor_symbol(constructor: str, fields: Iterable[Kind | None]) -> str:
    """Return the first word of a record, in the form that kernel/tables/values.h describes."""
    letters = (
        "r" if isinstance(kind, Shape) else _LETTERS.get(kind or Primitive.NUMBER, "n")
        for kind in fields
    )
    return f"{constructor}:{''.join(letters)}"


def float_word(value: float) -> int:
    return int.from_bytes(
        struct.pack("<d", math.nan if math.isnan(value) else value + 0.0), "little"
    )


class Store(_kernel.Store):
    def __init__(self) -> None:
        super().__init__()
        self._counted: dict[Hashable, int] = {}

    def count(self, row: Hashable) -> int:
        """Number the rows of `autoinc()` in the order they come."""
        return self._counted.setdefault(row, len(self._counted))

    def word_of(self, value: object, kind: Kind, add: bool = True) -> int:
        """Return NO_CODE for a symbol or a record that is new, unless told to `add` it."""
        if isinstance(kind, Primitive):
            return self._scalar_word(value, kind, add)
        words: list[int] = []
        stack: list[tuple[object, Kind | None]] = [(value, kind)]
        while stack:
            match stack.pop():
                case int(size), None:  # its fields are done
                    words[-size:] = [self.encode_record(words[-size:], add)]
                case item, Shape() as shape:
                    constructor, fields = _taken_apart(item, shape)
                    kinds = list(shape.constructors.get(constructor, {}).values())
                    if len(stack) > _MOST_DEPTH:
                        raise Misfit("a record contains itself")
                    symbol = constructor_symbol(constructor, kinds)
                    words.append(self._scalar_word(symbol, Primitive.SYMBOL, add))
                    stack += [
                        (len(fields) + 1, None),
                        *reversed(list(zip(fields, kinds, strict=True))),
                    ]
                case item, Primitive() as primitive:
                    words.append(self._scalar_word(item, primitive, add))
        return words[0]

    def _scalar_word(self, value: object, primitive: Primitive, add: bool) -> int:
        plain = plain_value(value, primitive)
        if isinstance(plain, bytes):
            code = _kernel.code_of(self, _kernel.Type.SYMBOL, plain, add)
            return NO_CODE if code is None else code
        return float_word(plain) if isinstance(plain, float) else plain % 2**64

    def scalar_of(self, word: int, primitive: Primitive) -> Value:
        if primitive == Primitive.SYMBOL:
            return symbol_text(self.symbol(word))
        if primitive == Primitive.FLOAT:
            value = struct.unpack("<d", word.to_bytes(8, "little"))[0]
            return math.nan if math.isnan(value) else value
        return word - 2**64 * (primitive == Primitive.NUMBER and word >= 2**63)

    def parts_of(self, code: int, shape: Shape) -> tuple[str, list[tuple[int, Kind]]]:
        """Return a record's constructor, and the word and the kind of each field."""
        first, *words = self.record(code)
        constructor = symbol_text(self.symbol(first)).rpartition(":")[0]
        return constructor, list(
            zip(words, shape.constructors.get(constructor, {}).values(), strict=True)
        )

    def value_of(self, word: int, kind: Kind) -> Value:
        if isinstance(kind, Primitive):
            return self.scalar_of(word, kind)
        known: dict[tuple[int, Kind], Value] = {}
        stack: list[tuple[int, Kind]] = [(word, kind)]
        while stack:
            each, shape = stack[-1]
            if isinstance(shape, Primitive):
                known[stack.pop()] = self.scalar_of(each, shape)
                continue
            constructor, fields = self.parts_of(each, shape)
            if missing := [field for field in fields if field not in known]:
                stack += missing
            else:
                known[stack.pop()] = constructed(
                    constructor, tuple(known[field] for field in fields)
                )
        return known[word, kind]


def constructed(constructor: str, fields: tuple[Value, ...]) -> Value:
    return (
        None
        if constructor == "nil"
        else fields
        if constructor == "[]"
        else Branch(constructor[1:], fields)
    )


def _taken_apart(value: object, shape: Shape) -> tuple[str, tuple[object, ...]]:
    if value is None and "[]" in shape.constructors:
        return "nil", ()
    constructor, fields = (
        (f"${value.name}", value.fields) if isinstance(value, Branch) else ("[]", value)
    )
    expected = shape.constructors.get(constructor)
    if expected is None or not isinstance(fields, tuple | list) or len(fields) != len(expected):
        raise Misfit(f"{brief(value)} is not a value of `{shape}`")
    return constructor, tuple(fields)
