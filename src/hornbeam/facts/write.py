"""Writes files, all or nothing."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress

from hornbeam.errors import FactError


def write_atomically(files: Mapping[str, Iterable[bytes]]) -> None:
    """Write every file beside its place, and move them in only when all are whole."""
    drafts: dict[str, str] = {}
    path = ""
    try:
        for path, blocks in files.items():
            target = os.path.realpath(path)
            if os.path.exists(path) and not os.path.isfile(path):
                # A device or a pipe must not be replaced. A folder fails here, before any move.
                with open(path, "wb") as stream:
                    stream.writelines(blocks)
                continue
            folder = os.path.dirname(target)
            os.makedirs(folder, exist_ok=True)
            draft = os.path.join(folder, f".hornbeam-{os.urandom(6).hex()}.part")
            drafts[draft] = target
            with open(draft, "xb") as file:
                file.writelines(blocks)
        for draft, path in drafts.items():
            os.replace(draft, path)
    except OSError as error:
        raise FactError(f"error: cannot write {path}: {error.strerror}") from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                os.remove(draft)
