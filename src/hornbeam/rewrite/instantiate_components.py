"""Replace each `.init` by the statements of its component, under qualified names.

    .comp Graph<T> { .decl edge(a: T, b: T)  edge(b, a) :- edge(a, b). }
    .init roads = Graph<symbol>

becomes

    .decl roads.edge(a: symbol, b: symbol)
    roads.edge(b, a) :- roads.edge(a, b).

The tree of instances is laid out first, with what each declares. Then each statement is renamed
once: a name belongs to the innermost instance around it that declares it.
"""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, get_args

from hornbeam.check.components import Scope, check_components
from hornbeam.errors import Diagnostic, ProgramError
from hornbeam.frozen import replace
from hornbeam.limits import MAX_COMPONENT_DEPTH, MAX_INSTANCES
from hornbeam.syntax import ast
from hornbeam.syntax.growth import Growth
from hornbeam.syntax.operators import SCALAR
from hornbeam.syntax.renaming import Renaming

_TYPE_DECLARATIONS = frozenset(get_args(ast.TypeDeclaration))
_NAMED = _TYPE_DECLARATIONS - {ast.Domain} | {ast.Declaration, ast.Component, ast.Instance}


def instantiate_components(module: ast.Module, faults: list[Diagnostic]) -> ast.Module:
    _check_names(module.statements, faults)
    if {ast.Component, ast.Instance}.isdisjoint(map(type, module.statements)):
        return module
    top, layout = Scope(module.statements), _Layout(faults)
    check_components(top, faults)
    whole = _Instance("", None)
    whole.types.update(SCALAR)
    layout.add(top, whole, _Arguments({}, {}), frozenset(), 0)
    statements = [
        renaming.statement(statement) if renaming else statement
        for statement, renaming in layout.statements
    ]
    _check_names(statements, faults)
    return replace(module, statements=tuple(statements))


class _Instance:
    """`relations` and `types` hold what it and the instances in it declare, as it names them."""

    def __init__(self, name: str, outer: "_Instance | None") -> None:
        self.name, self.outer = name, outer
        self.prefix: str = f"{outer.prefix}{name}." if outer else ""
        self.relations: set[str] = set()
        self.types: set[str] = set()  # and branches, which start with `$`

    def close(self, outer: "_Instance") -> None:
        outer.relations.update(f"{self.name}.{name}" for name in self.relations)
        outer.types.update(_qualified(f"{self.name}.", name) for name in self.types)

    def relation(self, name: str) -> str:
        around = self
        while around.outer and name not in around.relations:
            around = around.outer
        return around.prefix + name

    def type(self, name: str) -> str | None:
        around: _Instance | None = self
        while around and name not in around.types:
            around = around.outer
        return _qualified(around.prefix, name) if around else None


def _qualified(prefix: str, name: str) -> str:
    return f"${prefix}{name[1:]}" if name[0] == "$" else prefix + name


class _Arguments(NamedTuple):
    """What parameters stand for. As in Soufflé, only a component's `own` hide other names.

    A name that means nothing else may also be a parameter of any component that led to this one.
    """

    own: Mapping[str, str]
    inherited: Mapping[str, str]

    def passed_to(self, component: ast.Component, use: ast.ComponentUse) -> "_Arguments":
        pairs = list(zip(component.head.arguments, use.arguments, strict=True))
        own, inherited = (
            {formal.text: known.get(actual.text, actual.text) for formal, actual in pairs}
            for known in self
        )
        return _Arguments(own, {**self.inherited, **inherited})


