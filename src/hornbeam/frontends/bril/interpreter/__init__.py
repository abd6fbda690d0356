"""Runs Bril as the reference interpreter does, by translating each function to Python.

Nothing is refused ahead of time: a faulty instruction fails when it runs.
"""

import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from traceback import walk_tb
from typing import Any, TypeAlias

from hornbeam.errors import HornbeamError, printable, shorten
from hornbeam.frontends.bril.interpreter import runtime
from hornbeam.frontends.bril.interpreter.control import Translation, translate
from hornbeam.frontends.bril.interpreter.heap import Heap, Pointer
from hornbeam.frontends.bril.interpreter.instructions import Linker
from hornbeam.frontends.bril.interpreter.values import observed, print_text, read_arguments
from hornbeam.frontends.bril.ir import BrilError, Function, Program
from hornbeam.frontends.bril.operations import Trap

__all__ = ["Pointer", "RunError", "run"]

Observer: TypeAlias = Callable[[str, int, Any], object]


class RunError(HornbeamError):
    """A Bril program failed as it ran. `place` names the instruction, if one is to blame."""

    def __init__(self, message: str, place: str = "") -> None:
        super().__init__(printable(f"error: {message}"))
        self.place = printable(place)


def run(
    program: Program,
    arguments: Sequence[str],
    write: Callable[[str], object],
    observe: Observer | None = None,
    most_steps: int | None = None,
) -> int:
    """Run `main`, give `write` each printed line, and return the number of instructions executed.

    `observe(function name, index in its body, value)` follows each assignment. It sees a pointer
    as a `Pointer`, and `undef` as None.
    """
    if program.extensions.get("imports"):
        raise BrilError(program.file, None, "a program with imports cannot be run")
    heap, linker = Heap(), Linker(program, observe is not None, most_steps)
    translations = {
        f"<bril {number}>": translate(number, linker) for number in range(len(program.functions))
    }
    scope: dict[str, Any] = {
        **runtime.HELPERS,
        "steps": 0,
        "data": linker.data,
        "alloc": heap.alloc,
        "free": heap.free,
        "show": lambda *values: write(print_text(values)),
        "observe": observe and (lambda name, index, value: observe(name, index, observed(value))),
    }
    for name, translation in translations.items():
        exec(compile(translation.source, name, "exec"), scope)
    try:
        main = linker.find("main")
        values = read_arguments(program.functions[main].parameters, arguments)
        with _room_for_calls():
            scope[f"f{main}"](runtime.STACK_SLOTS, *values)
        heap.check_empty()
        return int(scope["steps"])
    except (Trap, NameError) as error:
        failure = _explain(error, translations, program.file)
    raise failure  # outside the handler, so as not to keep a million frames alive


@contextmanager
def _room_for_calls() -> Iterator[None]:
    """Calls between Python functions use no C stack, so only memory bounds their depth."""
    sys.setrecursionlimit(sys.getrecursionlimit() + runtime.MAX_CALL_DEPTH)
    try:
        yield
    finally:
        sys.setrecursionlimit(sys.getrecursionlimit() - runtime.MAX_CALL_DEPTH)


def _explain(error: Exception, translations: dict[str, Translation], file: str) -> Exception:
    """Python itself notices an undefined variable, and its traceback tells the instruction."""
    translation, row, is_innermost = None, 0, False
    for frame, frame_row in walk_tb(error.__traceback__):
        if is_innermost := frame.f_code.co_filename in translations:
            translation, row = translations[frame.f_code.co_filename], frame_row
    place = _place(file, translation.function, translation.indexes[row - 1]) if translation else ""
    if isinstance(error, Trap):
        return RunError(str(error), place)
    if not (translation and is_innermost):  # a fault of the caller's `write` or `observe`
        return error
    [(space, number)] = re.findall(r"'([vs])(\d+)'", str(error))
    fault = "undefined variable" if space == "v" else "get without corresponding set for"
    return RunError(f"{fault} {translation.variables[int(number)]}", place)


def _place(file: str, function: Function, index: int | None) -> str:
    position = (function if index is None else function.body[index]).position
    name = f"@{shorten(function.name)}"
    if position:
        return f"{file}:{position.row}:{position.column}, in {name}"
    return f"{file}, in {name}" + ("" if index is None else f", instrs[{index}]")
