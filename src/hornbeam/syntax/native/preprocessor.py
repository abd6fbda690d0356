"""The C preprocessor, which pcpp provides. Programs without directives never load it."""

import os
import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import partial
from io import StringIO
from typing import Any, NoReturn

from hornbeam.errors import Diagnostic, ProgramError, Source, Span, shorten
from hornbeam.limits import MAX_INCLUDE_DEPTH, MAX_INCLUDES, MAX_MACRO_TOKENS
from hornbeam.syntax.files import PACKAGE, is_file, is_shipped, note_clock, read_source

_NEEDED = re.compile(r"^[ \t]*#|__(?:FILE|LINE)__", re.MULTILINE)
_PREDEFINED = ("__SOUFFLE__=1", "__HORNBEAM__=1", "RAM_DOMAIN_SIZE=64")
_MACRO_OPTION = re.compile(r"([A-Za-z_]\w*(?:\([\w, .]*\))?)(?:=(.*))?", re.DOTALL)
_CHARACTERS_IN_A_TOKEN = 32  # a longer one counts as several, since `##` can double its length

Place = tuple[str, int]


class _Expanded(Source):
    def __init__(self, name: str, text: str, origins: list[Place]) -> None:
        super().__init__(name, text)
        self._origins = origins

    def origin(self, line: int) -> Place:
        return self._origins[min(line, len(self._origins)) - 1]


class _Files(dict[str, Source]):
    """The files read so far, by the absolute paths that pcpp knows them by."""

    def __init__(self, main: Source) -> None:
        super().__init__({os.path.abspath(main.name): main})
        self.main = main

    def read(self, path: str) -> None:
        if is_shipped(path):  # these include each other, and only the reader can see that
            self[path] = Source(path, f'.include "{os.path.basename(path)}"')
        elif path not in self:
            nearby = os.path.relpath(path)
            self[path] = read_source(path if nearby.startswith(os.pardir) else nearby)

    def refuse(self, path: str, line: int, message: str, help: str = "") -> NoReturn:
        whole = self.get(path, self.main)
        lines = whole.text.split("\n")
        shown = Source(whole.name, lines[min(line, len(lines)) - 1] or " ", line)
        raise ProgramError([Diagnostic(Span(shown, 0, len(shown.text)), message, help)])


def preprocess(source: Source, include_dirs: Sequence[str], macros: Sequence[str]) -> Source:
    if not macros and not (
        ("#" in source.text or "__" in source.text) and _NEEDED.search(source.text)
    ):
        return source
    files = _Files(source)
    preprocessor = _new_preprocessor(files)
    preprocessor.rewrite_paths = []
    preprocessor.path += [*include_dirs, ".", PACKAGE]
    try:
        for macro in (*_PREDEFINED, *macros):
            if not (parts := _MACRO_OPTION.fullmatch(macro)):
                nowhere = Span(Source(source.name, ""), 0, 0)
                message = f"cannot define the macro `{shorten(macro)}`"
                raise ProgramError([Diagnostic(nowhere, message, "write NAME or NAME=VALUE")])
            preprocessor.define(f"{parts[1]} {1 if parts[2] is None else parts[2]}")
        preprocessor.parse(source.text, source.name or "<program>")
        expanded = _joined(iter(preprocessor.token, None), files)
        if any(re.search("__(?:DATE|TIME)__", each.text) for each in files.values()):
            note_clock()
        return expanded
    except (ProgramError, MemoryError):
        raise
    except RecursionError:
        message = "macros nest too deeply here"
    except Exception:  # pcpp meets malformed directives with assertions and the like
        message = "the preprocessor cannot understand this line"
    path, line = preprocessor.place
    files.refuse(path, line, message)


def _joined(tokens: Iterator[Any], files: _Files) -> Source:
    """Give each line of the result one line of origin, breaking those that have several."""
    parts, origins = list[str](), [(files.main.name, 1)]
    is_blank = may_break = True
    for token in tokens:
        if token.value.strip():
            place = files.get(token.source, files.main).name, token.lineno
            if is_blank:
                origins[-1] = place
            elif may_break and place != origins[-1]:
                parts.append("\n")
                origins.append(place)
            is_blank = False
        parts.append(token.value)
        if token.value:
            may_break = token.value[-1] in " \t(),;"
        if breaks := token.value.count("\n"):
            origins += [origins[-1]] * breaks
            is_blank = True
    return _Expanded(files.main.name, "".join(parts), origins)


