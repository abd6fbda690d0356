"""`hornbeam check`."""

import click

from hornbeam.cli.options import program_argument
from hornbeam.syntax.checked import CheckedProgram


@click.command()
@program_argument
def check(program: CheckedProgram) -> None:
    """Report every error in PROGRAM, without running it."""
