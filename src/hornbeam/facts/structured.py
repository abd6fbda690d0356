"""Relations as JSON and in SQLite databases."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any, BinaryIO
from urllib.parse import quote

from hornbeam.errors import FactError
from hornbeam.facts.record_text import Unreadable, read_record, read_scalar, record_text
from hornbeam.facts.tables import Table
from hornbeam.facts.values import symbol_bytes, symbol_text
from hornbeam.syntax.ast import Branch, Primitive, Row, Value
from hornbeam.syntax.checked import Channel, Kind, Schema, Shape


def read_json(path: str, file: BinaryIO, schema: Schema) -> list[Any]:
    """The file is a list of rows. A row or a record is a list, or an object with its names."""
    try:
        rows = json.loads(symbol_text(file.read()).removeprefix("\ufeff"))
        if not isinstance(rows, list):
            raise FactError(f"{path}:1:1: error: expected a list of rows")
        return [
            _from_json(row, dict(zip(schema.columns, schema.kinds, strict=True))) for row in rows
        ]
    except json.JSONDecodeError as error:
        raise FactError(
            f"{path}:{error.lineno}:{error.colno}: error: this is not JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError) as error:
        raise FactError(f"{path}: error: {error}") from None


def _from_json(item: Any, fields: dict[str, Kind]) -> Any:
    if isinstance(item, dict) and item.keys() == fields.keys():
        item = [item[name] for name in fields]
    if not isinstance(item, list) or len(item) != len(fields):
        return item  # adding it to the table says what is wrong
    values = []
    for value, kind in zip(item, fields.values(), strict=True):
        if isinstance(kind, Shape) and "[]" in kind.constructors:
            value = _from_json(value, kind.constructors["[]"])
        elif isinstance(kind, Shape) and isinstance(value, dict) and len(value) == 1:
            ((name, own),) = value.items()
            value = Branch(name, _from_json(own, kind.constructors.get(f"${name}", {})))
        values.append(value)
    return tuple(values)


def json_content(channel: Channel, rows: Iterable[Row], schema: Schema) -> Iterator[bytes]:
    def listed(values: Sequence[Value], fields: dict[str, Kind]) -> Any:
        items = map(plain, values, fields.values())
        return dict(zip(fields, items, strict=True)) if channel.as_objects else list(items)

    def plain(value: Value, kind: Kind) -> Any:
        if isinstance(kind, Primitive) or value is None:
            return value
        if isinstance(value, Branch):
            return {value.name: listed(value.fields, kind.constructors[f"${value.name}"])}
        return listed(value, kind.constructors["[]"])

    columns = dict(zip(schema.columns, schema.kinds, strict=True))
    yield b"["
    try:
        for number, row in enumerate(rows):
            yield b",\n" * bool(number) + symbol_bytes(
                json.dumps(listed(row, columns), ensure_ascii=False)
            )
    except RecursionError:
        raise FactError(
            f"error: a record of `{schema.name}` nests too deeply for JSON; write it as text"
        ) from None
    yield b"]\n"


def read_sqlite(path: str, channel: Channel, schema: Schema) -> Iterator[Row]:
    try:
        with closing(
            sqlite3.connect(f"file:{quote(os.path.abspath(path))}?mode=ro", uri=True)
        ) as database:
            database.text_factory = symbol_text
            for row in database.execute(f"SELECT * FROM {_identifier(channel.relation)}"):
                yield tuple(map(_from_sqlite, row, schema.kinds)) if schema.kinds else ()
    except sqlite3.Error as error:
        raise FactError(
            f"{path}: error: cannot read the table `{channel.relation}`: {error}"
        ) from None
    except Unreadable as error:
        raise FactError(
            f"{path}: error: in the table `{channel.relation}`, {error.args[1]}"
        ) from None


def _from_sqlite(value: Any, kind: Kind) -> Value:
    if isinstance(kind, Shape):
        return read_record(str(value), kind)
    if isinstance(value, int) and kind == Primitive.UNSIGNED:
        return value % 2**64
    return read_scalar(str(value), kind)


def sqlite_content(path: str, tables: Sequence[Table]) -> Iterator[bytes]:
    """Return a copy of the database in which these tables are replaced, and the rest are kept."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            if os.path.isfile(path):
                with closing(sqlite3.connect(path)) as old:
                    old.backup(database)
            for table in tables:
                name, columns = _identifier(table.schema.name), table.schema.columns or ("true",)
                kinds = database.execute(
                    "SELECT type FROM sqlite_master WHERE name = ?", (table.schema.name,)
                )
                for (kind,) in kinds.fetchall():
                    database.execute(f"DROP {'VIEW' if kind == 'view' else 'TABLE'} {name}")
                database.execute(f"CREATE TABLE {name} ({', '.join(map(_identifier, columns))})")
                rows = (_for_sqlite(row, table) or [1] for row in table.coded_rows())
                database.executemany(
                    f"INSERT INTO {name} VALUES ({', '.join('?' * len(columns))})", rows
                )
            database.commit()
            yield database.serialize()
    except (sqlite3.Error, UnicodeError) as error:
        raise FactError(f"error: cannot write {path}: {error}") from None


def _for_sqlite(row: Row, table: Table) -> list[Value]:
    values = []
    for value, kind in zip(row, table.schema.kinds, strict=True):
        if isinstance(kind, Shape):
            value = record_text(table.store, value, kind)
        values.append(value - 2**64 if kind == Primitive.UNSIGNED and value >= 2**63 else value)
    return values


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