def _new_preprocessor(files: _Files) -> Any:
    import pcpp

    class Preprocessor(pcpp.Preprocessor):  # type: ignore[misc]
        expanded = includes = depth = 0
        place: Place = ("", 1)  # of the directive or the macro in hand

        def group_lines(self, altered: str, path: str) -> Iterator[list[Any]]:
            """pcpp's own sees trigraphs like `??)`, and line ends in form feeds, in strings too."""
            lexer, line = self.lexer.clone(), list[Any]()
            lexer.input(files.get(path, files.main).text.replace("\r\n", "\n") + "\n\n")
            lexer.lineno = 1
            for token in iter(lexer.token, None):
                token.source = path
                line.append(token)
                if token.value == "\n":
                    words = [t.value for t in line if t.type not in (*self.t_WS, *self.t_COMMENT)]
                    # The reader would take the end of this file to be the end of them all.
                    if words == [".", "once"] and self.include_depth > 1:
                        self.include_once[path] = None
                    else:
                        yield line
                    line = []

        def on_error(self, path: str, line: int, message: str) -> None:
            if message.startswith("Could not evaluate"):  # the rest is about pcpp's insides
                message = "this condition is not a whole-number expression with a value"
            place = (path, line) if path in files else self.place
            files.refuse(*place, message[0].lower() + message[1:].strip())

        def on_file_open(self, is_system: bool, path: str) -> StringIO:
            if not is_file(path):
                raise FileNotFoundError(path)
            self.includes += 1
            if self.include_depth > MAX_INCLUDE_DEPTH:
                message = (
                    f"includes nest more than {MAX_INCLUDE_DEPTH} deep, "
                    "so a file may include itself"
                )
                files.refuse(*self.place, message, "add `#pragma once`")
            if self.includes > MAX_INCLUDES:
                message = f"files are included more than {MAX_INCLUDES:,} times"
                files.refuse(*self.place, message, "add `#pragma once`")
            files.read(path)
            return StringIO()  # `group_lines` has the text

        def include(self, tokens: list[Any], line: list[Any]) -> Any:
            if not tokens:
                self.on_include_not_found(True, False, "", "")
            return super().include(tokens, line)

        def on_include_not_found(
            self, is_malformed: bool, is_system: bool, folder: str, name: str
        ) -> None:
            if is_malformed:
                files.refuse(*self.place, "expected the name of a file", "put it in quotes")
            files.refuse(*self.place, f"there is no file `{name}`", "name its folder with -I")

        def on_directive_handle(self, directive: Any, *rest: Any) -> Any:
            self.place = directive.source, directive.lineno
            return super().on_directive_handle(directive, *rest)

        def on_directive_unknown(self, directive: Any, tokens: Any, *rest: Any) -> bool:
            name = directive.value
            if name == "error":
                files.refuse(*self.place, f"#error {''.join(t.value for t in tokens)}".strip())
            if name not in ("warning", "pragma", "line") and not name.isdigit():
                help = "a comment starts with `//`"
                files.refuse(*self.place, f"unknown directive `#{name}`", help)
            return True

        def expand_macros(self, tokens: list[Any], expanding_from: Any = ()) -> Any:
            if not self.depth:
                return self._expand_text(tokens)
            if expanding_from:
                self.expanded += sum(1 + len(t.value) // _CHARACTERS_IN_A_TOKEN for t in tokens)
            # Counting ahead refuses most bombs at once, rather than after seconds of expanding.
            ahead = _length_expanded(tokens, self.macros, {}) if len(expanding_from) == 1 else 0
            if max(self.expanded, ahead) > MAX_MACRO_TOKENS:
                message = f"macros expand to more than {MAX_MACRO_TOKENS:,} tokens"
                files.refuse(*self.place, message)
            return super().expand_macros(tokens, list(expanding_from))

        def _expand_text(self, tokens: list[Any]) -> list[Any]:
            """Go line by line, to know the place of a failure. A call may span several lines."""
            expanded, directive = list[Any](), self.place
            self.depth += 1
            for line in _whole_calls(tokens, self.macros):
                self.place = (
                    (line[0].source, line[0].lineno) if line[0].source in files else directive
                )
                expanded += super().expand_macros(line, [])
            self.depth -= 1
            self.place = directive
            return expanded

    preprocessor = Preprocessor()
    for production in preprocessor.evaluator.parser.productions:
        if "CPP_LSHIFT" in production.str:
            production.callable = partial(_shift_left, production.callable)
    return preprocessor


def _shift_left(shift: Callable[[Any], None], parts: Any) -> None:
    """pcpp would work out all of `1 << 99999999999`, only to keep its low 64 bits."""
    if parts[3].exception is None and int(parts[3]) > 64:
        parts[3] = type(parts[3])(64)
    elif parts[3].exception is None and int(parts[3]) < 0:  # or it may be taken as unsigned
        parts[3] = type(parts[3])(0, exception=ValueError("negative shift count"))
    shift(parts)


def _length_expanded(tokens: list[Any], macros: Mapping[str, Any], known: dict[str, int]) -> int:
    """Estimate it, taking each argument of a macro to be used once."""
    length = 0
    for token in tokens:
        if (name := token.value) in macros and name not in known:
            known[name] = 1  # a macro is not expanded inside itself
            known[name] = _length_expanded(macros[name].value, macros, known)
        length += known.get(name, 1)
    return length


def _whole_calls(tokens: list[Any], macros: Container[str]) -> Iterator[list[Any]]:
    """Cut the tokens into lines, but not between a macro and the end of its arguments."""
    start, depth, has_macro = 0, 0, False
    for index, token in enumerate(tokens):
        if not token.value.strip():
            continue
        if (
            index > start
            and depth <= 0
            and token.value != "("
            and token.lineno != tokens[start].lineno
        ):
            yield tokens[start:index]
            start, depth, has_macro = index, 0, False
        has_macro = has_macro or token.value in macros
        depth += has_macro * ((token.value == "(") - (token.value == ")" and depth > 0))
    if tokens:
        yield tokens[start:]
