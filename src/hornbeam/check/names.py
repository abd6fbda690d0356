"""The declared relations, and whether each use of one fits its declaration."""

from collections.abc import Iterable
from typing import NamedTuple

from hornbeam.check.types import Type, Types
from hornbeam.errors import Diagnostic, Span, did_you_mean, new_tuple, plural
from hornbeam.limits import MAX_COLUMNS
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Schema


class Column(NamedTuple):
    relation: str
    name: str
    type: Type | None  # None where the declaration has a fault

    @property
    def domain(self) -> ast.Domain | None:
        return self.type.domain if self.type else None

    def __str__(self) -> str:
        return f"column `{self.name}` of `{self.relation}`"


class Relations:
    def __init__(
        self,
        declarations: Iterable[ast.Declaration],
        types: Types,
        unreadable: frozenset[str],
        faults: list[Diagnostic],
    ) -> None:
        self._faults = faults
        self._unreadable = unreadable
        self._declarations: dict[str, ast.Declaration] = {}
        self._columns: dict[str, tuple[Column, ...]] = {}
        self._advice: dict[str, str] = {}
        for declaration in declarations:
            self._declare(declaration, types)

    def schemas(self) -> dict[str, Schema]:
        return {name: self._schema(name) for name in self._columns}

    def _schema(self, name: str) -> Schema:
        columns, attributes = self._columns[name], self._declarations[name].attributes
        names, primitives, domains, physical, shapes = [], [], {}, {}, {}
        for index, (_, column, type) in enumerate(columns):
            names.append(column)
            if (number := attributes[index].physical) is not None:
                physical[index] = number
            if type:
                primitives.append(type.primitive)
                if type.domain:
                    domains[index] = type.domain
                if type.shape:
                    shapes[index] = type.shape
        return Schema(name, tuple(names), tuple(primitives), domains, physical, shapes)

    def require(self, name: str, span: Span) -> bool:
        if name not in self._columns and name not in self._unreadable:
            if name not in self._advice:
                known = self._columns if len(self._advice) < 100 else ()  # searching is slow
                self._advice[name] = did_you_mean(name, known, f"declare it: `.decl {name}(...)`")
            at_name = Span(span.source, span.start, min(span.end, span.start + len(name)))
            self._report(at_name, f"the relation `{name}` is not declared", self._advice[name])
        return name in self._columns

    def columns_of(self, atom: ast.Atom) -> tuple[Column, ...] | None:
        """Return a column for each argument, or report why there is none."""
        if (columns := self._columns.get(atom.relation)) is None:
            self.require(atom.relation, atom.span)
            return None
        if len(columns) == (given := len(atom.arguments)):
            return columns
        self._report(
            atom.span,
            f"`{atom.relation}` has {plural(len(columns), 'column')}, "
            f"but is given {plural(given, 'argument')}",
            f"give one argument for each column of `{self._declarations[atom.relation]}`",
        )
        return None

    def _declare(self, declaration: ast.Declaration, types: Types) -> None:
        name, attributes = declaration.name, declaration.attributes
        columns = tuple(
            [new_tuple(Column, (name.text, a.name.text, types.resolve(a.type))) for a in attributes]
        )
        if first := self._declarations.get(name.text):
            help = f"remove or rename one; the first is at {first.name.span}"
            self._report(name.span, f"the relation `{name}` is declared twice", help)
            return
        self._declarations[name.text], self._columns[name.text] = declaration, columns
        if len(attributes) > MAX_COLUMNS:
            message = f"`{name}` has {len(attributes)} columns, and the limit is {MAX_COLUMNS}"
            self._report(name.span, message, "split it into relations that share a key")
        for repeat in _repeats([attribute.name for attribute in attributes]):
            self._report(repeat.span, f"`{name}` has two columns named `{repeat}`", "rename one")
        for attribute in attributes:
            if (attribute.physical or 0) >= MAX_COLUMNS:
                message = f"there are at most {MAX_COLUMNS} physical domains of one kind"
                self._report(attribute.type.span, message, "number them from 0")
        if declaration.qualifiers or declaration.choice_domains:
            self._check_qualifiers(declaration, columns)

    def _check_qualifiers(self, declaration: ast.Declaration, columns: tuple[Column, ...]) -> None:
        name, attributes = declaration.name, declaration.attributes
        storage = [
            q
            for q in declaration.qualifiers
            if q.text in ("btree", "btree_delete", "brie", "eqrel")
        ]
        for extra in storage[1:]:
            self._report(extra.span, f"`{name}` has two storage qualifiers", "keep one")
        for key in (key for domain in declaration.choice_domains for key in domain):
            if key not in (attribute.name for attribute in attributes):
                self._report(
                    key.span,
                    f"`{name}` has no column `{key}`",
                    did_you_mean(key.text, (c.name for c in columns)),
                )
        if declaration.has("eqrel") and (
            len(columns) != 2 or len({c.type and c.type.paths for c in columns}) > 1
        ):
            self._report(
                name.span, f"`{name}` cannot be an equivalence", "give it two columns of one type"
            )

    def _report(self, span: Span, message: str, help: str) -> None:
        self._faults.append(Diagnostic(span, message, help))


def _repeats(names: Iterable[ast.Name]) -> list[ast.Name]:
    first: dict[str, ast.Name] = {}
    return [name for name in names if first.setdefault(name.text, name) is not name]
