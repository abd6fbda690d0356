"""Fact files: delimited text with its encodings and options, records, JSON and atoms.

The first three bytes pick the columns, the options and the file's name. The rest is the file.
"""

import gzip
import warnings
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import hornbeam
from fuzz import samples

SETTING_BYTES = 3
IS_TEXT = True

_TYPES = """
.type List = [head: number, tail: List]
.type Pair = [name: symbol, weight: float]
.type Tree = Leaf {} | Named {name: symbol} | Fork {left: Tree, size: unsigned, right: Tree}
.domain Small 10
"""
# Each with a valid file, as text and as JSON.
_COLUMNS = {
    "id: number, name: symbol": ("1\tcafé\n-2\tb c\n", '[[1, "a"], {"id": 2, "name": "\\u00e9"}]'),
    "a: symbol, b: symbol": ('a\tb\n"c"\t\n', '[["a", "b"]]'),
    "a: symbol": ("a\n\nb\n", '[["a"]]'),
    "n: number": ("0x1f\n0b11\n +7 \n", "[[-9223372036854775808]]"),
    "u: unsigned, f: float": ("18446744073709551615\t-1.5e3\n0\tnan\n", "[[1, 2.5e3], [2, NaN]]"),
    "d: Small, s: symbol, e: Small": ("1\ta\t9\n", '[[1, "a", 9]]'),
    "l: List, n: number": ("[1, [2, nil]]\t3\n", '[[[1, {"head": 2, "tail": null}], 3]]'),
    "s: symbol, p: Pair": ('a\t["b\\"", 1.5]\n', '[["a", ["b", 1.5]]]'),
    "t: Tree": ("$Fork($Leaf, 1, $Named(a))\n", '[[{"Fork": [{"Leaf": []}, 1, {"Leaf": {}}]}]]'),
    "": ("()\n", "[[]]"),
}
_OPTIONS = (
    *("", "IO=jsonfile", "IO=atoms", "headers=true", "headers=false", "rfc4180=true"),
    *("rfc4180=false", "rfc4180=true, headers=true", 'rfc4180=true, delimiter="\\t"'),
    *(f'delimiter="{each}"' for each in (",", " ", ", ", "::", "→", "%", "1", '\\"')),
    *(f'encoding="{each}"' for each in ("bytes", "utf-8", "utf-16", "utf-7", "cp1252", "sjis")),
    *('IO=jsonfile, encoding="utf-7"', 'newline="cr"', 'newline="lf"', 'blanks="keep"'),
    *('blanks="skip"', 'decimal=","', 'columns="2:0:1"', 'columns="1:1:0", headers=true'),
)
_NAMES = ("r.facts", "r.csv", "r.tsv")


def seeds() -> Iterator[bytes]:
    for (columns, (text, json)), options in product(
        enumerate(_COLUMNS.values()), range(len(_OPTIONS))
    ):
        rows = "".join(f"r({row});\n" for row in text.replace("\t", ", ").splitlines())
        own = json if "json" in _OPTIONS[options] else rows if options == 2 else text
        yield bytes([columns, options, 0]) + own.encode()
        yield bytes([columns, options, 1]) + own.replace("\t", ",").encode()
    for columns, (text, _) in enumerate(_COLUMNS.values()):
        for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32"):
            yield bytes([columns, 0, 0]) + text.encode(encoding)
        yield bytes([columns, 0, 0]) + gzip.compress(text.encode(), mtime=0)
    for text in samples.literals("tests/test_*_files.py", "tests/test_io_options.py"):
        if b"\n" in text and b".decl" not in text:
            yield from (bytes([columns, 0, name]) + text for columns in (0, 1) for name in (0, 1))


def read(data: bytes, folder: Path) -> None:
    choices = zip((list(_COLUMNS), _OPTIONS, _NAMES), data.ljust(SETTING_BYTES), strict=False)
    columns, options, name = (values[byte % len(values)] for values, byte in choices)
    (folder / name).write_bytes(data[SETTING_BYTES:])
    threads = 1 + len(data) % 2  # the kernel takes another way with several
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = _program(columns, options, name).run(fact_dir=folder, threads=threads)["r"]
    assert len(list(rows)) == len(rows)


@cache
def _program(columns: str, options: str, name: str) -> hornbeam.Program:
    settings = ", ".join(filter(None, (f'filename="{name}"', options)))
    return hornbeam.compile(f"{_TYPES}.decl r({columns})\n.input r({settings})")
