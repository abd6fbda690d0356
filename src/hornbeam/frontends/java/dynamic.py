"""Constants, and the call sites that bootstrap methods link: lambdas, concatenation, records."""

from collections.abc import Sequence
from functools import partial

from hornbeam.frontends.java import classfile as cf
from hornbeam.frontends.java import models
from hornbeam.frontends.java.classfile import Class, Method
from hornbeam.frontends.java.constants import Dynamic, Handle, Tag
from hornbeam.frontends.java.facts import NOTHING, Body, Call, Variable
from hornbeam.frontends.java.names import (
    OBJECT,
    STRING,
    Malformed,
    Member,
    field_type,
    is_reference,
    prototype,
)

_BOXES = {
    "boolean": ("Boolean", "Z"),
    "byte": ("Byte", "B"),
    "char": ("Character", "C"),
    "double": ("Double", "D"),
    "float": ("Float", "F"),
    "int": ("Integer", "I"),
    "long": ("Long", "J"),
    "short": ("Short", "S"),
}
_UNBOXED = {f"java.lang.{box}": primitive for primitive, (box, _) in _BOXES.items()}
_SERIALIZABLE, _MARKERS, _BRIDGES = 1, 2, 4  # the flags of `altMetafactory`
_TO_STRING = Member(OBJECT, "toString", "()Ljava/lang/String;")


def constant(body: Body, index: int, target: Variable) -> None:
    pool = body.method.owner.pool
    match pool.tag(index):
        case Tag.STRING:
            models.string_constant(body, target)
        case Tag.CLASS:
            models.class_object(body, target)
            named = body.hierarchy.classes.find(pool.type(index))
            if named and named.flags & cf.ENUM:  # as `EnumSet.allOf` would by reflection
                body.initialise(named.name)
        case Tag.DYNAMIC:
            _unknown(body, body.method.owner.bootstrap(pool.dynamic(index).bootstrap)[0], target)
        case Tag.METHOD_HANDLE | Tag.METHOD_TYPE:
            body.unmodelled("reflection", "a constant for a method handle or type")
        case _:
            raise Malformed(f"constant {index} cannot be loaded")


def call(body: Body, site: Dynamic, arguments: list[Variable], result: Variable) -> None:
    bootstrap, constants = body.method.owner.bootstrap(site.bootstrap)
    match bootstrap.member.owner:
        case "java.lang.invoke.LambdaMetafactory":
            made = _lambda_class(body, site, constants)
            body.need(made.name)
            body.initialise(made.name)
            closure = body.new(made.name, result)
            for number, captured in enumerate(arguments):
                body.add("store", closure, f"{made.name}.captured{number}", captured)
        case "java.lang.invoke.StringConcatFactory":
            _concatenate(body, prototype(site.descriptor).parameters, arguments, result)
        case "java.lang.runtime.ObjectMethods" if arguments:
            getters = [body.method.owner.pool.handle(each).member for each in constants[2:]]
            _record_method(body, site.name, getters, arguments, result)
        case "java.lang.runtime.SwitchBootstraps":
            pass  # it gives the number of a case, and the casts follow in the bytecode
        case _:
            _unknown(body, bootstrap, NOTHING)


def _unknown(body: Body, bootstrap: Handle, result: Variable) -> None:
    """The application's own bootstrap method runs, but we do not know on what."""
    body.unmodelled("dynamic", f"{bootstrap.member.owner}.{bootstrap.member.name}")
    if bootstrap.kind == "static" and bootstrap.member.owner in body.hierarchy.classes.application:
        body.call(Call("static", bootstrap.member, result=result))


def _concatenate(
    body: Body, types: Sequence[str], parts: Sequence[Variable], result: Variable
) -> None:
    result = body.new(STRING, result)
    for type, part in zip(types, parts, strict=True):
        body.add("concatenate", result, part)
        if part and type != STRING:
            body.call(Call("virtual", _TO_STRING, part, result=(text := body.variable())))
            body.add("concatenate", result, text)


