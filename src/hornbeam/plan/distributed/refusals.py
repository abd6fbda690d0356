"""What the Spark engine cannot do. All of it is found before any work starts."""

from collections.abc import Iterable, Iterator

from hornbeam.errors import NOWHERE, Diagnostic, Span
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Channel, CheckedProgram

_READABLE = ("text", "rfc4180", "parquet", "json", "sqlite", "atoms")
_WRITABLE = ("text", "rfc4180", "parquet")


def unsupported_rules(program: CheckedProgram) -> Iterator[Diagnostic]:
    with_records = [
        (declaration.attributes[min(schema.shapes)].name.span, name)
        for name, declaration in program.declared.items()
        if (schema := program.schemas.get(name)) and schema.shapes
    ]
    for span, name in with_records:
        yield _refusal(span, f"records or algebraic data types, which `{name}` holds")
    for count in program.path_counts:
        yield _refusal(count.head.span, "`.contexts`")
    for rule in program.rules:
        for term in _all_terms((rule.head, *rule.body)):
            span = rule.span if term.span is NOWHERE else term.span
            if isinstance(term, ast.Call) and term.function == "autoinc":
                yield _refusal(span, "`autoinc()`")
            elif isinstance(term, ast.Call) and term.function.startswith("@"):
                yield _refusal(span, f"functors, such as `{term.function}`")
            elif ast.is_constructor(term) and not with_records:
                yield _refusal(span, "records or algebraic data types")


def unsupported_channels(
    inputs: Iterable[Channel], outputs: Iterable[Channel]
) -> Iterator[Diagnostic]:
    help = "use a fact file or `IO=parquet`"
    for channel in inputs:
        if not channel.filename:
            yield _refusal(channel.span, "standard input, which workers cannot read", help)
        elif channel.format not in _READABLE:
            yield _refusal(channel.span, f"inputs in the format `{channel.format}`", help)
    for channel in outputs:
        if channel.format not in _WRITABLE:
            yield _refusal(channel.span, f"outputs in the format `{channel.format}`", help)


def _refusal(span: Span, what: str, help: str = "use another engine") -> Diagnostic:
    return Diagnostic(span, f"the Spark engine does not support {what}", help)


def _all_terms(literals: Iterable[ast.Literal | ast.Term]) -> Iterator[ast.Term]:
    for term in ast.subterms(*literals):
        yield term
        if isinstance(term, ast.Aggregate):
            yield from _all_terms((term.target, *term.body))
