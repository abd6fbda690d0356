"""Takes seeds from our own tests, examples and manual."""

import ast
import re
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def files(*patterns: str) -> Iterator[bytes]:
    for pattern in patterns:
        yield from (path.read_bytes() for path in sorted(ROOT.glob(pattern)))


def literals(*patterns: str) -> Iterator[bytes]:
    """Yield the strings and bytes in Python files."""
    for text in files(*patterns):
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Constant) and isinstance(node.value, bytes):
                yield node.value
            elif isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node.value.encode(errors="surrogatepass")


def code_blocks(*patterns: str) -> Iterator[bytes]:
    for text in files(*patterns):
        yield from re.findall(rb"(?ms)^```(?!python|sh|console).*?\n(.*?)^```", text)
