"""`hornbeam analyses`."""

import click

from hornbeam import analyses as library
from hornbeam.errors import did_you_mean, printable


@click.command()
@click.argument("name", required=False)
def analyses(name: str | None) -> None:
    """List the analyses that ship with Hornbeam, or print the rules of NAME."""
    names = library.names()
    if name is None:
        width = max(map(len, names))
        for each in names:
            print(f"{each:{width}}  {library.summary_of(each)}")
    elif (stem := name.removesuffix(".dl").replace("-", "_")) in names:
        print(library.text_of(stem), end="")
    else:
        advice = did_you_mean(stem, names, "`hornbeam analyses` lists them")
        raise click.UsageError(f"there is no analysis `{printable(name)}`; {advice}")
