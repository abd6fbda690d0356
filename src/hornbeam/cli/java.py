"""`hornbeam java`."""

import click


@click.group()
def java() -> None:
    """Answer questions about Java class files."""
