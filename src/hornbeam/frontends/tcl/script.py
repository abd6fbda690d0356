"""Finds, by reading alone, the procedures of a script and whatever else it does to commands."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import dropwhile
from typing import NamedTuple

from hornbeam.errors import Source
from hornbeam.frontends.tcl import words
from hornbeam.frontends.tcl.words import COMPUTED, Word
from hornbeam.syntax.files import read_source

MAX_BODY = 250_000  # `getbytecode` takes quadratic time, and minutes for a megabyte

_WORTH_READING = re.compile(
    r"\b(?:proc|rename|interp|import|path|ensemble|coroutine|trace|create|push)\s"
)
# These run their braced arguments, if at all, in the namespace that they are called in.
_CONTROL = {"if", "while", "for", "switch", "catch", "try", "time", "eval"}


class Definition(NamedTuple):
    name: str  # in full
    line: int
    parameters: str
    body: str
    body_line: int
    line_breaks: list[int]


class Skipped(NamedTuple):
    name: str
    line: int
    reason: str
    detail: str = ""


@dataclass
class Script:
    """Names are in full, and COMPUTED in one stands for any text."""

    definitions: list[Definition] = field(default_factory=list)
    skipped: list[Skipped] = field(default_factory=list)
    replaced: set[str] = field(default_factory=set)  # these may be anything when they are called
    imports: set[tuple[str, str]] = field(default_factory=set)  # a namespace, and what it takes in
    callbacks: set[str] = field(default_factory=set)  # on a "variable", "channel" or "error"
    traces_steps: bool = False  # so code may run between any two commands


def read_script(path: str) -> Script:
    # As `source` does: ^Z ends the file, any line ending will do, and stray bytes are Latin-1.
    text = re.sub(r"\r\n?", "\n", read_source(path).text.partition("\x1a")[0])
    text = re.sub("[\udc80-\udcff]", lambda byte: chr(ord(byte[0]) - 0xDC00), text)
    finder = _Finder(Source(path, text))
    for command in words.commands(finder.source, 0, len(text)):
        finder.command(command, _Place("", is_code=True, depth=0))
    if "variable" in finder.script.callbacks and re.search("errorInfo|errorCode", text):
        finder.script.callbacks.add("error")
    return finder.script


def qualified(name: str, namespace: str) -> str:
    """The global namespace is "", so that every full name is a namespace, `::` and a tail."""
    name = re.sub(":::+", "::", name)
    return name if name.startswith(("::", COMPUTED)) else f"{namespace}::{name}"


def namespace_of(name: str) -> str:
    return name.rpartition("::")[0] if "::" in name and COMPUTED not in name else COMPUTED


def tail_of(name: str) -> str:
    return name.rpartition("::")[2]


def _is_option(text: str) -> bool:
    return text.startswith("-")


class _Place(NamedTuple):
    namespace: str
    is_code: bool  # or else it only looks like code, and may be a template or another language
    depth: int

    def doubtful(self) -> "_Place":
        return _Place(COMPUTED, False, self.depth)


class _Finder:
    def __init__(self, source: Source) -> None:
        self.source, self.script = source, Script()

    def command(self, command: list[Word], place: _Place) -> None:
        for word in command:
            for start, end in word.scripts:
                self._read(start, end, place)
        texts = [command[0].text.removeprefix("::"), *(word.text for word in command[1:])]
        self._note_changes(texts, place.namespace)
        match texts:
            case ["proc", _, _, _]:
                self._define(command[1], command[2], command[3], place)
            case ["proc", *rest] if COMPUTED in rest:  # expansion may give the other words
                self._define(command[1], command[-1]._replace(text=COMPUTED), command[-1], place)
            case ["namespace", "eval", name, _]:
                inner = qualified(name, place.namespace).removesuffix("::")
                self._enter(command[3], place._replace(namespace=inner))
            case ["switch", *rest] if (
                len([*dropwhile(_is_option, rest)]) == 2 and command[-1].is_braced
            ):
                for arms in self._commands(command[-1].start, command[-1].end, place):
                    for arm in arms:
                        self._enter(arm, place)
            case ["foreach" | "lmap", *_]:
                for word in command[1:]:
                    self._enter(word, place if word is command[-1] else place.doubtful())
            case [name, *_]:
                for word in command[1:]:
                    self._enter(word, place if name in _CONTROL else place.doubtful())
                self._read_spread_command(command, texts, place)

    def _read_spread_command(self, command: list[Word], texts: list[str], place: _Place) -> None:
        """As in `eval proc $name ...` or `uplevel #0 [list rename a b]`."""
        if texts[0] in ("list", "eval", "uplevel", "namespace", "after", "tailcall"):
            for first, text in enumerate(texts[1:4], 1):
                if _WORTH_READING.fullmatch(text.removeprefix("::") + " "):
                    if place.depth >= words.MAX_DEPTH:
                        raise words.too_deep(self.source, command[0].start)
                    rest = [word._replace(scripts=()) for word in command[first:]]
                    if len(rest) == 4 or text.removeprefix("::") != "proc":
                        rest = [word._replace(end=word.start) for word in rest]  # read already
                        self.command(rest, place.doubtful()._replace(depth=place.depth + 1))
                    return

    def _enter(self, word: Word, place: _Place) -> None:
        if word.is_braced:
            self._read(word.start, word.end, place)
        elif _WORTH_READING.search(word.text):
            # Its substitutions have been read, and reading them again would take exponential time.
            inner = _Finder(Source("", word.text, self._line(word.start)))
            inner.script = self.script
            inner._read(0, len(word.text), place.doubtful())

    def _read(self, start: int, end: int, place: _Place) -> None:
        for command in self._commands(start, end, place):
            self.command(command, place._replace(depth=place.depth + 1))

    def _commands(self, start: int, end: int, place: _Place) -> list[list[Word]]:
        found: list[list[Word]] = []
        if _WORTH_READING.search(self.source.text, start, end):
            if place.depth >= words.MAX_DEPTH:
                raise words.too_deep(self.source, start)
            with suppress(words.MalformedScript):
                found.extend(words.commands(self.source, start, end))
        return found

    def _define(self, name: Word, parameters: Word, body: Word, place: _Place) -> None:
        full, line = qualified(name.text, place.namespace), self._line(name.start)
        if not place.is_code:
            reason = "it is in text that may not be run as it stands"
        elif COMPUTED in full:
            reason = "its name or namespace is computed"
        elif not (parameters.is_constant and body.is_constant):
            reason = "its parameters or body are computed"
        elif len(body.text) > MAX_BODY:
            reason = f"its body is longer than {MAX_BODY:,} characters"
        else:
            reason = ""
            breaks = words.line_breaks(self.source.text[body.start : body.end])
            self.script.definitions.append(
                Definition(full, line, parameters.text, body.text, self._line(body.start), breaks)
            )
        if reason:
            self.script.replaced.add(full)
            shown = name.text if COMPUTED in full else full
            self.script.skipped.append(Skipped(shown.replace(COMPUTED, "*"), line, reason))
        self._enter(body, place._replace(namespace=namespace_of(full)))

    def _note_changes(self, texts: list[str], namespace: str) -> None:
        script, names = self.script, []
        match texts:
            case ["rename", old, new]:
                names = [old, new] if new else [old]
            case ["rename", name] if name == COMPUTED:
                names = [name]
            case ["interp", "alias" | "hide" | "expose", _, name, *_] | ["coroutine", name, _, *_]:
                names = [name, texts[-1]] if texts[1] == "expose" else [name]
            case [maker, "create", name, *_] if maker.startswith("oo::"):
                names = [name]
            case ["namespace", "ensemble", "create", *options]:
                names = (
                    options[options.index("-command") + 1 :][:1] if "-command" in options else []
                )
                names = names or [namespace]
            case ["namespace", "ensemble", "configure", name, _, _, *_]:
                names = [name]
            case ["namespace", "import", *patterns]:
                self._note_imports(namespace, patterns)
            case ["namespace", "path", path]:
                self._note_imports(namespace, [f"{each}::*" for each in path.split()])
            case ["trace", "add", kind, name, events, _] if "execution".startswith(kind):
                names = [name]
                script.traces_steps |= "step" in events or COMPUTED in events
            case ["trace", action, *_] if action not in ("remove", "info", "vdelete", "vinfo"):
                script.callbacks.add("variable")
                if COMPUTED in "".join(texts[1:-2]):
                    script.callbacks.add("error")
            case ["chan", "create" | "push", *_]:
                script.callbacks.add("channel")
        script.replaced |= {qualified(name, each) for name in names for each in (namespace, "")}

    def _note_imports(self, namespace: str, patterns: list[str]) -> None:
        for pattern in patterns:
            pattern = re.sub(r"[*?]|\[.*\]", COMPUTED, pattern)
            self.script.imports |= {(namespace, qualified(pattern, at)) for at in (namespace, "")}

    def _line(self, offset: int) -> int:
        return self.source.locate(offset)[0]
