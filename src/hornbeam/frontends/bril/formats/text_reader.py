"""Reads Bril's text form. No word is reserved: a variable may be called `const` or `true`."""

import re
from typing import Any

from hornbeam.errors import shorten
from hornbeam.frontends.bril.formats.json_writer import type_json
from hornbeam.frontends.bril.ir import (
    MAX_DIGITS,
    MAX_NESTING,
    BrilError,
    Extensions,
    Function,
    Instruction,
    Label,
    Line,
    Literal,
    Parameter,
    Position,
    Program,
    Type,
)

NAME = r"[A-Za-z_%][A-Za-z0-9_%.]*"
ESCAPES = dict(zip("0abtnvfr", "\0\a\b\t\n\v\f\r", strict=True))
_WORDS: dict[str, Literal] = {"true": True, "false": False, "nullptr": 0}
_TOKEN = re.compile(
    rf"""(?:[ \t\r\n\f]+|\#.*)*+
    (?: (?P<name>{NAME}) | (?P<label>\.{NAME}) | (?P<function>@{NAME})
      | (?P<number>[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
      | (?P<character>'(?:\\[{"".join(ESCAPES)}]|[^\n\ud800-\udfff])')
      | (?P<path>"[^"\n\ud800-\udfff]*")
      | (?P<mark>.) | (?P<end>\Z) )""",
    re.VERBOSE,
)


def parse_text(text: str, file: str) -> Program:
    return _Reader(text, file).program()


class _Reader:
    """Recursive descent over one token, whose group in `_TOKEN` is its `kind`."""

    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = text, file
        self._matches = _TOKEN.finditer(text)
        self._kind = self._token = ""
        self._start = self._counted = self._row_start = 0
        self._row = 1
        self._advance()

    def program(self) -> Program:
        functions: list[Function] = []
        extensions: Extensions = {}
        while self._kind != "end":
            if self._accept("struct"):
                extensions.setdefault("structs", []).append(self._struct())
            elif self._accept("from"):
                extensions.setdefault("imports", []).append(self._import())
            else:
                functions.append(self._function())
        return Program(tuple(functions), extensions, self._file)

    def _struct(self) -> dict[str, Any]:
        name = self._take("name", "the name of the struct")
        self._expect("=")
        self._expect("{")
        members = []
        while not self._accept("}"):
            member = self._typed_name("a member or `}`")
            members.append({"name": member.name, "type": type_json(member.type)})
            self._expect(";")
        return {"name": name, "mbrs": members}

    def _import(self) -> dict[str, Any]:
        path = self._take("path", "a path in double quotes")[1:-1]
        self._expect("import")
        functions: list[dict[str, str]] = []
        while not self._accept(";"):
            if functions:
                self._expect(",")
            functions.append({"name": self._function_name()})
            if self._accept("as"):
                functions[-1]["alias"] = self._function_name()
        return {"path": path, "functions": functions}

    def _function(self) -> Function:
        position = self._position()
        name = self._function_name()
        parameters: list[Parameter] = []
        if self._accept("("):
            while not self._accept(")"):
                if parameters and not self._accept(","):
                    raise self._expected("`,` or `)`")
                parameters.append(self._typed_name("a parameter"))
        result = self._type() if self._accept(":") else None
        self._expect("{")
        body = []
        while not self._accept("}"):
            body.append(self._line())
        return Function(name, tuple(parameters), result, tuple(body), position)

    def _function_name(self) -> str:
        return self._take("function", "a function, such as `@main`")[1:]

    def _typed_name(self, role: str) -> Parameter:
        name = self._take("name", role)
        self._expect(":")
        return Parameter(name, self._type())

    def _type(self, depth: int = 0) -> Type:
        if depth > MAX_NESTING:
            raise self._error(f"the type is nested deeper than the limit of {MAX_NESTING}")
        name = self._take("name", "a type")
        if not self._accept("<"):
            return Type(name)
        argument = self._type(depth + 1)
        self._expect(">")
        return Type(name, argument)

    def _line(self) -> Line:
        position = self._position()
        if self._kind == "label":
            label = Label(self._advance()[1:], position)
            self._expect(":")
            return label
        op = self._take("name", "an instruction, a label or `}`")
        dest = declared = None
        if self._token in (":", "="):
            declared = self._type() if self._accept(":") else None
            self._expect("=")
            dest, op = op, self._take("name", "an operation")
            if op == "const":
                value = self._literal()
                self._expect(";")
                return Instruction(op, (), dest, declared, value=value, position=position)
        elif op == "const":
            raise BrilError(self._file, position, "`const` needs a destination")
        args, labels, funcs = [], [], []
        while not self._accept(";"):
            if self._kind == "label":
                labels.append(self._advance()[1:])
            elif self._kind == "function":
                funcs.append(self._advance()[1:])
            else:
                args.append(self._take("name", "a variable, a label, a function or `;`"))
        return Instruction(
            op, tuple(args), dest, declared, tuple(labels), tuple(funcs), position=position
        )

    def _literal(self) -> Literal:
        if self._token in _WORDS:
            return _WORDS[self._advance()]
        if self._kind == "character":
            inside = self._advance()[1:-1]
            return ESCAPES[inside[1]] if len(inside) == 2 else inside
        if self._kind == "number" and len(self._token) > MAX_DIGITS:
            raise self._error(f"the number is longer than the limit of {MAX_DIGITS} digits")
        number = self._take("number", "a number, `true`, `false` or one character in single quotes")
        return int(number) if number.lstrip("+-").isdigit() else float(number)

    def _advance(self) -> str:
        """Return the current token, and move to the next."""
        passed, match = self._token, next(self._matches)
        self._kind = kind = match.lastgroup or ""
        self._token, self._start = match[kind], match.start(kind)
        return passed

    def _accept(self, token: str) -> bool:
        return self._token == token and bool(self._advance())

    def _expect(self, token: str) -> None:
        if not self._accept(token):
            raise self._expected(f"`{token}`")

    def _take(self, kind: str, role: str) -> str:
        if self._kind != kind:
            raise self._expected(role)
        return self._advance()

    def _position(self) -> Position:
        if rows := self._text.count("\n", self._counted, self._start):
            self._row += rows
            self._row_start = self._text.rindex("\n", 0, self._start) + 1
        self._counted = self._start
        return Position(self._row, self._start - self._row_start + 1)

    def _expected(self, role: str) -> BrilError:
        found = "the end of the file" if self._kind == "end" else f"`{shorten(self._token)}`"
        return self._error(f"expected {role}, found {found}")

    def _error(self, message: str) -> BrilError:
        return BrilError(self._file, self._position(), message)
