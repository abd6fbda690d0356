"""Adds a frame to a table, a column at a time."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

from hornbeam import _kernel
from hornbeam.errors import FactError, plural, shorten
from hornbeam.facts.frames import Chunk, Frame
from hornbeam.facts.record_text import Unreadable, read_record
from hornbeam.facts.values import Misfit, brief, plain_value, symbol_text
from hornbeam.syntax.ast import INTEGER_RANGES
from hornbeam.syntax.checked import Shape

if TYPE_CHECKING:
    from hornbeam.facts.tables import Table

# By the start of Arrow's format strings.
_OTHER_TYPES = {"t": "date or time", "d": "decimal", "+s": "struct", "+m": "map", "+": "list"}


class _BadCell(Exception):
    """Its arguments are a row of a chunk, and what is wrong there."""


def add_frame(table: "Table", frame: Frame, origin: str, workers: _kernel.Workers) -> None:
    """Add all of its rows, or none. A Misfit is a fault of the frame as a whole."""
    relation, schema = table.relation, table.schema
    start = first = relation.pending()
    positions = frame.positions(schema.columns)
    try:
        for size, columns in frame.batches:
            if size and len(positions) != len(schema.columns):
                names = f" ({shorten(', '.join(frame.names))})" if any(frame.names) else ""
                raise Misfit(
                    f"it has {plural(len(positions), 'column')}{names}, but the relation has "
                    f"{len(schema.columns)} ({', '.join(schema.columns)})"
                )
            _kernel.resize_pending(relation, first + size)
            for column, position in enumerate(positions if size else ()):
                try:
                    _fill(table, column, first, columns[position], workers)
                except _BadCell as bad:
                    row, name = first - start + bad.args[0] + 1, schema.name.partition("@")[0]
                    raise FactError(f"{origin}row {row} of `{name}`: {bad.args[1]}") from None
            first += size
    except BaseException:
        _kernel.resize_pending(relation, start)
        raise


def _fill(
    table: "Table", column: int, first: int, chunks: Sequence[Chunk], workers: _kernel.Workers
) -> None:
    store, relation, done = table.store, table.relation, 0
    for chunk in chunks:
        try:
            _fill_chunk(table, column, first + done, chunk, workers)
        except _BadCell as bad:
            raise _BadCell(done + bad.args[0], bad.args[1]) from None
        done += len(chunk)
    domain = table.schema.domains.get(column)
    if domain and (row := store.first_outside(relation, first, column, domain.size)) is not None:
        at = row - first
        for chunk in chunks:
            if at < len(chunk):
                break
            at -= len(chunk)
        raise _BadCell(
            row - first,
            f"{chunk[at]} in the column `{table.schema.columns[column]}` is not in "
            f"`{domain.name}`, which is 0 to {domain.size - 1}",
        )


def _fill_chunk(
    table: "Table", column: int, first: int, chunk: Chunk, workers: _kernel.Workers
) -> None:
    place = table.store, table.relation, column, first
    if shape := table.schema.shapes.get(column):
        bad = _kernel.fill_from_list(*place, _record_codes(table, column, shape, chunk))
    elif not isinstance(chunk, list):
        bad = _kernel.fill_column(*place, chunk, workers)
    elif (bad := _kernel.fill_from_list(*place, chunk)) is not None:
        plain = chunk[:bad]  # the rest are objects that only Python can convert
        try:
            for bad in range(len(plain), len(chunk)):
                cell = chunk[bad]
                cell = symbol_text(cell) if isinstance(cell, bytes) else cell
                plain.append(plain_value(cell, table.schema.types[column]))
        except Misfit:
            pass
        else:
            bad = _kernel.fill_from_list(*place, plain)
    if bad is not None:
        raise _misfit(table, column, chunk, bad)


def _record_codes(table: "Table", column: int, shape: Shape, chunk: Chunk) -> list[int]:
    """A record is a Python value, or its text."""

    @cache
    def code_of_text(text: str | bytes) -> int:
        text = symbol_text(text) if isinstance(text, bytes) else text
        return table.store.word_of(read_record(text, shape), shape)

    codes = []
    for row in range(len(chunk)):
        try:
            if isinstance(cell := chunk[row], str | bytes):
                codes.append(code_of_text(cell))
            elif isinstance(chunk, list):
                codes.append(table.store.word_of(cell, shape))
            else:
                raise _misfit(table, column, chunk, row)
        except (Misfit, Unreadable) as error:
            name = table.schema.columns[column]
            raise _BadCell(row, f"in the column `{name}: {shape}`, {error.args[-1]}") from None
    return codes


def _misfit(table: "Table", column: int, chunk: Chunk, row: int) -> _BadCell:
    kind, advice = table.schema.kinds[column], ""
    if isinstance(chunk[row], float) and kind in INTEGER_RANGES:
        # pandas makes floats of integers when one is missing, and that one is the real fault.
        floats = (at for at in range(row, len(chunk)) if isinstance(chunk[at], float))
        row = next((at for at in floats if chunk[at] != chunk[at]), row)
    if (cell := chunk[row]) is None or (isinstance(cell, float) and cell != cell):
        found, advice = "a null" if cell is None else "NaN", "; drop such rows, or fill them in"
    elif cell is NotImplemented and not isinstance(chunk, list):
        types = (name for start, name in _OTHER_TYPES.items() if chunk.format.startswith(start))
        found = f"an Arrow {next(types, f'`{chunk.format}`')}"
        advice = "; cast it to numbers or strings"
    else:
        found = brief(symbol_text(cell) if isinstance(cell, bytes) else cell)
    place = f"`{table.schema.columns[column]}: {kind}`"
    return _BadCell(row, f"{found} does not fit the column {place}{advice}")
