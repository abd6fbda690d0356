"""`hornbeam bril convert`."""

import sys

import click

from hornbeam.frontends.bril.formats import is_json, parse, read_text, to_json, to_text


@click.command()
@click.argument("file", required=False)
@click.option(
    "--json/--text", "as_json", default=None, help="The form to print [default: the other one]."
)
@click.option("-p", "--positions", is_flag=True, help="Put source positions in the JSON.")
def convert(file: str | None, as_json: bool | None, positions: bool) -> None:
    """Turn Bril's text form into JSON, or JSON into text.

    Reads standard input where no FILE is named.
    """
    text, name = read_text(file)
    program = parse(text, name)
    if as_json is None:
        as_json = not is_json(text)
    sys.stdout.write(to_json(program, positions) if as_json else to_text(program))
