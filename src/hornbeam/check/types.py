"""The declared types, as sets of values.

Subtypes form a tree under each primitive, and siblings share no values. So any type is a set of
nodes of those trees, and both questions that the checker asks reduce to ancestry.
"""

from collections.abc import Iterable
from functools import lru_cache
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from hornbeam.errors import Diagnostic, did_you_mean
from hornbeam.limits import MAX_DOMAIN_SIZE
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import Shape
from hornbeam.syntax.operators import SCALAR

_OTHER_LANGUAGES = {"int": "number", "integer": "number", "str": "symbol", "string": "symbol"}
_OTHER_LANGUAGES |= {"double": "float", "real": "float", "text": "symbol", "uint": "unsigned"}

_Paths = frozenset[tuple[str, ...]]  # from the primitive down to each node


class Type(NamedTuple):
    name: str
    primitive: Primitive
    paths: _Paths
    shape: Shape | None = None  # where it is a record or an algebraic data type
    domain: ast.Domain | None = None  # where it lies within one

    def is_within(self, other: "Type") -> bool:
        return self.paths is other.paths or _is_within(self.paths, other.paths)

    def meet(self, other: "Type") -> "Type | None":
        """Return the values common to both, or None where there are none."""
        if self.is_within(other):
            return self
        if other.is_within(self):
            return other
        name, paths = _overlap(self.paths, other.paths)
        return Type(name, self.primitive, paths) if paths else None


# A union may have thousands of members, and many rules ask the same of it.
@lru_cache(maxsize=4096)
def _is_within(inner: _Paths, outer: _Paths) -> bool:
    return all(_covers(outer, path) for path in inner)


@lru_cache(maxsize=256)
def _overlap(one: _Paths, other: _Paths) -> tuple[str, _Paths]:
    paths = {path for a, b in ((one, other), (other, one)) for path in a if _covers(b, path)}
    return " | ".join(sorted(path[-1] for path in paths)), frozenset(paths)


def _covers(paths: _Paths, path: tuple[str, ...]) -> bool:
    return any(path[:length] in paths for length in range(1, len(path) + 1))