class _Layout:
    def __init__(self, faults: list[Diagnostic]) -> None:
        self.statements: list[tuple[ast.Statement, Renaming | None]] = []
        self._faults, self._uses = faults, 0
        self._sizes: dict[Scope, int | None] = {}  # None after the first use, which is no copy
        self._growth = Growth("components", "use fewer instances, or smaller ones", faults)

    def add(
        self,
        scope: Scope,
        instance: _Instance,
        arguments: _Arguments,
        overridden: frozenset[str],
        depth: int,
    ) -> None:
        def type_named(name: str) -> str:
            own = arguments.own.get(name, name)
            return instance.type(own) or instance.type(arguments.inherited.get(name, own)) or own

        for base in scope.bases:
            self._use(base, scope, instance, arguments, overridden | scope.overrides, depth, True)
        renaming = Renaming(instance.relation, type_named) if depth else None
        for statement in scope.statements:
            if type(statement) is ast.Clause:
                if overridden and any(
                    _is_in(head.relation, overridden) for head in statement.heads
                ):
                    kept = tuple(
                        each for each in statement.heads if not _is_in(each.relation, overridden)
                    )
                    if kept:
                        self.statements.append((replace(statement, heads=kept), renaming))
                    continue
            elif type(statement) is ast.Declaration:
                instance.relations.add(statement.name.text)
            elif type(statement) is ast.Instance:
                inner = _Instance(statement.name.text, instance)
                self._use(statement.component, scope, inner, arguments, frozenset(), depth, False)
                inner.close(instance)
                continue
            elif isinstance(statement, ast.TypeDeclaration):
                instance.types.add(arguments.own.get(statement.name.text, statement.name.text))
                if type(statement) is ast.Structure:
                    instance.types.update(f"${name.text}" for name, _ in statement.constructors)
            elif _is_dropped(statement, overridden):
                continue
            self.statements.append((statement, renaming))

    def _use(
        self,
        use: ast.ComponentUse,
        scope: Scope,
        instance: _Instance,
        arguments: _Arguments,
        overridden: frozenset[str],
        depth: int,
        is_base: bool,
    ) -> None:
        self._uses += 1
        if depth > MAX_COMPONENT_DEPTH or self._uses > MAX_INSTANCES:
            message = (
                f"components nest more than {MAX_COMPONENT_DEPTH} deep, "
                f"or are used over {MAX_INSTANCES:,} times"
            )
            help = f"see whether `{use.name}` contains or extends itself"
            raise ProgramError([*self._faults, Diagnostic(use.name.span, message, help)])
        name = arguments.own.get(use.name.text, use.name.text)
        if not scope.find(name, is_base):
            name = arguments.inherited.get(use.name.text, name)
        if not (found := scope.resolve(use, name, is_base, self._faults)) or not found.component:
            return
        if found not in self._sizes:
            self._sizes[found] = None
        elif (size := self._sizes[found]) is None:
            copied = (each for each in found.statements if type(each) is not ast.Component)
            self._sizes[found] = self._growth.add(copied, use.name.span)[0]
        else:
            self._growth.add_parts(size, use.name.span)
        self.add(found, instance, arguments.passed_to(found.component, use), overridden, depth + 1)


def _is_in(relation: str, overridden: frozenset[str]) -> bool:
    """To override an instance is to override all its relations."""
    return relation in overridden or relation.partition(".")[0] in overridden


def _is_dropped(statement: ast.Statement, overridden: frozenset[str]) -> bool:
    match statement:
        case ast.Facts(relation):
            return _is_in(relation, overridden)
        case ast.Component() | ast.Directive("override"):
            return True
    return False


def _check_names(statements: Iterable[ast.Statement], faults: list[Diagnostic]) -> None:
    """At the top level, types, relations, components and instances share one space of names."""
    kinds: dict[str, type] = {}
    for statement in statements:
        if (kind := type(statement)) in _NAMED:
            name = getattr(statement, "head", statement).name  # type: ignore[union-attr]
            earlier, kinds[name.text] = kinds.get(name.text), kind
            # Two relations or two types of one kind are reported later.
            if earlier and (earlier is not kind or kind in (ast.Component, ast.Instance)):
                message = f"the name `{name}` is taken"
                faults.append(Diagnostic(name.span, message, "rename one of the two"))
