"""Finds the component that a name means, and checks each component, whether or not it is used."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from hornbeam.check.strata import components
from hornbeam.errors import Diagnostic, did_you_mean, plural
from hornbeam.syntax import ast


class Scope:
    """The body of a component, or the top level of the program."""

    def __init__(
        self,
        statements: Sequence[ast.Statement],
        component: ast.Component | None = None,
        outer: "Scope | None" = None,
    ) -> None:
        self.statements, self.component, self.outer = statements, component, outer
        self.bases = component.bases if component else ()
        self._top: Scope = outer._top if outer else self
        self._nested_names: set[str] = outer._nested_names if outer else set()  # of all the program
        self.inner = [Scope(s.statements, s, self) for s in statements if type(s) is ast.Component]
        self._by_name = {each.name: each for each in reversed(self.inner)}
        self._nested_names.update(self._by_name if outer else ())

    @property
    def name(self) -> str:
        return self.component.head.name.text if self.component else ""

    @cached_property
    def overrides(self) -> frozenset[str]:
        return frozenset(name.text for name in self.overridden_names())

    def overridden_names(self) -> list[ast.Name]:
        directives = (each for each in self.statements if type(each) is ast.Directive)
        return [each.relation for each in directives if each.kind == "override"]

    @cached_property
    def known_bases(self) -> list["Scope"]:
        """Those that are not parameters."""
        self.known_bases = []  # a search that comes back here has met a cycle
        parameters = {name.text for name in self.component.head.arguments} if self.component else ()
        names = (base.name.text for base in self.bases if base.name.text not in parameters)
        return [found for name in names if (found := self.find(name, is_base=True))]

    def find(self, name: str, is_base: bool = False) -> "Scope | None":
        """As Soufflé does, try the body, then all that each base sees, then what is around.

        The name of a base is sought around the component, and in its body only at last.
        """
        if name not in self._nested_names:
            return self._top._by_name.get(name)
        unvisited, seen = [self.outer if is_base else self], set()
        while unvisited:
            if (scope := unvisited.pop()) and scope not in seen:
                seen.add(scope)
                if found := scope._by_name.get(name):
                    return self._by_name.get(name, found) if is_base and found is self else found
                unvisited += scope.outer, *reversed(scope.known_bases)
        return self._by_name.get(name)

    def resolve(
        self, use: ast.ComponentUse, name: str, is_base: bool, faults: list[Diagnostic]
    ) -> "Scope | None":
        found = self.find(name, is_base)
        if not found or not found.component:
            known = self._by_name if len(faults) < 100 else ()  # searching is slow
            help = did_you_mean(name, known, "declare it with `.comp`")
            faults.append(Diagnostic(use.name.span, f"there is no component `{name}`", help))
        elif len(wanted := found.component.head.arguments) != len(use.arguments):
            message = f"`{name}` takes {plural(len(wanted), 'parameter')}, not {len(use.arguments)}"
            help = f"write it as `{found.component.head}`"
            faults.append(Diagnostic(use.name.span, message, help))
            return None
        return found


def check_components(top: Scope, faults: list[Diagnostic]) -> None:
    bases_of = {scope: scope.known_bases for scope in _check_uses(top, frozenset(), faults)}
    for group in components(bases_of):
        for scope in group:
            if scope.component and (len(group) > 1 or scope in bases_of[scope]):
                message = f"`{scope.name}` extends itself"
                faults.append(
                    Diagnostic(scope.component.head.name.span, message, "break the cycle")
                )
            if scope.component and scope.overrides:
                faults += _check_overrides(scope)


def _check_uses(scope: Scope, parameters: frozenset[str], faults: list[Diagnostic]) -> list[Scope]:
    """Return the scope and all those inside it."""
    if scope.component:
        parameters |= {each.text for each in scope.component.head.arguments}
    uses = [(base, True) for base in scope.bases]
    uses += ((each.component, False) for each in scope.statements if type(each) is ast.Instance)
    for use, is_base in uses:
        if use.name.text not in parameters:
            scope.resolve(use, use.name.text, is_base, faults)
    return [
        scope,
        *(each for inner in scope.inner for each in _check_uses(inner, parameters, faults)),
    ]


def _check_overrides(scope: Scope) -> Iterator[Diagnostic]:
    fixed, unvisited, seen = set(), [scope], {scope}
    while unvisited:
        current = unvisited.pop()
        for each in current.statements:
            if type(each) is ast.Declaration and (current is scope or not each.has("overridable")):
                fixed.add(each.name.text)
        unvisited += (base for base in current.known_bases if base not in seen)
        seen.update(current.known_bases)
    for name in scope.overridden_names():
        if name.text in fixed:
            help = "declare it in a base component, with `overridable`"
            yield Diagnostic(name.span, f"`{name}` cannot be overridden", help)
