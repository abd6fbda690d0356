"""Relations as Arrow, pandas, Polars and NumPy tables: sorted copies, with records as text."""

from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from hornbeam import _kernel
from hornbeam.bdd.primitives import default_memory_limit
from hornbeam.errors import FactError, HornbeamError, rough
from hornbeam.facts.record_text import quoted_if_needed, record_text
from hornbeam.facts.store import Store
from hornbeam.facts.tables import Table
from hornbeam.limits import MAX_ROWS_AS_TEXT
from hornbeam.syntax.ast import Primitive

if TYPE_CHECKING:
    from hornbeam.facts.symbolic import SymbolicTable

_View: TypeAlias = "Table | SymbolicTable"

_DTYPES = {Primitive.NUMBER: "int64", Primitive.UNSIGNED: "uint64", Primitive.FLOAT: "float64"}
_BYTES_IN_A_CELL = 16  # its word in the copy, and as much again to sort it


class MissingLibrary(HornbeamError, ImportError):
    pass


def library(module: str, purpose: str) -> Any:
    try:
        return import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        package = "'hornbeam[arrow]'" if name == "pyarrow" else name
        message = f"error: {purpose} needs {name} ({error}); run `pip install {package}`"
        raise MissingLibrary(message, name=name) from None


def to_stream(view: _View) -> object:
    return _sorted_rows(view).arrow_stream(view.schema.columns)


class ArrowRows:
    """Offers a relation to Arrow's consumers, which cast it if they requested another schema."""

    def __init__(self, view: _View) -> None:
        self._view = view

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return to_stream(self._view)


def to_arrow(view: _View) -> Any:
    pyarrow = library("pyarrow", "`to_arrow`")
    return pyarrow.RecordBatchReader.from_stream(ArrowRows(view)).read_all()


def to_polars(view: _View) -> Any:
    return library("polars", "`to_polars`").DataFrame(ArrowRows(view))


def to_numpy(view: _View) -> Any:
    numpy = library("numpy", "`to_numpy`")
    columns = _numpy_columns(view, numpy)
    dtypes = {column.dtype for column in columns}
    array = numpy.empty((view.size, len(columns)), dtypes.pop() if len(dtypes) == 1 else object)
    for number, column in enumerate(columns):
        array[:, number] = column
    return array


def to_pandas(view: _View) -> Any:
    pandas = library("pandas", "`to_pandas`")

    def series(column: Any) -> Any:
        try:
            return pandas.Series(
                column, dtype="str" if column.dtype == object else None, copy=False
            )
        except UnicodeError:  # pandas keeps its strings in Arrow, which takes only UTF-8
            return pandas.Series(column, dtype=object)

    columns = map(series, _numpy_columns(view, import_module("numpy")))
    named = dict(zip(view.schema.columns, columns, strict=True))
    return pandas.DataFrame(named, index=pandas.RangeIndex(view.size), copy=False)


def _numpy_columns(view: _View, numpy: Any) -> list[Any]:
    words, symbols = _sorted_rows(view).whole_columns()
    texts = numpy.array(symbols, dtype=object)
    return [
        numpy.frombuffer(column, _DTYPES[primitive])
        if primitive in _DTYPES
        else texts[numpy.frombuffer(column, "int64")]
        for column, primitive in zip(words, view.schema.types, strict=False)
    ]


def _sorted_rows(view: _View) -> _kernel.SortedRows:
    cells = view.size * len(view.schema.types)
    if view.size > MAX_ROWS_AS_TEXT or cells * _BYTES_IN_A_CELL > default_memory_limit():
        raise FactError(
            f"error: `{view.schema.name}` has {rough(view.size)} tuples, too many for a table in "
            "this machine's memory; take a projection of it, a query or a sample"
        )
    workers = _kernel.Workers(1)
    if isinstance(view, Table):
        table = view
    else:
        view.list_into(table := view._table.empty_copy(), workers)
    if table.schema.shapes:
        table = _with_records_as_text(table, workers)
    return _kernel.SortedRows(table.store, table.relation, workers)


def excerpt(view: _View, count: int) -> Table:
    """Return a table of any `count` tuples, in a time that does not depend on how many are left."""
    if isinstance(view, Table):
        part = view.empty_copy()
        _kernel.copy_some(view.relation, part.relation, count)
    else:
        part = view._table.empty_copy()
        part.add_tuples(_kernel.GraphReader(view.graph, view.fields).next(count))
    part.relation.commit_pending(_kernel.Workers(1))
    return part


def _with_records_as_text(table: Table, workers: _kernel.Workers) -> Table:
    """The copy has a store of its own, so that the texts do not stay in the database."""
    schema = table.schema
    types = tuple(Primitive.SYMBOL if each == Primitive.RECORD else each for each in schema.types)
    copy = Table(Store(), schema._replace(types=types, shapes={}), len(types) - 1)
    text_of = cache(partial(record_text, table.store, quoted=quoted_if_needed))
    columns: list[Any] = list(zip(*table.in_kernel_order(), strict=True))
    for column, shape in schema.shapes.items() if columns else ():
        columns[column] = map(partial(text_of, shape=shape), columns[column])
    copy.add(zip(*columns, strict=True))
    copy.relation.commit_pending(workers)
    return copy
