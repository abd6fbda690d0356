"""Finite domains, and the order of their bits."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, zip_longest
from typing import Literal

from hornbeam.bdd.primitives import bits_for
from hornbeam.limits import MAX_DOMAIN_SIZE


@dataclass(frozen=True)
class Layout:
    """Some domains with their sizes, and all their bits from the root down."""

    sizes: tuple[tuple[str, int], ...]
    bits: tuple[tuple[str, int], ...]  # a domain and a place in it, where 0 is least significant


def domain(name: str, size: int, *, endian: Literal["big", "little"] = "big") -> Layout:
    """Return a column for the numbers from 0 to `size - 1`. Big-endian puts the high bit first."""
    if not isinstance(name, str) or not isinstance(size, int):
        raise TypeError("a domain takes a name and a whole number of members")
    if not 1 <= size <= MAX_DOMAIN_SIZE:
        raise ValueError(f"the size of the domain {name!r} must be from 1 to 2**63 - 1")
    if endian not in ("big", "little"):
        raise ValueError(f"endian is 'big' or 'little', not {endian!r}")
    bits = [(name, place) for place in range(bits_for(size))]
    return Layout(((name, size),), tuple(reversed(bits) if endian == "big" else bits))


def concatenate(*parts: Layout) -> Layout:
    """Put all the bits of each part before those of the next."""
    return _joined(parts, chain.from_iterable(part.bits for part in parts))


def interleave(*parts: Layout) -> Layout:
    """Take a bit from each part in turn. Parts of unequal length line up at their low bits."""
    is_big_endian = any(part.bits and part.bits[0][1] > 0 for part in parts)
    longest = max((len(part.bits) for part in parts), default=0)
    padded = [(None,) * (longest - len(part.bits)) * is_big_endian + part.bits for part in parts]
    return _joined(parts, (bit for turn in zip_longest(*padded) for bit in turn if bit))


def _joined(parts: tuple[Layout, ...], bits: Iterable[tuple[str, int]]) -> Layout:
    sizes = tuple(entry for part in parts for entry in part.sizes)
    for name, uses in Counter(name for name, _ in sizes).items():
        if uses > 1:
            raise ValueError(f"the domain {name!r} is given twice")
    return Layout(sizes, tuple(bits))
