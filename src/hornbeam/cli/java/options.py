"""What the subcommands of `hornbeam java` share: the program to read, and the form of answers."""

import json
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, wraps
from typing import Any, NamedTuple

import click

from hornbeam.cli.options import Command, jobs_option
from hornbeam.errors import plural
from hornbeam.frontends.java.answers import Answers, Row
from hornbeam.frontends.java.classpath import ClassPath
from hornbeam.frontends.java.facts import Facts
from hornbeam.frontends.java.loading import extract
from hornbeam.frontends.java.rules import analyse

_UNMODELLED = {
    "reflection": "reflective call",
    "native": "native method",
    "dynamic": "dynamic link",
    "missing": "missing name",
}


class Subject(NamedTuple):
    paths: tuple[str, ...]
    mains: tuple[str, ...]
    libraries: tuple[str, ...]
    jdk: str | None

    def extract(self) -> Facts:
        with _status("reading classes"):
            classes = ClassPath(self.paths, self.libraries, self.jdk)
            if not (mains := self.mains or list(filter(None, [classes.manifest_main]))):
                raise click.UsageError("give --main CLASS, as no jar's manifest has a Main-Class")
            return extract(classes, mains)


def subject_arguments(command: Command) -> Command:
    @click.argument("paths", nargs=-1, required=True, metavar="PATH...")
    @click.option(
        "--main",
        "mains",
        multiple=True,
        metavar="CLASS",
        help="Start from this class [default: a jar's Main-Class].",
    )
    @click.option(
        "--library", "libraries", multiple=True, metavar="PATH", help="Look for classes here too."
    )
    @click.option("--jdk", metavar="DIR", help="Use this JDK [default: JAVA_HOME, or from PATH].")
    @wraps(command)
    def with_subject(**options: Any) -> None:
        command(Subject(*map(options.pop, Subject._fields)), **options)

    return with_subject


class Question:
    """The analysis runs when `answers` is first used, so that bad names are refused before."""

    def __init__(
        self, subject: Subject, contexts: bool, with_library: bool, as_json: bool, jobs: int
    ) -> None:
        self._subject, self._with_library, self._as_json = subject, with_library, as_json
        self.contexts, self._jobs = contexts, jobs
        self.compared: list[tuple[int, int]] = []  # see `analyse`

    @cached_property
    def facts(self) -> Facts:
        return self._subject.extract()

    @cached_property
    def answers(self) -> Answers:
        facts = self.facts
        with _status("analysing"), warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            db = analyse(facts, self.contexts, self._jobs, self.compared)
        if any("more paths" in str(each.message) for each in caught):
            note("there are too many contexts to keep all apart, which costs some precision")
        return Answers(facts, db, self.contexts, self._with_library)

    def reply(self, document: Row, lines: Iterable[str], with_note: bool = True) -> None:
        """Print one of the two forms of the answer, and what the analysis has left out."""
        counts = self.answers.counts_of_unmodelled()
        if self._as_json:
            print(json.dumps(document | {"unmodelled_counts": counts}, ensure_ascii=False))
        else:
            sys.stdout.writelines(f"{line}\n" for line in lines)
        parts = [plural(count, _UNMODELLED[kind]) for kind, count in counts.items() if count]
        if parts and with_note:
            note(f"not modelled: {', '.join(parts)}; `hornbeam java unmodelled` lists them")


def question(has_listing: bool = False) -> Callable[[Command], Command]:
    """`has_listing` offers `--all`."""

    def decorate(command: Command) -> Command:
        @subject_arguments
        @click.option("--contexts", is_flag=True, help="Tell the calls of a method apart.")
        @click.option("--json", "as_json", is_flag=True, help="Answer in JSON.")
        @jobs_option
        @wraps(command)
        def with_question(
            subject: Subject, contexts: bool, as_json: bool, jobs: int, **others: Any
        ) -> None:
            with_library = others.pop("with_library", False)
            command(Question(subject, contexts, with_library, as_json, jobs), **others)

        everything = click.option(
            "--all", "with_library", is_flag=True, help="List the library too."
        )
        return everything(with_question) if has_listing else with_question

    return decorate


def note(message: str) -> None:
    sys.stdout.flush()
    print(f"note: {message}", file=sys.stderr)


@contextmanager
def _status(activity: str) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console

    with Console(stderr=True).status(activity):
        yield
