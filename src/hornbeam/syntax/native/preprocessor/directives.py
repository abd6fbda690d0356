"""Goes through the files and obeys their directives. Text without a macro is copied as it is."""

import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count, groupby

from hornbeam.errors import Diagnostic, ProgramError, Source, Span, shorten
from hornbeam.limits import MAX_INCLUDE_DEPTH, MAX_INCLUDES, MAX_PROGRAM_BYTES
from hornbeam.syntax.files import PACKAGE, is_file, is_shipped, note_clock, read_source
from hornbeam.syntax.native.preprocessor.macros import (
    Following,
    Macro,
    Macros,
    Placed,
    Refusal,
    escaped,
    is_name,
)
from hornbeam.syntax.native.preprocessor.texts import (
    NEXT_STOP,
    TOKEN,
    File,
    Output,
    tokens_of,
    would_merge,
)

_PREDEFINED = ("__SOUFFLE__ 1", "__HORNBEAM__ 1", "_Pragma(text)")
_PREDEFINED_BY_C = ("__STDC__ 1", "__STDC_HOSTED__ 1", "__STDC_VERSION__ 199901L")
_MACRO_OPTION = re.compile(r"([A-Za-z_]\w*(?:\([\w, .]*\))?)(?:=(.*))?", re.DOTALL)
_OPEN_COMMENT = ("this comment is never closed", "end it with `*/`")


class Preprocessor:
    """Holds what all the files share."""

    def __init__(
        self,
        main: Source,
        include_dirs: Sequence[str],
        options: Sequence[str],
        on_include: Callable[[str, Span], None] | None,
    ) -> None:
        self.macros, self.output = Macros(), Output(main.name)
        self.read_once: set[str] = set()
        self.readers: list[_Reader] = []  # of the open files, the innermost last
        self._main, self._include_dirs, self._on_include = main, include_dirs, on_include
        self._files: dict[str, File] = {}
        self._includes = self._characters = 0
        self._predefine(options)

    def run(self) -> Source:
        file = self._files[os.path.realpath(self._main.name)] = File(self._main)
        self.macros.characters_read += len(file.text)
        try:
            self._read(file)
        except Refusal as refusal:
            fault = Diagnostic(self.readers[-1].place(), *refusal.args)
        except RecursionError:
            fault = Diagnostic(self.readers[-1].place(), "macros or brackets nest too deeply here")
        else:
            return self.output.done()
        raise ProgramError([fault])

    def _predefine(self, options: Sequence[str]) -> None:
        counter = count()
        computed: dict[str, Callable[[], str]] = {
            "__LINE__": lambda: str(self.readers[-1].stated_line()),
            "__FILE__": lambda: self.readers[-1].stated_name,
            "__COUNTER__": lambda: str(next(counter)),
            "__DATE__": lambda: _now("{month} {day:>2} {year}"),
            "__TIME__": lambda: _now("{clock}"),
        }
        self.macros.defined |= {name: Macro([], compute=how) for name, how in computed.items()}
        for definition in (*_PREDEFINED, *_PREDEFINED_BY_C, "RAM_DOMAIN_SIZE 64"):
            self.macros.define(tokens_of(definition))
        for option in options:
            try:
                self.macros.define(tokens_of(_definition_in(option)))
            except Refusal:
                nowhere = Span(Source(self._main.name, ""), 0, 0)
                message = f"cannot define the macro `{shorten(option)}`"
                fault = Diagnostic(nowhere, message, "write NAME or NAME=VALUE")
                raise ProgramError([fault]) from None

    def _read(self, file: File) -> None:
        self.readers.append(_Reader(file, self))
        self.readers[-1].read()
        self.readers.pop()

    def include(self, spelt: str) -> None:
        """The name is in quotes or in angle brackets."""
        if self._on_include:
            self._on_include(spelt, self.readers[-1].place())
        path = self._find(spelt[1:-1], is_quoted=spelt[0] == '"')
        if (real := os.path.realpath(path)) in self.read_once:
            return
        if not (file := self._files.get(real)):
            file = self._files[real] = File(_source_at(path, real))
            self.macros.characters_read += len(file.text)
        elif file.guard in self.macros.defined:
            return
        self._includes += 1
        self._characters += len(file.text)
        if len(self.readers) > MAX_INCLUDE_DEPTH:
            excess = (
                f"includes nest more than {MAX_INCLUDE_DEPTH} deep, so a file may include itself"
            )
        elif self._includes > MAX_INCLUDES:
            excess = f"files are included more than {MAX_INCLUDES:,} times"
        elif self._characters > MAX_PROGRAM_BYTES:
            excess = f"the included text is larger than the limit of {MAX_PROGRAM_BYTES >> 20} MB"
        else:
            return self._read(file)
        raise Refusal(excess, "add `#pragma once`")

    def _find(self, name: str, is_quoted: bool) -> str:
        """C looks beside the file that names it and in the given folders. The rest are ours."""
        beside = [os.path.dirname(each.file.source.name) for each in reversed(self.readers)]
        near, far = (beside[:1], beside[1:]) if is_quoted else ([], [])
        for folder in (*near, *self._include_dirs, *far, ".", PACKAGE):
            if is_file(path := os.path.join(folder, name)):
                return path
        raise Refusal(f"there is no file `{name}`", "name its folder with -I")


