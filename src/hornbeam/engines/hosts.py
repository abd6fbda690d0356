"""Calls from the engines into Python: functors, regular expressions and counters."""

from collections.abc import Callable, Sequence

from hornbeam.errors import Diagnostic, FactError, shorten
from hornbeam.facts.store import Store
from hornbeam.facts.values import Misfit
from hornbeam.rewrite.bind_functors import Host
from hornbeam.syntax import patterns
from hornbeam.syntax.ast import Value
from hornbeam.syntax.checked import Shape

HostCall = Callable[[Store, list[list[int]]], Sequence[int | None]]


def call_functor(host: Host, store: Store, arguments: Sequence[Value]) -> int | None:
    """Return the word of the result. None means "no value", except as a record, where it is nil."""
    try:
        result = host.function(*arguments)
        return (
            None
            if result is None and not isinstance(host.result, Shape)
            else store.word_of(result, host.result)
        )
    except Exception as error:
        cause = (
            f"gave a wrong result: {error}" if isinstance(error, Misfit) else f"raised {error!r}"
        )
        message = f"on {shorten(repr(tuple(arguments)))} this functor {cause}"
        raise FactError(str(Diagnostic(host.span, message))) from error


def functor_call(host: Host) -> HostCall:
    return lambda store, rows: [
        call_functor(host, store, list(map(store.value_of, row, host.parameters))) for row in rows
    ]


def pattern_test(operator: str) -> HostCall:
    test = patterns.matches if operator == "match" else patterns.mismatches
    return lambda store, rows: [1 if test(*map(store.symbol, row)) else None for row in rows]


def counter(store: Store, rows: list[list[int]]) -> list[int]:
    return [store.count(tuple(row)) for row in rows]
