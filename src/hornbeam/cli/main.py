"""Puts the subcommands together, and turns every failure into a message and an exit code."""

import gc
import os
import sys
from contextlib import suppress
from io import TextIOWrapper
from typing import NoReturn

import click

from hornbeam import __version__, _kernel
from hornbeam.cli.lazy import LazyGroup
from hornbeam.errors import HornbeamError
from hornbeam.limits import with_room_to_recurse


@click.group(
    cls=LazyGroup,
    package="hornbeam.cli",
    modules=(
        "run",
        "check",
        "plan",
        "convert",
        "why",
        "repl",
        "serve",
        "order",
        "analyses",
        "bril",
        "java",
        "tcl",
    ),
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(__version__, prog_name="hornbeam")
def hornbeam() -> None:
    """Datalog for program analysis."""


def main() -> NoReturn:
    # A run makes little cyclic garbage, and looking for it slows the reading of large programs.
    gc.disable()
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="surrogateescape")
    try:
        with with_room_to_recurse:
            status = hornbeam.main(prog_name="hornbeam", standalone_mode=False)
        sys.stdout.flush()
        _leave(status if isinstance(status, int) else 0)
    except click.ClickException as error:
        error.show()
        _leave(error.exit_code)
    except (KeyboardInterrupt, click.Abort):
        _leave(130, "interrupted")
    except HornbeamError as error:
        _leave(1, str(error))
    except MemoryError as error:
        advice = "; try another variable order, or --engine explicit"
        _leave(1, "error: out of memory" + advice * isinstance(error, _kernel.OutOfMemory))
    except OverflowError as error:
        _leave(1, f"error: the run has passed a limit: {error}")
    except BrokenPipeError:
        _leave(1)
    except OSError as error:
        _leave(1, f"error: cannot write to standard output: {error.strerror}")


def _leave(status: int, message: str = "") -> NoReturn:
    """Exit without freeing the tables set by set, which can take seconds."""
    with suppress(OSError):
        sys.stdout.flush()
    print(message, file=sys.stderr, end="\n" * bool(message), flush=True)
    os._exit(status)
