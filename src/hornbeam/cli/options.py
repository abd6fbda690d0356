"""The arguments and options that several subcommands take."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from hornbeam import pipeline
from hornbeam.errors import Diagnostic
from hornbeam.limits import MAX_THREADS, thread_count
from hornbeam.syntax.dialects import DIALECTS
from hornbeam.syntax.files import read_source


def program_argument(command: Callable[..., None]) -> Callable[..., None]:
    """Read and check PROGRAM, and pass it to the command as `program`."""

    @click.argument("path", metavar="PROGRAM")
    @click.option("--dialect", type=click.Choice(DIALECTS), help="Read PROGRAM as this dialect.")
    @wraps(command)
    def with_program(path: str, dialect: str | None, **options: Any) -> None:
        command(pipeline.check(read_source(path), dialect), **options)

    return with_program


def _threads(context: click.Context, parameter: click.Parameter, jobs: str) -> int:
    if jobs in ("auto", "0"):
        return thread_count()
    if not (jobs.isascii() and jobs.isdigit() and len(jobs) < 10 and 0 < int(jobs) <= MAX_THREADS):
        raise click.BadParameter(f"give a number from 1 to {MAX_THREADS}, or auto")
    return int(jobs)


fact_dir_option = click.option("-F", "--fact-dir", metavar="DIR", help="Read fact files from DIR.")
jobs_option = click.option(
    "-j",
    "--jobs",
    default="auto",
    metavar="N",
    callback=_threads,
    help="Use N threads [default: all cores].",
)
engine_option = click.option(
    "--engine", type=click.Choice(pipeline.ENGINES), default="auto", help="Choose the engine."
)


def warn(diagnostic: Diagnostic) -> None:
    print(diagnostic.render("warning"), file=sys.stderr)
