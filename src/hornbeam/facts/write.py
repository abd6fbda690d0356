"""Writes files, all or nothing."""

import fcntl
import os
import re
import time
from abc import abstractmethod
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from typing import BinaryIO

from hornbeam.errors import FactError

_DRAFT = re.compile(r"\.hornbeam-[0-9a-f]{12}\.part")
_MOST_CLAIMS = 128  # each takes a file descriptor


class DirectContent(Iterable[bytes]):
    """Blocks that have a quicker way into a regular file."""

    @abstractmethod
    def write_to(self, file: BinaryIO) -> None: ...


def write_atomically(files: Mapping[str, Iterable[bytes]]) -> None:
    """Write every file beside its place, and move them in only when all are whole."""
    drafts: dict[str, str] = {}
    folders: set[str] = set()
    path = ""
    try:
        with ExitStack() as cleanup:
            for path, blocks in files.items():
                target = os.path.realpath(path)
                if os.path.exists(path) and not os.path.isfile(path):
                    # A device or a pipe must not be replaced. A folder fails here, before any move.
                    with open(path, "wb") as stream:
                        stream.writelines(blocks)
                    continue
                folder = os.path.dirname(target)
                os.makedirs(folder, exist_ok=True)
                if folder not in folders and len(folders) < _MOST_CLAIMS:
                    folders.add(folder)
                    claim_folder(folder, cleanup)
                draft = os.path.join(folder, f".hornbeam-{os.urandom(6).hex()}.part")
                drafts[draft] = target
                cleanup.callback(_remove, draft)
                with open(draft, "xb") as file:
                    with suppress(OSError):  # a private file stays private
                        os.fchmod(file.fileno(), os.stat(target).st_mode & 0o777)
                    if isinstance(blocks, DirectContent):
                        blocks.write_to(file)
                    else:
                        file.writelines(blocks)
            for draft, path in drafts.items():
                os.replace(draft, path)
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
