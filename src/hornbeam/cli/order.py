"""`hornbeam order`."""

import sys

import click

from hornbeam.cli.options import fact_dir_option, folder_of, jobs_option, program_argument
from hornbeam.rewrite.drop_unused import drop_unused
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram


@click.command()
@program_argument
@fact_dir_option
@jobs_option
@click.option(
    "--seconds",
    type=click.FloatRange(0, 1e9, min_open=True),
    default=60,
    show_default=True,
    help="Search this long.",
)
def order(program: CheckedProgram, fact_dir: str | None, jobs: int, seconds: float) -> None:
    """Search for a variable order under which PROGRAM runs faster, and print its directive."""
    from hornbeam.explain.order_search import OrderSearch

    wanted = [*(channel.relation for channel in program.outputs), *program.print_sizes]
    program = drop_unused(program, wanted or program.schemas)
    search = OrderSearch(program, folder_of(program, fact_dir, "fact-dir"), jobs)
    try:
        for trial in search.improvements(seconds):
            print(
                f"{trial.steps:>13,} steps in {trial.seconds:.2f} s: {trial.order}", file=sys.stderr
            )
    finally:  # also on Ctrl-C
        if search.best:
            print(f"tried {search.tried} orders", file=sys.stderr)
            print(ast.VariableOrder(str(search.best.order)))
