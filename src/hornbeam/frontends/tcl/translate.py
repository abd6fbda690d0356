"""Stack code to three-address code: the stack slot at depth n becomes the temporary %n.

push1 "1.0"         copy %0, 1.0
storeScalar1 s      store %0, &s, %0
pop
"""

from functools import cache
from typing import Any

from hornbeam.frontends.tcl import opcodes
from hornbeam.frontends.tcl.bytecode import Bytecode
from hornbeam.frontends.tcl.ir import Instruction, Kind, Operand, Procedure, by_value, splice
from hornbeam.frontends.tcl.script import tail_of
from hornbeam.frontends.tcl.stack import (
    BY_RETURN_CODE,
    FOR_OTHER_CODES,
    FOREACH_START_BYTES,
    Frame,
    Mark,
    Slot,
    Untranslatable,
    Walk,
)

# The subcommands of `dict` have names of their own, and the loop `for` never catches anything.
_TIDY_COMMANDS = ("subst", "dict", "for", "map", "merge", "update", "with")


@cache
def _temporary(depth: int) -> Operand:
    return Operand(Kind.TEMPORARY, str(depth))


def _literal(value: object) -> Operand:
    return Operand(Kind.LITERAL, str(value))


def translate(bytecode: Bytecode) -> Procedure:
    """Leave out what cannot be reached. Raise Untranslatable for code that is not understood."""
    walk = Walk(bytecode)
    pieces: list[list[Instruction]] = [[] for _ in bytecode.instructions]
    for address, stack in walk:
        piece = pieces[walk.index[address]] = _Step(bytecode, walk, address, stack).translate()
        if piece and not piece[-1].goes_on:
            walk.stop()
    return Procedure(bytecode.definition, tuple(bytecode.parameters), splice(pieces))


