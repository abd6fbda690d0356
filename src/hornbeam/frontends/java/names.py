"""Types are named as in source, `java.util.Map$Entry[]`, from the moment they are read."""

import re
from functools import lru_cache
from typing import NamedTuple

from hornbeam.errors import shorten

OBJECT, STRING, CLASS = "java.lang.Object", "java.lang.String", "java.lang.Class"
# What `Array.newInstance` makes. It counts as a subtype of every array type.
UNKNOWN_ARRAY = "?[]"

_PRIMITIVES = {
    "B": "byte",
    "C": "char",
    "D": "double",
    "F": "float",
    "I": "int",
    "J": "long",
    "S": "short",
    "Z": "boolean",
    "V": "void",
}
_PRIMITIVE_NAMES = frozenset(_PRIMITIVES.values())
_TYPE = r"\[{0,255}(?:[BCDFIJSZ]|L[^;]+;)"


class Malformed(Exception):
    """A fault in a class file. Whoever catches it knows which file."""

    verdict = "malformed"


class TooIntricate(Malformed):
    verdict = "too intricate"


class Member(NamedTuple):
    """A field or a method, as an instruction refers to it."""

    owner: str
    name: str
    descriptor: str


class Prototype(NamedTuple):
    parameters: tuple[str, ...]
    result: str
    slots: tuple[int, ...]  # the first of each parameter, and then the number of slots in all


def is_reference(type: str) -> bool:
    return type not in _PRIMITIVE_NAMES


def width(type: str) -> int:
    """Count the slots that a value takes on the stack."""
    return 2 if type in ("long", "double") else int(type != "void")


def class_name(internal: str) -> str:
    if internal.startswith("["):
        return field_type(internal)
    if "[" in internal:  # it would pass for an array, of any depth
        raise Malformed(f"`{shorten(internal)}` cannot name a class")
    # Obfuscators do call a class `int`.
    return f".{internal}" if internal in _PRIMITIVE_NAMES else internal.replace("/", ".")


def file_name(name: str) -> str:
    return name.lstrip(".").replace(".", "/") + ".class"


def package_of(name: str) -> str:
    return name.rpartition(".")[0]


@lru_cache(maxsize=1 << 16)
def field_type(descriptor: str) -> str:
    if not re.fullmatch(_TYPE, descriptor):
        raise Malformed(f"`{descriptor}` does not describe a type")
    element = descriptor.lstrip("[")
    name = _PRIMITIVES.get(element) or class_name(element[1:-1])
    return name + "[]" * (len(descriptor) - len(element))


@lru_cache(maxsize=1 << 16)
def prototype(descriptor: str) -> Prototype:
    if not (parts := re.fullmatch(rf"\(((?:{_TYPE})*)\)({_TYPE}|V)", descriptor)):
        raise Malformed(f"`{descriptor}` does not describe a method")
    parameters, slots = tuple(map(field_type, re.findall(_TYPE, parts[1]))), [0]
    for each in parameters:
        slots.append(slots[-1] + width(each))
    return Prototype(parameters, "void" if parts[2] == "V" else field_type(parts[2]), tuple(slots))


def method_label(member: Member, with_result: bool = False) -> str:
    parameters, result, _ = prototype(member.descriptor)
    return f"{member.owner}.{member.name}({','.join(parameters)})" + f":{result}" * with_result