class Types:
    """Names that were declared wrongly stand for no type, and cause no further faults."""

    def __init__(
        self,
        declarations: Iterable[ast.TypeDeclaration],
        unreadable: Iterable[str],
        faults: list[Diagnostic],
    ) -> None:
        self._faults = faults
        self.functors: dict[str, tuple[list[Type | None], Type | None]] = {}  # by `@name`
        self._types: dict[str, Type | None] = dict.fromkeys(unreadable)
        self._types |= {p.value: Type(p.value, p, frozenset({(p.value,)})) for p in SCALAR}
        by_name: dict[str, ast.TypeDeclaration] = {}
        for declaration in declarations:
            name = declaration.name
            if name.text in by_name or self._types.get(name.text):
                first = by_name.get(name.text)
                where = f"it is first declared at {first.name.span}" if first else "it is built in"
                self._report(name, f"the type `{name}` already exists", f"rename this; {where}")
            else:
                by_name[name.text] = declaration
        self._types |= dict.fromkeys(by_name)
        self._unions = {text for text, each in by_name.items() if len(_bases(each)) > 1}
        for text in self._bases_first(by_name):
            self._types[text] = self._define(by_name[text])
        self.branches: dict[str, Type] = {}  # by constructor, such as `$Add`
        self._fields: dict[tuple[str, str], list[Type | None]] = {}
        for declaration in by_name.values():
            if isinstance(declaration, ast.Structure):
                self._fill(declaration)

    def declare_functor(self, functor: ast.Functor) -> None:
        if f"@{functor.name}" in self.functors:
            self._report(
                functor.name, f"the functor `{functor.name}` is declared twice", "remove one"
            )
        parameters = [self.resolve(name) for name in functor.parameters]
        self.functors[f"@{functor.name}"] = parameters, self.resolve(functor.result)

    def fields(self, shape: Shape, constructor: str) -> list[Type | None] | None:
        return self._fields.get((shape.name, constructor))

    def _fill(self, structure: ast.Structure) -> None:
        own = self._types[structure.name.text]
        assert own and own.shape
        for branch, attributes in structure.constructors:
            constructor = branch.text if branch.text == "[]" else f"${branch}"
            if (
                constructor != "[]" and self.branches.setdefault(constructor, own) is not own
            ) or constructor in own.shape.constructors:
                self._report(branch, f"the branch `{branch}` is declared twice", "rename one")
            names: dict[str, None] = {}
            for name in (attribute.name for attribute in attributes):
                if name.text in names and constructor == "[]":  # a branch may repeat a name
                    message = f"`{structure.name}` has two fields named `{name}`"
                    self._report(name, message, "rename one")
                names[f"{name}'{len(names)}" if name.text in names else name.text] = None
            types = self._fields[own.name, constructor] = [
                self.resolve(each.type) for each in attributes
            ]
            kinds = [each.shape or each.primitive for each in types if each]
            own.shape.constructors[constructor] = dict(zip(names, kinds, strict=False))

    def get(self, name: ast.Name) -> Type | None:
        return self._types.get(name.text)

    def resolve(self, name: ast.Name) -> Type | None:
        if found := self._types.get(name.text):
            return found
        if name.text not in self._types:
            usual = _OTHER_LANGUAGES.get(name.text.lower())
            declare = f"declare it, as in `.type {name} <: symbol`"
            known = self._types if len(self._faults) < 100 else ()  # searching is slow
            help = f"use `{usual}`" if usual else did_you_mean(name.text, known, declare)
            self._report(name, f"the type `{name}` is not declared", help)
        return None

    def _bases_first(self, by_name: dict[str, ast.TypeDeclaration]) -> list[str]:
        graph = {
            text: [base.text for base in _bases(declaration) if base.text in by_name]
            for text, declaration in by_name.items()
        }
        while True:
            try:
                return list(TopologicalSorter(graph).static_order())
            except CycleError as error:
                cycle = error.args[1][::-1]
                message = f"the type `{cycle[0]}` is defined by itself: {' -> '.join(cycle)}"
                self._report(by_name[cycle[0]].name, message, "base one of these on a primitive")
                graph |= {text: [] for text in cycle}

    def _define(self, declaration: ast.TypeDeclaration) -> Type | None:
        if isinstance(declaration, ast.Domain):
            return self._define_domain(declaration)
        if isinstance(declaration, ast.Structure):
            text = declaration.name.text
            return Type(text, Primitive.RECORD, frozenset({(text,)}), Shape(text))
        name, resolved = declaration.name, [self.resolve(base) for base in _bases(declaration)]
        bases = [base for base in resolved if base]
        if len(bases) < len(resolved):
            return None
        if any(base.shape for base in bases) and (
            len(bases) > 1 or isinstance(declaration, ast.Subtype)
        ):
            message = f"`{name}` cannot be a union or a subtype of a record or an algebraic type"
            self._report(name, message, "declare an algebraic type with a branch for each case")
            return None
        paths = frozenset(path for base in bases for path in base.paths)
        if len(primitives := sorted({base.primitive for base in bases})) > 1:
            message = f"the union `{name}` mixes {' and '.join(primitives)}"
            self._report(name, message, "base all its members on one primitive")
            return None
        if isinstance(declaration, ast.Subtype):
            # Soufflé allows a subtype of another name for a union.
            if len(paths) > 1 and declaration.base.text in self._unions:
                message = f"`{name}` cannot be a subtype of the union `{declaration.base}`"
                self._report(declaration.base, message, "base it on one member of the union")
                return None
            paths = frozenset((*path, name.text) for path in paths)
        domain = bases[0].domain if len({base.domain for base in bases}) == 1 else None
        return Type(name.text, bases[0].primitive, paths, bases[0].shape, domain)

    def _define_domain(self, domain: ast.Domain) -> Type | None:
        name = domain.name
        if not 1 <= domain.size <= MAX_DOMAIN_SIZE:
            self._report(
                name, f"the domain `{name}` has {domain.size} members", "give it 1 to 2^63 - 1"
            )
            return None
        return Type(name.text, Primitive.NUMBER, frozenset({("number", name.text)}), None, domain)

    def _report(self, name: ast.Name, message: str, help: str) -> None:
        self._faults.append(Diagnostic(name.span, message, help))


def _bases(declaration: ast.TypeDeclaration) -> tuple[ast.Name, ...]:
    if isinstance(declaration, ast.Domain | ast.Structure):
        return ()
    return (declaration.base,) if isinstance(declaration, ast.Subtype) else declaration.members
