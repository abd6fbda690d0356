"""bddbddb's `.bdd` and `.tuples` files, which are read, used by a rule, and saved again.

The first two bytes pick the columns and the formats. A form feed parts the relation's two files.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import hornbeam
from fuzz import samples

SETTING_BYTES = 2
IS_TEXT = True

_DOMAINS = ".domain A 4\n.domain B 5\n.domain C 1\n.domain W 9223372036854775807\n"
_COLUMNS = (("A",), ("B",), ("A", "A"), ("B", "C", "A"), ("W", "A"))
_FORMATS = (("bdd",), ("tuples",), ("bdd", "tuples"), ("bdd", "bdd"))
_PARITY = b"5 4\n2 0 3 1\n2 2 0 1\n3 2 1 0\n4 0 2 3\n5 0 3 2\n6 1 4 5\n"


def seeds() -> Iterator[bytes]:
    texts = [t for t in samples.literals("tests/test_bddbddb.py") if t[:1] in b"#0123456789"]
    texts += [_PARITY, b"# A1:2 A0:2\n# 1 0\n# 3 2\n" + _PARITY, b"1 0 2\n* 0 1-3\n"]
    for columns, text in product(range(len(_COLUMNS)), texts):
        yield from (bytes([columns, formats]) + text for formats in (0, 1))
        yield bytes([columns, 2]) + text + b"\f1 0 2\n0-2 * 3\n"
        yield bytes([columns, 3]) + text + b"\f" + text


def read(data: bytes, folder: Path) -> None:
    choices = zip((_COLUMNS, _FORMATS), data.ljust(SETTING_BYTES), strict=False)
    columns, formats = (values[byte % len(values)] for values, byte in choices)
    for number, content in enumerate(data[SETTING_BYTES:].partition(b"\f")[::2]):
        (folder / str(number)).write_bytes(content)
    program = _program(columns, formats)
    symbolic = program.run(fact_dir=folder, engine="bdd", threads=1)
    assert symbolic["copy"].size == symbolic["r"].size
    if symbolic["r"].size <= 1000:
        explicit = program.run(fact_dir=folder, engine="explicit", threads=1)
        assert list(explicit["copy"]) == list(symbolic["copy"]) == list(symbolic["r"])


@cache
def _program(columns: tuple[str, ...], formats: tuple[str, ...]) -> hornbeam.Program:
    row = ", ".join(f"x{number}" for number in range(len(columns)))
    typed = ", ".join(f"x{number}: {domain}" for number, domain in enumerate(columns))
    inputs = (f'.input r(IO={each}, filename="{n}")\n' for n, each in enumerate(formats))
    return hornbeam.compile(
        f"{_DOMAINS}.decl r({typed})\n.decl copy({typed})\n{''.join(inputs)}"
        f"copy({row}) :- r({row})."
    )
