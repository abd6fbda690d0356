"""Reads `lib/modules`, the image in which a Java runtime keeps its classes.

The format has no specification but the JDK's own reader, `jdk.internal.jimage`. The file is a
header, two tables of 4-byte numbers, the locations, their strings, and then the resources.
"""

import mmap
import struct
import zlib
from functools import cache

from hornbeam.frontends.java.archives import MAX_CLASS_BYTES
from hornbeam.frontends.java.classfile import refusal

_ORDERS = {b"\xda\xda\xfe\xca": "<", b"\xca\xfe\xda\xda": ">"}
_HEADER_BYTES, _PACKING_HEADER_BYTES = 28, 29
_MODULE, _PARENT, _BASE, _EXTENSION, _OFFSET, _PACKED_SIZE, _SIZE = range(1, 8)
_DAMAGED = "this runtime image is damaged"


class Image:
    def __init__(self, path: str) -> None:
        self._path = path
        try:
            with open(path, "rb") as file:
                self._data = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
            self._order = _ORDERS[self._data[:4]]
            self.entries = self._read_index()
        except OSError as error:
            raise refusal(path, f"cannot read this runtime image: {error.strerror}") from None
        except (LookupError, ValueError, struct.error):
            raise refusal(path, _DAMAGED) from None

    def _read_index(self) -> dict[str, list[int]]:
        header = struct.unpack_from(f"{self._order}7I", self._data)
        _, version, _, _, count, locations_size, strings_size = header
        if version >> 16 != 1:
            raise refusal(self._path, f"this runtime image has the unknown version {version >> 16}")
        starts = struct.unpack_from(f"{self._order}{count}I", self._data, _HEADER_BYTES + 4 * count)
        first = _HEADER_BYTES + 8 * count
        self._strings = first + locations_size
        self._resources = self._strings + strings_size
        locations, text = self._data[first : self._strings], cache(self._text)
        return {
            f"{text(each[_PARENT])}/{self._text(each[_BASE])}.class": each
            for each in (_location(locations, start) for start in starts)
            if text(each[_EXTENSION]) == "class"
        }

    def _text(self, offset: int) -> str:
        start = self._strings + offset
        return self._data[start : self._data.find(b"\0", start)].decode(errors="replace")

    def read(self, entry: str) -> tuple[bytes, str]:
        location = self.entries[entry]
        origin = f"{self._path}!/{self._text(location[_MODULE])}/{entry}"
        start = self._resources + location[_OFFSET]
        data = self._data[start : start + (location[_PACKED_SIZE] or location[_SIZE])]
        return (self._unpack(data, origin) if location[_PACKED_SIZE] else data), origin

    def _unpack(self, data: bytes, origin: str) -> bytes:
        try:
            method = self._text(*struct.unpack_from(f"{self._order}I", data, 20))
            if method != "zip":
                raise refusal(origin, f"cannot unpack `{method}`; give --jdk a full JDK")
            return zlib.decompressobj().decompress(data[_PACKING_HEADER_BYTES:], MAX_CLASS_BYTES)
        except (struct.error, zlib.error):
            raise refusal(origin, _DAMAGED) from None


def _location(data: bytes, at: int) -> list[int]:
    """Each attribute is a byte with its kind and its length less one, and a big-endian value."""
    attributes = [0] * 32
    while (head := data[at]) > 7:
        end = at + 2 + (head & 7)
        attributes[head >> 3] = int.from_bytes(data[at + 1 : end])
        at = end
    return attributes[:8]
