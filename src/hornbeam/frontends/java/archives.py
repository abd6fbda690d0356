"""The things that hold class files: single files, folders, jars and jmods."""

import os
import re
import zipfile
import zlib
from collections.abc import Collection
from typing import Protocol

from hornbeam.frontends.java.classfile import refusal

MAX_CLASS_BYTES = 64 << 20
_TOO_LARGE = f"this is larger than the limit of {MAX_CLASS_BYTES >> 20} MB for a class file"
_ZIP_FAULTS = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,  # encrypted, or of an unknown version
    ValueError,
    OverflowError,
)


class Archive(Protocol):
    @property
    def entries(self) -> Collection[str]:
        """The class files, by names such as `java/lang/Object.class`."""

    def read(self, entry: str) -> tuple[bytes, str]:
        """Return the bytes, and what to call their place in a message."""


def open_archive(path: str) -> "Files | Zip":
    if os.path.isdir(path):
        return Files(_class_files_under(path))
    if not os.path.isfile(path):
        raise refusal(path, "this is not a file" if os.path.exists(path) else "no such file")
    if path.endswith(".java"):
        raise refusal(path, "this is source code; compile it with `javac -g`, and give the classes")
    return Files({os.path.basename(path): path}) if path.endswith(".class") else Zip(path)


def _is_class(entry: str) -> bool:
    is_special = entry.startswith("META-INF/") or entry.endswith("module-info.class")
    return entry.endswith(".class") and not is_special


def _class_files_under(folder: str) -> dict[str, str]:
    def fail(error: OSError) -> None:
        raise refusal(error.filename, f"cannot read this folder: {error.strerror}")

    walk = os.walk(folder, onerror=fail)
    paths = sorted(os.path.join(parent, name) for parent, _, names in walk for name in names)
    named = ((os.path.relpath(path, folder).replace(os.sep, "/"), path) for path in paths)
    return {entry: path for entry, path in named if _is_class(entry) and os.path.isfile(path)}


class Files:
    def __init__(self, paths: dict[str, str]) -> None:
        self.entries = paths

    def read(self, entry: str) -> tuple[bytes, str]:
        path = self.entries[entry]
        try:
            if os.path.getsize(path) > MAX_CLASS_BYTES:
                raise refusal(path, _TOO_LARGE)
            with open(path, "rb") as file:
                return file.read(), path
        except OSError as error:
            raise refusal(path, f"cannot read this file: {error.strerror}") from None


class Zip:
    """A jar, or a jmod, which is a zip after four bytes and keeps its classes in `classes/`."""

    def __init__(self, path: str) -> None:
        self._path = path
        try:
            with open(path, "rb") as file:
                prefix = "classes/" * (file.read(2) == b"JM")
            self._zip = zipfile.ZipFile(path)
        except _ZIP_FAULTS as error:
            cause = getattr(error, "strerror", None) or "it is damaged, or no zip archive at all"
            raise refusal(path, f"cannot read this as a jar or a jmod: {cause}") from None
        names = (name for name in self._zip.namelist() if name.startswith(prefix))
        self.entries = {e: name for name in names if _is_class(e := name.removeprefix(prefix))}

    def read(self, entry: str) -> tuple[bytes, str]:
        return self._extract(self.entries[entry])

    def manifest(self, key: str) -> str:
        if "META-INF/MANIFEST.MF" not in self._zip.NameToInfo:
            return ""
        text = self._extract("META-INF/MANIFEST.MF")[0].decode(errors="replace")
        main_section = text.replace("\r\n", "\n").replace("\n ", "").partition("\n\n")[0]
        found = re.search(rf"^{key}: (.*)", main_section, re.MULTILINE | re.IGNORECASE)
        return found[1].strip() if found else ""

    def choose_release(self, release: int) -> None:
        """In a multi-release jar, take the newest version of each class that this Java can run."""
        if self.manifest("Multi-Release").lower() != "true":
            return
        matches = (
            re.fullmatch(r"META-INF/versions/(\d{1,4})/(.+)", n) for n in self._zip.namelist()
        )
        for version, entry, name in sorted((int(m[1]), m[2], m[0]) for m in matches if m):
            if version <= release and _is_class(entry):
                self.entries[entry] = name

    def _extract(self, name: str) -> tuple[bytes, str]:
        origin = f"{self._path}!/{name}"
        info = self._zip.getinfo(name)
        if info.file_size > MAX_CLASS_BYTES:
            raise refusal(origin, _TOO_LARGE)
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise refusal(origin, "this entry is compressed in a way that jars do not use")
        try:
            with self._zip.open(name) as file:
                return file.read(info.file_size + 1), origin
        except _ZIP_FAULTS as error:
            raise refusal(origin, f"cannot unpack this entry: {error}") from None
