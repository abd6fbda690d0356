"""Other ways to write a benchmark, none of which changes the sizes of its results."""

import random
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from generate import write
from workloads import inputs_of, program_for, rows_of

from hornbeam.errors import Source
from hornbeam.syntax import ast
from hornbeam.syntax.dialects import Options, read_module

# The columns, by name, whose values a program computes with. All other numbers are ids.
QUANTITIES = {
    "aggregates": {"line", "cost", "size", "span", "larger", "functions", "longest"},
    "records": {"fields"},
    "subsumption": {"cost", "low", "high", "k"},
}

Program = tuple[ast.Statement, ...]
RowChange = Callable[[str, list[str]], list[str]]
Variant = tuple[Program, RowChange]


def rewritten(tree: Any, change: Callable[[Any], Any]) -> Any:
    """Apply `change` to every node, from the leaves up."""
    if isinstance(tree, tuple):
        return tuple(rewritten(part, change) for part in tree)
    if not isinstance(tree, ast.Node):
        return tree
    parts = {name: rewritten(getattr(tree, name), change) for name in tree.__match_args__}
    return change(replace(tree, **parts))


def reordering(size: int, dice: random.Random) -> list[int]:
    """A permutation other than the identity, if there is one."""
    order = list(range(size))
    while size > 1 and order == sorted(order):
        dice.shuffle(order)
    return order


def shuffled_atoms(name: str, program: Program, dice: random.Random) -> Variant:
    def shuffled(parts: tuple[Any, ...]) -> tuple[Any, ...]:
        return tuple(parts[i] for i in reordering(len(parts), dice))

    def change(node: ast.Node) -> ast.Node:
        if isinstance(node, ast.Conjunction):
            return replace(node, parts=shuffled(node.parts))
        if isinstance(node, ast.Aggregate):
            return replace(node, body=shuffled(node.body))
        return node

    return rewritten(program, change), lambda relation, row: row


def permuted_columns(name: str, program: Program, dice: random.Random) -> Variant:
    declarations = [each for each in program if isinstance(each, ast.Declaration)]
    orders = {each.name.text: reordering(len(each.attributes), dice) for each in declarations}

    def permuted(relation: str, columns: Any) -> Any:
        return tuple(columns[i] for i in orders[relation])

    def change(node: ast.Node) -> ast.Node:
        match node:
            case ast.Declaration():
                return replace(node, attributes=permuted(node.name.text, node.attributes))
            case ast.Atom():
                return replace(node, arguments=permuted(node.relation, node.arguments))
            case ast.Facts():
                return replace(node, rows=tuple(permuted(node.relation, r) for r in node.rows))
        return node

    return rewritten(program, change), permuted


def _with_ids(name: str, program: Program, type_name: str, new_id: Callable[[], str]) -> Variant:
    quantities, inputs = QUANTITIES.get(name, set()), inputs_of(name)
    is_id = {
        relation: [kind != "symbol" and column not in quantities for column, kind in each.items()]
        for relation, each in inputs.items()
    }
    if not any(map(any, is_id.values())):  # the ids are symbols, or there is no input
        is_id = {relation: [True] * len(each) for relation, each in inputs.items()}
        old_type = "symbol"
    else:
        old_type = "number"
    renamed = cache(lambda old: new_id())

    def change(node: ast.Node) -> ast.Node:
        match node:
            case ast.Attribute(column, kind) if kind.text == old_type:
                is_kept = column.text in quantities or not inputs
                return node if is_kept else replace(node, type=ast.Name(type_name))
            case ast.Subtype(_, base) if base.text == old_type:
                return replace(node, base=ast.Name(type_name))
        return node

    def change_row(relation: str, row: list[str]) -> list[str]:
        return [renamed(v) if yes else v for v, yes in zip(row, is_id[relation], strict=True)]

    return rewritten(program, change), change_row


def random_ids(name: str, program: Program, dice: random.Random) -> Variant:
    return _with_ids(name, program, "number", lambda: str(dice.getrandbits(64) - 2**63))


def string_ids(name: str, program: Program, dice: random.Random) -> Variant:
    return _with_ids(name, program, "symbol", lambda: f"v{dice.getrandbits(64):x}")


VARIANTS = {
    "atoms": shuffled_atoms,
    "columns": permuted_columns,
    "numbers": random_ids,
    "strings": string_ids,
}


def applies(variant: str, name: str) -> bool:
    return variant in ("atoms", "columns") or bool(inputs_of(name))


def write_variant(variant: str, name: str, facts: Path, folder: Path, seed: int) -> None:
    """Write program.dl and its facts."""
    module = read_module(Source(name, program_for(name).read_text()), Options(), [])
    program, change_row = VARIANTS[variant](name, module.statements, random.Random(seed))

    def rows() -> Iterator[tuple[str, list[str]]]:
        for relation in inputs_of(name):
            yield from ((relation, change_row(relation, row)) for row in rows_of(facts, relation))

    write(folder, rows())
    (folder / "program.dl").write_text("".join(f"{statement}\n" for statement in program))
