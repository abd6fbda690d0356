"""Decodes a method's instructions (JVMS 6), keeping only what matters to references."""

import struct
from typing import Any, NamedTuple

from hornbeam.frontends.java.constants import Pool, Tag
from hornbeam.frontends.java.names import Malformed, field_type, is_reference, prototype, width

REFERENCE = -1  # as `pushes`: one slot, with a value that this instruction defines


class Instruction(NamedTuple):
    """Counts are in slots, of which a long or a double takes two."""

    action: str  # empty if it only moves primitives
    pops: int
    pushes: int
    operand: Any = None
    jumps: tuple[int, ...] = ()
    continues: bool = True


def _table() -> dict[int, tuple[int, Instruction]]:
    """Return the length and meaning of each opcode whose operands do not matter."""
    table: dict[int, tuple[int, Instruction]] = {}

    def plain(first: int, effects: str, length: int = 1) -> None:
        """Give each opcode from `first` on two digits: the slots that it pops and pushes."""
        for opcode, digits in enumerate(effects.split(), first):
            table[opcode] = length, Instruction("", *divmod(int(digits), 10))

    plain(0, "00 01" + " 01" * 7 + " 02 02 01 01 01 02 02")  # nop, constants
    plain(16, "01", 2)  # bipush
    plain(17, "01", 3)  # sipush
    plain(21, "01 02 01 02", 2)  # iload ... dload
    plain(26, "01 " * 4 + "02 " * 4 + "01 " * 4 + "02 " * 4)
    plain(46, "21 22 21 22 21 21 21 21")  # iaload ... saload
    plain(54, "10 20 10 20", 2)  # istore ... dstore
    plain(59, "10 " * 4 + "20 " * 4 + "10 " * 4 + "20 " * 4)
    plain(79, "30 40 30 40 30 30 30 30 10 20")  # iastore ... sastore, pop, pop2
    plain(96, "21 42 " * 10 + "11 22 11 22" + " 21 32" * 3 + " 21 42" * 3)  # arithmetic
    plain(132, "00", 3)  # iinc
    plain(133, "12 11 12 21 21 22 11 12 12 21 22 21 11 11 11 41 21 21 41 41")  # i2l ... dcmpg
    plain(190, "11")  # arraylength
    plain(193, "11", 3)  # instanceof
    plain(194, "10 10")  # monitorenter, monitorexit
    for slot in range(4):
        table[42 + slot] = 1, Instruction("get_local", 0, 1, slot)
        table[75 + slot] = 1, Instruction("set_local", 1, 0, slot)
    # dup ... swap, as the order in which they push the slots that they pop
    for opcode, digits in enumerate(["00", "101", "2012", "0101", "12012", "230123", "10"], 89):
        order = tuple(map(int, digits))
        table[opcode] = 1, Instruction("shuffle", max(order) + 1, len(order), order)
    for opcode, pops in enumerate([1, 2, 1, 2, 1, 0], 172):  # ireturn ... return
        table[opcode] = 1, Instruction("return" * (opcode == 176), pops, 0, continues=False)
    table[50] = 1, Instruction("get_element", 2, REFERENCE)
    table[83] = 1, Instruction("set_element", 3, 0)
    table[191] = 1, Instruction("throw", 1, 0, continues=False)
    return table


_SIMPLE = _table()
_BRANCH_POPS = dict.fromkeys([*range(153, 159), 198, 199], 1) | dict.fromkeys(range(159, 167), 2)
_FIELD_ACTIONS = {178: "get_static", 179: "set_static", 180: "get_field", 181: "set_field"}
_CALL_KINDS = {182: "virtual", 183: "special", 184: "static", 185: "virtual"}
_ARRAYS = dict(enumerate(["boolean", "char", "float", "double", "byte", "short", "int", "long"], 4))
_LOCAL_ACCESS = {25: ("get_local", 0, 1), 58: ("set_local", 1, 0), 169: ("ret", 0, 0)}


def decode(code: bytes, pool: Pool) -> dict[int, Instruction]:
    """Return the instructions by their offsets, in order."""
    instructions, at = {}, 0
    try:
        while at < len(code):
            length, instructions[at] = _SIMPLE.get(code[at]) or _with_operands(code, at, pool)
            at += length
    except (IndexError, struct.error):
        raise Malformed(f"the instruction at offset {at} is truncated") from None
    return instructions


