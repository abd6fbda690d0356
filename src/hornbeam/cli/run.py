"""`hornbeam run`."""

import os
import sys
from collections.abc import Callable

import click

from hornbeam import _kernel, pipeline
from hornbeam.cli.progress import Progress
from hornbeam.engines.base import Engine, Run
from hornbeam.errors import Diagnostic
from hornbeam.facts.tables import Tables
from hornbeam.facts.write import file_content, print_table, write_atomically
from hornbeam.limits import MAX_THREADS, usable_cores
from hornbeam.rewrite.drop_unused import drop_unused
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.files import read_source

_TRACES = ("incremental", "naive")


class _RunCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let `--trace` stand alone, without taking the program's name for its value."""
        args = [
            f"--trace={_TRACES[0]}" if word == "--trace" and after not in _TRACES else word
            for word, after in zip(args, [*args[1:], ""], strict=False)
        ]
        return super().parse_args(ctx, args)


def _thread_count(context: click.Context, parameter: click.Parameter, jobs: str) -> int:
    if jobs in ("auto", "0"):
        return usable_cores()
    if not (jobs.isascii() and jobs.isdigit() and len(jobs) < 10 and 0 < int(jobs) <= MAX_THREADS):
        raise click.BadParameter(f"give a number from 1 to {MAX_THREADS}, or auto")
    return int(jobs)


@click.command(cls=_RunCommand)
@click.argument("path", metavar="PROGRAM")
@click.option("-F", "--fact-dir", default=".", metavar="DIR", help="Read fact files from DIR.")
@click.option(
    "-D", "--output-dir", default=".", metavar="DIR", help="Write outputs to DIR; - prints them."
)
@click.option(
    "-j",
    "--jobs",
    default="auto",
    metavar="N",
    callback=_thread_count,
    help="Use N threads [default: all cores].",
)
@click.option("--sizes", is_flag=True, help="Print the size of every output relation.")
@click.option(
    "--engine", type=click.Choice(pipeline.ENGINES), default="auto", help="Choose the engine."
)
@click.option(
    "--trace",
    type=click.Choice(_TRACES),
    help="Print the new facts of each round. Alone, it means incremental.",
)
def run(
    path: str,
    fact_dir: str,
    output_dir: str,
    jobs: int,
    sizes: bool,
    engine: str,
    trace: str | None,
) -> None:
    """Run PROGRAM, and write its outputs."""
    program = pipeline.check(read_source(path))
    outputs = [channel.relation for channel in program.outputs]
    wanted = {*outputs, *program.print_sizes}
    if not trace:
        program = drop_unused(program, wanted)
    solver, print_round = (
        _tracer(program, trace) if trace else (pipeline.prepare(program, engine), None)
    )

    tables = _keep_until_exit(solver.new_tables())
    with Progress(tables, enabled=not trace) as progress:
        workers = _kernel.Workers(jobs, on_beat=progress.beat)
        job = Run(workers, wanted, print_round or progress.start)
        pipeline.solve(program, solver, tables, job, {}, fact_dir, warn)
        progress.start("writing")
        write_atomically(
            {
                os.path.join(output_dir, channel.filename): file_content(
                    channel, tables[channel.relation], workers
                )
                for channel in program.outputs
                if channel.filename and output_dir != "-"
            }
        )

    sys.stdout.flush()
    for channel in program.outputs:
        if output_dir == "-" or not channel.filename:
            channel = channel._replace(headers=channel.headers or output_dir == "-")
            print_table(channel, tables[channel.relation], workers, sys.stdout.buffer)
    for name in dict.fromkeys([*program.print_sizes, *(outputs if sizes else ())]):
        print(f"{name}\t{len(tables[name])}")


def warn(diagnostic: Diagnostic) -> None:
    print(diagnostic.render("warning"), file=sys.stderr)


def _tracer(program: CheckedProgram, mode: str) -> tuple[Engine, Callable[[object], None]]:
    """The explicit engine does not keep to the textbook's rounds, so the reference engine runs."""
    from hornbeam.engines.reference.engine import ReferenceEngine, Round
    from hornbeam.explain.trace import describe_round

    def print_round(task: object) -> None:
        if isinstance(task, Round):
            print(*describe_round(task), sep="\n")

    return ReferenceEngine(program, incremental=mode == "incremental"), print_round


_kept: list[Tables] = []


def _keep_until_exit(tables: Tables) -> Tables:
    """The process ends without freeing these; see `main`."""
    _kept.append(tables)
    return tables
