"""`hornbeam tcl`: one subcommand for each stage."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from functools import wraps
from typing import Any, TypeVar

import click

from hornbeam.errors import HornbeamError, did_you_mean, printable
from hornbeam.facts.write import write_atomically
from hornbeam.frontends.tcl import listing
from hornbeam.frontends.tcl.script import Skipped, qualified
from hornbeam.frontends.tcl.stages import Stages

T = TypeVar("T")


class _Selection:
    """The whole file is analysed, since procedures call each other, and only these are shown."""

    def __init__(self, path: str, wanted: Sequence[str]) -> None:
        self.stages = stages = Stages(path)
        names = [each.definition.name for each in stages.bytecode]
        chosen = {qualified(name, "") for name in wanted}
        for name in sorted(chosen - {*names, *(each.name for each in stages.skipped)}):
            advice = did_you_mean(name, names)
            message = f"{path}: error: there is no procedure `{name}`; {advice}"
            raise HornbeamError(printable(message.rstrip("; ")))
        self._numbers = [n for n, name in enumerate(names) if not chosen or name in chosen]
        self.skipped = [each for each in stages.skipped if not chosen or each.name in chosen]
        for each in self.skipped:
            print(printable(f"{path}:{each.line}: warning: {_excuse(each)}"), file=sys.stderr)
        if not names and not stages.skipped:
            print(printable(f"{path}: warning: the script defines no procedure"), file=sys.stderr)

    def of(self, procedures: Sequence[T]) -> list[T]:
        return [procedures[number] for number in self._numbers]

    def show(self, procedures: Sequence[T], lines: Callable[[T], Iterable[str]]) -> None:
        print("\n".join("\n".join(lines(each)) + "\n" for each in self.of(procedures)), end="")


def _excuse(skipped: Skipped) -> str:
    detail = f" ({skipped.detail})" if skipped.detail else ""
    return f"skipped `{skipped.name}`: {skipped.reason}{detail}"


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(cls=_InOrder)
def tcl() -> None:
    """Analyse the procedures of a Tcl script, without running it."""


def _stage(command: Callable[..., None]) -> click.Command:
    @click.argument("path", metavar="FILE")
    @click.option(
        "--proc", "wanted", metavar="NAME", multiple=True, help="Show only this; may be repeated."
    )
    @wraps(command)
    def with_selection(path: str, wanted: tuple[str, ...], **others: Any) -> None:
        command(_Selection(path, wanted), **others)

    return tcl.command()(with_selection)


@_stage
def bytecode(file: _Selection) -> None:
    """Print the stack code that tclsh compiles."""
    file.show(file.stages.bytecode, listing.bytecode_lines)


@_stage
def effects(file: _Selection) -> None:
    """Say whether each procedure is free of effects, or why not."""
    file.show(file.stages.code, listing.effect_lines)


@_stage
def code(file: _Selection) -> None:
    """Print the three-address code."""
    file.show(file.stages.code, listing.code_lines)


@_stage
def copies(file: _Selection) -> None:
    """Print the code after copy propagation."""
    file.show(file.stages.copies, listing.code_lines)


@_stage
def reverse(file: _Selection) -> None:
    """Print the code after reverse copy propagation."""
    file.show(file.stages.reverse, listing.code_lines)


@_stage
def dead(file: _Selection) -> None:
    """Print the code after dead code is removed."""
    file.show(file.stages.dead, listing.code_lines)


@_stage
def ssa(file: _Selection) -> None:
    """Print the code in SSA form."""
    file.show(file.stages.ssa, listing.ssa_lines)


@_stage
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def types(file: _Selection, as_json: bool) -> None:
    """Print the types of variables, results and values."""
    if as_json:
        procedures = [listing.as_json(each) for each in file.of(file.stages.types)]
        skipped = [each._asdict() for each in file.skipped]
        print(json.dumps({"procedures": procedures, "skipped": skipped}, indent=2))
    else:
        file.show(file.stages.types, listing.type_lines)


@_stage
@click.option("-o", "--output", metavar="PICTURE", help="Write .svg, .png, .pdf or .dot.")
def graph(file: _Selection, output: str | None) -> None:
    """Draw how values depend on each other; by default, as DOT."""
    from hornbeam.explain.pictures import format_of
    from hornbeam.frontends.tcl.picture import draw_values

    format = "dot" if output is None else format_of(output)
    picture = draw_values(file.of(file.stages.types), format)
    if output is None:
        print(picture.decode(), end="")
    else:
        write_atomically({output: [picture]})