def _record_method(
    body: Body, name: str, fields: list[Member], records: list[Variable], result: Variable
) -> None:
    fields = [each for each in fields if is_reference(field_type(each.descriptor))]
    names = [body.hierarchy.field(each)[1] for each in fields]
    components = [body.load(records[0], each) for each in names]
    if name == "toString":
        _concatenate(body, [field_type(each.descriptor) for each in fields], components, result)
        return
    method = Member(OBJECT, name, "(Ljava/lang/Object;)Z" if name == "equals" else "()I")
    for field, component in zip(names, components, strict=True):
        others = [body.load(other, field) for other in records[1:]]
        body.call(Call("virtual", method, component, others))


def _lambda_class(body: Body, site: Dynamic, constants: Sequence[int]) -> Class:
    """Make the class that the JVM would: its methods pass their arguments on to the target."""
    host, pool = body.method.owner, body.method.owner.pool
    name = f"{host.name}$$Lambda${pool.rank(site.index_in_pool)}"
    if known := body.hierarchy.classes.find(name):
        return known
    if len(constants) < 3:
        raise Malformed("a lambda lacks its bootstrap arguments")
    interfaces, descriptors = [prototype(site.descriptor).result], [pool.method_type(constants[0])]
    extra = iter(constants[3:])
    flags = pool.integer(next(extra)) if constants[3:] else 0
    interfaces += ["java.io.Serializable"] * (flags & _SERIALIZABLE)
    for flag, found, read in (
        (_MARKERS, interfaces, pool.type),
        (_BRIDGES, descriptors, pool.method_type),
    ):
        count = pool.integer(next(extra, 0)) if flags & flag else 0
        found.extend(read(next(extra, 0)) for _ in range(count))

    made = Class(name, host.origin, pool, cf.SYNTHETIC, OBJECT, interfaces, host.is_application)
    target, exact = pool.handle(constants[1]), pool.method_type(constants[2])
    forward = partial(_forward, site, target, exact, body.line)
    for each in descriptors:
        method = Method(made, site.name, each, cf.PUBLIC | cf.SYNTHETIC, made_by=forward)
        made.methods[site.name, each] = method
    body.hierarchy.classes.define(made)
    return made


def _forward(site: Dynamic, target: Handle, exact: str, line: int, body: Body) -> None:
    body.line = line
    kind, member = target
    captured, passed = prototype(site.descriptor).parameters, prototype(exact).parameters
    wanted, result_type, _ = prototype(member.descriptor)
    has_receiver = kind in ("virtual", "special")
    wanted = (member.owner,) * has_receiver + wanted
    if len(captured) + len(passed) != len(wanted) or len(passed) != len(body.parameters):
        raise Malformed("a lambda does not fit the method that it calls")

    values = [
        body.load(body.this, f"{body.method.owner.name}.captured{k}")
        if is_reference(t)
        else NOTHING
        for k, t in enumerate(captured)
    ]
    # The interface's method is erased, so its arguments are cast.
    values += [v and body.only(v, t) for v, t in zip(body.parameters, passed, strict=True)]
    values = [_convert(body, *each) for each in zip(values, captured + passed, wanted, strict=True)]
    if kind == "new":
        result, result_type = models.instantiate(body, member.owner), member.owner
        models.invoke(body, Call("special", member, result, values))
    else:
        result = body.variable() if is_reference(result_type) else NOTHING
        receiver = values.pop(0) if has_receiver else NOTHING
        models.invoke(body, Call(kind, member, receiver, values, result))
    returned = _convert(body, result, result_type, prototype(body.method.descriptor).result)
    body.add("returns", body.label, returned)


def _convert(body: Body, value: Variable, given: str, wanted: str) -> Variable:
    """Box or unbox, if the types call for it."""
    if given in _BOXES and is_reference(wanted):
        box, letter = _BOXES[_UNBOXED.get(wanted, given)]
        value_of = Member(f"java.lang.{box}", "valueOf", f"({letter})Ljava/lang/{box};")
        body.call(Call("static", value_of, result=(value := body.variable())))
    elif is_reference(given) and wanted in _BOXES:
        is_number = wanted not in ("boolean", "char") and given != "java.lang.Character"
        primitive = wanted if is_number else _UNBOXED.get(given, wanted)
        box, letter = _BOXES[primitive]
        owner = "java.lang.Number" if is_number else f"java.lang.{box}"
        body.call(Call("virtual", Member(owner, f"{primitive}Value", f"(){letter}"), value))
    return value if is_reference(wanted) else NOTHING
