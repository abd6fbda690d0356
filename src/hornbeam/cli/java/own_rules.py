"""`hornbeam java facts` and `hornbeam java run`, which hand the facts to the user's rules."""

import sys

import click

from hornbeam import _kernel, pipeline
from hornbeam.cli.java.options import Subject, subject_arguments
from hornbeam.cli.options import fact_dir_option, jobs_option, warn
from hornbeam.engines.base import Run
from hornbeam.errors import Source
from hornbeam.facts.channels import files_to_write, print_table, refuse_if_too_large
from hornbeam.facts.write import write_atomically
from hornbeam.frontends.java import rules
from hornbeam.rewrite.bind_functors import bind_functors
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import Options
from hornbeam.syntax.files import read_source


@click.command()
@subject_arguments
@click.option("-D", "--output-dir", required=True, metavar="DIR", help="Write the files to DIR.")
def facts(subject: Subject, output_dir: str) -> None:
    """Export the facts, and the analysis as java.dl."""
    rules.export(subject.extract(), output_dir)


@click.command()
@subject_arguments
@click.option("--rules", "path", required=True, metavar="FILE", help="The rules to run.")
@fact_dir_option
@click.option("-D", "--output-dir", default="-", metavar="DIR", help="Write outputs to DIR.")
@jobs_option
def run(subject: Subject, path: str, fact_dir: str | None, output_dir: str, jobs: int) -> None:
    """Run your own rules on top of the analysis, and print their outputs."""
    program = _on_top_of_the_analysis(path)
    wanted = {*(channel.relation for channel in program.outputs), *program.print_sizes}
    if not wanted:
        raise click.BadParameter("it has no .output or .printsize", param_hint="--rules")
    solver, extracted = pipeline.prepare(program, "auto", wanted), subject.extract()
    if "clones.points_to" in solver.program.schemas:
        rules.check_fits_contexts(extracted)
    rows = {n: r for n, r in rules.inputs(extracted).items() if n in solver.program.schemas}
    tables, workers = solver.new_tables(), _kernel.Workers(jobs)
    pipeline.solve(solver, tables, Run(workers, wanted, warn=warn), rows, fact_dir or ".")

    printed = [each for each in program.outputs if output_dir == "-" or not each.filename]
    filed = [each for each in program.outputs if each not in printed]
    for channel in (*filed, *(each._replace(filename=None) for each in printed)):
        refuse_if_too_large(channel, tables)
    write_atomically(files_to_write(filed, output_dir, tables, workers))
    for channel in printed:
        channel = channel._replace(headers=channel.headers or output_dir == "-")
        print_table(channel, tables, workers, sys.stdout.buffer)
    for name in program.print_sizes:
        print(f"{name}\t{tables.view(name).size}")


def _on_top_of_the_analysis(path: str) -> CheckedProgram:
    """The include goes last, so that the user's lines keep their numbers."""
    source = Source(path, f'{read_source(path).text}\n.include "{rules.ANALYSIS}"\n')
    program = pipeline.check(source, Options("souffle"))
    for warning in program.warnings:
        warn(warning)
    return bind_functors(program, {})
