"""The C preprocessor, which pcpp provides. Programs without directives never load it."""

import io
import os
import re
from collections.abc import Sequence
from typing import Any, NoReturn

from hornbeam.errors import Diagnostic, ProgramError, Source, Span
from hornbeam.limits import MAX_INCLUDE_DEPTH, MAX_MACRO_TOKENS
from hornbeam.syntax.files import read_source

_NEEDED = re.compile(r"^[ \t]*#|__(?:FILE|LINE)__", re.MULTILINE)
_PREDEFINED = ("__SOUFFLE__ 1", "__HORNBEAM__ 1", "RAM_DOMAIN_SIZE 64")


class _Expanded(Source):
    def __init__(self, name: str, text: str, origins: list[tuple[str, int]]) -> None:
        super().__init__(name, text)
        self._origins = origins

    def origin(self, line: int) -> tuple[str, int]:
        return self._origins[min(line, len(self._origins)) - 1]


def preprocess(source: Source, include_dirs: Sequence[str], macros: Sequence[str]) -> Source:
    if not macros and not (
        ("#" in source.text or "__" in source.text) and _NEEDED.search(source.text)
    ):
        return source
    import pcpp

    texts = {os.path.abspath(source.name): source}

    def refuse(file: str, line: int, message: str, help: str = "") -> NoReturn:
        whole = texts.get(os.path.abspath(file or ""), source)
        lines = whole.text.split("\n")
        shown = Source(whole.name, lines[min(line, len(lines)) - 1] or " ", line)
        raise ProgramError([Diagnostic(Span(shown, 0, len(shown.text)), message, help)])

    class Preprocessor(pcpp.Preprocessor):  # type: ignore[misc]
        expanded = 0

        def on_error(self, file: str, line: int, message: str) -> None:
            refuse(file, line, message)

        def on_file_open(self, is_system: bool, path: str) -> io.StringIO:
            if not os.path.isfile(path):
                raise FileNotFoundError(path)
            return io.StringIO(
                texts.setdefault(os.path.abspath(path), read_source(os.path.relpath(path))).text
            )

        def on_include_not_found(
            self, is_malformed: bool, is_system: bool, folder: str, name: str
        ) -> None:
            at = self.lastdirective
            refuse(at.source, at.lineno, f"there is no file `{name}`", "name its folder with -I")

        def on_directive_handle(self, directive: Any, *rest: Any) -> Any:
            if directive.value == "include" and self.include_depth > MAX_INCLUDE_DEPTH:
                message = (
                    f"includes nest more than {MAX_INCLUDE_DEPTH} "
                    "deep, so a file may include itself"
                )
                refuse(directive.source, directive.lineno, message, "add `#pragma once`")
            return super().on_directive_handle(directive, *rest)

        def on_directive_unknown(self, directive: Any, tokens: Any, *rest: Any) -> bool:
            if (
                directive.value not in ("warning", "pragma", "line")
                and not directive.value.isdigit()
            ):
                text = "".join(token.value for token in tokens).strip()
                is_error = directive.value == "error"
                message = (
                    f"#error {text}" if is_error else f"unknown directive `#{directive.value}`"
                )
                refuse(
                    directive.source,
                    directive.lineno,
                    message,
                    "" if is_error else "a comment starts with `//`",
                )
            return True

        def expand_macros(self, tokens: list[Any], expanding_from: Any = ()) -> Any:
            self.expanded += len(tokens) * bool(expanding_from)
            if self.expanded > MAX_MACRO_TOKENS:
                refuse(source.name, 1, f"macros expand to more than {MAX_MACRO_TOKENS:,} tokens")
            return super().expand_macros(tokens, list(expanding_from))

    preprocessor = Preprocessor()
    preprocessor.rewrite_paths = []
    for folder in (*include_dirs, "."):
        preprocessor.path.append(folder)
    try:
        for macro in (
            *_PREDEFINED,
            *(each.replace("=", " ", 1) if "=" in each else f"{each} 1" for each in macros),
        ):
            preprocessor.define(macro)
        preprocessor.parse(source.text, source.name)
        parts, origins, place = list[str](), [(source.name, 1)], (source.name, 1)
        is_line_start = True
        while token := preprocessor.token():
            if is_line_start and token.value.strip():
                origin = texts.get(os.path.abspath(token.source or ""), source)
                origins[-1] = place = origin.name, token.lineno
                is_line_start = False
            parts.append(token.value)
            if breaks := token.value.count("\n"):
                origins += [place] * breaks
                is_line_start = True
    except ProgramError:
        raise
    except Exception as error:  # pcpp meets malformed directives with assertions and the like
        at = preprocessor.lastdirective
        refuse(
            getattr(at, "source", ""),
            getattr(at, "lineno", 1),
            f"the preprocessor failed here: {error!r}",
        )
    return _Expanded(source.name, "".join(parts), origins)
