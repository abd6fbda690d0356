"""Stack code to three-address code: the stack slot at depth n becomes the temporary %n.

push1 "1.0"         copy %0, 1.0
storeScalar1 s      store %0, &s, %0
pop
"""

from hornbeam.frontends.tcl import opcodes
from hornbeam.frontends.tcl.bytecode import Bytecode
from hornbeam.frontends.tcl.ir import Instruction, Procedure, splice
from hornbeam.frontends.tcl.script import tail_of
from hornbeam.frontends.tcl.stack import (
    BY_RETURN_CODE,
    FOR_OTHER_CODES,
    FOREACH_START_BYTES,
    Frame,
    Mark,
    Untranslatable,
    Walk,
)
from hornbeam.frontends.tcl.step import Step, literal, temporary

# The subcommands of `dict` have names of their own, and the loop `for` never catches anything.
_TIDY_COMMANDS = ("subst", "dict", "for", "map", "merge", "update", "with")


def translate(bytecode: Bytecode) -> Procedure:
    """Leave out what cannot be reached. Raise Untranslatable for code that is not understood."""
    walk = Walk(bytecode)
    pieces: list[list[Instruction]] = [[] for _ in bytecode.instructions]
    for address, stack in walk:
        step = Step(bytecode, walk, address, stack)
        opcode, *arguments = bytecode.instructions[address]
        for kind in (_move, _compute, _branch, _invoke, _iterate):
            if kind(step, opcodes.plain_name(opcode), arguments):
                break
        else:
            raise Untranslatable("it has an opcode that is not modelled", opcode)
        pieces[walk.index[address]] = step.code
        if step.code and not step.code[-1].goes_on:
            walk.stop()
    return Procedure(bytecode.definition, tuple(bytecode.parameters), splice(pieces))


