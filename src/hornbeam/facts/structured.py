"""Relations as JSON and in SQLite databases."""

import json
import math
import os
import re
import sqlite3
import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import Any
from urllib.parse import quote

from hornbeam.errors import FactError
from hornbeam.facts.decode import TextFile
from hornbeam.facts.record_text import (
    Unreadable,
    quoted_if_needed,
    read_record,
    read_scalar,
    record_text,
)
from hornbeam.facts.tables import Table
from hornbeam.facts.values import Misfit, brief, symbol_bytes, symbol_text
from hornbeam.syntax.ast import Branch, Primitive, Row, Value
from hornbeam.syntax.checked import Channel, Kind, Schema, Shape

_NOT_UTF8 = re.compile("[\udc80-\udcff]")


def read_json(file: TextFile, schema: Schema) -> list[Any]:
    """The file is a list of rows. A row or a record is a list, or an object with its names."""
    path, text = file.path, file.source(file.whole()).text
    try:
        rows = json.loads(text)
        if not isinstance(rows, list):
            raise FactError(f"{path}:1:1: error: expected a list of rows")
        columns = dict(zip(schema.columns, schema.kinds, strict=True))
        for number, row in enumerate(rows):
            try:
                rows[number] = _from_json(row, columns)
            except Misfit as misfit:
                raise FactError(
                    f"{path}: error: row {number + 1} of `{schema.name}`: {misfit}"
                ) from None
        return rows
    except json.JSONDecodeError as error:
        raise FactError(
            f"{path}:{error.lineno}:{error.colno}: error: this is not JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise FactError(f"{path}: error: this nests too deeply to be read as JSON") from None
    except ValueError:  # Python's limit on the digits of an integer
        raise FactError(f"{path}: error: a number here is far too long") from None


def _from_json(item: Any, fields: dict[str, Kind]) -> Any:
    if isinstance(item, dict):
        if item.keys() != fields.keys():
            raise Misfit(f"expected the keys {list(fields)}, but found {brief(list(item))}")
        item = [item[name] for name in fields]
    if not isinstance(item, list) or len(item) != len(fields):
        return item  # adding it to the table says what is wrong
    values = []
    for value, kind in zip(item, fields.values(), strict=True):
        if isinstance(value, bool):  # which Python would take for a number
            raise Misfit(f"`{json.dumps(value)}` is not a value of `{kind}`")
        if isinstance(kind, Shape) and "[]" in kind.constructors:
            value = _from_json(value, kind.constructors["[]"])
        elif isinstance(kind, Shape) and isinstance(value, dict) and len(value) == 1:
            ((name, own),) = value.items()
            if f"${name}" not in kind.constructors:
                raise Misfit(f"`{kind}` has no branch {brief(name)}")
            value = Branch(name, _from_json(own, kind.constructors[f"${name}"]))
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
            has_words = _is_from_souffle(database, channel.relation)
            if has_words and schema.shapes:
                raise Unreadable(0, "Soufflé has stored the codes of records, and not their fields")
            cell = partial(_from_sqlite, has_words=has_words)
            for row in database.execute(f"SELECT * FROM {_identifier(channel.relation)}"):
                yield tuple(map(cell, row, schema.kinds))
    except (sqlite3.Error, UnicodeError) as error:
        raise FactError(
            f"{path}: error: cannot read the table `{channel.relation}`: {error}"
        ) from None
    except Unreadable as error:
        raise FactError(
            f"{path}: error: in the table `{channel.relation}`, {error.args[1]}"
        ) from None


def _is_from_souffle(database: sqlite3.Connection, relation: str) -> bool:
    """Soufflé keeps machine words in a table `_r`, under a view `r` that looks up the symbols."""
    found = set(database.execute("SELECT type, name FROM sqlite_master"))
    return found >= {("view", relation), ("table", f"_{relation}"), ("table", "__SymbolTable")}


def _from_sqlite(value: Any, kind: Kind, has_words: bool) -> Value:
    if value is None:
        raise Unreadable(0, f"NULL is not a value of the type `{kind}`")
    if isinstance(value, int) and kind in (Primitive.UNSIGNED, Primitive.FLOAT):
        # Soufflé does not record the size of its words, which is 32 bits unless built otherwise.
        is_narrow = has_words and -(2**31) <= value < 2**31
        if kind == Primitive.UNSIGNED:
            return value % 2 ** (32 if is_narrow else 64)
        if has_words:
            real, word = ("f", "i") if is_narrow else ("d", "q")
            return struct.unpack(real, struct.pack(word, value))[0]
    text = symbol_text(value) if isinstance(value, bytes) else str(value)
    return read_record(text, kind) if isinstance(kind, Shape) else read_scalar(text, kind)


def sqlite_content(path: str, tables: Sequence[Table]) -> Iterator[bytes]:
    """Return a copy of the database in which these tables are replaced, and the rest are kept."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            if os.path.isfile(path):
                with closing(sqlite3.connect(path)) as old:
                    old.backup(database)
            for table in tables:
                name, columns = _identifier(table.schema.name), _column_names(table.schema)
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


def _column_names(schema: Schema) -> list[str]:
    """SQL wants at least one, and takes `x` and `X` for the same."""
    names: dict[str, str] = {}
    for name in schema.columns or ("true",):
        while name.lower() in names:
            name += "_"
        names[name.lower()] = name
    return list(names.values())


def _for_sqlite(row: Row, table: Table) -> list[Value]:
    values = []
    for value, kind in zip(row, table.schema.kinds, strict=True):
        if isinstance(kind, Shape):
            value = record_text(table.store, value, kind, quoted_if_needed)
        if kind == Primitive.UNSIGNED and value >= 2**63:
            value -= 2**64
        elif kind == Primitive.FLOAT and math.isnan(value):
            value = "nan"  # SQLite would make it NULL
        elif isinstance(value, str) and _NOT_UTF8.search(value):
            value = symbol_bytes(value)
        values.append(value)
    return values


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
