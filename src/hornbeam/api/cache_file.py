"""The content of a cache entry: what a run needs, and then the rules, which are read on demand.

A run whose queries all have plans never looks at a rule, and for a large program the rules would
take longer to unpickle than all the rest of getting ready.
"""

import copyreg
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from io import BytesIO
from typing import Any, TypeVar, overload

from hornbeam.engines.explicit.plans import Plan
from hornbeam.engines.solver import Solver
from hornbeam.errors import NOWHERE, Source
from hornbeam.limits import with_room_to_recurse
from hornbeam.pipeline import Functors
from hornbeam.rewrite.bind_functors import Host
from hornbeam.syntax import ast
from hornbeam.syntax.checked import CheckedProgram, Stratum

T = TypeVar("T")


class _Shelf:
    """The sequences that were left for later."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._sequences: list[Sequence[Any]] = []
        self.read: Callable[[], list[Sequence[Any]]] | None = None

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Shelf, ()

    def __getitem__(self, place: int) -> Sequence[Any]:
        if self.read is not None:
            with self._lock, with_room_to_recurse:
                if self.read is not None:
                    self._sequences, self.read = self.read(), None
        return self._sequences[place]


class _Shelved(Sequence[T]):
    __slots__ = ("_place", "_shelf")

    def __init__(self, shelf: _Shelf, place: int) -> None:
        self._shelf, self._place = shelf, place

    def __len__(self) -> int:
        return len(self._shelf[self._place])

    def __iter__(self) -> Iterator[T]:
        return iter(self._shelf[self._place])

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[T]: ...
    def __getitem__(self, index: int | slice) -> Any:
        return self._shelf[self._place][index]


def dumps(content: object) -> bytes:
    shelf, sequences = _Shelf(), list[Sequence[Any]]()

    def later(items: Iterable[Any]) -> _Shelved[Any]:
        sequences.append(tuple(items))
        return _Shelved(shelf, len(sequences) - 1)

    def changed(whole: object, without: Iterable[str] = (), **changes: object) -> tuple[Any, ...]:
        state = vars(whole) | changes
        for name in without:
            state.pop(name, None)
        return object.__new__, (type(whole),), state

    def program(each: CheckedProgram) -> tuple[Any, ...]:
        declarations = ast.Module(later(each.declarations.statements))
        return changed(each, ["declared"], rules=later(each.rules), declarations=declarations)

    reducers: dict[type, Callable[[Any], Any]] = {
        CheckedProgram: program,
        Solver: lambda each: changed(each, ["symbolic"]),
        Stratum: lambda s: changed(s, rules=later(s.rules), reads=s.reads, phases=s.phases),
        Plan: lambda each: changed(each, ["pipeline"], source=later(each.source)),
        _Shelved: lambda each: (_Shelved, (each._shelf, each._place)),
        Host: lambda each: (_host, (each.name, each.parameters, each.result, each.span)),
        Source: lambda each: (_nowhere, ()) if each is NOWHERE.source else changed(each),
    }
    # Both parts come from one pickler, so the second can refer to objects of the first.
    pickler = pickle.Pickler(file := BytesIO(), pickle.HIGHEST_PROTOCOL)
    pickler.dispatch_table = copyreg.dispatch_table | reducers
    pickler.dump((shelf, content))
    pickler.dump(sequences)
    return file.getvalue()


def loads(file: BytesIO, functors: Functors) -> Any:
    class Unpickler(pickle.Unpickler):
        def find_class(self, module: str, name: str) -> Any:
            found = super().find_class(module, name)
            return partial(_host, functors=functors) if found is _host else found

    unpickler = Unpickler(file)
    shelf, content = unpickler.load()
    shelf.read = unpickler.load
    return content


def _host(name: str, *rest: Any, functors: Functors) -> Host:
    return Host(name, functors[name], *rest)


def _nowhere() -> Source:
    return NOWHERE.source
