"""Checks the options of `.input` and `.output`, and settles their defaults."""

from hornbeam.errors import Diagnostic, did_you_mean
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Channel

_OPTIONS = ("IO", "filename", "delimiter", "headers")


def channel_of(directive: ast.Directive, faults: list[Diagnostic]) -> Channel:
    is_input, relation = directive.kind == "input", directive.relation
    choices = {"IO": ("file",) if is_input else ("file", "stdout"), "headers": ("true", "false")}
    options: dict[str, str] = {}
    for name, value in directive.options:
        if name.text not in _OPTIONS:
            help = did_you_mean(name.text, _OPTIONS, f"the options are {', '.join(_OPTIONS)}")
            faults.append(Diagnostic(name.span, f"the option `{name}` is not supported", help))
        elif value not in choices.get(name.text, (value,)):
            help = f"use {' or '.join(choices[name.text])}"
            faults.append(Diagnostic(name.span, f"`{name}={value}` is not supported", help))
        elif not value or set(value) & set("\0\r\n"):
            message = f"`{name}` cannot be empty, or hold a line break or a null character"
            faults.append(Diagnostic(name.span, message, "give another value"))
        options[name.text] = value
    filename = options.get("filename", f"{relation}.{'facts' if is_input else 'csv'}")
    return Channel(
        relation.text,
        None if options.get("IO") == "stdout" else filename,
        options.get("delimiter", "\t").replace("\\t", "\t"),
        options.get("headers") == "true",
        relation.span,
    )
