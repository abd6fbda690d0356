"""The arguments and options that several subcommands take."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any

import click

from hornbeam import pipeline
from hornbeam.api.cache import Compilation
from hornbeam.errors import Diagnostic, HornbeamError
from hornbeam.limits import MAX_THREADS, thread_count
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import DIALECTS, Options
from hornbeam.syntax.files import read_source

Command = Callable[..., None]


def source_argument(command: Command) -> Command:
    """Read PROGRAM, and pass the command its text and the options for understanding it."""

    @click.argument("path", metavar="PROGRAM")
    @click.option("--dialect", type=click.Choice(DIALECTS), help="Read PROGRAM as this dialect.")
    @click.option(
        "-I",
        "--include-dir",
        "folders",
        multiple=True,
        metavar="DIR",
        help="Look for includes in DIR too.",
    )
    @click.option(
        "-M",
        "--macro",
        "macros",
        multiple=True,
        metavar="A=1",
        help="Define macros, apart by spaces.",
    )
    @click.option(
        "-P", "--pragma", "pragmas", multiple=True, metavar="KEY[:VALUE]", help="Set a pragma."
    )
    @click.option(
        "-m",
        "--magic-transform",
        "magic",
        metavar="RELATIONS",
        help="Use magic sets for these, or for *.",
    )
    @click.option("--well-founded", is_flag=True, help="Allow negation in a cycle.")
    @click.option("--legacy", is_flag=True, help="Do not check subtypes.")
    @wraps(command)
    def with_source(
        path: str,
        dialect: str | None,
        folders: tuple[str, ...],
        macros: tuple[str, ...],
        pragmas: tuple[str, ...],
        magic: str | None,
        well_founded: bool,
        legacy: bool,
        **others: Any,
    ) -> None:
        settings = {key: value for key, _, value in (each.partition(":") for each in pragmas)}
        flags = {"magic-transform": magic, "well-founded": well_founded, "legacy": legacy}
        settings |= {key: str(value) for key, value in flags.items() if value}
        options = Options(dialect, folders, tuple(" ".join(macros).split()), settings)
        command(read_source(path), options, **others)

    return with_source


def program_argument(command: Command) -> Command:
    """Read and check PROGRAM, and pass it to the command with its functors bound."""

    @compilation_argument
    @wraps(command)
    def with_program(compilation: Compilation, **others: Any) -> None:
        compilation.save()
        command(compilation.program, **others)

    return with_program


def compilation_argument(command: Command) -> Command:
    """As `program_argument`, for a command that saves the program to the cache itself."""

    @source_argument
    @click.option(
        "--functors", "module", metavar="FILE", help="Take functors from this Python file."
    )
    @click.option("-w", "--no-warn", is_flag=True, help="Print no warnings.")
    @wraps(command)
    def with_compilation(
        source: Any, options: Options, module: str | None, no_warn: bool, **others: Any
    ) -> None:
        click.get_current_context().meta["quiet"] = no_warn
        compilation = Compilation(source, options, functions_in(module) if module else {})
        for warning in compilation.program.warnings:
            warn(warning)
        command(compilation, **others)

    return with_compilation


def functions_in(path: str) -> pipeline.Functors:
    import runpy

    try:
        return runpy.run_path(path)
    except Exception as error:
        line = getattr(error, "lineno", None)
        raise HornbeamError(
            f"{path}{f':{line}' * bool(line)}: error: cannot load the functors: {error!r}"
        ) from None


def folder_of(program: CheckedProgram, given: str | None, pragma: str) -> str:
    return given or program.pragmas.get(pragma) or program.folder or "."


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
    if not click.get_current_context().meta.get("quiet"):
        print(diagnostic.render("warning"), file=sys.stderr)
