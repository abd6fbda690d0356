"""Reads what is typed into a table's filter: `word`, `"two words"`, `column>=value` and so on."""

import operator
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial
from itertools import compress, repeat
from typing import Any, NamedTuple

from hornbeam.errors import HornbeamError, shorten
from hornbeam.playground.worker.cells import Cells
from hornbeam.syntax.ast import Primitive, Value

_TERM = re.compile(r'(?:([\w?]++)\s*+(!=|<=|>=|[=<>:])\s*+)?(?:"([^"]*+)"(?!\S)|(\S++)|$)')
_COMPARE: dict[str, Callable[[Any, Any], bool]] = {
    ":": operator.contains,
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Test(NamedTuple):
    """It compares a column with a number, or else the column's text with a text."""

    column: int
    operator: str  # or `:`, which seeks a part in any case of letters
    operand: int | float | str

    def marks(self, values: Iterable[Value], cells: Cells) -> bytes:
        """Return 1 for each value that passes, and 0 for the others. No Python runs for each."""
        operand = self.operand
        if isinstance(operand, str) and cells.schema.types[self.column] != Primitive.SYMBOL:
            values = map(cache(partial(cells.text, self.column)), values)
        if self.operator == ":":
            values, operand = map(str.casefold, values), str(operand).casefold()
        return bytes(map(_COMPARE[self.operator], values, repeat(operand)))

    def passing(self, values: Sequence[Value], cells: Cells) -> Iterable[Value]:
        return compress(values, self.marks(values, cells))


def read_filter(text: str, cells: Cells) -> list[list[Test]]:
    """A row matches if it passes some test of each list."""
    columns, conditions = cells.schema.columns, []
    for term in filter(lambda term: term[0], _TERM.finditer(text)):
        name, sign, word = term[1], term[2], term[4] if term[3] is None else term[3]
        if name not in columns:
            word = term[0].strip() if name else word
            tests = (_test(column, ":", word, cells) for column in range(len(columns)))
            conditions.append([test for test in tests if test])
        elif word is not None:  # otherwise it is still being typed
            if not (test := _test(columns.index(name), sign, word, cells)):
                raise HornbeamError(f"`{name}` holds numbers, and `{shorten(word)}` is not one")
            conditions.append([test])
    return conditions


def _test(column: int, sign: str, word: str, cells: Cells) -> Test | None:
    if cells.schema.types[column] in (Primitive.SYMBOL, Primitive.RECORD):
        return Test(column, sign, word)
    for read in (int, float):
        try:
            return Test(column, "=" if sign == ":" else sign, read(word))
        except ValueError:
            pass
    return Test(column, sign, word) if cells.labels(column) else None
