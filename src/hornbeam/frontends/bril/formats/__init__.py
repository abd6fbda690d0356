"""Bril's two forms, text and JSON. What one form cannot hold is refused, never dropped."""

import re
import sys
from codecs import BOM_UTF16_BE, BOM_UTF16_LE

from hornbeam.frontends.bril.formats.json_reader import parse_json
from hornbeam.frontends.bril.formats.json_writer import to_json
from hornbeam.frontends.bril.formats.text_reader import parse_text
from hornbeam.frontends.bril.formats.text_writer import line_text, to_text
from hornbeam.frontends.bril.ir import BrilError, Program

__all__ = ["is_json", "line_text", "parse", "read_program", "read_text", "to_json", "to_text"]

MAX_BYTES = 64 << 20
_STANDARD_INPUT = "<stdin>"


def read_program(path: str | None) -> Program:
    """Read either form from a file, or from standard input if the path is None or `-`."""
    return parse(*read_text(path))


def parse(text: str, file: str = _STANDARD_INPUT) -> Program:
    return parse_json(text, file) if is_json(text) else parse_text(text, file)


def is_json(text: str) -> bool:
    return re.match(r"\s*[{\[]", text) is not None


def read_text(path: str | None) -> tuple[str, str]:
    """Return the text and its name. Bytes that are not UTF-8 are kept: comments may hold them."""
    file = _STANDARD_INPUT if path is None or path == "-" else path
    try:
        data = _read_bytes(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise BrilError(file, None, f"cannot read the program: {cause}") from None
    if len(data) > MAX_BYTES:
        raise BrilError(file, None, f"the program is larger than the limit of {MAX_BYTES >> 20} MB")
    if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        return data.decode("utf-16", errors="replace"), file
    return data.decode("utf-8-sig", errors="surrogateescape"), file


def _read_bytes(path: str | None) -> bytes:
    if path is not None and path != "-":
        with open(path, "rb") as stream:
            return stream.read(MAX_BYTES + 1)
    if sys.stdin is None:
        raise ValueError("standard input is closed")
    return sys.stdin.buffer.read(MAX_BYTES + 1)
