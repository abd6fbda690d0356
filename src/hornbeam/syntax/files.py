"""Reads the text of a program from a file."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from hornbeam.errors import Diagnostic, ProgramError, Source, Span
from hornbeam.limits import MAX_PROGRAM_BYTES
from hornbeam.syntax.ast import Node
from hornbeam.syntax.encodings import is_encoding, marked_encoding, wide_encoding

# Searched last for includes, so that `analyses/liveness.dl` is the one that ships.
PACKAGE = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))

CLOCK = "<clock>"

_FIRST_BYTES = 1 << 16
_RAW_BYTE = "[\udc80-\udcff]"
_STRING = r'"(?:[^"\\\n]++|\\.)*+"'
# The readers of all dialects open includes, far from the options.
_code_page = ContextVar("code_page", default="bytes")
_consulted: ContextVar[dict[str, bytes | None] | None] = ContextVar("consulted", default=None)


@contextmanager
def noting_files() -> Iterator[dict[str, bytes | None]]:
    """Collect what `CheckedProgram.files` holds, for all that is read meanwhile."""
    files: dict[str, bytes | None] = {}
    token = _consulted.set(files)
    try:
        yield files
    finally:
        _consulted.reset(token)


def digest(data: bytes) -> bytes:
    from hashlib import blake2b

    return blake2b(data, digest_size=20).digest()


def note_clock() -> None:
    """The text now depends on the time. The entry for that is one that no file can match."""
    if (files := _consulted.get()) is not None:
        files[CLOCK] = b""


def is_file(path: str) -> bool:
    """A file that is absent is noted, since one that appears there later would be read."""
    if os.path.isfile(path):
        return True
    if (files := _consulted.get()) is not None and "\0" not in path:
        files[_absolute(path)] = None
    return False


def _absolute(path: str) -> str:
    """A `..` stays, since after a symbolic link it does not undo the step before it."""
    return os.path.join(os.getcwd(), path) if os.pardir in path else os.path.abspath(path)


def is_shipped(path: str) -> bool:
    return path.endswith(".dl") and os.path.abspath(path).startswith(PACKAGE + os.sep)


def find_include(name: str, includer: str, folders: Sequence[str]) -> str | None:
    """No file of the user's can take the place of one that a shipped file includes."""
    theirs = () if is_shipped(includer) else (".", *folders)
    paths = (os.path.join(each, name) for each in (os.path.dirname(includer), *theirs, PACKAGE))
    return next(filter(is_file, paths), None)


def read_source(path: str) -> Source:
    """Bytes that are not UTF-8 are kept, since Soufflé allows them in symbols and comments."""
    try:
        with open(path, "rb") as file:
            data = file.read(_FIRST_BYTES)  # `read` sets aside all the room that it is asked for
            if len(data) == _FIRST_BYTES:
                data += file.read(MAX_PROGRAM_BYTES)
    except (OSError, ValueError) as error:
        raise _refusal(
            path, f"cannot read the program: {getattr(error, 'strerror', error)}"
        ) from None
    if len(data) > MAX_PROGRAM_BYTES:
        message = f"the program is larger than the limit of {MAX_PROGRAM_BYTES >> 20} MB"
        raise _refusal(path, message, "move its facts into fact files")
    if (files := _consulted.get()) is not None:
        files[_absolute(path)] = digest(data)
    encoding = marked_encoding(data) or wide_encoding(data) or "utf-8"
    text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "replace")
    return _recoded(Source(path, with_line_feeds(text.removeprefix("\ufeff"))))


def with_line_feeds(text: str) -> str:
    """Carriage returns end the lines of a text without line feeds, unless all are in strings."""
    if "\r" not in text or "\n" in (lines := text.rstrip()):
        return text
    return re.sub(r"\r\n?", "\n", text) if "\r" in re.sub(_STRING, "", lines) else text


@contextmanager
def in_code_page(source: Source, pragmas: Mapping[str, str]) -> Iterator[Source]:
    """Apply `source-encoding` to the source and to the files read meanwhile, unless in UTF-8."""
    name = pragmas.get("source-encoding", "bytes")
    if name != "bytes" and not is_encoding(name):
        raise _refusal(source.name, f"there is no encoding `{name}`", "use one such as cp1252")
    token = _code_page.set(name)
    try:
        yield _recoded(source)
    finally:
        _code_page.reset(token)


def _recoded(source: Source) -> Source:
    if (name := _code_page.get()) == "bytes" or not re.search(_RAW_BYTE, source.text):
        return source
    try:
        return Source(source.name, source.text.encode(errors="surrogateescape").decode(name))
    except UnicodeError as error:
        line = source.text.encode(errors="replace").count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise _refusal(source.name, f"line {line} is not {name}", "name another encoding") from None


def doubts_about_encoding(nodes: Iterable[Node], pragmas: Mapping[str, str]) -> list[Diagnostic]:
    """A symbol in a code page would quietly differ from the same symbol in a UTF-8 fact file."""
    if pragmas.get("source-encoding") == "bytes":
        return []
    message = "this symbol is not UTF-8, so its bytes are kept as they are"
    help = (
        "if the program is in a code page, save it as UTF-8 or pass `-P source-encoding:cp1252`; "
        "`source-encoding:bytes` keeps them without this warning"
    )
    doubts = []
    for source in dict.fromkeys(node.span.source for node in nodes):
        if not source.text.isascii() and re.search(_RAW_BYTE, source.text):
            prose = re.finditer(
                rf"{_STRING}|//.*|(?s:/\*.*?(?:\*/|\Z))|(?m:^[ \t]*[%#].*)", source.text
            )
            raw = (each for each in prose if each[0][0] == '"' and re.search(_RAW_BYTE, each[0]))
            if first := next(raw, None):
                doubts.append(Diagnostic(Span(source, *first.span()), message, help))
    return doubts


def _refusal(path: str, message: str, help: str = "") -> ProgramError:
    return ProgramError([Diagnostic(Span(Source(path, ""), 0, 0), message, help)])
