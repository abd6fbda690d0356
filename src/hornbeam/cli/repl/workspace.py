"""The program and the facts of a REPL. Each change takes effect whole or not at all."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from hornbeam import pipeline
from hornbeam.api import Database
from hornbeam.api.explanations import Explainer
from hornbeam.api.session import Plans, Session
from hornbeam.api.updates import Changes
from hornbeam.cli.options import folder_of, warn
from hornbeam.cli.run import parameter_rows
from hornbeam.errors import Diagnostic, FactError, ProgramError, Source
from hornbeam.explain.fact_text import row_of
from hornbeam.rewrite.bind_functors import bind_functors
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram
from hornbeam.syntax.dialects import Options, read_module
from hornbeam.syntax.files import read_source

Fact = tuple[str, ast.Row]
Edits = dict[Fact, bool]  # True for a fact that was added, and False for one that was retracted


class Settings(NamedTuple):
    options: Options
    functors: pipeline.Functors
    fact_dir: str | None
    engine: str
    threads: int
    parameters: tuple[str, ...]


class State(NamedTuple):
    parts: Mapping[str, ast.Module]  # by the name of a file or an entry
    edits: Edits
    program: CheckedProgram
    session: Session
    database: Database
    explainer: Explainer


class Workspace:
    """Facts update the database in place. Anything else builds a new one beside it."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.state = self._built({}, {})

    def read(self, source: Source) -> ast.Module:
        """What is typed is in the native dialect, whatever the files are in."""
        return _read(source, self._settings.options._replace(dialect="souffle"))

    def load(self, path: str) -> None:
        """A file that is loaded again takes the place of its earlier text."""
        self._extend(path, _read(read_source(path), self._settings.options))

    def add(self, name: str, module: ast.Module) -> Changes | None:
        """Return what has changed, unless the program was run anew."""
        each = [list(_plain_facts([part], self.state.program)) for part in module.statements]
        if all(each):
            return self.edit({fact: True for facts in each for fact in facts})
        self._extend(name, module)
        return None

    def edit(self, edits: Edits) -> Changes:
        changes = _apply(edits, self.state.database)
        self.state.edits.update(edits)
        return changes

    def drop(self, statement: ast.Statement) -> bool:
        """Take a rule or a directive out of the program, and say whether it was there."""
        parts = {
            name: replace(part, statements=tuple(s for s in part.statements if s != statement))
            for name, part in self.state.parts.items()
        }
        if is_there := parts != self.state.parts:
            self.state = self._built(parts, self.state.edits)
        return is_there

    def recover(self) -> None:
        """A `magic` relation is solved on demand, and a database is lost if that is cut short."""
        try:
            with self.state.session.evaluating():
                pass
        except FactError:
            self.state = self._built(self.state.parts, self.state.edits)

    def _extend(self, name: str, module: ast.Module) -> None:
        edits = dict(self.state.edits)
        if edits:  # what is stated again is no longer retracted
            for fact in _plain_facts(module.statements, self.state.program):
                if edits.get(fact) is False:
                    del edits[fact]
        self.state = self._built({**self.state.parts, name: module}, edits)

    def _built(self, parts: Mapping[str, ast.Module], edits: Edits) -> State:
        options, functors, fact_dir, engine, threads, parameters = self._settings
        whole = ast.Module(
            tuple(statement for part in parts.values() for statement in part.statements),
            folder=next((part.folder for part in parts.values() if part.folder), None),
        )
        program = bind_functors(pipeline.check_module(whole, [], options.pragmas), functors)
        for warning in program.warnings:
            if warning not in self.state.program.warnings:
                warn(warning)
        given = parameter_rows(program, program, parameters) if parts else {}
        plans, folder = Plans(program, engine, functors), folder_of(program, fact_dir, "fact-dir")
        session = Session(plans, given, folder, threads, True)
        database = Database(session)
        edits = {fact: is_added for fact, is_added in edits.items() if fact[0] in database}
        _apply(edits, database)
        for name in plans.eager:
            session.view(name)
        return State(parts, edits, program, session, database, Explainer(session))


def _read(source: Source, options: Options) -> ast.Module:
    faults: list[Diagnostic] = []
    module = read_module(source, options, faults)
    if faults:
        raise ProgramError(faults)
    return module


def _apply(edits: Edits, database: Database) -> Changes:
    added: dict[str, list[ast.Row]] = {}
    removed: dict[str, list[ast.Row]] = {}
    for (name, row), is_added in edits.items():
        (added if is_added else removed).setdefault(name, []).append(row)
    return database.update(add=added, remove=removed)


def _plain_facts(statements: Iterable[ast.Statement], program: CheckedProgram) -> Iterator[Fact]:
    """Yield the facts that are made of constants, and that fit a relation of the program."""
    for statement in statements:
        match statement:
            case ast.Clause((atom,), ast.Conjunction(()), None):
                atoms = [atom]
            case ast.Facts(name, rows):
                atoms = [ast.Atom(name, tuple(map(ast.Constant, row))) for row in rows]
            case _:
                continue
        declaration = program.declared.get(atoms[0].relation)
        if declaration and not declaration.has("inline"):  # those are pasted into the rules
            with suppress(ProgramError):  # the checker will say what is wrong
                yield from [(atom.relation, row_of(atom, program)) for atom in atoms]
