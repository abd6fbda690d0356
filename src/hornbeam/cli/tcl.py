"""`hornbeam tcl`."""

import click


@click.group()
def tcl() -> None:
    """Analyse the procedures of a Tcl script."""
