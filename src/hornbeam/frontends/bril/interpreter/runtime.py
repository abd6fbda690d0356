"""What translated code calls."""

from typing import NoReturn

from hornbeam.frontends.bril.interpreter.heap import Region
from hornbeam.frontends.bril.interpreter.values import UNDEF, type_text
from hornbeam.frontends.bril.operations import SCALAR, Trap, wrap

# A call takes a slot for each variable of its function, and never fewer than LEAST_FRAME.
STACK_SLOTS = 64_000_000
LEAST_FRAME = 32
MAX_CALL_DEPTH = STACK_SLOTS // LEAST_FRAME


class Environment(dict[str, object]):
    """The variables of a function that speculates, which must be saved and put back whole."""

    def __missing__(self, name: str) -> NoReturn:
        raise Trap(f"undefined variable {name}")


def fail(message: str) -> NoReturn:
    raise Trap(message)


def overflow() -> NoReturn:
    limit = f"{MAX_CALL_DEPTH} calls or {STACK_SLOTS} variables"
    raise Trap(f"the stack has passed its limit of {limit}")


def outside(region: Region, offset: int) -> NoReturn:
    raise Trap(f"Uninitialized heap location {region.base} and/or illegal offset {offset}")


def check_stored(region: Region) -> None:
    """The value to store is not of the region's own class."""
    element = type_text(region.site.element)
    if region.element_class is None:
        raise Trap(f"unknown type {element}")
    if region.element_class is not object:
        raise Trap(f"store argument 1 must be a {element}")


HELPERS = {
    **{each.__name__: each for each in (Environment, fail, overflow, outside, check_stored, wrap)},
    **{f"op_{name}": operation for name, operation in SCALAR.items()},
    "UNDEF": UNDEF,
}
