"""`hornbeam convert`."""

from collections.abc import Iterator
from dataclasses import replace

import click

from hornbeam.cli.options import source_argument
from hornbeam.errors import Diagnostic, ProgramError, Source
from hornbeam.facts.record_text import Unreadable, read_scalar
from hornbeam.syntax import ast
from hornbeam.syntax.dialects import Options, read_module
from hornbeam.syntax.spelling import with_native_names


@click.command()
@source_argument
@click.option(
    "--set",
    "settings",
    multiple=True,
    metavar="NAME=VALUE",
    help="Give a value to $NAME [default: read it from NAME.facts].",
)
def convert(source: Source, options: Options, settings: tuple[str, ...]) -> None:
    """Print PROGRAM in the native dialect."""
    faults: list[Diagnostic] = []
    module = read_module(source, options, faults)
    if faults:
        raise ProgramError(faults)
    pragmas = (ast.Pragma(key, value) for key, value in options.pragmas.items())
    statements = (*module.statements, *_parameter_sources(module, settings), *pragmas)
    print(with_native_names(replace(module, statements=statements)), end="")


def _parameter_sources(module: ast.Module, settings: tuple[str, ...]) -> Iterator[ast.Statement]:
    """The native dialect has no parameters, so each becomes a fact or an input."""
    values = {f"${name}": value for name, _, value in (each.partition("=") for each in settings)}
    for statement in module.statements:
        if isinstance(statement, ast.Declaration) and (name := statement.name.text)[0] == "$":
            if name not in values:
                options = ((ast.Name("filename"), f"{name[1:]}.facts"),)
                yield ast.Directive("input", statement.name, options)
                continue
            primitive = ast.Primitive(statement.attributes[0].type.text)
            try:
                yield ast.Facts(name, ((read_scalar(values.pop(name), primitive),),))
            except Unreadable as error:
                raise click.BadParameter(error.args[1], param_hint="--set") from None
    if values:
        raise click.BadParameter(f"the program has no {', '.join(values)}", param_hint="--set")
