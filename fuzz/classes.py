"""Java's class files, jars and jmods, through the extraction of facts. Needs a JDK for its seeds.

The first byte says whether the rest is a class file or an archive. The library is small, for
speed: `Object`, and the classes of our tests.
"""

import zipfile
from collections.abc import Iterator, Mapping
from functools import cache
from io import BytesIO
from pathlib import Path

from java_support import build, jdk

from hornbeam import HornbeamError
from hornbeam.frontends.java.classpath import ClassPath
from hornbeam.frontends.java.facts import Facts
from hornbeam.frontends.java.hierarchy import Hierarchy
from hornbeam.frontends.java.jimage import Image
from hornbeam.frontends.java.loading import extract
from hornbeam.frontends.java.translate import translate

SETTING_BYTES = 1
IS_TEXT = False

_PROGRAMS = ("Language", "Lecture", "Library", "Shop")
_JMOD = b"JM\1\0"


def seeds() -> Iterator[bytes]:
    yield from (b"\0" + data for data in _classes(*_PROGRAMS).values())
    manifest = b"Main-Class: Lecture\r\nMulti-Release: true\r\n"
    entries = _classes("Lecture") | {"META-INF/MANIFEST.MF": manifest}
    entries["META-INF/versions/9/Lecture.class"] = entries["Lecture.class"]
    yield b"\1" + archive(entries, zipfile.ZIP_STORED)
    yield b"\1" + archive(entries, zipfile.ZIP_DEFLATED)
    yield b"\1" + _jmod(_classes("Lecture"))


def read(data: bytes, folder: Path) -> None:
    if not (library := folder / "jmods/java.base.jmod").exists():
        root = Image(str(jdk() / "lib/modules")).read("java/lang/Object.class")[0]
        library.parent.mkdir()
        library.write_bytes(_jmod(_classes(*_PROGRAMS) | {"java/lang/Object.class": root}))
    path = folder / ("A.jar" if sum(data[:1]) % 2 else "A.class")
    path.write_bytes(data[1:])
    classes = ClassPath([str(path)], [], str(folder))
    methods = [method for each in classes.application.values() for method in each.methods.values()]
    if mains := [method.owner.name for method in methods if method.name == "main"]:
        try:
            extract(classes, [classes.manifest_main or mains[0]])
        except HornbeamError as error:
            # The engine gives a functor's exception the look of a clean error.
            assert "loading.dl" not in str(error).partition(": error: ")[0]
            raise
    facts = Facts(Hierarchy(classes))
    for method in methods:  # also those that no `main` reaches
        translate(facts, method)


@cache
def _classes(*programs: str) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for p in programs for path in sorted(build(p).iterdir())}


def _jmod(classes: Mapping[str, bytes]) -> bytes:
    return _JMOD + archive({f"classes/{name}": data for name, data in classes.items()})


def archive(entries: Mapping[str, bytes], compression: int = zipfile.ZIP_STORED) -> bytes:
    with zipfile.ZipFile(buffer := BytesIO(), "w") as file:
        for name, data in entries.items():
            file.writestr(zipfile.ZipInfo(name), data, compression)
    return buffer.getvalue()
