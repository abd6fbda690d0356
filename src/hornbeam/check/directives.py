"""Checks the options of `.input` and `.output`, and settles their defaults."""

import re
from collections.abc import Mapping, Sequence

from hornbeam.errors import NOWHERE, Diagnostic, did_you_mean, shorten
from hornbeam.frozen import replace
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Channel, Schema
from hornbeam.syntax.encodings import is_encoding

_ONLY_FOR_INPUTS = ("encoding", "newline", "blanks", "decimal")
_OPTIONS = (
    *("IO", "filename", "delimiter", "headers", "rfc4180", "compress", "columns", "format"),
    *("dbname", "optional", "domains", "name", *_ONLY_FOR_INPUTS),
)
_CHOICES = {name: ["true", "false"] for name in ("headers", "rfc4180", "optional")}
_CHOICES |= {"newline": ["lf", "cr"], "blanks": ["keep", "skip"], "decimal": [".", ","]}
_PRAGMA = re.compile(r"input-([^.]+)(?:\.(.+))?")
_SYMBOLIC = ("bdd", "tuples")
_FORMATS = {"file": "text", "stdin": "text", "stdout": "text", "json": "json", "jsonfile": "json"}
_FORMATS |= {"sqlite": "sqlite", "bdd": "bdd", "tuples": "tuples", "atoms": "atoms"}
_FORMATS |= {"parquet": "parquet"}
_FILE_DOMAIN = re.compile(r"(\S+):(\d{1,5})", re.ASCII)


def plainly(directive: ast.Directive) -> ast.Directive:
    """`.output r(IO=stdoutprintsize)` is another way to write `.printsize r`."""
    options = {name.text: value for name, value in directive.options}
    if directive.kind == "output" and options.get("IO") == "stdoutprintsize":
        return ast.Directive("printsize", directive.relation, span=directive.span)
    return directive


def channels_of(
    directives: Sequence[ast.Directive],
    schemas: Mapping[str, Schema],
    pragmas: Mapping[str, str],
    faults: list[Diagnostic],
    warnings: list[Diagnostic],
) -> tuple[list[Channel], list[Channel]]:
    """Return the inputs and the outputs."""
    settings = [
        (match, value) for key, value in pragmas.items() if (match := _PRAGMA.fullmatch(key))
    ]
    read = [_with_pragmas(each, settings) for each in directives if each.kind == "input"]
    written = [each for each in directives if each.kind == "output"]
    inputs, outputs = (
        [_channel_of(each, schemas.get(each.relation.text), faults, warnings) for each in chosen]
        for chosen in (read, written)
    )
    names = [each.relation for each in inputs]
    for match, _ in settings:
        if match[2] and match[2] not in names:
            message = f"the pragma `{match[0]}` has no effect, since `{match[2]}` is not an input"
            warnings.append(Diagnostic(NOWHERE, message, did_you_mean(match[2], names)))
    # An input must not fall back on what an earlier run has written.
    taken = {each.filename for each in outputs}
    return [
        each._replace(other_names=tuple(name for name in each.other_names if name not in taken))
        for each in inputs
    ], outputs


def _with_pragmas(
    directive: ast.Directive, settings: Sequence[tuple[re.Match[str], str]]
) -> ast.Directive:
    """`input-OPTION` gives all inputs a default, and `input-OPTION.r` overrides that of `r`."""

    def options(relation: str | None) -> list[tuple[ast.Name, str]]:
        return [
            (ast.Name(match[1], span=directive.relation.span), value or "true")
            for match, value in settings
            if match[2] == relation
        ]

    merged = (*options(None), *directive.options, *options(directive.relation.text))
    return replace(directive, options=merged)


