"""Programs in every dialect, through the preprocessor, the checks and the rewrites.

The first byte picks the dialect. What follows a form feed is a file for the program to include.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any
from unittest.mock import patch

from fuzz import samples
from hornbeam import pipeline
from hornbeam.rewrite.bind_functors import bind_functors
from hornbeam.syntax.dialects import DIALECTS, Options
from hornbeam.syntax.files import read_source

SETTING_BYTES = 1
IS_TEXT = True

_DIALECTS = (None, None, None, *DIALECTS)
_BDDBDDB = b"N 5 node.map\nedge (from:N0, to:N1)\nr (x:N)\n"


def seeds() -> Iterator[bytes]:
    texts = (
        *samples.files("tests/golden/*/*.dl", "examples/*/*.dl", "benchmarks/programs/*.dl"),
        *samples.code_blocks("README.md", "docs/*.md"),
        *samples.literals("tests/test_*.py"),
    )
    yield from (b"\0" + text for text in texts if re.search(rb":-|\.decl|\.comp|^#\w", text))
    for text in samples.literals("tests/test_bddbddb.py"):
        if b")." in text:
            yield b"\0" + _BDDBDDB + text
    for include in (b"#include", b".include"):
        yield b'\0%b "part.dl"\nr(1).\n\f.once\n.decl r(x: number)\n' % include
    yield b'\0.bddvarorder N0_N1\n.include "part.dl"\nr(1).\n\f' + _BDDBDDB


def read(data: bytes, folder: Path) -> None:
    main, _, part = data[1:].partition(b"\f")
    for name, content in {"main.dl": main, "part.dl": part, "node.map": b"a\nb\nc\n"}.items():
        (folder / name).write_bytes(content)
    with _confined_to(folder):
        options = Options(_DIALECTS[sum(data[:1]) % len(_DIALECTS)])
        program = pipeline.check(read_source(str(folder / "main.dl")), options)
    for warning in program.warnings:
        warning.render("warning")
    pipeline.prepare(bind_functors(program, {}), "auto")


@contextmanager
def _confined_to(folder: Path) -> Iterator[None]:
    """Make it seem to the readers that there are no files elsewhere."""
    is_file = os.path.isfile

    def is_inside(path: str) -> bool:
        return os.path.dirname(os.path.abspath(path)) == str(folder)

    def open_inside(path: str, mode: str) -> IO[Any]:
        if not is_inside(path):
            raise FileNotFoundError(path)
        return open(path, mode)

    with (
        patch("os.path.isfile", lambda path: is_inside(path) and is_file(path)),
        patch("hornbeam.syntax.files.open", open_inside, create=True),
    ):
        yield
