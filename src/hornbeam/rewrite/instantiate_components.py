"""Replace each `.init` by the statements of its component, under qualified names.

    .comp Graph<T> { .decl edge(a: T, b: T)  edge(b, a) :- edge(a, b). }
    .init roads = Graph<symbol>

becomes

    .decl roads.edge(a: symbol, b: symbol)
    roads.edge(b, a) :- roads.edge(a, b).
"""

from collections.abc import Iterable, Mapping
from dataclasses import fields, replace
from typing import Any, NamedTuple

from hornbeam.errors import Diagnostic, ProgramError, did_you_mean, plural
from hornbeam.limits import MAX_COMPONENT_DEPTH, MAX_INSTANCES
from hornbeam.syntax import ast
from hornbeam.syntax.growth import Growth


class _Scope(NamedTuple):
    """Where components are looked up: a component's body, its bases, then what encloses it."""

    statements: tuple[ast.Statement, ...]
    bases: tuple[ast.ComponentUse, ...] = ()
    outer: "_Scope | None" = None


class _Found(NamedTuple):
    component: ast.Component
    scope: _Scope  # its own


def instantiate_components(module: ast.Module, faults: list[Diagnostic]) -> ast.Module:
    expander, scope = _Expander(faults), _Scope(module.statements)
    expander.check_names(module.statements)
    if not any(isinstance(each, ast.Component | ast.Instance) for each in module.statements):
        return module
    expander.check_definitions(scope, frozenset())
    statements = expander.expand(scope, {}, frozenset(), 0)
    expander.check_names(statements)
    return replace(module, statements=tuple(statements))


class _Expander:
    def __init__(self, faults: list[Diagnostic]) -> None:
        self._faults, self._instances = faults, 0
        self._used: set[int] = set()  # the identities of components, whose first use is no copy
        self._growth = Growth("components", "use fewer instances, or smaller ones", faults)

    def expand(
        self, scope: _Scope, binding: Mapping[str, str], overridden: frozenset[str], depth: int
    ) -> list[ast.Statement]:
        statements: list[ast.Statement] = []
        overrides = {
            s.relation.text
            for s in scope.statements
            if isinstance(s, ast.Directive) and s.kind == "override"
        }
        for base in scope.bases:
            statements += self._use(
                base, scope._replace(bases=()), binding, overridden | overrides, depth
            )
        for statement in scope.statements:
            match statement:
                case ast.Instance(name, use):
                    statements += _qualified(
                        name.text, self._use(use, scope, binding, frozenset(), depth)
                    )
                case ast.Component() | ast.Directive("override"):
                    pass
                case ast.Facts(relation) if relation in overridden:
                    pass
                case ast.Clause(heads) if any(head.relation in overridden for head in heads):
                    if kept := tuple(head for head in heads if head.relation not in overridden):
                        statements.append(_renamed(replace(statement, heads=kept), {}, binding))
                case _:
                    statements.append(_renamed(statement, {}, binding) if binding else statement)
        return statements

    def _use(
        self,
        use: ast.ComponentUse,
        scope: _Scope,
        binding: Mapping[str, str],
        overridden: frozenset[str],
        depth: int,
    ) -> list[ast.Statement]:
        self._instances += 1
        if depth > MAX_COMPONENT_DEPTH or self._instances > MAX_INSTANCES:
            message = (
                f"components nest more than {MAX_COMPONENT_DEPTH} deep, "
                f"or are used over {MAX_INSTANCES:,} times"
            )
            fault = Diagnostic(
                use.name.span, message, f"see whether `{use.name}` contains or extends itself"
            )
            raise ProgramError([*self._faults, fault])
        if not (found := self._resolve(use, binding.get(use.name.text, use.name.text), scope)):
            return []
        if id(found.component) in self._used:
            copied = (s for s in found.component.statements if not isinstance(s, ast.Component))
            self._growth.add(copied, use.name.span, depth + 1)  # each level renames them afresh
        self._used.add(id(found.component))
        pairs = zip(found.component.head.arguments, use.arguments, strict=True)
        inner = {formal.text: binding.get(actual.text, actual.text) for formal, actual in pairs}
        return self.expand(found.scope, inner, overridden, depth + 1)

    def _resolve(self, use: ast.ComponentUse, name: str, scope: _Scope) -> _Found | None:
        found = _find(name, scope)
        if not found:
            known = (s.head.name.text for s in scope.statements if isinstance(s, ast.Component))
            self._report(
                use.name,
                f"there is no component `{name}`",
                did_you_mean(name, known, "declare it with `.comp`"),
            )
        elif len(wanted := found.component.head.arguments) != len(use.arguments):
            message = f"`{name}` takes {plural(len(wanted), 'parameter')}, not {len(use.arguments)}"
            self._report(use.name, message, f"write it as `{found.component.head}`")
            return None
        return found

    def check_definitions(self, scope: _Scope, parameters: frozenset[str]) -> None:
        """Check each component, whether or not it is used."""
        for statement in scope.statements:
            if (
                isinstance(statement, ast.Instance)
                and statement.component.name.text not in parameters
            ):
                self._resolve(statement.component, statement.component.name.text, scope)
            if isinstance(statement, ast.Component):
                own = _Scope(statement.statements, statement.bases, scope)
                inner = parameters | {each.text for each in statement.head.arguments}
                for base in (base for base in statement.bases if base.name.text not in inner):
                    self._resolve(base, base.name.text, own._replace(bases=()))
                self._check_inheritance(statement, own)
                self.check_definitions(own, inner)

    def _check_inheritance(self, component: ast.Component, scope: _Scope) -> None:
        ancestors: list[ast.Component] = []
        unvisited = [scope]
        while unvisited:
            current = unvisited.pop()
            for found in (
                _find(base.name.text, current._replace(bases=())) for base in current.bases
            ):
                if found and not any(found.component is each for each in ancestors):
                    ancestors.append(found.component)
                    unvisited.append(found.scope)
        if any(component is each for each in ancestors):
            self._report(
                component.head.name, f"`{component.head.name}` extends itself", "break the cycle"
            )
        own = {s.name.text for s in component.statements if isinstance(s, ast.Declaration)}
        inherited = [
            s for each in ancestors for s in each.statements if isinstance(s, ast.Declaration)
        ]
        fixed = {each.name.text for each in inherited if not each.has("overridable")}
        for statement in component.statements:
            if (
                isinstance(statement, ast.Directive)
                and statement.kind == "override"
                and (name := statement.relation).text in own | fixed
            ):
                help = "declare it in a base component, with `overridable`"
                self._report(name, f"`{name}` cannot be overridden", help)

    def check_names(self, statements: Iterable[ast.Statement]) -> None:
        """At the top level, types, relations, components and instances share one space of names."""
        kinds: dict[str, type] = {}
        for statement in (each for each in statements if not isinstance(each, ast.Domain)):
            if isinstance(
                statement, ast.Component | ast.Instance | ast.Declaration | ast.TypeDeclaration
            ):
                name = (
                    statement.head.name if isinstance(statement, ast.Component) else statement.name
                )
                earlier = kinds.get(name.text)
                is_plain = isinstance(statement, ast.Declaration | ast.TypeDeclaration)
                if earlier and not (
                    is_plain and earlier is type(statement)
                ):  # that is reported later
                    self._report(name, f"the name `{name}` is taken", "rename one of the two")
                kinds[name.text] = type(statement)

    def _report(self, name: ast.Name, message: str, help: str) -> None:
        self._faults.append(Diagnostic(name.span, message, help))


