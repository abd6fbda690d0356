"""The shape of an index, and an atom as seen through one."""

from typing import NamedTuple

from hornbeam.syntax import ast


class Layout(NamedTuple):
    """An index from the `keys` columns to sets of the `value` column."""

    keys: tuple[int, ...]
    value: int

    @classmethod
    def primary(cls, arity: int, set_column: int) -> "Layout":
        return cls((*range(set_column), *range(set_column + 1, arity)), set_column)


class Access(NamedTuple):
    """An atom, read or written through one index."""

    atom: ast.Atom
    layout: Layout

    @property
    def keys(self) -> list[ast.Term]:
        return [self.atom.arguments[column] for column in self.layout.keys]

    @property
    def value(self) -> ast.Term:
        return self.atom.arguments[self.layout.value] if self.atom.arguments else ast.Wildcard()

    def __str__(self) -> str:
        texts = [str(term) for term in self.atom.arguments] or [""]
        texts[self.layout.value] = "*" if self.atom.arguments else ""
        return f"{self.atom.relation}({', '.join(texts)})"
