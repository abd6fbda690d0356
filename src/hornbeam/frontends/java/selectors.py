"""How users name methods and variables: `Cart.add`, `shop.Cart.add(Item,int):count:12`."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from hornbeam.errors import HornbeamError, did_you_mean, printable
from hornbeam.frontends.java.classfile import Method
from hornbeam.frontends.java.facts import Facts
from hornbeam.frontends.java.names import prototype

VARIABLE_FORM = "CLASS.METHOD:NAME[:LINE]"


class Definition(NamedTuple):
    """A row of `local`."""

    variable: int
    method: str
    name: str
    line: int


class VariableName(NamedTuple):
    method: str
    name: str
    line: int | None


def parse_variable(text: str) -> VariableName | None:
    found = re.fullmatch(r"(.+?):([^:]+?)(?::([0-9]{1,9}))?", text)
    return VariableName(found[1], found[2], int(found[3]) if found[3] else None) if found else None


def find_methods(facts: Facts, text: str) -> set[str]:
    """A name may leave out its package and its parameters. A class stands for all its methods."""
    if text in facts.methods:
        return {text}
    name, has_parameters, parameters = "".join(text.split()).partition("(")
    wanted = re.findall(r"[^,)]+", parameters.replace("...", "[]"))

    def fits(method: Method) -> bool:
        if not _is_called(f"{method.owner.name}.{method.name}", name):
            return not has_parameters and _is_called(method.owner.name, name)
        given = prototype(method.descriptor).parameters
        is_alike = len(given) == len(wanted) and all(map(_is_called, given, wanted))
        return is_alike or not has_parameters

    found = {label for label, method in facts.methods.items() if fits(method)}
    if not found:
        own = (m for m in facts.methods.values() if m.owner.is_application)
        known = {f"{each.owner.name.rpartition('.')[2]}.{each.name}" for each in own}
        advice = did_you_mean(name, known, "one of the library is known only if it is reached")
        raise _refusal(f"there is no method `{text}`; {advice}")
    # A short name means the application's own class, if it has one.
    return {each for each in found if facts.methods[each].owner.is_application} or found


def _is_called(full: str, short: str) -> bool:
    return f".{full.replace('$', '.')}".endswith(f".{short.replace('$', '.')}")


def find_definitions(facts: Facts, wanted: VariableName) -> list[Definition]:
    """There are none in a method that was never read, since nothing reaches it."""
    methods = find_methods(facts, wanted.method)
    if not any(facts.methods[each].owner.is_application for each in methods):
        raise _refusal(f"`{wanted.method}` is in the library, whose variables have no names")
    if methods.isdisjoint(method for method, _ in facts.rows["throws"]):
        return []
    inside = [each for each in definitions(facts) if each.method in methods]
    if not (named := [each for each in inside if each.name == wanted.name]):
        advice = f"it has {_listing(sorted({each.name for each in inside})) or 'none'}"
        if any(re.fullmatch(r"local\d+", each.name) for each in inside):
            advice += "; `javac -g` keeps the names of variables"
        raise _refusal(f"`{wanted.method}` has no reference variable `{wanted.name}`; {advice}")
    if not (found := [each for each in named if wanted.line in (None, each.line)]):
        lines = _listing(sorted({each.line for each in named}))
        raise _refusal(f"`{wanted.name}` is not assigned on line {wanted.line}, but on {lines}")
    return found


def definitions(facts: Facts) -> list[Definition]:
    return list(map(Definition._make, facts.rows["local"]))


def _listing(items: Iterable[object]) -> str:
    return ", ".join(map(str, items))


def _refusal(message: str) -> HornbeamError:
    return HornbeamError(printable(f"error: {message}"))
