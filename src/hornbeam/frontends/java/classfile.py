"""Reads a class file (JVMS 4). A method's code is read only when it is asked for."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from hornbeam.errors import HornbeamError, printable
from hornbeam.frontends.java.constants import Handle, Pool
from hornbeam.frontends.java.names import Malformed, Member, method_label

PUBLIC, PRIVATE, PROTECTED, STATIC = 0x1, 0x2, 0x4, 0x8
BRIDGE, NATIVE, INTERFACE, ABSTRACT, SYNTHETIC, ENUM = 0x40, 0x100, 0x200, 0x400, 0x1000, 0x4000

Attributes = list[tuple[str, bytes]]


def refusal(place: str, cause: str) -> HornbeamError:
    return HornbeamError(printable(f"{place}: error: {cause}"))


@contextmanager
def reading(origin: str, part: str = "this class file") -> Iterator[None]:
    try:
        yield
    except Malformed as fault:
        raise refusal(origin, f"{part} is {fault.verdict}: {fault}") from None


class Handler(NamedTuple):
    start: int
    end: int
    target: int
    type: str | None  # None catches everything


class Local(NamedTuple):
    start: int
    end: int
    slot: int
    name: str


class Code(NamedTuple):
    instructions: bytes
    handlers: list[Handler]
    lines: list[tuple[int, int]]  # the offset where each starts, ascending
    locals: list[Local]


@dataclass(eq=False)
class Class:
    """One that we make up for a lambda has no file, so its pool is that of its host."""

    name: str
    origin: str
    pool: Pool
    flags: int
    parent: str | None
    interfaces: list[str]
    is_application: bool
    version: int = 0  # the Java release
    fields: dict[tuple[str, str], int] = field(default_factory=dict)  # name, descriptor -> flags
    constant_fields: set[str] = field(default_factory=set)
    methods: dict[tuple[str, str], "Method"] = field(default_factory=dict)
    attributes: Attributes = field(default_factory=list)

    def bootstrap(self, index: int) -> tuple[Handle, tuple[int, ...]]:
        """Return a bootstrap method, and the constants that it is given."""
        if index >= len(self._bootstraps):
            raise Malformed(f"there is no bootstrap method {index}")
        handle, arguments = self._bootstraps[index]
        return self.pool.handle(handle), arguments

    @cached_property
    def _bootstraps(self) -> list[tuple[int, tuple[int, ...]]]:
        return [
            (table.number(), table.take(f">{table.number()}H"))
            for table in _tables(self.attributes, "BootstrapMethods")
            for _ in range(table.number())
        ]


@dataclass(eq=False)
class Method:
    owner: Class
    name: str
    descriptor: str
    flags: int
    attributes: Attributes = field(default_factory=list)
    made_by: Callable[..., None] | None = None  # writes the facts of one that we make up

    @cached_property
    def label(self) -> str:
        """Its name in facts and answers. The result type is added only to tell two apart."""
        start = self.descriptor[: self.descriptor.rfind(")") + 1]
        has_twin = any(
            other is not self and (self.flags & BRIDGE or not other.flags & BRIDGE)
            for (name, descriptor), other in self.owner.methods.items()
            if name == self.name and descriptor.startswith(start)
        )
        with reading(self.owner.origin):
            return method_label(Member(self.owner.name, self.name, self.descriptor), has_twin)

    def code(self) -> Code | None:
        pool, reader = self.owner.pool, next(_tables(self.attributes, "Code"), None)
        if reader is None:
            return None
        instructions = reader.bytes(reader.take(">HHI")[2])
        if not 0 < len(instructions) < 1 << 16:
            raise Malformed(f"a method cannot have {len(instructions)} bytes of code")
        handlers = [
            Handler(start, end, target, pool.type(type) if type else None)
            for start, end, target, type in reader.rows(">4H")
        ]
        attributes = reader.attributes(pool)
        lines = [
            (start, line)
            for table in _tables(attributes, "LineNumberTable")
            for start, line in table.rows(">HH")
        ]
        locals = [
            Local(start, start + length, slot, pool.text(name))
            for table in _tables(attributes, "LocalVariableTable")
            for start, length, name, _, slot in table.rows(">5H")
        ]
        return Code(instructions, handlers, sorted(lines), locals)

    def first_line(self) -> int:
        with reading(self.owner.origin, f"the method {self.label}"):
            code = self.code()
        return code.lines[0][1] if code and code.lines else 0

    def parameter_names(self) -> list[str]:
        """These are there after `javac -parameters`. One that is left out is empty."""
        return [
            self.owner.pool.text(name) if name else ""
            for table in _tables(self.attributes, "MethodParameters")
            for name, _ in table.rows(">HH", count=">B")
        ]


def read_class(data: bytes, origin: str, is_application: bool) -> Class:
    if not b"\xca\xfe\xba\xbe".startswith(data[:4]):
        raise refusal(origin, "this is not a class file: it does not start with 0xCAFEBABE")
    with reading(origin):
        reader = _Reader(data, "the file")
        major = reader.take(">IHH")[2]
        try:
            pool = Pool(data, reader.at)
        except (IndexError, struct.error):
            raise reader.truncation() from None
        reader.at = pool.end
        flags, this, parent = reader.take(">3H")
        interfaces = [pool.type(index) for (index,) in reader.rows(">H")]
        parent_name = pool.type(parent) if parent else None
        read = Class(pool.type(this), origin, pool, flags, parent_name, interfaces, is_application)
        read.version = major - 44
        for flags, name, descriptor, attributes in reader.members(pool):
            read.fields[name, descriptor] = flags
            if any(_tables(attributes, "ConstantValue")):
                read.constant_fields.add(name)
        for flags, name, descriptor, attributes in reader.members(pool):
            read.methods[name, descriptor] = Method(read, name, descriptor, flags, attributes)
        read.attributes = reader.attributes(pool)
        return read


class _Reader:
    def __init__(self, data: bytes, what: str) -> None:
        self._data, self._what, self.at = data, what, 0

    def truncation(self) -> Malformed:
        return Malformed(f"{self._what} is truncated at byte {len(self._data)}")

    def bytes(self, size: int) -> bytes:
        self.at += size
        if self.at > len(self._data):
            raise self.truncation()
        return self._data[self.at - size : self.at]

    def take(self, layout: str) -> tuple[int, ...]:
        return struct.unpack(layout, self.bytes(struct.calcsize(layout)))

    def number(self) -> int:
        return int.from_bytes(self.bytes(2))

    def rows(self, layout: str, count: str = ">H") -> Iterator[tuple[int, ...]]:
        return struct.iter_unpack(layout, self.bytes(self.take(count)[0] * struct.calcsize(layout)))

    def attributes(self, pool: Pool) -> Attributes:
        heads = (self.take(">HI") for _ in range(self.number()))
        return [(pool.text(name), self.bytes(size)) for name, size in heads]

    def members(self, pool: Pool) -> Iterator[tuple[int, str, str, Attributes]]:
        for _ in range(self.number()):
            flags, name, descriptor = self.take(">3H")
            yield flags, pool.text(name), pool.text(descriptor), self.attributes(pool)


def _tables(attributes: Attributes, wanted: str) -> Iterator[_Reader]:
    return (_Reader(data, f"its {name} attribute") for name, data in attributes if name == wanted)
