"""What the JVM does without bytecode, and what we decline to follow."""

import re
from collections.abc import Callable
from functools import cache

from hornbeam.frontends.java import classfile as cf
from hornbeam.frontends.java.classfile import Method
from hornbeam.frontends.java.facts import ELEMENT, NOTHING, Body, Call, Variable
from hornbeam.frontends.java.names import (
    CLASS,
    OBJECT,
    STRING,
    UNKNOWN_ARRAY,
    Member,
    is_reference,
    prototype,
)

THREAD, _SYSTEM = "java.lang.Thread", "java.lang.System"
# Static fields of our own, for what the JVM keeps.
_THREADS, _ENUMS, _INTERNED = "<jvm>.threads", "<jvm>.enums", "<jvm>.interned"
_RAISED_BY_THE_JVM = [
    "ArithmeticException",
    "ArrayIndexOutOfBoundsException",
    "ArrayStoreException",
    "ClassCastException",
    "CloneNotSupportedException",
    "ExceptionInInitializerError",
    "IllegalMonitorStateException",
    "InterruptedException",
    "NegativeArraySizeException",
    "NoClassDefFoundError",
    "NullPointerException",
    "OutOfMemoryError",
    "StackOverflowError",
]
_REFLECTION = re.compile(
    r"""java\.lang\.invoke\.(MethodHandle|MethodType|\w*CallSite|\w*Factory|LambdaMeta).*
    | java\.lang\.reflect\.(Method|Constructor|Field|Proxy|Executable|AccessibleObject)\..*
    | java\.lang\.Class\.(forName|newInstance|get(Declared|Enclosing)?(Method|Constructor|Field)s?
        |get(Declared)?Annotation.*|getGeneric.*|getTypeParameters|getRecordComponents)
    | java\.lang\.ClassLoader\.(load|define)Class
    | java\.util\.ServiceLoader\.(iterator|stream|findFirst)
    | java\.io\.ObjectInputStream\.read(Object|Unshared)
    | .*\.misc\.Unsafe\.allocateInstance""",
    re.VERBOSE,
)


def string_constant(body: Body, target: Variable = NOTHING) -> Variable:
    return body.new(STRING, target, "a string constant")


def class_object(body: Body, target: Variable = NOTHING) -> Variable:
    return body.new(CLASS, target, "a class object")


def instantiate(body: Body, type: str, target: Variable = NOTHING) -> Variable:
    body.need(type)
    body.initialise(type)
    target, ancestors = body.new(type, target), body.hierarchy.ancestors(type)
    if ancestors[0].flags & cf.ENUM:
        # `EnumSet`, `EnumMap` and `valueOf` get the constants by calling `values` reflectively.
        body.add("store_static", _ENUMS, target)
        enum = body.method.owner.name
        body.run_once(body.method.owner.methods.get(("values", f"()[L{enum.replace('.', '/')};")))
    if any(each.is_application and ("finalize", "()V") in each.methods for each in ancestors):
        body.call(Call("virtual", Member(type, "finalize", "()V"), target))
    return target


def read_static(body: Body, owner: str, field: Member, target: Variable) -> None:
    """Add what the JVM itself has put in the field."""
    declaring = body.hierarchy.classes.find(owner)
    if declaring and field.name in declaring.constant_fields:
        string_constant(body, target)
    if (owner == _SYSTEM and field.name != "security") or field.name == "javaLangAccess":
        # Start-up reaches much of the library, so it is left out for a program that cannot tell.
        body.run_once(body.hierarchy.resolve(Member(_SYSTEM, "initPhase1", "()V")))


def catch_from_the_jvm(body: Body, caught: Variable, type: str | None) -> None:
    """Nearly any instruction can raise these, so every handler gets those that fit."""
    fitting = [
        raised
        for name in _RAISED_BY_THE_JVM
        if body.hierarchy.inherits(raised := f"java.lang.{name}", type or OBJECT)
    ]
    for raised in fitting if caught else ():
        body.new(raised, caught, f"a {raised} from the JVM")
    if fitting:
        body.add("store", caught, "java.lang.Throwable.detailMessage", string_constant(body))
    body.need(type or OBJECT)


def invoke(body: Body, call: Call) -> None:
    """Write a call, and the effect of a method that is summarised where it is called."""
    resolved = body.hierarchy.resolve(call.member)
    if resolved and (
        summary := _summary_of(resolved.owner.name, resolved.name, resolved.descriptor)
    ):
        summary(body, call)
    body.call(call)


def body_of(method: Method) -> Callable[[Body], None] | None:
    is_set_up = method.flags & cf.NATIVE and method.name in ("registerNatives", "initIDs")
    if is_set_up or _summary_of(method.owner.name, method.name, method.descriptor):
        return _nothing
    return _BODIES.get(f"{method.owner.name}.{method.name}")


def unknown_native(body: Body) -> None:
    """Report it. If it returns a plain value, at least there is such a value."""
    body.unmodelled("native", body.label)
    result = prototype(body.method.descriptor).result
    element = result.removesuffix("[]")
    if is_reference(result) and (element in (STRING, CLASS) or not is_reference(element)):
        made = class_object(body) if result == CLASS else body.new(result)
        body.add("returns", body.label, made)
        if element != result and is_reference(element):
            content = class_object(body) if element == CLASS else body.new(element)
            body.add("store_element", made, content)


