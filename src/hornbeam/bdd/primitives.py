"""Small things over the kernel's manager that the library and the engine both need."""

import os
from collections.abc import Iterable, Sequence

from hornbeam import _kernel

# A binary operator is its truth table: bit 2a + b holds its value for a and b.
AND, OR, XOR, DIFF, IFF, IMPLIES = 0b1000, 0b1110, 0b0110, 0b0100, 0b1001, 0b1011
FALSE, TRUE = 0, 1  # the ids of the two terminals
NO_VARIABLE = 2**32 - 1

Bits = Sequence[int]  # the variables of one column, least significant first


def default_memory_limit() -> int:
    """Three quarters of the machine's memory, so that a runaway gets an error and is not killed."""
    return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") * 3 // 4


def bits_for(size: int) -> int:
    return max(1, (size - 1).bit_length())


def count(graph: _kernel.Graph, over: Iterable[int]) -> int:
    words = graph.count(list(over), _kernel.Workers(1))
    return sum(word << 64 * place for place, word in enumerate(words))


def between(manager: _kernel.Manager, bits: Bits, first: int, last: int) -> _kernel.Handle:
    """Return first <= x <= last."""
    first, last = max(first, 0), min(last, 2 ** len(bits) - 1)
    if first >= last:
        return (
            manager.linear([(bits, 1)], first, True) if first == last else manager.constant(False)
        )
    at_most = manager.linear([(bits, 1)], last, False)
    return manager.apply(AND, at_most, manager.linear([(bits, -1)], -first, False))


def unite_all(manager: _kernel.Manager, parts: Iterable[_kernel.Handle]) -> _kernel.Handle:
    """Unite parts of like size first, as a binary counter carries, which keeps the work n log n."""
    stack: list[_kernel.Handle] = []
    for number, part in enumerate(parts, 1):
        for _ in range((number & -number).bit_length() - 1):
            part = manager.apply(OR, stack.pop(), part)
        stack.append(part)
    union = manager.constant(False)
    while stack:
        union = manager.apply(OR, stack.pop(), union)
    return union
