"""The caller's DataFrames, on their way in and out. These stay in the caller's session."""

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame, types
from pyspark.sql import functions as sql

from hornbeam.engines.spark.cluster import Cluster, layout_of, read_parts
from hornbeam.engines.spark.parts import Part, Parts, column_names
from hornbeam.errors import FactError, plural, shorten
from hornbeam.facts.frames import Frame
from hornbeam.syntax.ast import INTEGER_RANGES, Primitive
from hornbeam.syntax.checked import Schema

_UNSIGNED = "decimal(20,0)"  # as Spark reads Parquet's 64-bit unsigned integers
_FAULT = "fault"
_TEXTS = (types.StringType, types.VarcharType, types.CharType, types.BinaryType)


def check_frame(frame: DataFrame, schema: Schema, name: str) -> list[int]:
    """Return the frame's column for each of the relation's. This starts no job."""
    fields, start = frame.schema.fields, f"cannot read the DataFrame for `{name}`"
    names = [field.name for field in fields]
    if frame.isStreaming:
        raise FactError(f"{start}: the Spark engine does not support streams")
    if not schema.types:
        return []
    if len(fields) != len(schema.types):
        raise FactError(
            f"{start}: it has {plural(len(fields), 'column')} ({shorten(', '.join(names))}), "
            f"but the relation has {len(schema.types)} ({', '.join(schema.columns)})"
        )
    positions = Frame(names, iter(())).positions(schema.columns)
    for position, column, primitive in zip(positions, schema.columns, schema.types, strict=True):
        if not _may_fit(kind := fields[position].dataType, primitive):
            raise FactError(
                f"{start}: `{names[position]}` has the type {kind.simpleString()}, which does not "
                f"fit the column `{column}: {primitive}`; cast it"
            )
    return positions


def store_frame(frame: DataFrame, schema: Schema, name: str, cluster: Cluster) -> list[Part]:
    """Compute the frame once, and refuse nulls and values out of range."""
    positions, fields = check_frame(frame, schema, name), frame.schema.fields
    if not positions:
        return cluster.checkpoint(frame.limit(1).select(sql.lit(0).cast("long").alias("c0")))
    values, faults = [], []
    for column, position in enumerate(positions):
        cell = sql.col(f"given{position}")
        value, fits = _converted(cell, fields[position].dataType, schema, column)
        values.append(sql.when(fits, value).alias(f"c{column}"))
        shown = sql.concat(
            sql.lit(f"{column} "), sql.coalesce(cell.cast("string"), sql.lit("a null"))
        )
        faults.append(sql.when(~sql.coalesce(fits, sql.lit(False)), shown))
    numbered = frame.toDF(*(f"given{position}" for position in range(len(fields))))
    parts = cluster.checkpoint(
        numbered.select(*values, sql.coalesce(*faults).alias(_FAULT)).distinct()
    )
    bad = read_parts(cluster.session, parts, f"{_FAULT} string").dropna().first() if parts else None
    if bad:
        number, _, found = bad[0].partition(" ")
        domain = schema.domains.get(column := int(number))
        kind = (
            f"{domain.name}`, which is 0 to {domain.size - 1}"
            if domain
            else f"{schema.types[column]}`"
        )
        raise FactError(
            f"in the DataFrame for `{name}`, {found} does not fit the column "
            f"`{schema.columns[column]}: {kind}"
        )
    return parts


def _may_fit(kind: types.DataType, primitive: Primitive) -> bool:
    if primitive == Primitive.SYMBOL or isinstance(kind, types.NullType):
        return isinstance(kind, (*_TEXTS, types.NullType))
    if isinstance(kind, types.DecimalType):
        return kind.scale == 0
    is_float = isinstance(kind, types.FractionalType) and primitive == Primitive.FLOAT
    return is_float or isinstance(kind, types.IntegralType | types.BooleanType)


def _converted(
    cell: Column, kind: types.DataType, schema: Schema, column: int
) -> tuple[Column, Column]:
    """Return the stored value, and whether there is one. Neither fails in ANSI mode."""
    primitive, domain = schema.types[column], schema.domains.get(column)
    if primitive == Primitive.SYMBOL:
        return cell.cast("binary"), cell.isNotNull()
    if primitive == Primitive.FLOAT:
        return cell.cast("double") + 0.0, cell.isNotNull()
    allowed = range(domain.size) if domain else INTEGER_RANGES[primitive]
    if isinstance(kind, types.DecimalType):
        wrapped = sql.when(cell >= _exactly(2**63), cell - _exactly(2**64)).otherwise(cell)
        return wrapped.try_cast("long"), cell.between(_exactly(allowed[0]), _exactly(allowed[-1]))
    return cell.cast("long"), cell.cast("long").between(allowed[0], min(allowed[-1], 2**63 - 1))


def _exactly(number: int) -> Column:
    return sql.lit(str(number)).cast(_UNSIGNED)


def binary_columns(parts: Parts, schema: Schema, cluster: Cluster) -> list[int]:
    """Return the columns that have a symbol which is not UTF-8."""
    symbols = [c for c, primitive in enumerate(schema.types) if primitive == Primitive.SYMBOL]
    if not (symbols and parts):
        return []
    tests = [sql.bool_and(sql.is_valid_utf8(sql.col(f"c{c}").cast("string"))) for c in symbols]
    [valid] = cluster.read(parts, schema).agg(*tests).collect()
    return [column for column, is_valid in zip(symbols, valid, strict=True) if not is_valid]


def public_frame(
    parts: Parts, schema: Schema, binary: Sequence[int], cluster: Cluster
) -> DataFrame:
    values = []
    for column, (name, primitive) in enumerate(
        zip(column_names(schema), schema.types, strict=False)
    ):
        value = sql.col(name)
        if primitive == Primitive.SYMBOL and column not in binary:
            value = value.cast("string")
        elif primitive == Primitive.UNSIGNED:
            wide = value.cast(_UNSIGNED)
            value = sql.when(value < 0, wide + _exactly(2**64)).otherwise(wide).cast(_UNSIGNED)
        values.append(value.alias(schema.columns[column]))
    return read_parts(cluster.caller, parts, layout_of(schema)).select(*values)