def _channel_of(
    directive: ast.Directive,
    schema: Schema | None,
    faults: list[Diagnostic],
    warnings: list[Diagnostic],
) -> Channel:
    is_input, relation = directive.kind == "input", directive.relation
    options = _options(directive, faults, warnings)
    medium, is_quoted = options.get("IO", "file"), options.get("rfc4180") == "true"
    format, compress = _FORMATS.get(medium, "text"), options.get("compress", "false") != "false"
    extension = (
        format
        if format not in ("text", "atoms")
        else "facts"
        if is_input
        else "csv" + ".gz" * compress
    )
    filename = (
        options.get("filename")
        or options.get("dbname")
        or f"{options.get('name', relation)}.{extension}"
    )
    delimiter = options.get("delimiter", "," if is_quoted else "\t").replace("\\t", "\t")
    if is_quoted and '"' in delimiter:
        faults.append(
            Diagnostic(
                relation.span, "with `rfc4180`, a quote cannot be the delimiter", "use another"
            )
        )
    columns = options.get("columns", "")
    if (
        schema
        and columns
        and not re.fullmatch(
            rf"\d{{1,4}}(:\d{{1,4}}){{{max(0, len(schema.columns) - 1)},}}", columns, re.ASCII
        )
    ):
        faults.append(
            Diagnostic(
                relation.span,
                f"`columns` does not fit `{relation}`",
                'give a field for each, as in "2:0"',
            )
        )
        columns = ""
    has_usual_name = (is_input, medium) == (True, "file") and options.get("optional") != "true"
    has_usual_name &= options.keys().isdisjoint(("filename", "dbname", "name"))
    return Channel(
        relation.text,
        None if medium in ("stdin", "stdout", "json") else filename,
        delimiter,
        options.get("headers") == "true",
        relation.span,
        "rfc4180" if format == "text" and is_quoted else format,
        options.get("optional") == "true",
        _file_domains(relation, schema, options.get("domains"), faults)
        if schema and medium in _SYMBOLIC
        else (),
        tuple(map(int, columns.split(":"))) if columns else (),
        compress,
        options.get("format") == "object",
        frozenset(options),
        options.get("encoding"),
        options.get("newline"),
        options.get("blanks"),
        options.get("decimal", "."),
        (f"{relation}.csv", f"{relation}.tsv") if has_usual_name else (),
    )


def size_limit_of(directive: ast.Directive, faults: list[Diagnostic]) -> int:
    text = next((value for name, value in directive.options if name.text == "n"), "")
    if not re.fullmatch(r"\d{1,18}", text, re.ASCII):
        faults.append(
            Diagnostic(
                directive.relation.span,
                "a size limit needs a number",
                f"write `.limitsize {directive.relation}(n=1000)`",
            )
        )
        return 0
    return int(text)


def _options(
    directive: ast.Directive, faults: list[Diagnostic], warnings: list[Diagnostic]
) -> dict[str, str]:
    media = [
        name
        for name in _FORMATS
        if name not in (("stdout",) if directive.kind == "input" else ("stdin", "atoms"))
    ]
    choices = {"IO": media, **_CHOICES}
    for name, value in directive.options:
        if name.text not in _OPTIONS:  # Soufflé ignores these, so they cannot be errors
            help = did_you_mean(name.text, _OPTIONS, f"the options are {', '.join(_OPTIONS)}")
            warnings.append(Diagnostic(name.span, f"the option `{name}` has no effect", help))
        elif name.text in _ONLY_FOR_INPUTS and directive.kind != "input":
            warnings.append(
                Diagnostic(name.span, f"the option `{name}` has no effect on an output")
            )
        elif value not in choices.get(name.text, (value,)):
            help = f"use one of {', '.join(choices[name.text])}"
            faults.append(Diagnostic(name.span, f"`{name}={value}` is not supported", help))
        elif (not value and name.text != "compress") or set(value) & set("\0\r\n"):
            message = f"`{name}` cannot be empty, or hold a line break or a null character"
            faults.append(Diagnostic(name.span, message, "give another value"))
        elif name.text == "encoding" and value != "bytes" and not is_encoding(value):
            help = "use a name such as utf-8, utf-16-le, cp1252 or shift-jis, or bytes"
            faults.append(Diagnostic(name.span, f"there is no encoding `{shorten(value)}`", help))
    return {name.text: value for name, value in directive.options}


def _file_domains(
    relation: ast.Name, schema: Schema, given: str | None, faults: list[Diagnostic]
) -> tuple[tuple[str, int], ...]:
    if len(schema.domains) < len(schema.columns) or not schema.columns:
        message = f"`{relation}` cannot be kept in bddbddb's formats"
        faults.append(Diagnostic(relation.span, message, "give each column a `.domain` type"))
        return ()
    if given is not None:
        entries = [match for word in given.split() if (match := _FILE_DOMAIN.fullmatch(word))]
        if not len(entries) == len(given.split()) == len(schema.columns):
            help = 'give each column a name and its first variable, as in `domains="V0:0 H0:16"`'
            faults.append(Diagnostic(relation.span, f"`domains` does not fit `{relation}`", help))
        return tuple((entry[1], int(entry[2])) for entry in entries)
    found: list[tuple[str, int]] = []
    first = 0
    for column, domain in schema.domains.items():
        earlier = sum(schema.domains[other] == domain for other in range(column))
        found.append((f"{domain.name}{schema.physical.get(column, earlier)}", first))
        first += domain.bits
    return tuple(found)
