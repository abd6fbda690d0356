"""`hornbeam plan`."""

import os

import click

from hornbeam import _kernel, pipeline
from hornbeam.cli.run import warn
from hornbeam.engines.base import Run
from hornbeam.engines.explicit import ExplicitEngine
from hornbeam.facts.write import write_atomically
from hornbeam.limits import usable_cores
from hornbeam.syntax.files import read_source

_STAGES = ("rules", "graph", "strata", "algebra", "incremental", "splits", "storage", "joins")
_PICTURES = (".svg", ".png", ".pdf", ".dot")


@click.command()
@click.argument("path", metavar="PROGRAM")
@click.option(
    "-F", "--fact-dir", metavar="DIR", help="Run on the facts in DIR, and plan by their sizes."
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
def plan(path: str, fact_dir: str | None, stages: tuple[str, ...], graph: str | None) -> None:
    """Show each stage on the way from PROGRAM to its joins."""
    from hornbeam.explain.plan_report import PlanReport, tasks_without_facts

    suffix = os.path.splitext(graph or "")[1].lower()
    if graph is not None and suffix not in _PICTURES:
        raise click.BadParameter(f"end the name with {', '.join(_PICTURES)}", param_hint="--graph")
    program = pipeline.optimise(pipeline.check(read_source(path)))
    engine = ExplicitEngine(program)
    tasks: list[object] = []
    if fact_dir is None:
        tasks += tasks_without_facts(engine.scheduler)
    else:
        run = Run(_kernel.Workers(usable_cores()), (), tasks.append)
        pipeline.solve(program, engine, engine.new_tables(), run, {}, fact_dir, warn)
    print(PlanReport(program, engine.scheduler, tasks).text(stages or _STAGES), end="")
    if graph:
        from hornbeam.explain.graph import draw_dependencies

        write_atomically({graph: [draw_dependencies(program, suffix[1:])]})
