"""The second line of defence, for whatever `screen` should miss. It cannot be undone."""

import os
import resource
import sys
from contextlib import suppress
from typing import Any

from hornbeam.playground.messages import Limits
from hornbeam.syntax.files import is_shipped

_SPARE_BYTES = 512 << 20  # of addresses, for libraries and for room that is never touched
_OWN_MEMORY = "/proc/self/statm"
_WRITING = os.O_WRONLY | os.O_RDWR | os.O_CREAT | os.O_TRUNC
_FORBIDDEN = ("os.", "shutil.", "tempfile.", "subprocess.", "socket.", "sqlite3.", "ctypes.")


def confine(limits: Limits) -> None:
    """The watchdog keeps the memory limit. This one is for a single step that leaps past it."""
    ceilings = {
        resource.RLIMIT_AS: 2 * limits.most_bytes + _SPARE_BYTES,
        resource.RLIMIT_FSIZE: 0,
        resource.RLIMIT_CORE: 0,
        resource.RLIMIT_NPROC: 0,
    }
    for kind, ceiling in ceilings.items():
        with suppress(ValueError, OverflowError):  # it is lower already, or the system has none
            resource.setrlimit(kind, (ceiling, ceiling))
    sys.dont_write_bytecode = True
    sys.addaudithook(_audit)


def _audit(event: str, details: tuple[Any, ...]) -> None:
    if event == "open":
        path, _, flags = details
        is_ours = isinstance(path, str) and (path == _OWN_MEMORY or is_shipped(path))
        if flags & _WRITING or not (is_ours or _is_importing()):
            raise PermissionError(0, "the playground opens no files")
    elif event.startswith(_FORBIDDEN) and not (event == "os.listdir" and _is_importing()):
        raise PermissionError(0, f"the playground does not allow {event}")


def _is_importing() -> bool:
    return sys._getframe(2).f_code.co_filename.startswith("<frozen importlib")
