"""`hornbeam check`."""

import click

from hornbeam import pipeline
from hornbeam.syntax.files import read_source


@click.command()
@click.argument("program")
def check(program: str) -> None:
    """Report every error in PROGRAM, without running it."""
    pipeline.check(read_source(program))
