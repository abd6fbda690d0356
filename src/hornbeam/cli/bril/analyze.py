"""`hornbeam bril analyze`."""

import click

from hornbeam.facts.write import write_atomically
from hornbeam.frontends.bril.check import check_structure
from hornbeam.frontends.bril.facts import Facts
from hornbeam.frontends.bril.formats import read_program
from hornbeam.frontends.bril.reports import listing
from hornbeam.frontends.bril.reports.annotations import ANALYSES, annotate
from hornbeam.frontends.bril.solve import solve


@click.command(epilog=f"Analyses: {', '.join(ANALYSES)}.")
@click.argument("analysis", metavar="ANALYSIS", type=click.Choice(list(ANALYSES)))
@click.argument("file", required=False)
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--graph", metavar="FILE", help="Draw the flow graph: .svg, .png, .pdf or .dot.")
def analyze(analysis: str, file: str | None, as_json: bool, graph: str | None) -> None:
    """Show an analysis beside the code.

    Reads standard input where no FILE is named.
    """
    check_structure(program := read_program(file))
    db = solve(facts := Facts(program))
    notes = annotate(facts, db, analysis)
    if graph:
        from hornbeam.explain.pictures import format_of, render
        from hornbeam.frontends.bril.reports.flow_graph import draw_flow

        write_atomically({graph: [render(draw_flow(facts, db, notes), format_of(graph))]})
    if as_json:
        print(listing.as_json(facts, notes))
    elif not graph:
        print(*listing.listing(facts, notes), sep="\n")
