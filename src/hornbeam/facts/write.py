"""Writes files, all or nothing."""

import fcntl
import os
import re
import time
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO, NamedTuple

from hornbeam.errors import FactError

_DRAFT = re.compile(r"\.hornbeam-[0-9a-f]{12}\.part")
_MOST_CLAIMS = 128  # each takes a file descriptor


class DirectContent(Iterable[bytes]):
    """Blocks that have a quicker way into a regular file."""

    # It takes a while, but is too short to share among workers. So it can go beside others.
    is_medium = False

    @abstractmethod
    def write_to(self, file: BinaryIO) -> None: ...


def write_atomically(files: Mapping[str, Iterable[bytes]], threads: int = 1) -> None:
    """Write every file beside its place, and move them in only when all are whole."""
    folders: set[str] = set()
    drafts: list[_Draft] = []
    with ExitStack() as cleanup:
        # A device or a pipe must not be replaced, and gets its turn once all the drafts are whole.
        streams = [path for path in files if os.path.exists(path) and not os.path.isfile(path)]
        for path, blocks in files.items():
            if path in streams:
                continue
            with _blaming(path):
                folder = os.path.dirname(target := os.path.realpath(path))
                os.makedirs(folder, exist_ok=True)
                if folder not in folders and len(folders) < _MOST_CLAIMS:
                    folders.add(folder)
                    claim_folder(folder, cleanup)
            name = os.path.join(folder, f".hornbeam-{os.urandom(6).hex()}.part")
            cleanup.callback(_remove, name)
            drafts.append(draft := _Draft(path, target, name, blocks))
            if not draft.is_medium:
                draft.write()
        _write_side_by_side([each for each in drafts if each.is_medium], threads)
        for path in streams:  # a folder fails here, before any move
            with _blaming(path), open(path, "wb") as stream:
                stream.writelines(files[path])
        for draft in drafts:
            with _blaming(draft.target):
                os.replace(draft.name, draft.target)


class _Draft(NamedTuple):
    path: str  # as it was given
    target: str
    name: str
    blocks: Iterable[bytes]

    @property
    def is_medium(self) -> bool:
        return isinstance(self.blocks, DirectContent) and self.blocks.is_medium

    def write(self) -> None:
        with _blaming(self.path), open(self.name, "xb") as file:
            with suppress(OSError):  # a private file stays private
                os.fchmod(file.fileno(), os.stat(self.target).st_mode & 0o777)
            if isinstance(self.blocks, DirectContent):
                self.blocks.write_to(file)
            else:
                file.writelines(self.blocks)


def _write_side_by_side(drafts: list[_Draft], threads: int) -> None:
    """No draft is being written once this has returned or raised."""
    if min(threads, len(drafts)) < 2:
        for draft in drafts:
            draft.write()
        return
    from concurrent.futures import ThreadPoolExecutor  # which takes several milliseconds

    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(_Draft.write, drafts))
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _blaming(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FactError(f"error: cannot write {path}: {error.strerror}") from None


def claim_folder(folder: str, cleanup: ExitStack) -> None:
    """Remove the drafts of writers that were killed, and protect those that we are about to write.

    A writer holds a shared lock on its folder, which ends with the process. So whoever gets the
    exclusive lock knows that every draft there is dead. Without locks, no draft is removed.
    """
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        cleanup.callback(os.close, handle)
        if _lock(handle, fcntl.LOCK_EX):
            for name in filter(_DRAFT.fullmatch, os.listdir(folder)):
                _remove(os.path.join(folder, name))
        # Another writer's sweep is soon over, but `flock FOLDER hornbeam …` never is.
        for pause in (0.001, 0.01, 0.1, 0.4, 0):
            if _lock(handle, fcntl.LOCK_SH):
                return
            time.sleep(pause)


def _lock(handle: int, kind: int) -> bool:
    try:
        fcntl.flock(handle, kind | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _remove(draft: str) -> None:
    with suppress(OSError):
        os.remove(draft)
