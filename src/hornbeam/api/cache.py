"""Keeps large programs on disk: checked, rewritten, and with the plans of their last runs.

The files are disposable, not a stored format. Any damage to one is just a miss.
"""

import gc
import os
import re
import zlib
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from io import BytesIO

from hornbeam import pipeline
from hornbeam.clock import Clock
from hornbeam.engines.solver import Solver
from hornbeam.errors import FactError, Source
from hornbeam.facts.write import write_atomically
from hornbeam.limits import with_room_to_recurse
from hornbeam.rewrite.bind_functors import bind_functors
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import Options, detect_dialect
from hornbeam.syntax.files import CLOCK, PACKAGE, digest, is_shipped

_LEAST_CHARACTERS = 20_000  # a smaller program is checked faster than the cache is consulted
_MOST_ENTRIES = 64
_INCLUDE = re.compile(r"[.#][ \t]*include")
_CHECKSUM_BYTES = 4

Solvers = dict[tuple[str, frozenset[str] | None], Solver]


class Compilation:
    """A checked program and its solvers. Without `functors`, its calls of them stay unbound."""

    def __init__(
        self,
        source: Source,
        options: Options,
        functors: pipeline.Functors | None,
        clock: Clock | None = None,
    ) -> None:
        self.clock = clock = clock or Clock()
        self._path = _entry_for(source, options, functors)
        self._solvers: Solvers = {}
        self._has_news, self._unsaved_seconds = False, 0.0
        with _without_collection():
            if self._path:
                with clock.stage("cache"):
                    if found := _read(self._path, functors or {}):
                        self.program, self._solvers = found
                        return
            self.program, self._has_news = pipeline.check(source, options, clock), True
            if functors is not None:
                with clock.stage("checking"):
                    self.program = bind_functors(self.program, functors)

    def solver(self, engine: str, wanted: Collection[str] | None = None) -> Solver:
        if (key := (engine, None if wanted is None else frozenset(wanted))) not in self._solvers:
            with _without_collection():
                self._solvers[key] = pipeline.prepare(self.program, engine, wanted, self.clock)
            self._has_news = True
        return self._solvers[key]

    def save_if_worth(self, run: Clock) -> None:
        """A program may be run very often, so it waits until it would save more than it costs."""
        self._unsaved_seconds += run.seconds.get("planning", 0) + run.seconds.get("searching", 0)
        if self._unsaved_seconds > self.clock.seconds.get("cache", 0):
            self._unsaved_seconds = 0
            self.save()

    def save(self) -> None:
        engines = [solver.explicit for solver in list(self._solvers.values())]
        has_news = self._has_news or any(engine.has_news for engine in engines)
        if not (self._path and has_news) or CLOCK in self.program.files:
            return
        self._has_news = False
        for engine in engines:
            engine.has_news = False
        # A RuntimeError means too deep a tree, or that another thread has just added a plan.
        with self.clock.stage("cache"), suppress(OSError, FactError, RuntimeError):
            _write(self._path, self.program, self._solvers)


def _read(path: str, functors: pipeline.Functors) -> tuple[CheckedProgram, Solvers] | None:
    from hornbeam.api import cache_file

    with suppress(Exception), open(path, "rb") as file:
        checksum, data = file.read(_CHECKSUM_BYTES), file.read()
        # Most of the entry is unpickled later, if ever, when it is too late to call it a miss.
        if checksum == _checksum(data):
            program, solvers = cache_file.loads(BytesIO(data), functors)
            if _are_unchanged(program.files):
                return program, solvers
    return None


def _write(path: str, program: CheckedProgram, solvers: Solvers) -> None:
    from hornbeam.api import cache_file

    with _without_collection(), with_room_to_recurse:
        data = cache_file.dumps((program, solvers))
    write_atomically({path: [_checksum(data), data]})
    entries = sorted(os.scandir(os.path.dirname(path)), key=lambda entry: entry.stat().st_mtime)
    for entry in entries[:-_MOST_ENTRIES]:
        os.remove(entry)


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


def _are_unchanged(files: Mapping[str, bytes | None]) -> bool:
    for path, expected in files.items():
        if os.path.isfile(path) != (expected is not None):
            return False
        if expected is not None:
            with open(path, "rb") as file:
                if digest(file.read()) != expected:
                    return False
    return True


def _entry_for(source: Source, options: Options, functors: pipeline.Functors | None) -> str | None:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = os.environ.get("HORNBEAM_CACHE", os.path.join(home, "hornbeam"))
    has_includes = bool(folder and _INCLUDE.search(source.text))
    is_large = has_includes or len(source.text) >= _LEAST_CHARACTERS or is_shipped(source.name)
    if not (folder and is_large) or (options.dialect or detect_dialect(source)) == "bddbddb":
        return None
    try:
        os.makedirs(folder := os.path.join(folder, "programs"), mode=0o700, exist_ok=True)
        # Loading a pickle can run code, so nobody else may be able to write there.
        if (status := os.stat(folder)).st_uid != os.getuid() or status.st_mode & 0o022:
            return None
        here = os.getcwd() if has_includes and not is_shipped(source.name) else ""
    except OSError:
        return None
    # With the same names of functions, every call that was bound can be bound again.
    names = functors and sorted(name for name, each in functors.items() if callable(each))
    key = repr((_installation(), here, source.name, options, names)) + source.text
    return os.path.join(folder, digest(key.encode(errors="surrogatepass")).hex())


def _installation() -> list[tuple[str, int]]:
    found, folders = [], [PACKAGE]
    for folder in folders:
        for entry in os.scandir(folder):
            if entry.name.endswith((".py", ".dl", ".so")):
                found.append((entry.path, entry.stat().st_mtime_ns))
            elif entry.name != "__pycache__" and entry.is_dir():
                folders.append(entry.path)
    return sorted(found)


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
