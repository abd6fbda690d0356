"""Reads entries from a terminal, with history, completion and colours."""

import os
import re
from collections.abc import Callable, Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion, PathCompleter
from prompt_toolkit.document import Document
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.formatted_text.utils import split_lines
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer

from hornbeam import __version__
from hornbeam.cli.repl.commands import COMMANDS
from hornbeam.cli.repl.entries import entries_in, is_complete, tokens_in
from hornbeam.cli.repl.workspace import Workspace
from hornbeam.syntax.native.lexicon import DIRECTIVES, KEYWORDS

_COLOURS = {
    **dict.fromkeys(KEYWORDS, "ansimagenta"),
    **dict.fromkeys(("integer", "float", "address"), "ansicyan"),
    "directive": "ansimagenta",
    "string": "ansigreen",
    "open_string": "ansired",
    "stray": "ansired",
    "open_comment": "ansibrightblack",
}
_WORDS = sorted({*KEYWORDS, "forall", "number", "unsigned", "float", "symbol"} - {"_"})


def typed_entries(workspace: Workspace) -> Iterator[str]:
    print(f"Hornbeam {__version__}. Type :help for the commands.")
    session: PromptSession[str] = PromptSession(
        "> ",
        multiline=True,
        prompt_continuation="| ",
        key_bindings=_keys(),
        history=_history(),
        lexer=_Colours(),
        completer=_Names(workspace),
        complete_while_typing=False,
    )
    while True:
        try:
            text = session.prompt()
        except KeyboardInterrupt:
            continue
        except EOFError:
            return
        yield from entries_in(text.splitlines(keepends=True))  # a paste may hold several


def _keys() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter")
    def accept_or_continue(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        *_, last = "", *entries_in(buffer.text.splitlines(keepends=True))
        if buffer.complete_state and buffer.complete_state.current_completion:
            buffer.complete_state = None
        elif is_complete(last) or not buffer.document.lines[-1].strip():
            buffer.validate_and_handle()
        else:
            buffer.insert_text("\n")

    return keys


def _history() -> History:
    home = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
    path = os.path.join(home, "hornbeam", "history")
    try:
        os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
        os.close(os.open(path, os.O_RDWR | os.O_CREAT, 0o600))
    except OSError:
        return InMemoryHistory()
    return FileHistory(path)


class _Colours(Lexer):
    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        text, done = document.text, 0
        parts: StyleAndTextTuples = []
        for kind, start, end in tokens_in(text):
            is_relation = kind == "name" and text.startswith("(", end)
            parts.append(("ansibrightblack", text[done:start]))  # blanks and comments
            parts.append(
                ("ansiblue bold" if is_relation else _COLOURS.get(kind, ""), text[start:end])
            )
            done = end
        lines = list(split_lines([*parts, ("ansibrightblack", text[done:])]))
        return lambda number: lines[number] if number < len(lines) else []


class _Names(Completer):
    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    def get_completions(self, document: Document, event: CompleteEvent) -> Iterator[Completion]:
        before = document.text_before_cursor
        if path := re.match(r"\s*:load\s+(.*)", before):
            yield from PathCompleter(expanduser=True).get_completions(Document(path[1]), event)
            return
        program = self._workspace.state.program
        word = re.split(r"[^\w?.]", before)[-1]
        if before.strip() == f":{word}":
            offers = {name: command.meaning for name, command in COMMANDS.items()}
        elif word.startswith("."):
            offers = {f".{name}": "" for name in DIRECTIVES}
        else:
            offers = {name: str(program.schemas[name]) for name in program.declared}
            if not any(name.startswith(word) for name in offers):
                offers = dict.fromkeys(_WORDS, "")
        for name, meaning in offers.items():
            if name.startswith(word):
                yield Completion(name, -len(word), display_meta=meaning)