# Summaries. One body for all callers would mix every array in the program with every other.


@cache
def _summary_of(owner: str, name: str, descriptor: str) -> Callable[[Body, Call], None] | None:
    match owner, name:
        case "java.lang.System", "arraycopy":
            return _copy_elements
        case "java.lang.Object", "clone":
            return lambda body, call: body.add("move", call.result, call.receiver)
        case "java.util.Arrays", "copyOf" | "copyOfRange" if re.match(r"\(\[L.*I\)", descriptor):
            return lambda body, call: body.add("move", call.result, call.arguments[0])
        case "java.lang.reflect.Array", "newInstance":
            return _new_array
        case "java.lang.invoke.VarHandle", _ if descriptor.startswith("([Ljava/lang/Object;)"):
            return _access_any_field
        case "jdk.internal.misc.Unsafe" | "sun.misc.Unsafe", _ if re.match(
            r"(get|put|(weakC|c)ompareAnd).*(Reference|Object)", name
        ):
            return _access_any_field
    return _reflect if _REFLECTION.fullmatch(f"{owner}.{name}") else None


def _copy_elements(body: Body, call: Call) -> None:
    body.add("store_element", call.arguments[2], body.load(call.arguments[0], ELEMENT))


def _new_array(body: Body, call: Call) -> None:
    array = body.new(UNKNOWN_ARRAY, call.result)
    if "[I" in call.member.descriptor:  # of several dimensions
        body.add("store_element", array, array)


def _access_any_field(body: Body, call: Call) -> None:
    """The first argument is the object, and the last is the value to write, if there is one."""
    parameters, result, _ = prototype(call.member.descriptor)
    is_read = not re.search("[sS]et|put|Swap|Exchange|getAnd", call.member.name)
    values = 0 if is_read else 2 if "ompareAnd" in call.member.name else 1
    if len(parameters) <= values:  # a handle for a static field
        if any(map(is_reference, (*parameters, result))):
            _reflect(body, call)
        return
    if values:
        body.add("store_any", call.arguments[0], call.arguments[-1])
    if call.result:
        body.add("load_any", loaded := body.variable(), call.arguments[0])
        body.add("only", call.result, loaded, result)


def _reflect(body: Body, call: Call) -> None:
    body.unmodelled("reflection", f"{call.member.owner}.{call.member.name}")


# Bodies.


def _nothing(body: Body) -> None:
    pass


def _start_thread(body: Body) -> None:
    body.add("store_static", _THREADS, body.this)
    body.catcher = uncaught = body.variable()
    body.call(Call("virtual", Member(THREAD, "run", "()V"), body.this))
    body.catcher = NOTHING
    dispatch = Member(THREAD, "dispatchUncaughtException", "(Ljava/lang/Throwable;)V")
    body.call(Call("special", dispatch, body.this, [body.only(uncaught, "java.lang.Throwable")]))


def _current_thread(body: Body) -> None:
    group = body.new("java.lang.ThreadGroup", name="the main thread's group")
    body.call(Call("special", Member("java.lang.ThreadGroup", "<init>", "()V"), group))
    main = body.new(THREAD, name="the main thread")
    constructor = Member(THREAD, "<init>", "(Ljava/lang/ThreadGroup;Ljava/lang/String;)V")
    body.call(Call("special", constructor, main, [group, string_constant(body)]))
    body.add("store_static", _THREADS, main)
    body.add("returns", body.label, body.load_static(_THREADS))


def _enter_continuation(body: Body) -> None:
    enter = Member(body.method.owner.name, "enter", "(Ljdk/internal/vm/Continuation;Z)V")
    body.call(Call("static", enter, arguments=body.parameters[:1]))


def _add_shutdown_hook(body: Body) -> None:
    body.call(Call("virtual", Member(THREAD, "start", "()V"), body.parameters[0]))


def _intern(body: Body) -> None:
    body.add("store_static", _INTERNED, body.this)
    body.add("returns", body.label, string_constant(body, body.load_static(_INTERNED)))


def _enum_constants(body: Body) -> None:
    constants = body.new(UNKNOWN_ARRAY)
    body.add("store_element", constants, body.load_static(_ENUMS))
    body.add("returns", body.label, constants)


def _set_stream(field: str) -> Callable[[Body], None]:
    return lambda body: body.add("store_static", f"java.lang.System.{field}", body.parameters[0])


_BODIES: dict[str, Callable[[Body], None]] = {
    "java.lang.Object.getClass": lambda body: body.add("returns", body.label, class_object(body)),
    "java.lang.Object.hashCode": _nothing,
    "java.lang.Thread.start0": _start_thread,
    "java.lang.Thread.currentThread": _current_thread,
    "java.lang.Thread.currentCarrierThread": _current_thread,
    "java.lang.Thread.setCurrentThread": lambda b: b.add("store_static", _THREADS, b.parameters[0]),
    "jdk.internal.vm.Continuation.enterSpecial": _enter_continuation,
    "java.lang.Runtime.addShutdownHook": _add_shutdown_hook,
    "java.lang.String.intern": _intern,
    "java.lang.Class.getEnumConstantsShared": _enum_constants,
    "java.lang.System.setIn0": _set_stream("in"),
    "java.lang.System.setOut0": _set_stream("out"),
    "java.lang.System.setErr0": _set_stream("err"),
}
