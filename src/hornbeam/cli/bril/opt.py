"""`hornbeam bril opt`."""

import sys

import click

from hornbeam.errors import did_you_mean, printable, shorten
from hornbeam.frontends.bril.draft import Draft
from hornbeam.frontends.bril.formats import is_json, parse, read_text, to_json, to_text
from hornbeam.frontends.bril.optimise import DEFAULT, PASSES, optimise


def _pass_names(context: click.Context, parameter: click.Parameter, lists: list[str]) -> list[str]:
    names = ",".join(lists or ["default"]).replace(",", " ").split()
    for name in names:
        if name not in (*PASSES, "default"):
            advice = did_you_mean(name, PASSES, f"the passes are {', '.join(PASSES)}")
            raise click.BadParameter(f"there is no pass `{printable(shorten(name))}`; {advice}")
    return [each for name in names for each in (DEFAULT if name == "default" else [name])]


def _explain(name: str, draft: Draft) -> None:
    from hornbeam.frontends.bril.reports.reasons import reasons

    print(*reasons(name, draft), sep="\n", file=sys.stderr)


@click.command(epilog=f"Passes: default, {', '.join(PASSES)}.")
@click.argument("file", required=False)
@click.option(
    "--passes", multiple=True, metavar="A,B", callback=_pass_names, help="Run these, in order."
)
@click.option(
    "--json/--text", "as_json", default=None, help="The form to print [default: that of FILE]."
)
@click.option("--explain", is_flag=True, help="Report each change and the facts behind it.")
def opt(file: str | None, passes: list[str], as_json: bool | None, explain: bool) -> None:
    """Optimise a Bril program.

    Reads standard input where no FILE is named.
    """
    text, name = read_text(file)
    program = optimise(parse(text, name), passes, _explain if explain else None)
    as_json = is_json(text) if as_json is None else as_json
    sys.stdout.write(to_json(program) if as_json else to_text(program))
