"""Defines and expands macros, as section 6.10.3 of the C standard says.

A token is a string, and `" "` stands for any white space. Tokens wait on a stack, and a macro is
switched off until the last token of its replacement has left that stack.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from hornbeam.errors import plural, shorten
from hornbeam.limits import MACRO_TOKENS_PER_CHARACTER, MAX_MACRO_TOKENS
from hornbeam.syntax.native.preprocessor.texts import TOKEN

_CHARACTERS_IN_A_TOKEN = 32  # a longer one counts as several, since `##` can double its length
_SCANS_IN_A_TOKEN = 8  # an argument is scanned again by each call around it, which costs less


class Refusal(Exception):
    """A message and perhaps some help, for the line in hand."""


class Placed(str):
    """A token of an argument, from a later line than that of the macro's name."""

    line: int


class _Spent(str):
    """The name of a macro that was met inside that macro, and so is never expanded."""


class _End(str):
    """Lies below a macro's replacement on the stack, and holds its name."""


class Macro(NamedTuple):
    body: list[str]
    parameters: dict[str, int] | None = None
    is_variadic: bool = False
    compute: Callable[[], str] | None = None  # for such as `__LINE__`


class Macros:
    def __init__(self) -> None:
        self.defined: dict[str, Macro] = {}
        self.characters_read = 0  # a large program may fairly expand to more
        self._active: set[str] = set()
        self._made = 0

    def define(self, tokens: list[str]) -> None:
        if not tokens or not is_name(tokens[0]):
            raise Refusal("expected the name of a macro", "write `#define NAME value`")
        name, body, parameters, is_variadic = tokens[0], tokens[1:], None, False
        if body[:1] == ["("]:
            if ")" not in body:
                raise Refusal(f"the parameters of `{shorten(name)}` are never closed", "add `)`")
            listed, body = "".join(body[1 : body.index(")")]), body[body.index(")") + 1 :]
            names = [each.strip() for each in listed.split(",")] if listed.strip() else []
            if is_variadic := bool(names) and names[-1].endswith("..."):
                names[-1] = names[-1][:-3].strip() or "__VA_ARGS__"
            parameters = {each: index for index, each in enumerate(names)}
            if len(parameters) < len(names) or not all(map(is_name, names)):
                message = f"the parameters of `{shorten(name)}` must be distinct names"
                raise Refusal(message, "write `#define NAME(a, b) value`")
        body = _stripped(body)
        if "##" in body[:1] + body[-1:]:
            raise Refusal("`##` needs a token on each side", "remove it")
        body = [
            token
            for index, token in enumerate(body)
            if token != " " or "##" not in (body[index - 1], body[index + 1])
        ]
        self.defined[name] = Macro(body, parameters, is_variadic)

    def expand(
        self, tokens: list[str], more: "Following | None" = None, in_condition: bool = False
    ) -> list[str]:
        """A call that starts among the tokens may take its arguments from `more`."""
        defined, active = self.defined, self._active
        done, stack = list[str](), tokens[::-1]
        while stack:
            token = stack.pop()
            if type(token) is _End:
                active.discard(token)
            elif token not in defined or type(token) is _Spent:
                done.append(token)
            elif token in active or (in_condition and _follows_defined(done)):
                done.append(_Spent(token))
            elif (macro := defined[token]).parameters is None:
                self._push(token, self._replacement(macro, []), stack)
            elif self._takes_bracket(stack, more):
                arguments = self._arguments(token, macro, stack, more)
                self._push(token, self._replacement(macro, arguments), stack)
            else:
                done.append(token)
        return done

    def _push(self, name: str, replacement: list[str], stack: list[str]) -> None:
        self._active.add(name)
        stack.append(_End(name))
        stack += reversed(replacement)

    def _count(self, tokens: int) -> None:
        self._made += tokens
        most = max(MAX_MACRO_TOKENS, MACRO_TOKENS_PER_CHARACTER * self.characters_read)
        if self._made > most:
            raise Refusal(f"macros expand to more than {most:,} tokens")

    def _takes_bracket(self, stack: list[str], more: "Following | None") -> bool:
        following = next((t for t in reversed(stack) if t != " " and type(t) is not _End), None)
        if following is None:
            return more is not None and more.starts_with_bracket()
        return following == "("

    def _taken(self, stack: list[str], more: "Following | None") -> Iterator[str]:
        while stack:
            if type(token := stack.pop()) is _End:
                self._active.discard(token)
            else:
                yield _Spent(token) if token in self._active else token
        if more:
            yield from more.tokens()

    def _arguments(
        self, name: str, macro: Macro, stack: list[str], more: "Following | None"
    ) -> list[list[str]]:
        wanted, depth = len(macro.parameters or ()), 0
        arguments: list[list[str]] = [[]]
        for token in self._taken(stack, more):
            depth -= token == ")"
            if token == ")" and not depth:
                break
            if token == "," and depth == 1 and not (macro.is_variadic and len(arguments) == wanted):
                arguments.append([])
            elif depth and (token != " " or arguments[-1][-1:] != [" "]):
                arguments[-1].append(token)
            depth += token == "("
        else:
            raise Refusal(f"the arguments of the macro `{shorten(name)}` never end", "add `)`")
        arguments = list(map(_stripped, arguments))
        if macro.is_variadic and len(arguments) == wanted - 1:
            arguments.append([])
        if len(arguments) != wanted and (wanted or arguments != [[]]):
            needs = plural(wanted - macro.is_variadic, "argument") + " or more" * macro.is_variadic
            raise Refusal(f"the macro `{shorten(name)}` takes {needs}, not {len(arguments)}")
        self._count(sum(map(len, arguments)) // _SCANS_IN_A_TOKEN)
        return arguments

    def _replacement(self, macro: Macro, arguments: list[list[str]]) -> list[str]:
        if macro.compute:
            return [macro.compute()]
        body, parameters = macro.body, macro.parameters or {}
        expanded: dict[int, list[str]] = {}
        if macro.is_variadic and "__VA_OPT__" in body:
            expanded[len(arguments) - 1] = rest = self.expand(arguments[-1])
            body = _with_options(body, keeps=bool("".join(rest).strip()))
        self._count(len(body))
        made: list[str] = []  # in which "" stands for an empty argument beside `##`
        for index, token in enumerate(body):
            if token == "##":
                continue
            is_pasted = index > 0 and body[index - 1] == "##"
            if (number := parameters.get(token)) is None:
                part = [token]
            elif (quote := _quote_before(body, index)) is not None:
                del made[len(made) - (index - quote - 1) :]
                made[-1] = made[-1][:-1]
                part, is_pasted = [_quoted(arguments[number])], True
            elif (
                is_pasted and macro.is_variadic and number + 1 == len(arguments) and made[-1] == ","
            ):
                made[-1] = "," * bool(arguments[number])  # GNU's way to drop a spare comma
                part, is_pasted = arguments[number] or [""], False
            elif is_pasted or body[index + 1 : index + 2] == ["##"]:
                part = arguments[number] or [""]
            else:
                if number not in expanded:
                    expanded[number] = self.expand(arguments[number])
                part = expanded[number]
            if is_pasted:
                part = _pasted(made.pop(), part[0]) + part[1:]
            if number is not None or is_pasted or len(token) > _CHARACTERS_IN_A_TOKEN:
                self._count(len(part) - 1 + sum(map(len, part)) // _CHARACTERS_IN_A_TOKEN)
            made += part
        return [token for token in made if token]


class Following(NamedTuple):
    """The text after a macro's name. Only the tokens that are asked for are taken from it."""

    starts_with_bracket: Callable[[], bool]
    tokens: Callable[[], Iterator[str]]


def is_name(token: str) -> bool:
    return token.isascii() and token.isidentifier()


def escaped(text: str) -> str:
    return text.replace("\\", "\\\\").replace('"', '\\"')


def _quoted(tokens: list[str]) -> str:
    text = "".join(escaped(token) if token[0] in "\"'" else token for token in tokens)
    return f'"{text}"'


def _stripped(tokens: list[str]) -> list[str]:
    return tokens[tokens[:1] == [" "] : len(tokens) - (tokens[-1:] == [" "])]


def _follows_defined(tokens: list[str]) -> bool:
    last = [token for token in tokens[-4:] if token != " "]
    return last[-1:] == ["defined"] or last[-2:] == ["defined", "("]


def _quote_before(body: list[str], index: int) -> int | None:
    """Return where the `#` is that makes a string of the parameter at `index`."""
    before = index - 1 - (index > 1 and body[index - 1] == " ")
    return before if before >= 0 and body[before] == "#" else None


def _pasted(left: str, right: str) -> list[str]:
    """Two that make no one token of C stay side by side, since `?x` is one token of Datalog."""
    if not left or not right:
        return [left or right]
    whole = TOKEN.fullmatch(left + right)
    is_one = (whole and whole[1]) or (is_name(left) and right[0].isalnum())
    return [left + right] if is_one else [left, right]


def _with_options(body: list[str], keeps: bool) -> list[str]:
    """Replace each `__VA_OPT__(…)` by what it holds, or by nothing."""
    kept, depth, is_open = list[str](), 0, False
    for token in body:
        if not is_open:
            is_open = token == "__VA_OPT__"
            kept.append("" if is_open else token)
            continue
        depth -= token == ")"
        if depth > 0 and keeps:
            if kept[-1]:
                kept.append(token)
            else:
                kept[-1] = token
        is_open = depth > 0 or token != ")"
        depth += token == "("
    return kept