class _Reader:
    """Reads one file, once."""

    def __init__(self, file: File, shared: Preprocessor) -> None:
        self.file, self._shared, self._macros = file, shared, shared.macros
        self._offset = 0
        self._start = 1  # of the directive or the macro in hand
        self._conditions: list[tuple[int, bool]] = []  # each open `#if`, and whether `#else` came
        # `#line` changes what `__FILE__` and `__LINE__` say. Messages keep to the true place.
        self.stated_name, self._line_shift = f'"{escaped(file.source.name)}"', 0

    def place(self) -> Span:
        return self.file.whole_line(self._start)

    def stated_line(self) -> int:
        return self.file.line_at(self._start) + self._line_shift

    def read(self) -> None:
        file, output, defined = self.file, self._shared.output, self._macros.defined
        is_included, copied = len(self._shared.readers) > 1, 1
        while True:
            for stop in NEXT_STOP.finditer(file.text, self._offset):
                if (name := stop[1]) is None or name in defined:
                    break
            if not stop.lastgroup:
                break
            self._start, self._offset = stop.span(stop.lastgroup)
            if stop["comment"]:
                raise Refusal(*_OPEN_COMMENT)
            if stop["directive"] == ".once" and not is_included:
                continue
            output.copy(file, copied, self._start)
            if name:
                self._write_expansion(name)
            elif stop["directive"] == "#":
                self._obey(file.directive_at(self._start))
            else:  # after a `.once`, the reader would skip the rest of all the files
                self._shared.read_once.add(os.path.realpath(file.source.name))
            copied = self._offset
        output.copy(file, copied, len(file.text) - (not is_included))
        if self._conditions:
            self._start = self._conditions[-1][0]
            raise Refusal("this `#if` is never closed", "end it with `#endif`")

    def _write_expansion(self, name: str) -> None:
        file, output, line = self.file, self._shared.output, self.file.line_at(self._start)
        tokens = self._macros.expand([name], Following(self._starts_with_bracket, self._tokens))
        for own_line, run in groupby(tokens, lambda token: getattr(token, "line", line)):
            parts = [""]
            for token in run:
                parts.append(f" {token}" if would_merge(parts[-1], token) else token)
            output.keep_apart_from(parts[1])
            output.write("".join(parts), file, own_line)
        output.keep_apart_from(file.text[self._offset : self._offset + 1])

    def _starts_with_bracket(self) -> bool:
        tokens = TOKEN.finditer(self.file.text, self._offset)
        return next((token[1] for token in tokens if token[1]), "") == "("

    def _tokens(self) -> Iterator[str]:
        """Yield the tokens of a call's arguments, among which there may be directives."""
        file, call, starts_line = self.file, self._start, False
        first_line = file.line_at(call)
        while found := TOKEN.match(file.text, self._offset):
            token, self._offset = found[1], found.end()
            if not token:
                starts_line = starts_line or found[0] == "\n"
                yield " "
            elif token == "#" and starts_line:
                self._start = found.start()
                if (directive := file.directive_at(self._start))[1] == "include":
                    raise Refusal("`#include` cannot stand among the arguments of a macro")
                self._obey(directive)
                self._start = call
            elif token == "/*":
                self._start = found.start()
                raise Refusal(*_OPEN_COMMENT)
            else:
                starts_line = False
                if (line := file.line_at(found.start())) != first_line:
                    token = Placed(token)
                    token.line = line
                yield token

    def _obey(self, directive: re.Match[str]) -> None:
        name, tokens = directive[1], self._take(directive)
        match name:
            case "define":
                self._macros.define(tokens)
            case "undef":
                self._macros.defined.pop(_macro_name(tokens), None)
            case "include":
                self._shared.include(self._file_name(directive[2], tokens))
            case "if" | "ifdef" | "ifndef":
                self._conditions.append((self._start, False))
                if not self._holds(name, tokens):
                    self._skip_branches(seeks_one=True)
            case "elif" | "elifdef" | "elifndef" | "else" | "endif":
                self._note_branch(name)
                if name != "endif":
                    self._skip_branches(seeks_one=False)
            case "error":
                raise Refusal(f"#error {''.join(tokens)}".strip())
            case "pragma" if tokens == ["once"]:
                self._shared.read_once.add(os.path.realpath(self.file.source.name))
            case "line":
                self._restate_place(self._macros.expand(tokens))
            case _ if name.isdigit():
                self._restate_place([name, *tokens])
            case _ if name not in ("pragma", "warning", "ident") and (name or tokens):
                message = f"unknown directive `#{shorten(name or tokens[0])}`"
                raise Refusal(message, "a comment starts with `//`")

    def _take(self, directive: re.Match[str]) -> list[str]:
        self._start, self._offset = directive.span()
        if self.file.text.startswith("/*", self._offset):
            raise Refusal(*_OPEN_COMMENT)
        return tokens_of(directive[2])

    def _holds(self, name: str, tokens: list[str]) -> bool:
        if name.endswith("def"):
            return (_macro_name(tokens) in self._macros.defined) != name.endswith("ndef")
        from hornbeam.syntax.native.preprocessor.conditions import holds

        return holds(self._macros.expand(tokens, in_condition=True), self._macros.defined)

    def _note_branch(self, name: str) -> None:
        if not self._conditions:
            raise Refusal(f"this `#{name}` has no `#if`", "remove it")
        start, has_else = self._conditions.pop()
        if name != "endif":
            if has_else:
                raise Refusal(f"this `#{name}` follows an `#else`", "put the `#else` last")
            self._conditions.append((start, name == "else"))

    def _skip_branches(self, seeks_one: bool) -> None:
        for directive in self.file.branches_after(self._offset):
            name, tokens = directive[1], self._take(directive)
            self._note_branch(name)
            if name == "endif" or (seeks_one and (name == "else" or self._holds(name, tokens))):
                return
        self._offset = len(self.file.text)

    def _file_name(self, rest: str, tokens: list[str]) -> str:
        pattern = r'\s*("[^"]+"|<[^>]+>)'
        found = re.match(pattern, rest) or re.match(pattern, "".join(self._macros.expand(tokens)))
        if not found:
            raise Refusal("expected the name of a file", "put it in quotes")
        return found[1]

    def _restate_place(self, tokens: list[str]) -> None:
        words = [token for token in tokens if token != " "]
        if words and re.fullmatch("[0-9]{1,18}", words[0]):
            self._line_shift = int(words[0]) - self.file.line_at(self._offset) - 1
            if words[1:] and words[1].startswith('"'):
                self.stated_name = words[1]


