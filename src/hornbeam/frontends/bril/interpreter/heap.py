"""The memory extension's regions."""

from dataclasses import dataclass
from typing import NamedTuple

from hornbeam.frontends.bril.ir import Type
from hornbeam.frontends.bril.operations import Trap

MAX_LIVE_CELLS = 200_000_000
MAX_LIVE_REGIONS = 5_000_000


class Pointer(NamedTuple):
    """A pointer as an observer sees it."""

    function: str  # holds the `alloc` that made the region,
    line: int  # at this index of its body
    base: int  # counts the regions of a run
    offset: int


class Site(NamedTuple):
    """An `alloc` instruction."""

    function: str
    line: int
    element: Type
    element_class: type | None


@dataclass(slots=True, eq=False)
class Region:
    cells: list[object]  # None until written
    size: int  # 0 once freed, so that one test guards each access
    element_class: type | None
    base: int
    site: Site


class Heap:
    def __init__(self) -> None:
        self._made = self._live_regions = self._live_cells = 0

    def alloc(self, size: int, site: Site) -> tuple[Region, int]:
        if size <= 0:
            raise Trap(f"must allocate a positive amount of memory: {size} <= 0")
        self._made += 1
        self._live_regions += 1
        self._live_cells += size
        if self._live_cells > MAX_LIVE_CELLS:
            raise Trap(f"cannot allocate {size} entries: the heap's limit is {MAX_LIVE_CELLS}")
        if self._live_regions > MAX_LIVE_REGIONS:
            raise Trap(f"cannot allocate: the heap's limit is {MAX_LIVE_REGIONS} regions")
        return Region([None] * size, size, site.element_class, self._made - 1, site), 0

    def free(self, pointer: tuple[Region, int]) -> None:
        region, offset = pointer
        if offset or not region.size:
            place = f"base: {region.base}, offset: {offset}"
            raise Trap(f"Tried to free illegal memory location {place}. Offset must be 0.")
        self._live_regions -= 1
        self._live_cells -= region.size
        region.cells, region.size = [], 0

    def check_empty(self) -> None:
        if self._live_regions:
            raise Trap("Some memory locations have not been freed by end of execution.")