def _find(name: str, scope: _Scope | None) -> _Found | None:
    while scope:
        unvisited, seen = [scope], set()
        while unvisited:
            if id((current := unvisited.pop()).statements) in seen:
                continue
            seen.add(id(current.statements))
            if found := _defined_in(name, current):
                return found
            unvisited += (
                each.scope for base in current.bases if (each := _visible(base.name.text, current))
            )
        scope = scope.outer
    return None


def _visible(name: str, scope: _Scope | None) -> _Found | None:
    while scope and not _defined_in(name, scope):
        scope = scope.outer
    return _defined_in(name, scope) if scope else None


def _defined_in(name: str, scope: _Scope) -> _Found | None:
    for statement in scope.statements:
        if isinstance(statement, ast.Component) and statement.head.name.text == name:
            return _Found(statement, _Scope(statement.statements, statement.bases, scope))
    return None


def _qualified(prefix: str, statements: list[ast.Statement]) -> list[ast.Statement]:
    relations = {
        s.name.text: f"{prefix}.{s.name}" for s in statements if isinstance(s, ast.Declaration)
    }
    types = {
        s.name.text: f"{prefix}.{s.name}" for s in statements if isinstance(s, ast.TypeDeclaration)
    }
    branches = (
        b.text for s in statements if isinstance(s, ast.Structure) for b, _ in s.constructors
    )
    types |= {f"${branch}": f"${prefix}.{branch}" for branch in branches if branch != "[]"}
    return [_renamed(statement, relations, types) for statement in statements]


def _renamed(node: Any, relations: Mapping[str, str], types: Mapping[str, str]) -> Any:
    def named(name: ast.Name, names: Mapping[str, str]) -> ast.Name:
        return replace(name, text=names.get(name.text, name.text))

    if isinstance(node, tuple):
        return tuple(_renamed(part, relations, types) for part in node)
    if isinstance(node, ast.Facts):
        return replace(node, relation=relations.get(node.relation, node.relation))
    if not isinstance(node, ast.Node) or isinstance(node, ast.Name | ast.Variable | ast.Constant):
        return node
    parts = {
        f.name: _renamed(getattr(node, f.name), relations, types) for f in fields(node) if f.compare
    }
    match node:
        case ast.Atom(relation):
            parts["relation"] = relations.get(relation, relation)
        case ast.Declaration(name):
            parts["name"] = named(name, relations)
        case ast.Directive(_, name):
            parts["relation"] = named(name, relations)
        case ast.Call(function) if function[0] == "$":
            parts["function"] = types.get(function, function)
        case ast.Attribute(_, name) | ast.Lattice(name):
            parts["type"] = named(name, types)
        case ast.Cast(_, name):
            parts["target"] = named(name, types)
        case ast.Subtype(_, base):
            parts["base"] = named(base, types)
        case ast.Union(_, members):
            parts["members"] = tuple(named(member, types) for member in members)
        case ast.Structure():
            parts["constructors"] = tuple(
                (replace(b, text=types.get(f"${b}", f"${b}")[1:]), own)
                for b, own in parts["constructors"]
            )
    if isinstance(node, ast.TypeDeclaration):
        parts["name"] = named(node.name, types)
    return replace(node, **parts)
