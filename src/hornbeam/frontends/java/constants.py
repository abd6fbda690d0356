"""The constant pool of a class file (JVMS 4.4). An entry is decoded when it is first used."""

from enum import IntEnum
from struct import unpack_from
from typing import NamedTuple

from hornbeam.frontends.java.names import Malformed, Member, class_name


class Tag(IntEnum):
    TEXT = 1
    INTEGER = 3
    FLOAT = 4
    LONG = 5
    DOUBLE = 6
    CLASS = 7
    STRING = 8
    FIELD = 9
    METHOD = 10
    INTERFACE_METHOD = 11
    NAME_AND_TYPE = 12
    METHOD_HANDLE = 15
    METHOD_TYPE = 16
    DYNAMIC = 17
    INVOKE_DYNAMIC = 18
    MODULE = 19
    PACKAGE = 20


_SIZES = {3: 5, 4: 5, 5: 9, 6: 9, 7: 3, 8: 3, 9: 5, 10: 5, 11: 5, 12: 5, 15: 4, 16: 3}
_SIZES |= {17: 5, 18: 5, 19: 3, 20: 3}
_HANDLE_KINDS = {5: "virtual", 6: "static", 7: "special", 8: "new", 9: "virtual"}


class Handle(NamedTuple):
    kind: str  # "field", or one of _HANDLE_KINDS
    member: Member


class Dynamic(NamedTuple):
    """A constant or a call site that a bootstrap method makes."""

    index_in_pool: int
    bootstrap: int
    name: str
    descriptor: str


class Pool:
    def __init__(self, data: bytes, start: int) -> None:
        (count,), at = unpack_from(">H", data, start), start + 2
        offsets = [0]  # 0 marks an index that has no entry
        while len(offsets) < count:
            offsets.append(at)
            tag = data[at]
            if tag == 1:
                at += 3 + (data[at + 1] << 8 | data[at + 2])
            elif tag in _SIZES:
                at += _SIZES[tag]
                if tag == 5 or tag == 6:
                    offsets.append(0)
            else:
                raise Malformed(f"the constant at byte {at} has the unknown tag {tag}")
        self.end = at
        self._data, self._offsets = data, offsets
        self._texts: dict[int, str] = {}
        self._members: dict[int, Member] = {}

    def tag(self, index: int) -> int:
        if index >= len(self._offsets) or not self._offsets[index]:
            raise Malformed(f"there is no constant {index}")
        return self._data[self._offsets[index]]

    def rank(self, index: int) -> int:
        """Count the entries of this one's kind, up to and including it."""
        tag = self.tag(index)
        return sum(self._data[at] == tag for at in self._offsets[: index + 1])

    def _read(self, index: int, layout: str, *tags: Tag) -> tuple[int, ...]:
        if self.tag(index) not in tags:
            raise Malformed(f"constant {index} is not of the kind {tags[0].name}")
        return unpack_from(layout, self._data, self._offsets[index] + 1)

    def text(self, index: int) -> str:
        if index not in self._texts:
            (length,), start = self._read(index, ">H", Tag.TEXT), self._offsets[index] + 3
            self._texts[index] = _decode(self._data[start : start + length])
        return self._texts[index]

    def integer(self, index: int) -> int:
        return self._read(index, ">i", Tag.INTEGER)[0]

    def type(self, index: int) -> str:
        return class_name(self.text(*self._read(index, ">H", Tag.CLASS)))

    def method_type(self, index: int) -> str:
        return self.text(*self._read(index, ">H", Tag.METHOD_TYPE))

    def member(self, index: int) -> Member:
        if index not in self._members:
            owner, rest = self._read(index, ">HH", Tag.METHOD, Tag.FIELD, Tag.INTERFACE_METHOD)
            self._members[index] = Member(self.type(owner), *self._name_and_type(rest))
        return self._members[index]

    def handle(self, index: int) -> Handle:
        kind, member = self._read(index, ">BH", Tag.METHOD_HANDLE)
        return Handle(_HANDLE_KINDS.get(kind, "field"), self.member(member))

    def dynamic(self, index: int) -> Dynamic:
        bootstrap, rest = self._read(index, ">HH", Tag.INVOKE_DYNAMIC, Tag.DYNAMIC)
        return Dynamic(index, bootstrap, *self._name_and_type(rest))

    def _name_and_type(self, index: int) -> tuple[str, str]:
        name, descriptor = self._read(index, ">HH", Tag.NAME_AND_TYPE)
        return self.text(name), self.text(descriptor)


def _decode(data: bytes) -> str:
    """Read modified UTF-8. What would break a line of a fact file or a terminal is escaped."""
    try:
        text = data.replace(b"\xc0\x80", b"\0").decode("utf-8", "surrogatepass")
    except UnicodeDecodeError:
        raise Malformed(f"the name {data[:40]!r} is not in modified UTF-8") from None
    if text.isprintable():
        return text
    paired = text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in paired)