def _with_operands(code: bytes, at: int, pool: Pool) -> tuple[int, Instruction]:
    opcode = code[at]
    if opcode in _LOCAL_ACCESS:
        return 2, Instruction(*_LOCAL_ACCESS[opcode], code[at + 1], continues=opcode != 169)
    if opcode == 18:
        return 2, _constant(code[at + 1], pool)
    if opcode == 188 and code[at + 1] in _ARRAYS:
        return 2, Instruction("new_array", 1, REFERENCE, (f"{_ARRAYS[code[at + 1]]}[]", 1))
    if opcode in (170, 171):
        return _switch(code, at)
    if opcode > 201 or opcode == 188:
        raise Malformed(f"there is an unknown instruction at offset {at}")
    index = code[at + 1] << 8 | code[at + 2]
    if opcode in _CALL_KINDS:
        member, kind = pool.member(index), _CALL_KINDS[opcode]
        _, result, slots = prototype(member.descriptor)
        call = Instruction("call", slots[-1] + (kind != "static"), _pushes(result), (kind, member))
        return 5 if opcode == 185 else 3, call
    if opcode in _FIELD_ACTIONS:
        member, base = pool.member(index), int(opcode >= 180)
        type = field_type(member.descriptor)
        pops, pushes = (base + width(type), 0) if opcode % 2 else (base, _pushes(type))
        return 3, Instruction(_FIELD_ACTIONS[opcode], pops, pushes, member)
    if opcode in _BRANCH_POPS:
        target = at + struct.unpack_from(">h", code, at + 1)[0]
        return 3, Instruction("", _BRANCH_POPS[opcode], 0, None, (target,))
    return _rarer(code, at, index, pool)


def _rarer(code: bytes, at: int, index: int, pool: Pool) -> tuple[int, Instruction]:
    match opcode := code[at]:
        case 19 | 20:
            return 3, _constant(index, pool)
        case 167 | 168 | 200 | 201:  # goto and jsr, near and far
            layout, length = (">h", 3) if opcode < 200 else (">i", 5)
            jumps, is_jsr = (
                (at + struct.unpack_from(layout, code, at + 1)[0],),
                opcode in (168, 201),
            )
            return length, Instruction("jsr" * is_jsr, 0, int(is_jsr), None, jumps, False)
        case 186:
            site = pool.dynamic(index)
            _, result, slots = prototype(site.descriptor)
            return 5, Instruction("dynamic_call", slots[-1], _pushes(result), site)
        case 187:
            return 3, Instruction("new", 0, REFERENCE, pool.type(index))
        case 189:
            return 3, Instruction("new_array", 1, REFERENCE, (f"{pool.type(index)}[]", 1))
        case 192:
            return 3, Instruction("cast", 1, REFERENCE, pool.type(index))
        case 197 if 0 < (depth := code[at + 3]) <= pool.type(index).count("[]"):
            return 4, Instruction("new_array", depth, REFERENCE, (pool.type(index), depth))
        case 196 if (widened := code[at + 1]) in _LOCAL_ACCESS:
            slot = code[at + 2] << 8 | code[at + 3]
            return 4, Instruction(*_LOCAL_ACCESS[widened], slot, continues=widened != 169)
        case 196 if code[at + 1] in (21, 22, 23, 24, 54, 55, 56, 57, 132):
            length, instruction = _SIMPLE[code[at + 1]]
            return 2 * length, instruction
    raise Malformed(f"there is an unknown instruction at offset {at}")


def _pushes(type: str) -> int:
    return REFERENCE if is_reference(type) else width(type)


def _constant(index: int, pool: Pool) -> Instruction:
    tag = pool.tag(index)
    if tag in (Tag.INTEGER, Tag.FLOAT, Tag.LONG, Tag.DOUBLE):
        return Instruction("", 0, 1 + (tag >= Tag.LONG))
    pushes = (
        _pushes(field_type(pool.dynamic(index).descriptor)) if tag == Tag.DYNAMIC else REFERENCE
    )
    return Instruction("constant", 0, pushes, index)


def _switch(code: bytes, at: int) -> tuple[int, Instruction]:
    start = (at + 4) & ~3
    default, first = struct.unpack_from(">ii", code, start)
    if code[at] == 170:  # a range of values, and an offset for each
        words, step = struct.unpack_from(">i", code, start + 8)[0] - first + 2, 1
    else:  # pairs of a value and an offset
        words, step = 2 * first, 2
    offsets = struct.unpack_from(f">{words}i", code, start + 8)[1::step]
    jumps = tuple({at + offset for offset in (default, *offsets)})
    return start + 8 + 4 * words - at, Instruction("", 1, 0, None, jumps, False)
