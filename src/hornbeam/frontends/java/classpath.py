"""Finds classes by name: in the application, which is read whole, and then in the libraries."""

import os
import shutil
from collections.abc import Sequence
from glob import escape, glob

from hornbeam.errors import HornbeamError
from hornbeam.frontends.java.archives import Archive, Files, Zip, open_archive
from hornbeam.frontends.java.classfile import Class, read_class, refusal
from hornbeam.frontends.java.jimage import Image
from hornbeam.frontends.java.names import OBJECT, file_name

_ROOT = file_name(OBJECT)
_ADVICE = "install a JDK of Java 9 or later, and name its folder with --jdk or JAVA_HOME"


class ClassPath:
    def __init__(self, paths: Sequence[str], libraries: Sequence[str], jdk: str | None) -> None:
        given = {path: open_archive(path) for path in (*paths, *libraries)}
        for path, archive in given.items():
            if isinstance(archive, Files) and not archive.entries:
                raise refusal(path, "this folder holds no class files")
        # `java.base` is a library wherever it is named, and then no JDK need be installed.
        own = [path for path in paths if _ROOT not in given[path].entries]
        self._libraries: list[Archive] = [a for path, a in given.items() if path not in own]
        if (home := jdk or installed_jdk()) or not self._library_with(_ROOT):
            self._libraries += _runtime(home)

        self._classes: dict[str, Class | None] = {}
        self.application: dict[str, Class] = {}
        if not (root := self.find(OBJECT)):
            raise HornbeamError(f"error: the library has no `{OBJECT}`; {_ADVICE}")
        self.release = root.version
        for archive in given.values():
            if isinstance(archive, Zip):
                archive.choose_release(self.release)
        for archive in map(given.__getitem__, own):
            for entry in archive.entries:
                read = read_class(*archive.read(entry), is_application=True)
                self.application.setdefault(read.name, read)
        self._classes |= self.application
        jars = (archive for path in own if isinstance(archive := given[path], Zip))
        self.manifest_main = next(filter(None, (jar.manifest("Main-Class") for jar in jars)), None)

    def find(self, name: str) -> Class | None:
        if name not in self._classes:
            library = self._library_with(entry := file_name(name))
            read = read_class(*library.read(entry), is_application=False) if library else None
            self._classes[name] = read if read and read.name == name else None
        return self._classes[name]

    def define(self, made: Class) -> None:
        self._classes[made.name] = made

    def _library_with(self, entry: str) -> Archive | None:
        return next((each for each in self._libraries if entry in each.entries), None)


def installed_jdk() -> str | None:
    """Return the folder that JAVA_HOME names, or else that of `javac` or `java` on the PATH."""
    if home := os.environ.get("JAVA_HOME"):
        return home
    tool = shutil.which("javac") or shutil.which("java")
    return os.path.dirname(os.path.dirname(os.path.realpath(tool))) if tool else None


def _runtime(home: str | None) -> list[Archive]:
    if home is None:
        raise HornbeamError(f"error: there is no JDK to read Java's library from; {_ADVICE}")
    if os.path.isfile(image := os.path.join(home, "lib", "modules")):
        return [Image(image)]
    if modules := sorted(glob(os.path.join(escape(home), "jmods", "*.jmod"))):
        return list(map(Zip, modules))
    raise refusal(home, f"this is not a JDK: it has neither lib/modules nor jmods; {_ADVICE}")
