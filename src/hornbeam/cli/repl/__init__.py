"""`hornbeam repl`."""

import gc
import sys
from collections.abc import Iterator
from io import TextIOWrapper

import click

from hornbeam.cli.options import engine_option, fact_dir_option, functions_in, jobs_option
from hornbeam.cli.repl.commands import Commands
from hornbeam.cli.repl.entries import entries_in
from hornbeam.cli.repl.workspace import Settings, Workspace
from hornbeam.cli.why import show_warnings
from hornbeam.errors import HornbeamError
from hornbeam.syntax.dialects import DIALECTS, Options

_ROWS_ON_A_TERMINAL, _ROWS_IN_A_PIPE = 100, 1_000_000


@click.command()
@click.argument("path", metavar="[PROGRAM]", required=False)
@fact_dir_option
@jobs_option
@engine_option
@click.option("--dialect", type=click.Choice(DIALECTS), help="Read files as this dialect.")
@click.option(
    "-I", "--include-dir", "folders", multiple=True, metavar="DIR", help="Look for includes in DIR."
)
@click.option("-M", "--macro", "macros", multiple=True, metavar="A=1", help="Define macros.")
@click.option("--well-founded", is_flag=True, help="Allow negation in a cycle.")
@click.option("--functors", "module", metavar="FILE", help="Take functors from this Python file.")
@click.option(
    "--set", "parameters", multiple=True, metavar="NAME=VALUE", help="Give a value to $NAME."
)
def repl(
    path: str | None,
    fact_dir: str | None,
    jobs: int,
    engine: str,
    dialect: str | None,
    folders: tuple[str, ...],
    macros: tuple[str, ...],
    well_founded: bool,
    module: str | None,
    parameters: tuple[str, ...],
) -> int:
    """Add rules and facts, query them and ask why, starting from PROGRAM."""
    gc.enable()  # unlike a run, a session may last
    show_warnings(True)
    pragmas = {"well-founded": ""} if well_founded else {}
    options = Options(dialect, folders, tuple(" ".join(macros).split()), pragmas)
    functors = functions_in(module) if module else {}
    workspace = Workspace(Settings(options, functors, fact_dir, engine, jobs, parameters))
    if path:
        workspace.load(path)

    entries: Iterator[str]
    if is_terminal := bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty()):
        from hornbeam.cli.repl.terminal import typed_entries

        entries = typed_entries(workspace)
    else:
        if isinstance(sys.stdin, TextIOWrapper):
            sys.stdin.reconfigure(encoding="utf-8-sig", errors="surrogateescape")
        entries = entries_in(sys.stdin or ())
    commands = Commands(workspace, _ROWS_ON_A_TERMINAL if is_terminal else _ROWS_IN_A_PIPE)
    has_failed = False
    for entry in entries:
        try:
            commands.obey(entry)
        except EOFError:
            break
        except (HornbeamError, MemoryError, click.ClickException) as error:
            has_failed = True
            _complain("error: out of memory" if isinstance(error, MemoryError) else str(error))
        except KeyboardInterrupt:
            if not is_terminal:
                raise
            _complain("interrupted")
        sys.stdout.flush()
    return int(has_failed and not is_terminal)


def _complain(message: str) -> None:
    sys.stdout.flush()
    print(message, file=sys.stderr, flush=True)
