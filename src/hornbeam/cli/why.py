"""`hornbeam why`."""

import sys
import warnings

import click

from hornbeam.api.cache import Compilation
from hornbeam.api.explanations import Explainer
from hornbeam.api.session import Plans, Session
from hornbeam.cli.options import (
    engine_option,
    fact_dir_option,
    folder_of,
    functions_in,
    jobs_option,
    source_argument,
    warn,
)
from hornbeam.cli.run import parameter_rows
from hornbeam.errors import Source
from hornbeam.explain.fact_text import read_fact
from hornbeam.explain.proofs.as_text import text_lines
from hornbeam.syntax.dialects import Options


@click.command()
@source_argument
@click.argument("fact")
@click.option("--not", "is_missing", is_flag=True, help="Fail if FACT holds after all.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON in the place of text.")
@click.option("-o", "--picture", metavar="FILE", help="Draw it in a .svg, .png, .pdf or .dot file.")
@fact_dir_option
@jobs_option
@engine_option
@click.option("--functors", "module", metavar="FILE", help="Take functors from this Python file.")
@click.option("-w", "--no-warn", is_flag=True, help="Print no warnings.")
@click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Give a value to $NAME."
)
def why(
    source: Source,
    options: Options,
    fact: str,
    is_missing: bool,
    as_json: bool,
    picture: str | None,
    fact_dir: str | None,
    jobs: int,
    engine: str,
    module: str | None,
    no_warn: bool,
    settings: tuple[str, ...],
) -> None:
    """Prove FACT from the rules of PROGRAM, or say why it does not hold."""
    if picture:
        from hornbeam.explain.pictures import format_of

        format_of(picture)  # so that a wrong name is refused before the run
    show_warnings(not no_warn)
    functors = functions_in(module) if module else {}
    compilation = Compilation(source, options, functors)
    compilation.save()
    program = compilation.program
    for warning in program.warnings:
        warn(warning)
    name, row = read_fact(fact, program)
    plans, folder = Plans(program, engine, functors), folder_of(program, fact_dir, "fact-dir")
    session = Session(plans, parameter_rows(program, program, settings), folder, jobs, True)
    proof = Explainer(session).explain(name, row, False if is_missing else None)
    if picture:
        proof.draw(picture)
    if as_json:
        print(proof.to_json())
    elif not picture:
        sys.stdout.writelines(f"{line}\n" for line in text_lines(proof))


def show_warnings(are_wanted: bool) -> None:
    """A database warns in Python's way, but the messages have their own places."""
    click.get_current_context().meta["quiet"] = not are_wanted

    def show(message: object, *details: object, **more: object) -> None:
        print(message, file=sys.stderr)

    warnings.showwarning = show
    warnings.simplefilter("default" if are_wanted else "ignore", UserWarning)
