"""Extracts a program's facts. The rules in loading.dl say which methods to read."""

import os
from collections.abc import Sequence
from functools import partial

from hornbeam.api import load
from hornbeam.errors import HornbeamError, did_you_mean, printable
from hornbeam.frontends.java import classfile as cf
from hornbeam.frontends.java import models
from hornbeam.frontends.java.classfile import Class, Method, reading
from hornbeam.frontends.java.classpath import ClassPath
from hornbeam.frontends.java.facts import ELEMENT, NOTHING, Body, Call, Facts
from hornbeam.frontends.java.hierarchy import Hierarchy
from hornbeam.frontends.java.names import (
    OBJECT,
    STRING,
    UNKNOWN_ARRAY,
    Member,
    field_type,
    is_reference,
)
from hornbeam.frontends.java.translate import translate

FOLDER = os.path.dirname(__file__)
JVM = "<jvm>"  # the class of the methods that start the program


def extract(classes: ClassPath, mains: Sequence[str]) -> Facts:
    facts = Facts(Hierarchy(classes))
    rows, reader = facts.rows, _Reader(facts)
    rows["entry"] = [(facts.label(_launcher(facts.hierarchy, mains)),)]
    functors = {name: getattr(reader, name) for name in ("length", "item", "owner", "select")}
    rules = load(os.path.join(FOLDER, "loading.dl"), functors=functors)
    try:
        # One thread, so that every run numbers the variables alike.
        rows["dispatch"] = list(rules.run({"entry": rows["entry"]}, threads=1)["dispatch"])
    except HornbeamError as error:
        raise (error.__cause__ if isinstance(error.__cause__, HornbeamError) else error) from None

    for each in classes.application.values():
        for method in each.methods.values():
            facts.label(method)
    rows["method"] = [(label, m.owner.name, m.name) for label, m in facts.methods.items()]
    rows["application"] = [(label,) for label, m in facts.methods.items() if m.owner.is_application]
    created = list(dict.fromkeys(str(type) for _, type in rows["object"]))
    rows["slot"] = [(type, *slot) for type in created for slot in _slots(facts.hierarchy, type)]
    tested = {row[2] for name in ("only", "slot") for row in rows[name]}
    rows["extends"] += [(UNKNOWN_ARRAY, t) for t in sorted(map(str, tested)) if t.endswith("[]")]
    return facts


class _Reader:
    """The functors of loading.dl."""

    def __init__(self, facts: Facts) -> None:
        self._facts = facts
        self._lists: dict[tuple[str, str], list[str]] = {}

    def length(self, list: str, key: str) -> int:
        return len(self._list(list, key))

    def item(self, list: str, key: str, position: int) -> str:
        return self._list(list, key)[position]

    def owner(self, signature: str) -> str:
        owner = self._facts.signatures[signature].owner
        return OBJECT if owner.endswith("[]") else owner

    def select(self, type: str, signature: str) -> str | None:
        method = self._facts.hierarchy.select(type, self._facts.signatures[signature])
        return self._facts.label(method) if method else None

    def _list(self, name: str, key: str) -> list[str]:
        facts = self._facts
        if (name, key) in self._lists:
            pass
        elif name == "extends":
            self._lists[name, key] = facts.hierarchy.supertypes(key)
            facts.rows["extends"] += [(key, each) for each in self._lists[name, key]]
        else:
            for use, items in translate(facts, facts.methods[key]).uses.items():
                self._lists[use, key] = list(items)
        return self._lists[name, key]


def _slots(hierarchy: Hierarchy, type: str) -> list[tuple[str, str]]:
    if type.endswith("[]"):
        slots = [(ELEMENT, OBJECT if type == UNKNOWN_ARRAY else type[:-2])]
    else:
        slots = []
        for owner in hierarchy.ancestors(type):
            with reading(owner.origin):
                slots += [
                    (f"{owner.name}.{name}", field_type(descriptor))
                    for (name, descriptor), flags in owner.fields.items()
                    if not flags & cf.STATIC
                ]
    return [(field, content) for field, content in slots if is_reference(content)]


def _launcher(hierarchy: Hierarchy, names: Sequence[str]) -> Method:
    mains = [_main_of(hierarchy, name.replace("/", ".")) for name in names]
    host = mains[0][1].owner
    owner = Class(JVM, host.origin, host.pool, cf.SYNTHETIC, OBJECT, [], is_application=False)
    return Method(owner, "start", "()V", cf.STATIC, made_by=partial(_launch, mains))


def _main_of(hierarchy: Hierarchy, name: str) -> tuple[str, Method]:
    """Since Java 21, `main` need be neither static nor take arguments."""
    application = hierarchy.classes.application
    if not hierarchy.classes.find(name):
        alike = [each for each in application if each.endswith(f".{name}")]
        advice = did_you_mean(alike[0] if alike else name, application, "give its full name")
        raise HornbeamError(printable(f"error: there is no class `{name}`; {advice}"))
    for descriptor in ("([Ljava/lang/String;)V", "()V"):
        method = hierarchy.resolve(Member(name, "main", descriptor))
        if method and not method.flags & cf.PRIVATE:
            return name, method
    raise HornbeamError(printable(f"error: the class `{name}` has no `main` method"))


def _launch(mains: list[tuple[str, Method]], body: Body) -> None:
    arguments = body.new(f"{STRING}[]", name="the array of arguments")
    body.add("store_element", arguments, body.new(STRING, name="an argument of the program"))
    for name, method in mains:
        body.initialise(name)
        kind, receiver = "static", NOTHING
        if not method.flags & cf.STATIC:
            kind, receiver = "virtual", models.instantiate(body, name)
            body.call(Call("special", Member(name, "<init>", "()V"), receiver))
        body.call(Call(kind, Member(name, "main", method.descriptor), receiver, [arguments]))
