"""Reads the text of a program from a file."""

import os
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Sequence

from hornbeam.errors import Diagnostic, ProgramError, Source, Span
from hornbeam.limits import MAX_PROGRAM_BYTES

# Searched last for includes, so that `analyses/liveness.dl` is the one that ships.
PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))


def is_shipped(path: str) -> bool:
    return path.endswith(".dl") and os.path.abspath(path).startswith(PACKAGE + os.sep)


def find_include(name: str, includer: str, folders: Sequence[str]) -> str | None:
    """No file of the user's can take the place of one that a shipped file includes."""
    theirs = () if is_shipped(includer) else (".", *folders)
    paths = (os.path.join(each, name) for each in (os.path.dirname(includer), *theirs, PACKAGE))
    return next(filter(os.path.isfile, paths), None)


def read_source(path: str) -> Source:
    """Bytes that are not UTF-8 are kept, since Soufflé allows them in symbols and comments."""
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_PROGRAM_BYTES + 1)
    except (OSError, ValueError) as error:
        raise _refusal(
            path, f"cannot read the program: {getattr(error, 'strerror', error)}"
        ) from None
    if len(data) > MAX_PROGRAM_BYTES:
        message = f"the program is larger than the limit of {MAX_PROGRAM_BYTES >> 20} MB"
        raise _refusal(path, message, "move its facts into fact files")
    if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        return Source(path, data.decode("utf-16", errors="replace"))
    return Source(path, data.decode("utf-8-sig", errors="surrogateescape"))


def _refusal(path: str, message: str, help: str = "") -> ProgramError:
    return ProgramError([Diagnostic(Span(Source(path, ""), 0, 0), message, help)])
