"""The folder that holds one run's checkpoints."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterable
from contextlib import suppress

from hornbeam.errors import HornbeamError, printable


class Scratch:
    """It is removed at exit, if not before."""

    def __init__(self, parent: str | None) -> None:
        place = printable(parent or tempfile.gettempdir())
        if parent and "://" in parent:
            raise HornbeamError(
                f"error: the scratch folder {place} is a URL; "
                "name a folder that every machine has mounted at the same path"
            )
        try:
            if parent:
                os.makedirs(parent, exist_ok=True)
            self.path = os.path.abspath(tempfile.mkdtemp(prefix="hornbeam-", dir=parent or None))
        except OSError as error:
            raise HornbeamError(
                f"error: cannot use {place} as the scratch folder: {error.strerror}"
            ) from None
        atexit.register(self.remove)
        if parent:
            with suppress(OSError):  # workers may run as another user
                shutil.copymode(parent, self.path)

    def new_name(self) -> str:
        return os.path.join(self.path, os.urandom(6).hex())

    def keep_only(self, files: Iterable[str | None]) -> None:
        kept = set(files)
        for folder, _, names in os.walk(self.path, topdown=False):
            discard(path for name in names if (path := os.path.join(folder, name)) not in kept)
            if folder != self.path:
                with suppress(OSError):  # it holds a file that is kept
                    os.rmdir(folder)

    def remove(self, may_be_in_use: bool = False) -> None:
        """A cancelled task may yet make the folder anew, and then it is removed again at exit."""
        if not may_be_in_use:
            atexit.unregister(self.remove)
        shutil.rmtree(self.path, ignore_errors=True)


def discard(files: Iterable[str | None]) -> None:
    for path in filter(None, files):
        with suppress(OSError):
            os.remove(path)
