"""`hornbeam bril run`."""

import os
import sys

import click

from hornbeam.frontends.bril import interpreter
from hornbeam.frontends.bril.formats import read_program
from hornbeam.frontends.bril.interpreter.values import is_argument

_FAILED_AT_RUN_TIME = 2  # as the reference interpreter exits


@click.command(context_settings={"ignore_unknown_options": True})  # `-3` is an argument
@click.option("-p", "--profile", is_flag=True, help="Report the number of instructions executed.")
@click.argument("words", nargs=-1, metavar="[FILE] [ARGS]...")
def run(profile: bool, words: tuple[str, ...]) -> None:
    """Interpret a Bril program, text or JSON, and give ARGS to its main function.

    Reads standard input where no FILE is named. A first word that is a number, a Boolean or one
    character is an argument, so write ./5 for a file called 5.
    """
    for word in words:
        if word.startswith("-") and not is_argument(word):
            raise click.NoSuchOption(word)
    file, *arguments = words if words and _is_file(words[0]) else ("-", *words)
    program = read_program(file)
    try:
        count = interpreter.run(program, arguments, sys.stdout.write)
    except interpreter.RunError as error:
        # Test harnesses compare standard error with the reference's, so only people get the place.
        _report(f"{error}\n  at {error.place}" if error.place and os.isatty(2) else str(error))
        raise click.exceptions.Exit(_FAILED_AT_RUN_TIME) from None
    if profile:
        _report(f"total_dyn_inst: {count}")


def _is_file(word: str) -> bool:
    return word == "-" or not is_argument(word) or (os.isatty(0) and os.path.isfile(word))


def _report(text: str) -> None:
    sys.stdout.flush()
    print(text, file=sys.stderr)
