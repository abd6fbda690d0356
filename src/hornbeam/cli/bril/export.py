"""`hornbeam bril export`."""

import os

import click

from hornbeam.facts.write import write_atomically
from hornbeam.frontends.bril.check import check_structure
from hornbeam.frontends.bril.facts import Facts
from hornbeam.frontends.bril.formats import read_program
from hornbeam.frontends.bril.reports.export import (
    code_tables,
    draw_pegasus,
    fact_files,
    pegasus_tables,
)
from hornbeam.frontends.bril.solve import solve


@click.command()
@click.argument("file", required=False)
@click.option("-D", "--output-dir", metavar="DIR", help="Write fact files to DIR.")
@click.option("--pegasus", is_flag=True, help="Export the SSA form as a graph of wires.")
@click.option("--graph", metavar="FILE", help="Draw the graph of wires: .svg, .png, .pdf or .dot.")
def export(file: str | None, output_dir: str | None, pegasus: bool, graph: str | None) -> None:
    """Write a Bril program as facts, for rules of your own.

    Reads standard input where no FILE is named.
    """
    if output_dir is None and graph is None:
        raise click.UsageError("name a folder with -D, or a picture with --graph")
    check_structure(program := read_program(file))
    db = solve(facts := Facts(program))
    files: dict[str, list[bytes]] = {}
    if output_dir is not None:
        tables = (pegasus_tables if pegasus else code_tables)(facts, db)
        files = {os.path.join(output_dir, name): data for name, data in fact_files(tables).items()}
    if graph:
        from hornbeam.explain.pictures import format_of, render

        files[graph] = [render(draw_pegasus(pegasus_tables(facts, db)), format_of(graph))]
    write_atomically(files)
