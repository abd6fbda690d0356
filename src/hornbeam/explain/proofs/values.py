"""Values as the search holds them: scalars as themselves, and records as their codes.

A list of n cells is then compared and hashed in one step, and decoded once for all its tails.
"""

from collections.abc import Sequence

from hornbeam import _kernel
from hornbeam.errors import FactError
from hornbeam.facts.store import Store, constructed, constructor_symbol, float_word
from hornbeam.facts.values import Misfit, brief, plain_row, symbol_bytes, symbol_text
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive, Row, Value
from hornbeam.syntax.checked import Kind, Schema, Shape
from hornbeam.syntax.printer import value_text

_LONGEST_RECORD = 200  # characters of text
_BY_LETTER = {
    "n": Primitive.NUMBER,
    "f": Primitive.FLOAT,
    "s": Primitive.SYMBOL,
    "r": Primitive.RECORD,
}


class Values:
    def __init__(self, store: Store) -> None:
        self.store = store
        self._records: dict[int, tuple[Value, str]] = {}

    def held_row(self, row: object, schema: Schema) -> Row:
        """Take a row from the user."""
        try:
            plain = plain_row(row, schema, self.store.word_of)
        except Misfit as misfit:
            raise FactError(f"{brief(row)} is no row of `{schema.name}`: {misfit}") from None
        scalars = (symbol_text(each) if isinstance(each, bytes) else each for each in plain)
        return tuple(
            self.store.scalar_of(self.word(value, type), type)
            for value, type in zip(scalars, schema.types, strict=True)
        )

    def word(self, value: Value, type: Primitive | None) -> int:
        if type is Primitive.SYMBOL:
            code = _kernel.code_of(self.store, _kernel.Type.SYMBOL, symbol_bytes(value), True)
            assert code is not None
            return code
        return float_word(value) if type is Primitive.FLOAT else int(value) % 2**64

    def packed(self, constructor: ast.Call, fields: Sequence[Value]) -> int:
        words = map(self.word, fields, (each.type for each in constructor.arguments))
        return self.store.encode_record([self._tag(constructor), *words], True)

    def unpacked(self, constructor: ast.Call, code: int) -> list[Value] | None:
        """Return the fields, unless the record has another constructor."""
        tag, *words = self.store.record(code)
        if tag != self._tag(constructor):
            return None
        types = (each.type or Primitive.NUMBER for each in constructor.arguments)
        return list(map(self.store.scalar_of, words, types))

    def _tag(self, constructor: ast.Call) -> int:
        types = (each.type for each in constructor.arguments)
        return self.word(constructor_symbol(constructor.function, types), Primitive.SYMBOL)

    def public(self, value: Value, kind: Kind | None) -> Value:
        """Return the value as the API shows it."""
        return self._record(value, kind)[0] if _is_record(kind) else value

    def text(self, value: Value, kind: Kind | None) -> str:
        return self._record(value, kind)[1] if _is_record(kind) else value_text(value)

    def _record(self, code: int, kind: Kind | None) -> tuple[Value, str]:
        known, stack = self._records, [(code, kind)]
        while code not in known:
            constructor, fields = self._fields(*stack[-1])
            if missing := [(v, k) for v, k in fields if _is_record(k) and v not in known]:
                stack += missing
                continue
            inside = ", ".join(self.text(*field) for field in fields)
            text = {"nil": "nil", "[]": f"[{inside}]"}.get(constructor, f"{constructor}({inside})")
            known[stack.pop()[0]] = (
                constructed(constructor, tuple(self.public(*field) for field in fields)),
                text if len(text) <= _LONGEST_RECORD else f"{text[:_LONGEST_RECORD]}...",
            )
        return known[code]

    def _fields(self, code: int, kind: Kind | None) -> tuple[str, list[tuple[Value, Kind]]]:
        """A variable has no shape, but then the record's tag tells the types of its fields."""
        tag, *words = self.store.record(code)
        constructor, _, letters = symbol_text(self.store.symbol(tag)).rpartition(":")
        kinds: list[Kind] = [_BY_LETTER[letter] for letter in letters]
        if isinstance(kind, Shape):
            kinds = list(kind.constructors.get(constructor, {}).values())
        return constructor, [
            (word if isinstance(each, Shape) else self.store.scalar_of(word, each), each)
            for word, each in zip(words, kinds, strict=True)
        ]


def _is_record(kind: Kind | None) -> bool:
    return kind is Primitive.RECORD or isinstance(kind, Shape)