class _Step:
    """Translates one instruction, and does to the stack what it would."""

    def __init__(self, bytecode: Bytecode, walk: Walk, address: int, stack: list[Slot]) -> None:
        self._bytecode, self._walk, self._address, self._stack = bytecode, walk, address, stack
        self._origin = bytecode.origins[address]
        self._code: list[Instruction] = []

    def translate(self) -> list[Instruction]:
        opcode, *arguments = self._bytecode.instructions[self._address]
        name = opcodes.plain_name(opcode)
        if not (
            self._move(name, arguments)
            or self._compute(name, arguments)
            or self._branch(name, arguments)
            or self._invoke(name, arguments)
            or self._iterate(name, arguments)
        ):
            raise Untranslatable("it has an opcode that is not modelled", opcode)
        return self._code

    def _move(self, name: str, arguments: list[str]) -> bool:
        stack, depth = self._stack, len(self._stack)
        match name:
            case "nop" | "startCommand" | "endCatch":
                pass
            case "push":
                text = self._bytecode.literals[int(arguments[0][1:])]
                top = self._push(text)
                if self._walk.next_opcode() != "pop":  # as it is after a loop, whose result is ""
                    self._copy(top, _literal(text))
            case "pop":
                self._pop(1)
            case "dup" | "over":
                source = depth - 1 - int(arguments[0] if arguments else 0)
                self._copy(self._push(stack[source]), _temporary(source))
            case "reverse":
                low = depth - int(arguments[0])
                stack[low:] = reversed(stack[low:])
                for step in range((depth - low) // 2):
                    a, b, spare = map(_temporary, (low + step, depth - 1 - step, depth))
                    for target, value in ((spare, a), (a, b), (b, spare)):
                        self._copy(target, value)
            case _:
                return False
        return True

    def _compute(self, name: str, arguments: list[str]) -> bool:
        cells = [self._variable(each) for each in arguments if each[0] == "%"]
        details = [each.removeprefix(".") for each in arguments if each[0] not in "%?"]
        counted = opcodes.COUNTED.get(name, opcodes.COUNTED_ON_SCALARS.get(name))
        if counted is not None:
            count = counted + int(details.pop())
        elif (fixed := opcodes.POPS.get(name)) is not None:
            count = fixed
        else:
            return False
        words = self._words(count) if name in opcodes.ON_NAMES else ()
        operands = [*cells, *self._pop(count)]
        if name.endswith("Imm") and "incr" in name.lower():
            name = name.removesuffix("Imm")
            operands.append(_literal(details.pop()))
        result = None if name in opcodes.WITHOUT_RESULT else self._push()
        self._emit(name, result, *operands, details=tuple(details), words=words)
        return True

    def _branch(self, name: str, arguments: list[str]) -> bool:
        match name:
            case "jump":
                self._jump(name, [int(arguments[0])])
            case "jumpTrue" | "jumpFalse":
                self._jump(name, [int(arguments[0])], *self._pop(1))
            case "jumpTable" | "returnCodeBranch":
                offsets = self._auxiliary(arguments[0]) if arguments else BY_RETURN_CODE
                targets = [self._address + offset for offset in offsets.values()]
                self._jump("switch", targets, *self._pop(1), cases=tuple(offsets))
                if not arguments:
                    self._jump("jump", [self._address + FOR_OTHER_CODES])
            case "beginCatch":
                self._walk.begin_catch(int(arguments[0]))
                if not self._only_tidies_up():
                    handler = self._walk.to_handler(int(arguments[0]))
                    self._code.append(
                        Instruction("catch", None, (), self._origin.line, on_error=(handler,))
                    )
            case "done":
                self._code.append(Instruction("return", None, self._pop(1), self._origin.line))
            case "returnImm" if arguments == ["0", "0"]:
                self._pop(1)
            case "returnImm" if arguments == ["0", "1"]:
                self._emit("return", None, self._pop(2)[0])
            case "returnImm" | "syntax":
                self._emit("raise", None, *self._pop(2), details=tuple(arguments))
            case "break" | "continue":
                code = "3" if name == "break" else "4"
                self._emit("raise", None, _literal(""), _literal(""), details=(code, "0"))
            case "returnStk" if self._only_tidies_up():
                self._emit("reraise", None, *self._pop(2))
            case "returnStk":
                operands = self._pop(2)
                self._emit(
                    "resume" if self._origin.command == "try" else name, self._push(), *operands
                )
            case _:
                return False
        return True

    def _only_tidies_up(self) -> bool:
        """These commands catch what their bodies raise, and raise it again."""
        return tail_of(self._origin.command) in _TIDY_COMMANDS

    def _invoke(self, name: str, arguments: list[str]) -> bool:
        stack = self._stack
        match name:
            case "invokeStk" | "invokeExpanded":
                count = int(arguments[0]) if arguments else len(stack) - self._walk.end_expansion()
                expanded = [
                    str(k) for k, slot in enumerate(stack[-count:]) if slot is Mark.EXPANDED
                ]
                words, operands = self._words(count), self._pop(count)
                self._emit("invoke", self._push(), *operands, words=words, details=tuple(expanded))
            case "invokeReplace":  # an ensemble's subcommand takes the place of the first words
                count, replaced = map(int, arguments)
                words, operands = self._words(count + 1), self._pop(count + 1)
                words = (words[-1], *words[replaced:-1])
                self._emit(
                    "invoke", self._push(), operands[-1], *operands[replaced:-1], words=words
                )
            case "tailcall":
                self._emit(name, None, *self._pop(int(arguments[0]))[1:])
            case "expandStart":
                self._walk.begin_expansion()
            case "expandStkTop":
                self._emit("verifyList", None, *self._pop(1))
                self._push(Mark.EXPANDED)
            case "expandDrop":
                del stack[self._walk.end_expansion() :]
            case "upvar" | "nsupvar":
                words, place = self._words(2), _temporary(len(stack) - 2)
                self._emit(
                    name, None, self._variable(arguments[0]), place, *self._pop(1), words=words
                )
            case "tryCvtToBoolean":
                value = _temporary(len(stack) - 1)
                self._emit("isBoolean", self._push(), value)
            case _:
                return False
        return True

    def _iterate(self, name: str, arguments: list[str]) -> bool:
        stack, top = self._stack, _temporary(len(self._stack) - 1)
        match name:
            case "foreach_start":
                groups, jump = self._auxiliary(arguments[0])
                lists = map(_temporary, range(len(stack) - len(groups), len(stack)))
                self._push()
                body = self._address + FOREACH_START_BYTES
                state = self._push(Frame(body, tuple(map(tuple, groups))))
                sizes = tuple(str(len(group)) for group in groups)
                self._emit("foreachStart", state, *lists, details=sizes)
                self._jump("jump", [body - jump])
            case "foreach_step":
                loop, spare = self._loop(-1), _temporary(len(stack))
                self._emit("foreachStep", top, top)
                self._emit("foreachMore", spare, top)
                self._jump("jumpFalse", [self._address + 1], spare)
                for number, group in enumerate(loop.groups):
                    for offset, slot in enumerate(group):
                        self._emit("foreachItem", spare, top, details=(str(number), str(offset)))
                        self._emit("store", spare, self._variable(f"%{slot}"), spare)
                self._jump("jump", [loop.body])
            case "foreach_end":
                self._pop(len(self._loop(-1).groups) + 2)
            case "lmap_collect":
                depth = len(stack) - len(self._loop(-2).groups) - 4
                self._emit("lmapCollect", _temporary(depth), _temporary(depth), *self._pop(1))
            case "dictFirst" | "dictNext":
                state = self._variable(arguments[0])
                self._emit(name, state, *(self._pop(1) if name == "dictFirst" else [state]))
                for part in ("dictValue", "dictKey", "dictDone"):
                    self._emit(part, self._push(), state)
            case "dictUpdateStart" | "dictUpdateEnd":
                mirrors = (self._variable(f"%{slot}") for slot in self._auxiliary(arguments[1]))
                self._pop(name == "dictUpdateEnd")
                self._emit(name, None, self._variable(arguments[0]), top, *mirrors)
            case _:
                return False
        return True

    def _emit(
        self,
        name: str,
        result: Operand | None,
        *operands: Operand,
        details: tuple[str, ...] = (),
        words: tuple[str | None, ...] = (),
    ) -> None:
        on_error = () if name in opcodes.REMOVABLE else self._walk.on_error()
        on_break = self._walk.on_break() if name in opcodes.MAY_BREAK else ()
        line = self._origin.line
        made = Instruction(name, result, operands, line, details, (), on_error, on_break, words)
        if name not in opcodes.BY_VALUE or operands[0].kind is Kind.CELL:
            self._code.append(made)
        elif name != "unset":  # the compiler's own variables are always set before they are read
            self._code += by_value(made, operands[0], may_fail=False)

    def _jump(
        self, name: str, addresses: list[int], *operands: Operand, cases: tuple[str, ...] = ()
    ) -> None:
        targets = tuple(map(self._walk.to, addresses))
        on_error = self._walk.on_error() if name in ("jumpTrue", "jumpFalse") else ()
        line = self._origin.line
        self._code.append(Instruction(name, None, operands, line, cases, targets, on_error))

    def _copy(self, target: Operand, source: Operand) -> None:
        self._code.append(Instruction("copy", target, (source,), self._origin.line))

    def _push(self, slot: Slot = None) -> Operand:
        self._stack.append(slot)
        return _temporary(len(self._stack) - 1)

    def _pop(self, count: int) -> tuple[Operand, ...]:
        if count > (depth := len(self._stack)):
            raise Untranslatable.stack()
        del self._stack[depth - count :]
        return tuple(map(_temporary, range(depth - count, depth)))

    def _words(self, count: int) -> tuple[str | None, ...]:
        return tuple(slot if isinstance(slot, str) else None for slot in self._stack[-count:])

    def _loop(self, position: int) -> Frame:
        if not isinstance(loop := self._stack[position], Frame):
            raise Untranslatable.stack()
        return loop

    def _variable(self, reference: str) -> Operand:
        name = self._bytecode.variables[slot := int(reference[1:])]
        return Operand(Kind.TEMPORARY, f"v{slot}") if name is None else Operand(Kind.CELL, name)

    def _auxiliary(self, reference: str) -> Any:
        return self._bytecode.auxiliary[int(reference[1:])]
