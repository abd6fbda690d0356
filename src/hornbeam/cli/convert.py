"""`hornbeam convert`."""

import click

from hornbeam.cli.options import source_argument
from hornbeam.errors import Diagnostic, ProgramError, Source
from hornbeam.syntax.dialects import Options, read_module
from hornbeam.syntax.spelling import with_native_names


@click.command()
@source_argument
def convert(source: Source, options: Options) -> None:
    """Print PROGRAM in the native dialect."""
    faults: list[Diagnostic] = []
    module = read_module(source, options, faults)
    if faults:
        raise ProgramError(faults)
    print(with_native_names(module), end="")
