"""Writes the facts of one method."""

from bisect import bisect_right
from functools import cached_property
from typing import Any

from hornbeam.frontends.java import dynamic, models
from hornbeam.frontends.java.bytecode import decode
from hornbeam.frontends.java.classfile import NATIVE, Code, Handler, Method, reading
from hornbeam.frontends.java.elements import element_types
from hornbeam.frontends.java.facts import ELEMENT, NOTHING, Body, Call, Facts, Variable
from hornbeam.frontends.java.frames import Frames, Value, definitions_in
from hornbeam.frontends.java.names import OBJECT, prototype


def translate(facts: Facts, method: Method) -> Body:
    with reading(method.owner.origin, f"the method {method.label}"):
        body = Body(facts, method)
        body.declare(prototype(method.descriptor).parameters)
        if model := method.made_by or models.body_of(method):
            model(body)
        elif method.flags & NATIVE:
            models.unknown_native(body)
        elif code := method.code():
            _Translation(body, code).run()
        return body


class _Translation:
    def __init__(self, body: Body, code: Code) -> None:
        self._body, self._code = body, code
        slots = prototype(body.method.descriptor).slots
        self._parameters = {0: body.this} if body.this else {}
        for slot, variable in zip(slots, body.parameters, strict=False):
            if variable:
                self._parameters[slot + bool(body.this)] = variable
        self._instructions = decode(code.instructions, body.method.owner.pool)
        self._frames = Frames(self._instructions, code.handlers, list(self._parameters))
        self._variables = {1 << k: each for k, each in enumerate(self._parameters.values())}
        self._variables[0] = NOTHING
        self._catchers: dict[tuple[Handler, ...], Variable] = {(): body.thrown}
        self._line_starts = [start for start, _ in code.lines]
        self._returned: Value = 0

    @cached_property
    def _element_types(self) -> dict[int, set[str]]:
        return element_types(self._body.method, self._instructions, self._frames)

    def run(self) -> None:
        body, frames, handlers = self._body, self._frames, self._code.handlers
        self._move_to(0)
        self._name_parameters()
        for at, operands in sorted(frames.operands.items()):
            self._move_to(at)
            instruction = self._instructions[at]
            if handlers:
                body.catcher = self._catcher(tuple(h for h in handlers if h.start <= at < h.end))
            target = self._variable(frames.defined.get(at, 0))
            self._statement(at, instruction.action, instruction.operand, operands, target)
        for type, target in dict.fromkeys((each.type, each.target) for each in handlers):
            self._move_to(target)
            models.catch_from_the_jvm(body, self._variable(frames.caught.get(target, 0)), type)
        body.add("returns", body.label, self._variable(self._returned))

    def _move_to(self, at: int) -> None:
        position = bisect_right(self._line_starts, at)
        self._body.line = self._code.lines[position - 1][1] if position else 0

    def _variable(self, value: Value) -> Variable:
        """Each definition has a variable, and so has each set of them that is used."""
        if value not in self._variables:
            variable = self._variables[value] = self._body.variable()
            for definition in definitions_in(value) if value.bit_count() > 1 else ():
                self._body.add("move", variable, self._variable(definition))
        return self._variables[value]

    def _catcher(self, handlers: tuple[Handler, ...]) -> Variable:
        """Return the variable for what is thrown under these handlers, which try it in turn."""
        body = self._body
        for first in reversed(range(len(handlers)) if handlers not in self._catchers else ()):
            if handlers[first:] not in self._catchers:
                thrown = self._catchers[handlers[first:]] = body.variable()
                type = handlers[first].type
                caught = self._variable(self._frames.caught[handlers[first].target])
                if type is None:
                    body.add("move", caught, thrown)
                else:
                    body.add("only", caught, thrown, type)
                    body.add("except", self._catchers[handlers[first + 1 :]], thrown, type)
        return self._catchers[handlers]

    def _statement(
        self, at: int, action: str, operand: Any, values: list[Value], target: Variable
    ) -> None:
        body, variable = self._body, self._variable
        match action:
            case "call":
                kind, member = operand
                receiver = NOTHING if kind == "static" else variable(values[0])
                arguments = self._arguments(member.descriptor, values)
                models.invoke(body, Call(kind, member, receiver, arguments, target))
            case "get_field" if target:
                body.add("load", target, variable(values[0]), body.hierarchy.field(operand)[1])
            case "set_field" if values[-1]:
                field = body.hierarchy.field(operand)[1]
                body.add("store", variable(values[0]), field, variable(values[-1]))
            case "get_static" | "set_static":
                owner, field = body.hierarchy.field(operand)
                body.need(operand.owner)
                body.initialise(owner)
                body.add("load_static", target, field, body.label)
                body.add("store_static", field, variable(values[0]) if values else NOTHING)
                if target:
                    models.read_static(body, owner, operand, target)
            case "set_local" if body.method.owner.is_application:
                if name := self._local_name(operand, self._frames.following[at], at):
                    body.name(variable(values[0]), name)
            case "return":
                self._returned |= values[0]
            case "throw":
                body.add("move", body.catcher, variable(values[0]))
            case "new":
                models.instantiate(body, operand, target)
            case "new_array":
                type, depth = operand
                array = body.new(type, target)
                for level in range(1, depth):
                    outer, array = array, body.new(type[: -2 * level])
                    body.add("store_element", outer, array)
            case "get_element":
                self._get_element(at, variable(values[0]), target)
            case "set_element" if values[2]:
                body.add("store_element", variable(values[0]), variable(values[2]))
            case "cast":
                source = variable(values[0]) or body.variable()
                body.need(operand)
                body.add("cast", body.site(), source, operand)
                body.add("only", target, source, operand)
            case "constant":
                dynamic.constant(body, operand, target)
            case "dynamic_call":
                dynamic.call(body, operand, self._arguments(operand.descriptor, values), target)

    def _get_element(self, at: int, array: Variable, target: Variable) -> None:
        """Keep to the declared type, as an array that reflection made may hold anything."""
        types = self._element_types[at]
        if OBJECT in types:
            self._body.add("load", target, array, ELEMENT)
            return
        element = self._body.load(array, ELEMENT)
        for type in sorted(types):
            self._body.add("only", target, element, type)

    def _arguments(self, descriptor: str, values: list[Value]) -> list[Variable]:
        *starts, size = prototype(descriptor).slots
        return [self._variable(values[start - size]) for start in starts]

    def _name_parameters(self) -> None:
        body = self._body
        if not body.method.owner.is_application:
            return
        names = dict(zip(body.parameters, body.method.parameter_names(), strict=False))
        names[body.this] = "this"
        for slot, variable in self._parameters.items():
            body.name(variable, names.get(variable) or self._local_name(slot, 0) or f"local{slot}")

    def _local_name(self, slot: int, *offsets: int) -> str | None:
        """A table that leaves a slot out marks it as the compiler's own."""
        if not self._code.locals:
            return f"local{slot}"
        in_slot = [each for each in self._code.locals if each.slot == slot]
        return next((e.name for at in offsets for e in in_slot if e.start <= at < e.end), None)
