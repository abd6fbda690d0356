"""`hornbeam bril`."""

import click


@click.group()
def bril() -> None:
    """Run, analyse and optimise Bril programs."""
