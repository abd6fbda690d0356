"""Compiling a program, and running it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any, Literal

from hornbeam import pipeline
from hornbeam.api.cache import Compilation
from hornbeam.api.database import Database, check_facts, is_spark_frame
from hornbeam.api.session import Plans, Session, warn
from hornbeam.errors import FactError, HornbeamError, Source
from hornbeam.facts.frames import Frame, frame_of
from hornbeam.facts.values import Misfit
from hornbeam.limits import thread_count, with_room_to_recurse
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import Options, detect_dialect
from hornbeam.syntax.files import read_source, with_line_feeds


def compile(
    text: str,
    *,
    name: str = "<program>",
    dialect: str | None = None,
    functors: pipeline.Functors | None = None,
    well_founded: bool = False,
    include_dirs: Iterable[str | os.PathLike[str]] = (),
    macros: Mapping[str, object] | None = None,
    pragmas: Mapping[str, str] | None = None,
) -> "Program":
    """Read and check a program. Raise ProgramError with all its faults; they cite `name`."""
    if not isinstance(text, str):
        raise TypeError(f"compile takes a program as a str, not {type(text).__name__}; see load")
    defined = tuple(f"{key}={value}" for key, value in (macros or {}).items())
    pragmas = {key: str(value) for key, value in (pragmas or {}).items()}
    pragmas |= {"well-founded": ""} if well_founded else {}
    options = Options(dialect, tuple(os.fspath(each) for each in include_dirs), defined, pragmas)
    return Program(
        Source(name, with_line_feeds(text.removeprefix("\ufeff"))), options, dict(functors or {})
    )


def load(path: str | os.PathLike[str], **options: Any) -> "Program":
    """Read and check the program in a file. The options are those of `compile`."""
    source = read_source(os.fspath(path))
    return compile(source.text, name=source.name, **options)


class Program:
    """A checked program, made by `compile` or `load`. It can be run any number of times."""

    def __init__(self, source: Source, options: Options, functors: pipeline.Functors) -> None:
        self._source, self._options, self._functors = source, options, functors
        self._compilation = self._compile(options)
        self._checked = self._compilation.program
        self._is_untyped = (options.dialect or detect_dialect(source)) not in ("souffle", "bddbddb")
        self._plans: dict[object, tuple[Compilation, Plans]] = {}
        for warning in self._checked.warnings:
            warn(warning)

    def _compile(self, options: Options) -> Compilation:
        with with_room_to_recurse:
            compilation = Compilation(self._source, options, self._functors)
        compilation.save()
        return compilation

    def run(
        self,
        facts: Mapping[str, Any] | None = None,
        *,
        fact_dir: str | os.PathLike[str] | None = None,
        engine: Literal["auto", "explicit", "bdd", "reference", "spark"] = "auto",
        threads: int | None = None,
        lazy: bool = False,
        parameters: Mapping[str, Any] | None = None,
        spark: Any = None,
        master: str | None = None,
        scratch: str | os.PathLike[str] | None = None,
    ) -> Database:
        """Compute the relations. This writes no files and prints nothing.

        `facts` gives rows or tables for any declared relations. An `.input` relation that it lacks
        is read from `fact_dir`, and is empty without one. `threads` defaults to all the cores.
        If `lazy`, a relation is computed when first used, and a query computes only what it needs.
        `parameters` gives values to the `$name`s of a program in tclbdd's dialect.

        With `engine="spark"`, facts may be Spark DataFrames. The run uses the session `spark`, or
        the active one, or starts one on `master`. All machines must share the folder `scratch`.
        """
        facts = {} if facts is None else facts
        self._check_arguments(facts, engine)
        if engine != "spark" and any(each is not None for each in (spark, master, scratch)):
            raise ValueError('`spark`, `master` and `scratch` need `engine="spark"`')
        if engine == "spark" and lazy:
            raise HornbeamError("error: the Spark engine does not support `lazy`")
        rows = {**facts, **{f"${name}": [(value,)] for name, value in (parameters or {}).items()}}
        wanted = [name for name in self._checked.declared if name.startswith("$")]
        if {name for name in rows if name.startswith("$")} != set(wanted):
            raise TypeError(f"the program's parameters are: {', '.join(wanted) or 'none'}")
        examples = _peek_at_types(rows, self._checked) if self._is_untyped else {}
        folder = self._checked.folder if fact_dir is None else os.fspath(fact_dir)
        if engine == "spark":
            return _run_on_spark(
                self._typed_by(examples).program,
                rows,
                folder,
                session=spark,
                master=master,
                scratch=None if scratch is None else os.fspath(scratch),
                threads=thread_count(threads),
            )
        if (key := (engine, *examples.items())) not in self._plans:
            typed = self._typed_by(examples)
            plans = Plans(typed.program, engine, self._functors, typed.solver(engine))
            self._plans[key] = typed, plans
        compilation, plans = self._plans[key]
        session = Session(plans, rows, folder, thread_count(threads), lazy)
        compilation.save_if_worth(session.run.clock)
        return Database(session)

    def _typed_by(self, examples: dict[str, tuple[Primitive, ...]]) -> Compilation:
        if not examples:
            return self._compilation
        return self._compile(self._options._replace(examples=examples))

    def _check_arguments(self, facts: object, engine: str) -> None:
        if engine not in (known := pipeline.ALL_ENGINES):
            raise ValueError(f"unknown engine {engine!r}; use one of {', '.join(known)}")
        check_facts(facts, self._checked.declared, engine)

    def __repr__(self) -> str:
        return f"<hornbeam.Program of {', '.join(self._checked.declared)}>"


def _run_on_spark(
    program: CheckedProgram, rows: Mapping[str, object], folder: str | None, **options: Any
) -> Database:
    from hornbeam.engines.spark.sessions import require_libraries

    plan = pipeline.distribute(program)
    require_libraries()
    from hornbeam.api.on_spark import run_on_spark

    return run_on_spark(plan, rows, folder, **options)


def column_types(program: Program, relation: str) -> list[str]:
    """Return the names of the types, as declared. For the front ends; not public."""
    return [each.type.text for each in program._checked.declared[relation].attributes]


def _peek_at_types(
    rows: dict[str, Any], program: CheckedProgram
) -> dict[str, tuple[Primitive, ...]]:
    """Return the types in the first row of each relation, leaving the rows to be read again."""
    examples = {}
    for name, given in rows.items():
        try:
            first, rows[name] = _first_row(given, program.schemas[name].columns)
        except Misfit as misfit:
            raise FactError(f"cannot read the table for `{name}`: {misfit}") from None
        if isinstance(first, Iterable):
            examples[name] = tuple(
                Primitive.SYMBOL
                if isinstance(v, str | bytes)
                else Primitive.NUMBER
                if hasattr(v, "__index__")
                else Primitive.FLOAT
                for v in first
            )
    return examples


def _first_row(rows: Any, columns: Sequence[str]) -> tuple[object, object]:
    if is_spark_frame(rows):
        first = rows.first()
        return first and [first[c] for c in Frame(rows.columns, iter(())).positions(columns)], rows
    if (frame := frame_of(rows)) is not None:
        row, frame = frame.peek()
        return row and [row[position] for position in frame.positions(columns)], frame
    remaining = iter(rows)
    first = list(islice(remaining, 1))
    return next(iter(first), None), chain(first, remaining)
