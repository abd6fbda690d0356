"""`hornbeam bril`."""

import click

from hornbeam.cli.lazy import LazyGroup


@click.group(
    cls=LazyGroup, package=__name__, modules=("run", "opt", "analyze", "export", "convert")
)
def bril() -> None:
    """Run, analyse and optimise Bril programs."""
