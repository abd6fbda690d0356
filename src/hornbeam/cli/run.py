"""`hornbeam run`."""

import sys

import click

from hornbeam import _kernel, pipeline
from hornbeam.api.cache import Compilation
from hornbeam.cli.options import (
    compilation_argument,
    fact_dir_option,
    folder_of,
    jobs_option,
    warn,
)
from hornbeam.cli.progress import Progress
from hornbeam.cli.supervision import (
    Limits,
    memory_option,
    profile_option,
    supervised,
    timeout_option,
)
from hornbeam.engines.base import Run
from hornbeam.facts.channels import files_to_write, print_table, refuse_if_too_large
from hornbeam.facts.record_text import Unreadable, read_scalar
from hornbeam.facts.tables import Tables
from hornbeam.facts.write import write_atomically
from hornbeam.syntax.ast import Row
from hornbeam.syntax.checked import CheckedProgram

_TRACES = ("incremental", "naive")


class _RunCommand(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Let `--trace` stand alone, without taking the program's name for its value."""
        args = [
            f"--trace={_TRACES[0]}" if word == "--trace" and after not in _TRACES else word
            for word, after in zip(args, [*args[1:], ""], strict=False)
        ]
        return super().parse_args(ctx, args)


@click.command(cls=_RunCommand)
@compilation_argument
@fact_dir_option
@click.option("-D", "--output-dir", metavar="DIR", help="Write outputs to DIR; - prints them.")
@jobs_option
@click.option("--sizes", is_flag=True, help="Print the size of every output relation.")
@click.option(
    "--engine", type=click.Choice(pipeline.ALL_ENGINES), default="auto", help="Choose the engine."
)
@click.option("--master", metavar="URL", help="For Spark: use this cluster, not a local one.")
@click.option("--scratch", metavar="DIR", help="For Spark: a folder that all machines share.")
@click.option(
    "--trace",
    type=click.Choice(_TRACES),
    help="Print the new facts of each round. Alone, it means incremental.",
)
@click.option(
    "--set", "settings", multiple=True, metavar="NAME=VALUE", help="Give a value to $NAME."
)
@profile_option
@timeout_option
@memory_option
@click.option("-c", "--compile", "-v", "--verbose", is_flag=True, expose_value=False, hidden=True)
def run(
    compilation: Compilation,
    fact_dir: str | None,
    output_dir: str | None,
    jobs: int,
    sizes: bool,
    engine: str,
    master: str | None,
    scratch: str | None,
    trace: str | None,
    settings: tuple[str, ...],
    profile: bool,
    timeout: float | None,
    max_memory: int | None,
) -> None:
    """Run PROGRAM, and write its outputs."""
    program, clock = compilation.program, compilation.clock
    outputs = [channel.relation for channel in program.outputs]
    wanted = {*outputs, *program.print_sizes}
    counted = dict.fromkeys([*program.print_sizes, *(outputs if sizes else ())])
    output_dir = folder_of(program, output_dir, "output-dir")
    fact_dir = folder_of(program, fact_dir, "fact-dir")
    if engine == "spark":
        from hornbeam.cli.run_on_spark import run_on_spark

        _refuse_options("cannot go with", trace=trace, profile=profile, max_memory=max_memory)
        plan = pipeline.distribute(program, wanted)
        found = run_on_spark(
            plan,
            parameter_rows(program, plan.program, settings),
            fact_dir=fact_dir,
            output_dir=output_dir,
            master=master,
            scratch=scratch,
            threads=jobs,
            timeout=timeout,
        )
        return _print_sizes({name: found[name] for name in counted})
    _refuse_options("needs", master=master, scratch=scratch)
    if trace:  # the other engines do not keep to the textbook's rounds
        solver = pipeline.prepare(program, "reference" if trace == "naive" else trace)
    else:
        solver = compilation.solver(engine, wanted)
    printed = [each for each in program.outputs if output_dir == "-" or not each.filename]

    tables = _keep_until_exit(solver.new_tables())
    progress = Progress(tables, enabled=not trace)
    limits = Limits(timeout, max_memory, profile)
    workers = _kernel.Workers(jobs, on_beat=progress.beat, beat_seconds=limits.beat_seconds)
    job = Run(workers, wanted, _print_round if trace else progress.start, warn, clock=clock)
    with supervised(tables, job, limits) as job, progress:
        pipeline.solve(
            solver,
            tables,
            job,
            parameter_rows(program, solver.program, settings),
            fact_dir,
        )
        job.on_task("writing")
        for channel in program.outputs:
            refuse_if_too_large(
                channel._replace(filename=None) if channel in printed else channel, tables
            )
        with clock.stage("writing"):
            written = [each for each in program.outputs if each not in printed]
            write_atomically(files_to_write(written, output_dir, tables, workers), jobs)
        compilation.save()

    sys.stdout.flush()
    for channel in printed:
        channel = channel._replace(headers=channel.headers or output_dir == "-")
        print_table(channel, tables, workers, sys.stdout.buffer)
    _print_sizes({name: tables.view(name).size for name in counted})


def _print_sizes(sizes: dict[str, int]) -> None:
    for name, size in sizes.items():
        print(f"{name}\t{size}")


def _refuse_options(verb: str, **options: object) -> None:
    for name in (name for name, value in options.items() if value):
        raise click.UsageError(f"--{name.replace('_', '-')} {verb} --engine spark")


def parameter_rows(
    program: CheckedProgram, needed: CheckedProgram, settings: tuple[str, ...]
) -> dict[str, list[Row]]:
    values = {f"${name}": value for name, _, value in (each.partition("=") for each in settings)}
    parameters = [name for name in program.schemas if name[0] == "$" and "@" not in name]
    if set(values) != set(parameters):
        wanted = " ".join(f"--set {name[1:]}=VALUE" for name in parameters)
        raise click.UsageError(f"the program takes {wanted or 'no --set'}")
    try:
        return {
            n: [(read_scalar(values[n], program.schemas[n].types[0]),)]
            for n in parameters
            if n in needed.schemas
        }
    except Unreadable as error:
        raise click.BadParameter(error.args[1], param_hint="--set") from None


def _print_round(task: object) -> None:
    from hornbeam.engines.reference import Round
    from hornbeam.explain.trace import describe_round

    if isinstance(task, Round):
        print(*describe_round(task), sep="\n")


_kept: list[Tables] = []


def _keep_until_exit(tables: Tables) -> Tables:
    """The process ends without freeing these; see `main`."""
    _kept.append(tables)
    return tables
