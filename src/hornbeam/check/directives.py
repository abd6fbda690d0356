"""Checks the options of `.input` and `.output`, and settles their defaults."""

import re

from hornbeam.errors import Diagnostic, did_you_mean
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Channel, Schema

_OPTIONS = ("IO", "filename", "delimiter", "headers", "optional", "domains")
_SYMBOLIC = ("bdd", "tuples")
_FILE_DOMAIN = re.compile(r"(\S+):(\d{1,5})", re.ASCII)


def channel_of(
    directive: ast.Directive, schema: Schema | None, faults: list[Diagnostic]
) -> Channel:
    is_input, relation = directive.kind == "input", directive.relation
    options = _options(directive, faults)
    medium = options.get("IO", "file")
    extension = medium if medium in _SYMBOLIC else "facts" if is_input else "csv"
    file_domains: tuple[tuple[str, int], ...] = ()
    if schema and medium in _SYMBOLIC:
        file_domains = _file_domains(relation, schema, options.get("domains"), faults)
    return Channel(
        relation.text,
        None if medium == "stdout" else options.get("filename", f"{relation}.{extension}"),
        options.get("delimiter", "\t").replace("\\t", "\t"),
        options.get("headers") == "true",
        relation.span,
        medium if medium in _SYMBOLIC else "text",
        options.get("optional") == "true",
        file_domains,
    )


def _options(directive: ast.Directive, faults: list[Diagnostic]) -> dict[str, str]:
    media = ("file", *_SYMBOLIC) if directive.kind == "input" else ("file", "stdout", *_SYMBOLIC)
    choices = {"IO": media, "headers": ("true", "false"), "optional": ("true", "false")}
    for name, value in directive.options:
        if name.text not in _OPTIONS:
            help = did_you_mean(name.text, _OPTIONS, f"the options are {', '.join(_OPTIONS)}")
            faults.append(Diagnostic(name.span, f"the option `{name}` is not supported", help))
        elif value not in choices.get(name.text, (value,)):
            help = f"use one of {', '.join(choices[name.text])}"
            faults.append(Diagnostic(name.span, f"`{name}={value}` is not supported", help))
        elif not value or set(value) & set("\0\r\n"):
            message = f"`{name}` cannot be empty, or hold a line break or a null character"
            faults.append(Diagnostic(name.span, message, "give another value"))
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
