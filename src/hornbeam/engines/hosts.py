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


def host_call(host: Host | str) -> HostCall:
    """Return what the kernel calls for a functor, for `autoinc`, or for `match` or `!match`."""
    if host == "autoinc":
        return lambda store, rows: [store.count(tuple(row)) for row in rows]
    if isinstance(host, str):
        test = patterns.matches if host == "match" else patterns.mismatches
        return lambda store, rows: [1 if test(*map(store.symbol, row)) else None for row in rows]
    return lambda store, rows: [
        call_functor(host, store, list(map(store.value_of, row, host.parameters))) for row in rows
    ]
