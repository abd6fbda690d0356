"""One subcommand for each question, and the text of its answer."""

from collections.abc import Iterable, Iterator
from itertools import product

import click

from hornbeam.cli.java.options import Question, note, question
from hornbeam.errors import plural, printable
from hornbeam.facts.write import write_atomically
from hornbeam.frontends.java import selectors
from hornbeam.frontends.java.answers import Row
from hornbeam.frontends.java.selectors import VARIABLE_FORM, Definition, VariableName

_TYPES_SHOWN = 3


def _graph_path(context: click.Context, parameter: click.Parameter, path: str | None) -> str | None:
    if path is not None:
        from hornbeam.explain.pictures import format_of

        format_of(path)
    return path


def _variable_names(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> list[VariableName]:
    names = list(map(selectors.parse_variable, texts))
    if None in names:
        raise click.BadParameter(
            f"write {VARIABLE_FORM}, not `{printable(texts[names.index(None)])}`"
        )
    return list(filter(None, names))


_graph_option = click.option(
    "--graph", metavar="FILE", callback=_graph_path, help="Draw them as .dot, .svg, .png or .pdf."
)
_variable_option = click.option(
    "--variable",
    "variables",
    multiple=True,
    metavar=VARIABLE_FORM,
    callback=_variable_names,
    help="A variable, or its assignment on one line.",
)


@click.command()
@question(has_listing=True)
@click.option("--method", "methods", multiple=True, metavar="NAME", help="Only the calls in NAME.")
@_graph_option
def calls(asked: Question, methods: tuple[str, ...], graph: str | None) -> None:
    """List the calls to and from the application."""
    callers = _methods(asked, methods)
    _reply_with_calls(asked, asked.answers.calls(callers=callers), graph)


@click.command()
@question()
@click.option(
    "--method", "methods", multiple=True, required=True, metavar="NAME", help="The callee."
)
@_graph_option
def callers(asked: Question, methods: tuple[str, ...], graph: str | None) -> None:
    """List the calls of a method."""
    callees = _methods(asked, methods)
    _reply_with_calls(asked, asked.answers.calls(callees=callees), graph)


@click.command()
@question()
@_variable_option
def points_to(asked: Question, variables: list[VariableName]) -> None:
    """List what variables may point to. By default, these are all of the application's."""
    chosen = [each for name in variables for each in _definitions(asked, name)]
    rows = asked.answers.points_to(chosen if variables else selectors.definitions(asked.facts))
    lines = (_with_objects(f"{_place(row)}: {row['variable']}", row["objects"]) for row in rows)
    asked.reply({"variables": rows}, lines)


@click.command()
@question()
@_variable_option
def alias(asked: Question, variables: list[VariableName]) -> None:
    """Say whether two variables may point to the same object."""
    if len(variables) != 2:
        raise click.UsageError("give --variable twice")
    pairs = list(product(_definitions(asked, variables[0]), _definitions(asked, variables[1])))
    asked.compared += [(a.variable, b.variable) for a, b in pairs if a.method == b.method]
    shared = asked.answers.alias(pairs)
    text = _with_objects("may alias, through", shared) if shared else "cannot alias"
    asked.reply({"may_alias": bool(shared), "objects": shared}, [text])


@click.command()
@question(has_listing=True)
def fields(asked: Question) -> None:
    """List what the fields and elements of the application's objects may point to."""
    rows = asked.answers.fields()
    lines = (_with_objects(f"{r['object']['name']}: {r['field']}", r["objects"]) for r in rows)
    asked.reply({"fields": rows}, lines)


@click.command()
@question()
def unreachable(asked: Question) -> None:
    """List the application's methods that never run."""
    rows = asked.answers.unreachable()
    asked.reply({"unreachable": rows}, map(_place, rows))


@click.command()
@question(has_listing=True)
def casts(asked: Question) -> None:
    """List the casts that may fail, and count those that cannot."""
    rows = asked.answers.casts()
    asked.reply({"casts": rows}, _cast_lines(rows, asked.contexts))


@click.command()
@question()
def unmodelled(asked: Question) -> None:
    """List what is reached but not modelled: reflection, native methods, missing classes."""
    rows = asked.answers.unmodelled()
    lines = (
        f"{_place(row)}: {row['kind']}" + f": {row['what']}" * (row["kind"] != "native")
        for row in rows
    )
    asked.reply({"unmodelled": rows}, lines, with_note=False)


def _methods(asked: Question, names: Iterable[str]) -> set[str]:
    return {each for name in names for each in selectors.find_methods(asked.facts, name)}


def _definitions(asked: Question, name: VariableName) -> list[Definition]:
    if not (found := selectors.find_definitions(asked.facts, name)):
        note(f"`{printable(name.method)}` never runs, so its variables hold nothing")
    return found


def _reply_with_calls(asked: Question, rows: list[Row], graph: str | None) -> None:
    if graph:
        from hornbeam.explain.pictures import format_of
        from hornbeam.frontends.java.drawing import draw_calls

        write_atomically({graph: [draw_calls(asked.facts, rows, format_of(graph))]})
    asked.reply({"calls": rows}, (f"{_place(row)} -> {row['callee']}" for row in rows))


def _place(row: Row) -> str:
    return f"{row['method']}:{row['line']}" if row["line"] else str(row["method"])


def _with_objects(heading: str, objects: list[Row]) -> str:
    return "\n    ".join([heading, *([each["name"] for each in objects] or ["nothing"])])


def _cast_lines(rows: list[Row], contexts: bool) -> Iterator[str]:
    failing = [row for row in rows if row["may_fail"]]
    for row in failing:
        types = row["failing_types"]
        more = f" and {len(types) - _TYPES_SHOWN} more" * (len(types) > _TYPES_SHOWN)
        cause = f" on {', '.join(types[:_TYPES_SHOWN])}{more}" * bool(types)
        yield f"{_place(row)}: the cast to {row['type']} may fail{cause}"
    proved = f", {sum(row['proved_by_contexts'] for row in rows)} of them only with contexts"
    safe = len(rows) - len(failing)
    yield f"{plural(len(rows), 'cast')}: {len(failing)} may fail, {safe} safe" + proved * contexts
