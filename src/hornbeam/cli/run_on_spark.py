"""`hornbeam run --engine spark`."""

import logging
import signal
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click

from hornbeam.cli.options import warn
from hornbeam.cli.progress import Progress
from hornbeam.engines.spark.scratch import Scratch
from hornbeam.engines.spark.sessions import require_libraries
from hornbeam.engines.watchdog import Stopped, watching
from hornbeam.errors import Diagnostic, HornbeamError
from hornbeam.facts.tables import Tables
from hornbeam.plan.distributed.routes import Distribution
from hornbeam.syntax.checked import Channel


def run_on_spark(
    plan: Distribution,
    parameters: Mapping[str, object],
    *,
    fact_dir: str,
    output_dir: str,
    master: str | None,
    scratch: str | None,
    threads: int,
    timeout: float | None,
) -> dict[str, int]:
    """Write or print the outputs, and return the sizes of the relations."""
    outputs = plan.program.outputs
    printed = [each for each in outputs if output_dir == "-" or not each.filename]
    saved = [each for each in outputs if each not in printed]
    # Under `-D -` a file's format does not apply.
    plan.check_channels(plan.program.inputs, [c for c in outputs if c in saved or not c.filename])
    require_libraries()
    from hornbeam.engines.spark.engine import SparkRun, solve

    progress, context = Progress(Tables()), click.get_current_context()

    def warn_from_any_thread(diagnostic: Diagnostic) -> None:
        with context.scope(cleanup=False):
            warn(diagnostic)

    with _as_a_command(), _workplace(scratch, saved, output_dir) as folder:
        run = SparkRun(
            {each.relation for each in outputs},
            folder,
            warn_from_any_thread,
            master=master,
            threads=threads,
            on_activity=progress.note,
            on_beat=progress.beat,
        )
        with _time_limit(timeout), progress:
            results = solve(plan, run, parameters, fact_dir)
            progress.note("writing")
            results.write(saved, output_dir)
        sys.stdout.flush()
        for channel in printed:
            channel = channel._replace(headers=channel.headers or output_dir == "-")
            results.print(channel, sys.stdout.buffer)
    return {name: results.size(name) for name in plan.program.schemas}


@contextmanager
def _as_a_command() -> Iterator[None]:
    """py4j and PySpark would log the failures that we report, and SIGTERM would leave files."""
    logging.disable()
    try:
        with _handling(signal.SIGTERM, signal.default_int_handler):
            yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def _workplace(parent: str | None, saved: Sequence[Channel], output_dir: str) -> Iterator[Scratch]:
    """The command leaves without running exit handlers. Spark must stop before its files go."""
    from hornbeam.engines.spark.launch import OwnSpark
    from hornbeam.engines.spark.results import remove_drafts

    scratch = Scratch(parent)
    try:
        yield scratch
    finally:
        with _handling(signal.SIGINT, signal.SIG_IGN):
            OwnSpark.stop()
            scratch.remove()
            remove_drafts(saved, output_dir)


@contextmanager
def _handling(number: int, handler: Any) -> Iterator[None]:
    previous = signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, previous)


@contextmanager
def _time_limit(seconds: float | None) -> Iterator[None]:
    try:
        with watching(seconds, None):
            yield
    except Stopped as stop:
        raise HornbeamError(f"error: {stop}") from None
