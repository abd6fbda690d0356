"""Arrow, pandas, Polars and NumPy tables, seen as batches of columns that the kernel can read.

This imports none of those libraries: whoever has such a table has loaded its library already.
"""

import sys
from collections.abc import Iterable, Iterator, Sequence, Set
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

from hornbeam import _kernel
from hornbeam.facts.values import Misfit

Chunk: TypeAlias = _kernel.Column | list[object]
Batch: TypeAlias = tuple[int, Sequence[Sequence[Chunk]]]  # its rows, and the chunks of each column

_ARROW_FORMATS = dict(
    zip(
        ("b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8"),
        "CcsilCSILefg",
        strict=True,
    )
)


class Frame(NamedTuple):
    """It can be read once. A column without a name has the empty one."""

    names: Sequence[str]
    batches: Iterator[Batch]

    def positions(self, declared: Sequence[str]) -> list[int]:
        """Columns go by name where the names are the declared ones, and otherwise by position."""
        if sorted(self.names) == sorted(declared) and len(set(declared)) == len(declared):
            return [self.names.index(name) for name in declared]
        return list(range(len(self.names)))

    def peek(self) -> tuple[list[object] | None, "Frame"]:
        """Return the first row, and a frame that still has it."""
        for batch in self.batches:
            if batch[0]:
                row = [next(filter(len, chunks))[0] for chunks in batch[1]]
                return row, self._replace(batches=chain([batch], self.batches))
        return None, self


def frame_of(rows: object) -> Frame | None:
    """Return None for anything that is to be read row by row, such as a column of tuples."""
    if isinstance(rows, Frame):
        return rows
    if isinstance(rows, list | tuple | Set):  # one of our relations goes by position, as sets do
        return None
    numpy, pandas = sys.modules.get("numpy"), sys.modules.get("pandas")
    if numpy and isinstance(rows, numpy.ndarray):
        return None if hasattr(rows, "mask") else _numpy_frame(numpy.asarray(rows))
    if pandas and isinstance(rows, pandas.DataFrame):
        columns = [_pandas_chunks(column) for _, column in rows.items()]
        return Frame(list(map(str, rows.columns)), iter([(len(rows), columns)]))
    if pandas and isinstance(rows, pandas.Series):
        return None if _holds_rows(rows) else frame_of(rows.to_frame(""))
    if not is_arrow(rows):
        return None
    reader = _arrow_reader(rows)
    if reader.format.startswith("+") and reader.format != "+s":  # a column of lists
        return None
    return Frame(reader.names, _arrow_batches(reader))


def holds_facts(rows: object) -> bool:
    """Whether `Table.add` may be given this."""
    return is_arrow(rows) or (isinstance(rows, Iterable) and not isinstance(rows, str | bytes))


def is_arrow(rows: object) -> bool:
    return hasattr(type(rows), "__arrow_c_stream__") or hasattr(type(rows), "__arrow_c_array__")


def _arrow_reader(table: Any) -> _kernel.ArrowReader:
    try:
        if hasattr(table, "__arrow_c_stream__"):
            return _kernel.ArrowReader(table.__arrow_c_stream__())
        return _kernel.ArrowReader(*table.__arrow_c_array__())
    except ValueError as error:
        raise Misfit(f"its Arrow stream failed: {error}") from None


def _arrow_batches(reader: _kernel.ArrowReader) -> Iterator[Batch]:
    try:
        for size, columns in iter(reader.next, None):
            yield size, [[column] for column in columns]
    except ValueError as error:
        raise Misfit(f"its Arrow stream failed: {error}") from None


def _holds_rows(column: Any) -> bool:
    first = next(iter(column), None)
    return hasattr(first, "__iter__") and not isinstance(first, str | bytes)


def _numpy_frame(array: Any) -> Frame | None:
    if array.ndim == 0:
        raise Misfit("an array without dimensions has no rows")
    if array.dtype.names and array.ndim == 1:
        names, columns = array.dtype.names, [array[name] for name in array.dtype.names]
    elif array.ndim == 2:
        names, columns = [""] * array.shape[1], list(array.T)
    elif array.ndim == 1 and not _holds_rows(array):
        names, columns = [""], [array]
    else:
        return None
    return Frame(names, iter([(len(array), [[_numpy_chunk(column)] for column in columns])]))


def _numpy_chunk(column: Any) -> Chunk:
    kind = column.dtype.kind
    if column.ndim == 1 and (format := _ARROW_FORMATS.get(f"{kind}{column.dtype.itemsize}")):
        native = column.astype(column.dtype.newbyteorder("="), copy=False)
        return _kernel.Column.of_buffer(native, format)
    # `tolist` is quicker, but would pass a date off as a number.
    return list(column.tolist() if kind in "OSTU" else column)


def _pandas_chunks(column: Any) -> list[Chunk]:
    """In a column of NumPy's floats, NaN is a value and not a null."""
    numpy, cells = sys.modules["numpy"], column.array
    if isinstance(column.dtype, numpy.dtype):
        return [_numpy_chunk(column.to_numpy())]
    if isinstance(cells, sys.modules["pandas"].arrays.ArrowExtensionArray):
        readers = [_arrow_reader(chunk) for chunk in cells.__arrow_array__().chunks]
        if any(reader.format.startswith("+") for reader in readers):
            return [column.tolist()]
        return [chunks[0][0] for each in readers for _, chunks in _arrow_batches(each)]
    if column.hasnans:
        return [column.astype(object).where(column.notna(), None).tolist()]
    return [_numpy_chunk(column.to_numpy(getattr(column.dtype, "numpy_dtype", None)))]
