"""CS265's fact files: a count, and then facts of any relations, as in `edge(a, b);`."""

import re
from collections.abc import Iterator

from hornbeam.errors import Diagnostic, FactError, Span, plural
from hornbeam.facts.decode import TextFile
from hornbeam.facts.record_text import Unreadable, read_scalar
from hornbeam.syntax.ast import Row
from hornbeam.syntax.checked import Schema

_BLANKS = r"(?:\s++|(?:\#|//)[^\n]*+)*+"
_COUNT = re.compile(rf"{_BLANKS}(?:(\d{{1,18}})\b(?!\s*\()\s*;?)?{_BLANKS}")
_FACT = re.compile(rf"(\w+)\s*\(([^()]*)\)\s*[;.]?{_BLANKS}")


def read_atoms(file: TextFile, relation: str, schema: Schema) -> Iterator[Row]:
    source = file.source(file.whole())
    start = _COUNT.match(source.text)
    assert start
    at, found = start.end(), 0

    def fault(offset: int, message: str, help: str = "") -> FactError:
        return FactError(str(Diagnostic(Span(source, offset, offset), message, help)))

    while at < len(source.text):
        if not (fact := _FACT.match(source.text, at)):
            raise fault(at, "expected a fact", "write each as `edge(a, b);`")
        if fact[1] == relation:
            values = [value.strip() for value in fact[2].split(",")] if fact[2].strip() else []
            if len(values) != len(schema.types):
                raise fault(
                    at, f"`{relation}` has {plural(len(schema.types), 'column')}, not {len(values)}"
                )
            if "" in values:
                raise fault(at, "a value is missing from this fact")
            try:
                yield tuple(map(read_scalar, values, schema.types))
            except Unreadable as error:
                raise fault(at, error.args[1]) from None
        at, found = fact.end(), found + 1
    if start[1] and int(start[1]) != found:
        raise fault(
            start.start(1), f"this says {start[1]} facts, but {found} follow", f"write {found}"
        )
