"""`hornbeam check`."""

import click

from hornbeam.api.cache import Compilation
from hornbeam.cli.options import source_argument, warn
from hornbeam.errors import Source
from hornbeam.syntax.dialects import Options


@click.command()
@source_argument
def check(source: Source, options: Options) -> None:
    """Report every error in PROGRAM, without running it."""
    compilation = Compilation(source, options, None)
    compilation.save()
    for warning in compilation.program.warnings:
        warn(warning)