def _macro_name(tokens: list[str]) -> str:
    if not tokens or not is_name(tokens[0]):
        raise Refusal("expected the name of a macro")
    return tokens[0]


def _definition_in(option: str) -> str:
    """Soufflé passes its `-M` through a shell, so scripts escape a string: `NAME=\\"text\\"`."""
    if re.match(r"""[^=]*[\\']|[^=]*=(?:\\|'")""", option):
        import shlex

        try:
            option = " ".join(shlex.split(option))
        except ValueError:
            raise Refusal from None
    if not (parts := _MACRO_OPTION.fullmatch(option)):
        raise Refusal
    return f"{parts[1]} {1 if parts[2] is None else parts[2]}"


def _source_at(path: str, real: str) -> Source:
    """Name the file in the shortest way that leads to it."""
    whole = os.path.abspath(path)
    if os.pardir in path and os.path.realpath(whole) != real:
        whole = os.path.join(os.getcwd(), path)  # the `..` follows a symbolic link
    elif is_shipped(whole):  # these include each other, and only the reader can see that
        return Source(whole, f'.include "{os.path.basename(whole)}"')
    elif not (nearby := os.path.relpath(whole)).startswith(os.pardir):
        whole = nearby
    return read_source(whole)


def _now(form: str) -> str:
    note_clock()
    _, month, day, clock, year = time.asctime().split()
    return f'"{form.format(month=month, day=day, clock=clock, year=year)}"'
