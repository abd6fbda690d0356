"""Relations in Parquet files, by way of pyarrow."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, BinaryIO

from hornbeam import _kernel
from hornbeam.errors import FactError, plural
from hornbeam.facts.frames_out import ArrowRows, library
from hornbeam.facts.tables import Table
from hornbeam.syntax.checked import Channel

if TYPE_CHECKING:
    from hornbeam.facts.symbolic import SymbolicTable

_PANDAS_INDEX = re.compile(r"__index_level_\d+__")
_ROWS_AT_ONCE = 1 << 18


def _libraries(channel: Channel) -> tuple[Any, Any]:
    purpose = f"`IO=parquet` for `{channel.relation}`"
    return library("pyarrow", purpose), library("pyarrow.parquet", purpose)


def read_parquet(
    path: str, file: BinaryIO, channel: Channel, table: Table, workers: _kernel.Workers
) -> None:
    pyarrow, parquet = _libraries(channel)
    try:
        stored = parquet.ParquetFile(file, pre_buffer=False)
        if not table.schema.columns:
            table.add([()] * bool(stored.metadata.num_rows))
            return
        names = stored.schema_arrow.names
        chosen = list(channel.columns[: len(table.schema.columns)]) or [
            number for number, name in enumerate(names) if not _PANDAS_INDEX.fullmatch(name)
        ]
        if channel.columns and max(chosen) >= len(names):
            raise FactError(
                f"{path}: error: it has {plural(len(names), 'column')}, "
                f"but `columns` needs {max(chosen) + 1}"
            )
        # `columns` has settled the order, which the names must not change again.
        titles = table.schema.columns if channel.columns else [names[each] for each in chosen]
        types = [stored.schema_arrow.types[each] for each in chosen]
        schema = pyarrow.schema(zip(titles, types, strict=True))
        failures: list[BaseException] = []

        def batches() -> Iterator[Any]:
            try:
                for batch in stored.iter_batches(_ROWS_AT_ONCE, use_threads=False):
                    yield pyarrow.record_batch([batch[each] for each in chosen], schema=schema)
            except BaseException as failure:  # a stream would pass on only its text
                failures.append(failure)

        table.add(
            pyarrow.RecordBatchReader.from_batches(schema, batches()), f"{path}: error: ", workers
        )
        if failures:
            raise failures[0]
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise FactError(f"{path}: error: cannot read this as Parquet: {error}") from None


def parquet_content(channel: Channel, view: "Table | SymbolicTable") -> Iterator[bytes]:
    pyarrow, parquet = _libraries(channel)
    if view.schema.columns:
        rows = pyarrow.RecordBatchReader.from_stream(ArrowRows(view)).read_all()
    else:  # a file without columns cannot have rows
        rows = pyarrow.table({"true": pyarrow.array([True] * view.size, "bool")})
    parquet.write_table(rows, sink := pyarrow.BufferOutputStream())
    yield sink.getvalue().to_pybytes()
