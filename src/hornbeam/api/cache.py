"""Keeps large programs, once checked, on disk. The files are disposable, not a stored format."""

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from hornbeam import pipeline
from hornbeam.errors import FactError, Source
from hornbeam.facts.write import write_atomically
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import Options, detect_dialect
from hornbeam.syntax.files import PACKAGE, is_shipped

_LEAST_CHARACTERS = 20_000  # a smaller program is checked faster than the cache is consulted
_MOST_ENTRIES = 64
_INCLUDE = re.compile(r"[.#][ \t]*include")


def checked_program(source: Source, options: Options) -> CheckedProgram:
    with _without_collection():
        if not (path := _entry_for(source, options)):
            return pipeline.check(source, options)
        import pickle

        with suppress(Exception), open(path, "rb") as file:  # any damage is just a miss
            program: CheckedProgram = pickle.load(file)
            return program
        program = pipeline.check(source, options)
        with suppress(OSError, FactError, RecursionError):
            write_atomically({path: [pickle.dumps(program, pickle.HIGHEST_PROTOCOL)]})
            entries = sorted(
                os.scandir(os.path.dirname(path)), key=lambda entry: entry.stat().st_mtime
            )
            for entry in entries[:-_MOST_ENTRIES]:
                os.remove(entry)
        return program


def _entry_for(source: Source, options: Options) -> str | None:
    """Keep only what cannot go stale: a program that is all in one text, or one that ships."""
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = os.environ.get("HORNBEAM_CACHE", os.path.join(home, "hornbeam"))
    is_suitable = len(source.text) >= _LEAST_CHARACTERS and not _INCLUDE.search(source.text)
    if not folder or not (is_suitable or is_shipped(source.name)):
        return None
    if (options.dialect or detect_dialect(source)) == "bddbddb":
        return None
    try:
        os.makedirs(folder := os.path.join(folder, "programs"), mode=0o700, exist_ok=True)
        # Loading a pickle can run code, so nobody else may be able to write there.
        if (status := os.stat(folder)).st_uid != os.getuid() or status.st_mode & 0o022:
            return None
    except OSError:
        return None
    from hashlib import blake2b

    key = repr((_installation(), source.name, options)) + source.text
    return os.path.join(
        folder, blake2b(key.encode(errors="surrogatepass"), digest_size=20).hexdigest()
    )


def _installation() -> list[tuple[str, int]]:
    paths = (
        os.path.join(folder, name)
        for folder, _, names in os.walk(PACKAGE)
        for name in names
        if name.endswith((".py", ".dl"))
    )
    return sorted((path, os.stat(path).st_mtime_ns) for path in paths)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Building a large tree makes no cyclic garbage, and looking for some would double the time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
