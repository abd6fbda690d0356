"""Does what one entry of the REPL says, and prints the answer."""

import os
from collections.abc import Callable, Iterable
from itertools import islice
from typing import NamedTuple

from hornbeam.api import Relation
from hornbeam.api.database import no_such_relation
from hornbeam.api.updates import Changes
from hornbeam.cli.repl.entries import COMMAND, query_in, tokens_in
from hornbeam.cli.repl.workspace import Workspace
from hornbeam.errors import HornbeamError, Source, did_you_mean, plural, printable, shorten
from hornbeam.explain.fact_text import read_fact
from hornbeam.explain.proofs.as_text import text_lines
from hornbeam.syntax import ast
from hornbeam.syntax.printer import value_text


class Commands:
    def __init__(self, workspace: Workspace, most_rows: int) -> None:
        self._workspace, self._most_rows, self._entries = workspace, most_rows, 0

    def obey(self, entry: str) -> None:
        """Raise EOFError to leave."""
        self._workspace.recover()
        if command := COMMAND.match(entry):
            if command[1] not in COMMANDS:
                hint = did_you_mean(f":{command[1]}", (f":{n}" for n in COMMANDS), "see :help")
                raise _refusal(f"there is no command `:{command[1]}`; {hint}")
            COMMANDS[command[1]].action(self, command[2])
        elif (body := query_in(entry)) is not None:
            try:
                self._show(self._workspace.state.database.query(body))
            except TypeError:
                raise _refusal("a `$name` has no value here; write a branch as `$Name()`") from None
        elif entry.strip():
            self._entries += 1
            source = Source(f"<entry {self._entries}>", entry)
            if (module := self._workspace.read(source)).statements:
                self._changing(lambda: self._workspace.add(source.name, module))

    def _changing(self, change: Callable[[], Changes | None]) -> None:
        before = self._sizes()
        if (changes := change()) is None:
            after = self._sizes().items()
            _print(f"{n}: {plural(size, 'tuple')}" for n, size in after if size != before.get(n, 0))
            return
        for name in self._workspace.state.database:
            sides = (("+", changes.added), ("-", changes.removed))
            if counts := [f"{sign}{side[name].size}" for sign, side in sides if name in side]:
                _print([f"{name}: {' '.join(counts)}"])

    def _sizes(self) -> dict[str, int]:
        database, session = self._workspace.state.database, self._workspace.state.session
        return {name: database[name].size for name in database if name not in session.unsolved}

    def _show(self, relation: Relation) -> None:
        if not relation.columns:
            print("true" if relation else "false")
            return
        print(*map(printable, relation.columns), sep="\t")
        try:
            for row in islice(relation, self._most_rows):
                print(*(printable(value_text(value)) for value in row), sep="\t")
        except RecursionError:
            raise _refusal("a record is nested too deeply to be shown") from None
        shown = f"the first {self._most_rows} of " * (relation.size > self._most_rows)
        print(f"({shown}{plural(relation.size, 'row')})")

    def why(self, fact: str, expected: bool | None = None) -> None:
        state = self._workspace.state
        _print(text_lines(state.explainer.explain(*read_fact(fact, state.program), expected)))

    def why_not(self, fact: str) -> None:
        self.why(fact, False)

    def retract(self, text: str) -> None:
        state, kinds = self._workspace.state, [kind for kind, _, _ in tokens_in(text)]
        if ":-" in kinds or kinds[:1] == ["directive"]:
            self._changing(lambda: self._drop(text, "the program has no such statement"))
            return
        name, row = read_fact(text, state.program)
        if row in state.session.given(name):
            self._changing(lambda: self._workspace.edit({(name, row): False}))
            return
        is_derived = row in state.database[name]
        cause = "is derived, not given; :why shows from what" if is_derived else "does not hold"
        clause = f"{text.removesuffix('.')}."  # a fact with records is kept as a rule
        self._changing(lambda: self._drop(clause, f"`{shorten(text)}` {cause}"))

    def _drop(self, text: str, otherwise: str) -> None:
        statements = self._workspace.read(Source("<retract>", text)).statements
        if len(statements) > 1:
            raise _refusal("retract one statement at a time")
        if not statements or not self._workspace.drop(statements[0]):
            raise _refusal(otherwise)

    def list_relations(self, name: str) -> None:
        database, program = self._workspace.state.database, self._workspace.state.program
        if name and name not in database:
            raise _refusal(no_such_relation(name, database))
        if name:
            self._show(database[name])
            return
        sizes = self._sizes()
        for each, declaration in program.declared.items():
            size = plural(sizes[each], "tuple") if each in sizes else "computed on demand"
            _print([f"{each}({', '.join(map(str, declaration.attributes))}): {size}"])

    def rules(self, name: str) -> None:
        if name and name not in self._workspace.state.database:
            raise _refusal(no_such_relation(name, self._workspace.state.database))
        for part in self._workspace.state.parts.values():
            for statement in (each for each in part.statements if _is_shown(each, name)):
                _print(str(statement).split("\n"))

    def load(self, path: str) -> None:
        if not path:
            raise _refusal("`:load` needs the name of a file")
        self._changing(lambda: self._workspace.load(os.path.expanduser(path.strip('"'))))

    def help(self, _: str) -> None:
        lines = [
            (".decl r(x: number)", "declare a relation; any statement of the language will do"),
            ("r(1).  r(x) :- s(x).", "add a fact or a rule"),
            ("r(x), x > 0?", "query"),
            *((f":{name} {each.argument}", each.meaning) for name, each in COMMANDS.items()),
        ]
        _print(f"{usage:24}{meaning}" for usage, meaning in lines)

    def quit(self, _: str) -> None:
        raise EOFError


class Command(NamedTuple):
    action: Callable[[Commands, str], None]
    argument: str
    meaning: str


COMMANDS = {
    "why": Command(Commands.why, "FACT", "prove a fact, or say why it does not hold"),
    "whynot": Command(Commands.why_not, "FACT", "show where each rule for a fact fails"),
    "retract": Command(Commands.retract, "STATEMENT", "take back a fact, a rule or a directive"),
    "list": Command(Commands.list_relations, "[RELATION]", "list the relations, or one's tuples"),
    "rules": Command(Commands.rules, "[RELATION]", "print the program, or one relation's rules"),
    "load": Command(Commands.load, "FILE", "add a program, or read it again"),
    "help": Command(Commands.help, "", "print this"),
    "quit": Command(Commands.quit, "", "leave; so does Ctrl-D"),
}


def _is_shown(statement: ast.Statement, relation: str) -> bool:
    if not isinstance(statement, ast.Clause):
        return not relation and not isinstance(statement, ast.Facts)
    is_fact = statement.body == ast.Conjunction(())
    return not is_fact and relation in ("", *(head.relation for head in statement.heads))


def _print(lines: Iterable[str]) -> None:
    for line in lines:
        print(line if line.isprintable() else printable(line))


def _refusal(message: str) -> HornbeamError:
    return HornbeamError(f"error: {printable(message)}")