def _move(step: Step, name: str, arguments: list[str]) -> bool:
    stack, depth = step.stack, len(step.stack)
    match name:
        case "nop" | "startCommand" | "endCatch":
            pass
        case "push":
            text = step.bytecode.literals[int(arguments[0][1:])]
            top = step.push(text)
            if step.walk.next_opcode() != "pop":  # as it is after a loop, whose result is ""
                step.copy(top, literal(text))
        case "pop":
            step.pop(1)
        case "dup" | "over":
            source = depth - 1 - int(arguments[0] if arguments else 0)
            step.copy(step.push(stack[source]), temporary(source))
        case "reverse":
            low = depth - int(arguments[0])
            stack[low:] = reversed(stack[low:])
            for k in range((depth - low) // 2):
                a, b, spare = map(temporary, (low + k, depth - 1 - k, depth))
                for target, value in ((spare, a), (a, b), (b, spare)):
                    step.copy(target, value)
        case _:
            return False
    return True


def _compute(step: Step, name: str, arguments: list[str]) -> bool:
    cells = [step.variable(each) for each in arguments if each[0] == "%"]
    details = [each.removeprefix(".") for each in arguments if each[0] not in "%?"]
    counted = opcodes.COUNTED.get(name, opcodes.COUNTED_ON_SCALARS.get(name))
    if counted is not None:
        count = counted + int(details.pop())
    elif (fixed := opcodes.POPS.get(name)) is not None:
        count = fixed
    else:
        return False
    words = step.words(count) if name in opcodes.ON_NAMES else ()
    operands = [*cells, *step.pop(count)]
    if name.endswith("Imm") and "incr" in name.lower():
        name = name.removesuffix("Imm")
        operands.append(literal(details.pop()))
    result = None if name in opcodes.WITHOUT_RESULT else step.push()
    step.emit(name, result, *operands, details=tuple(details), words=words)
    return True


def _branch(step: Step, name: str, arguments: list[str]) -> bool:
    match name:
        case "jump":
            step.jump(name, [int(arguments[0])])
        case "jumpTrue" | "jumpFalse":
            step.jump(name, [int(arguments[0])], *step.pop(1))
        case "jumpTable" | "returnCodeBranch":
            offsets = step.auxiliary(arguments[0]) if arguments else BY_RETURN_CODE
            targets = [step.address + offset for offset in offsets.values()]
            step.jump("switch", targets, *step.pop(1), cases=tuple(offsets))
            if not arguments:
                step.jump("jump", [step.address + FOR_OTHER_CODES])
        case "beginCatch":
            step.walk.begin_catch(int(arguments[0]))
            if not _only_tidies_up(step):
                handler = step.walk.to_handler(int(arguments[0]))
                step.code.append(
                    Instruction("catch", None, (), step.origin.line, on_error=(handler,))
                )
        case "done":
            step.code.append(Instruction("return", None, step.pop(1), step.origin.line))
        case "returnImm" if arguments == ["0", "0"]:
            step.pop(1)
        case "returnImm" if arguments == ["0", "1"]:
            step.emit("return", None, step.pop(2)[0])
        case "returnImm" | "syntax":
            step.emit("raise", None, *step.pop(2), details=tuple(arguments))
        case "break" | "continue":
            code = "3" if name == "break" else "4"
            step.emit("raise", None, literal(""), literal(""), details=(code, "0"))
        case "returnStk" if _only_tidies_up(step):
            operands = step.pop(2)
            step.push()
            step.emit("reraise", None, *operands)
        case "returnStk":
            operands = step.pop(2)
            step.emit("resume" if step.origin.command == "try" else name, step.push(), *operands)
        case _:
            return False
    return True


def _only_tidies_up(step: Step) -> bool:
    """These commands catch what their bodies raise, and raise it again."""
    return tail_of(step.origin.command) in _TIDY_COMMANDS


def _invoke(step: Step, name: str, arguments: list[str]) -> bool:
    stack = step.stack
    match name:
        case "invokeStk" | "invokeExpanded":
            count = int(arguments[0]) if arguments else len(stack) - step.walk.end_expansion()
            expanded = [str(k) for k, slot in enumerate(stack[-count:]) if slot is Mark.EXPANDED]
            words, operands = step.words(count), step.pop(count)
            step.emit("invoke", step.push(), *operands, words=words, details=tuple(expanded))
        case "invokeReplace":  # an ensemble's subcommand takes the place of the first words
            count, replaced = map(int, arguments)
            words, operands = step.words(count + 1), step.pop(count + 1)
            words = (words[-1], *words[replaced:-1])
            step.emit("invoke", step.push(), operands[-1], *operands[replaced:-1], words=words)
        case "tailcall":
            step.emit(name, None, *step.pop(int(arguments[0]))[1:])
        case "expandStart":
            step.walk.begin_expansion()
        case "expandStkTop":
            step.emit("verifyList", None, *step.pop(1))
            step.push(Mark.EXPANDED)
        case "expandDrop":
            del stack[step.walk.end_expansion() :]
        case "upvar" | "nsupvar":
            words, place = step.words(2), temporary(len(stack) - 2)
            step.emit(name, None, step.variable(arguments[0]), place, *step.pop(1), words=words)
        case "tryCvtToBoolean":
            value = temporary(len(stack) - 1)
            step.emit("isBoolean", step.push(), value)
        case _:
            return False
    return True


def _iterate(step: Step, name: str, arguments: list[str]) -> bool:
    stack, top = step.stack, temporary(len(step.stack) - 1)
    match name:
        case "foreach_start":
            groups, jump = step.auxiliary(arguments[0])
            lists = map(temporary, range(len(stack) - len(groups), len(stack)))
            step.push()
            body = step.address + FOREACH_START_BYTES
            state = step.push(Frame(body, tuple(map(tuple, groups))))
            sizes = tuple(str(len(group)) for group in groups)
            step.emit("foreachStart", state, *lists, details=sizes)
            step.jump("jump", [body - jump])
        case "foreach_step":
            loop, spare = step.loop(-1), temporary(len(stack))
            step.emit("foreachStep", top, top)
            step.emit("foreachMore", spare, top)
            step.jump("jumpFalse", [step.address + 1], spare)
            for number, group in enumerate(loop.groups):
                for offset, slot in enumerate(group):
                    step.emit("foreachItem", spare, top, details=(str(number), str(offset)))
                    step.emit("store", spare, step.variable(f"%{slot}"), spare)
            step.jump("jump", [loop.body])
        case "foreach_end":
            step.pop(len(step.loop(-1).groups) + 2)
        case "lmap_collect":
            depth = len(stack) - len(step.loop(-2).groups) - 4
            stack[depth] = None
            step.emit("lmapCollect", temporary(depth), temporary(depth), *step.pop(1))
        case "dictFirst" | "dictNext":
            state = step.variable(arguments[0])
            step.emit(name, state, *(step.pop(1) if name == "dictFirst" else [state]))
            for part in ("dictValue", "dictKey", "dictDone"):
                step.emit(part, step.push(), state)
        case "dictUpdateStart" | "dictUpdateEnd":
            mirrors = (step.variable(f"%{slot}") for slot in step.auxiliary(arguments[1]))
            step.pop(name == "dictUpdateEnd")
            step.emit(name, None, step.variable(arguments[0]), top, *mirrors)
        case _:
            return False
    return True
