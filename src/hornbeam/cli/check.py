"""`hornbeam check`."""

import click

from hornbeam.api.cache import checked_program
from hornbeam.cli.options import source_argument, warn
from hornbeam.errors import Source
from hornbeam.syntax.dialects import Options


@click.command()
@source_argument
def check(source: Source, options: Options) -> None:
    """Report every error in PROGRAM, without running it."""
    for warning in checked_program(source, options).warnings:
        warn(warning)
