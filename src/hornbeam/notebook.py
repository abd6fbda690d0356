"""The `%%datalog` magic, which `%load_ext hornbeam` registers."""

from typing import Any

from IPython.core import magic_arguments
from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand

from hornbeam import pipeline
from hornbeam.api import Database, compile
from hornbeam.errors import HornbeamError
from hornbeam.syntax.dialects import DIALECTS


def _parser() -> Any:
    parser = magic_arguments.MagicArgumentParser(prog="%%datalog")  # type: ignore[no-untyped-call]
    parser.add_argument("name", nargs="?")
    parser.add_argument("-F", "--fact-dir")
    parser.add_argument("--engine", choices=pipeline.ENGINES, default="auto")
    parser.add_argument("--dialect", choices=DIALECTS)
    parser.add_argument("--well-founded", action="store_true")
    return parser


def register(shell: Any) -> None:
    def datalog(line: str, cell: str) -> Database | None:
        """%%datalog [NAME] [-F DIR] [--engine ENGINE] [--dialect DIALECT] [--well-founded]

        Run the cell as a Datalog program. Each `.input` relation, functor and `$parameter` is the
        variable of that name, and each `.output` relation becomes one. The database goes to the
        variable NAME, or else is the value of the cell.
        """
        options = _parser().parse_argstring(line)
        if options.name and not options.name.isidentifier():
            raise UsageError(f"`{options.name}` cannot be the name of a variable")
        try:
            database, results = _run(cell, options, shell.user_ns)
        except HornbeamError as error:
            raise UsageError(str(error)) from None  # IPython shows it without a traceback
        shell.push(results | ({options.name: database} if options.name else {}))
        return None if options.name else database

    shell.register_magic_function(no_var_expand(datalog), "cell")


def _run(cell: str, options: Any, variables: dict[str, Any]) -> tuple[Database, dict[str, Any]]:
    program = compile(
        f"\n{cell}",  # so that lines count as they do in the cell, whose first is the magic
        name="<cell>",
        dialect=options.dialect,
        functors={name: value for name, value in variables.items() if callable(value)},
        well_founded=options.well_founded,
    )
    checked, folder = program._checked, options.fact_dir and options.fact_dir.strip("\"'")
    inputs = [each.relation for each in checked.inputs]
    parameters = [name[1:] for name in checked.declared if name.startswith("$")]
    for name in (*(() if folder else inputs), *parameters):
        if name not in variables:
            raise UsageError(f"the program needs `{name}`, but there is no variable of that name")
    database = program.run(
        {name: variables[name] for name in inputs if name in variables},
        fact_dir=folder,
        engine=options.engine,
        parameters={name: variables[name] for name in parameters},
    )
    outputs = (each.relation for each in checked.outputs)
    return database, {name: database[name] for name in outputs if name.isidentifier()}
