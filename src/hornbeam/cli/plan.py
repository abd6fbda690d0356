"""`hornbeam plan`."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from hornbeam import _kernel, pipeline
from hornbeam.cli.options import jobs_option, program_argument, warn
from hornbeam.engines.base import Run
from hornbeam.facts.write import write_atomically
from hornbeam.syntax.checked import CheckedProgram

if TYPE_CHECKING:
    from hornbeam.explain.plan_report import PlanReport

_STAGES = (
    *("rules", "graph", "strata", "algebra", "incremental", "engines"),
    *(
        "splits",
        "storage",
        "logical",
        "orders",
        "joins",
        "domains",
        "lowered",
        "cleanups",
        "operations",
    ),
)
_PICTURES = (".svg", ".png", ".pdf", ".dot")


@click.command()
@program_argument
@click.option(
    "-F", "--fact-dir", metavar="DIR", help="Run on the facts in DIR, and plan by their sizes."
)
@jobs_option
@click.option(
    "--engine",
    type=click.Choice(("auto", "explicit", "bdd", "spark")),
    default="auto",
    help="Plan for this engine.",
)
@click.option(
    "--stage",
    "stages",
    type=click.Choice(_STAGES),
    multiple=True,
    help="Print only this stage; may be repeated.",
)
@click.option(
    "--graph", metavar="FILE", help="Draw the dependency graph: .svg, .png, .pdf or .dot."
)
def plan(
    program: CheckedProgram,
    fact_dir: str | None,
    jobs: int,
    engine: str,
    stages: tuple[str, ...],
    graph: str | None,
) -> None:
    """Show each stage on the way from PROGRAM to its joins or its BDD operations."""
    suffix = os.path.splitext(graph or "")[1].lower()
    if graph is not None and suffix not in _PICTURES:
        raise click.BadParameter(f"end the name with {', '.join(_PICTURES)}", param_hint="--graph")
    wanted = [*(channel.relation for channel in program.outputs), *program.print_sizes]
    if engine == "spark":
        planned, report = _for_spark(program, wanted, stages)
    else:
        planned, report = _for_this_machine(program, wanted, engine, fact_dir, jobs)
    print(report.text(stages or report.usual_stages()), end="")
    if graph:
        from hornbeam.explain.graph import draw_dependencies

        write_atomically({graph: [draw_dependencies(planned, suffix[1:])]})


def _for_this_machine(
    program: CheckedProgram, wanted: Sequence[str], engine: str, fact_dir: str | None, jobs: int
) -> tuple[CheckedProgram, "PlanReport"]:
    from hornbeam.explain.plan_report import PlanReport, tasks_without_facts

    solver, tasks = pipeline.prepare(program, engine, wanted or None), list[object]()
    # A program that names its own facts is planned on them, since they decide its engines.
    if folder := fact_dir or program.folder:
        pipeline.solve(
            solver,
            solver.new_tables(),
            Run(_kernel.Workers(jobs), (), tasks.append, warn),
            {},
            folder,
        )
    else:
        tasks += tasks_without_facts(solver)
    return solver.program, PlanReport(solver, tasks)


def _for_spark(
    program: CheckedProgram, wanted: Sequence[str], stages: Sequence[str]
) -> tuple[CheckedProgram, "PlanReport"]:
    """The routes do not depend on the facts, except in a way that the report states."""
    from hornbeam.explain.spark_report import STAGES, SparkReport

    if not set(stages) <= set(STAGES):
        raise click.BadParameter(f"Spark has only {', '.join(STAGES)}", param_hint="--stage")
    distribution = pipeline.distribute(program, wanted or None)
    distribution.check_channels(distribution.program.inputs, distribution.program.outputs)
    return distribution.program, SparkReport(distribution)
