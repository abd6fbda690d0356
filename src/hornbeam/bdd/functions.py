"""Boolean functions of named variables."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, NoReturn, TypeAlias

from hornbeam import _kernel
from hornbeam.bdd import primitives
from hornbeam.bdd.primitives import AND, DIFF, FALSE, IFF, IMPLIES, OR, TRUE, XOR
from hornbeam.errors import did_you_mean
from hornbeam.limits import thread_count

if TYPE_CHECKING:
    import graphviz

Operand: TypeAlias = "Function | bool"
Name: TypeAlias = "str | Function"  # a variable, by its name or as a function

_OPERATORS = {"and": AND, "or": OR, "xor": XOR, "iff": IFF, "implies": IMPLIES, "diff": DIFF}
_OPERATORS |= {"nand": AND ^ 15, "nor": OR ^ 15}
_LEAST_MEMORY = 1 << 15


class Manager:
    """Holds variables, in an order, and all the functions of them.

    An operation that would take the tables past `memory_limit` bytes raises MemoryError, and
    leaves every existing function as it was.
    """

    def __init__(self, *, memory_limit: int | None = None, threads: int | None = None) -> None:
        if memory_limit is not None and memory_limit < _LEAST_MEMORY:
            raise ValueError(f"memory_limit must be at least {_LEAST_MEMORY} bytes")
        limit = min(memory_limit or primitives.default_memory_limit(), 2**62)
        self._kernel = _kernel.Manager(_kernel.Workers(thread_count(threads)), int(limit))
        self._names: list[str] = []
        self._numbers: dict[str, int] = {}
        self._declaring = threading.Lock()

    @property
    def true(self) -> Function:
        return Function(self, self._kernel.constant(True))

    @property
    def false(self) -> Function:
        return Function(self, self._kernel.constant(False))

    def variable(self, name: str) -> Function:
        """Return the variable of that name. A new one goes last in the order."""
        if not isinstance(name, str):
            raise TypeError(f"a variable's name is a str, not {type(name).__name__}")
        with self._declaring:
            if name not in self._numbers:
                self._numbers[name] = self._kernel.add_variables([len(self._names)])
                self._names.append(name)
        return Function(self, self._kernel.variable(self._numbers[name]))

    def variables(self, *names: str) -> list[Function]:
        return [self.variable(name) for name in names]

    @property
    def order(self) -> tuple[str, ...]:
        """The names of the variables, from the root down."""
        return tuple(self._names[number] for number in self._kernel.order())

    def reorder(self, order: Iterable[Name]) -> None:
        """Put all the variables in the given order. Every function keeps its meaning."""
        self._kernel.set_order(self._numbered(order))

    def sift(self) -> None:
        """Look for an order with fewer nodes, by moving each variable to its best place."""
        self._kernel.sift()

    def collect(self) -> int:
        """Free the nodes that no function uses, and return how many remain. This is automatic."""
        return self._kernel.collect()

    def _numbered(self, variables: Iterable[Name]) -> list[int]:
        if isinstance(variables, str | Function):
            variables = [variables]
        return [self._number(variable) for variable in variables]

    def _number(self, variable: Name) -> int:
        if isinstance(variable, Function):
            graph = self._kernel.to_graph(variable._handle)
            if len(graph) != 1 or graph.node(graph.root)[1:] != (FALSE, TRUE):
                raise ValueError(f"expected a variable, not {variable!r}")
            return graph.node(graph.root)[0]
        if variable not in self._numbers:
            advice = did_you_mean(str(variable), self._numbers, "make it with Manager.variable")
            raise ValueError(f"there is no variable {variable!r}; {advice}")
        return self._numbers[variable]

    def _handle(self, operand: Operand) -> _kernel.Handle:
        if isinstance(operand, Function):
            return operand._handle
        if operand not in (False, True):
            raise TypeError(f"expected a Function or a bool, not {type(operand).__name__}")
        return self._kernel.constant(bool(operand))


class Function:
    """An immutable Boolean function. `==` takes constant time, and memory is freed by itself."""

    __slots__ = ("_handle", "manager")

    def __init__(self, manager: Manager, handle: _kernel.Handle) -> None:
        self.manager = manager
        self._handle = handle

    def _apply(self, table: int, other: Operand) -> Function:
        manager = self.manager
        return Function(manager, manager._kernel.apply(table, self._handle, manager._handle(other)))

    def apply(self, operator: str | int, other: Operand) -> Function:
        """Apply a named operator, or any of the 16 by its truth table: bit 2a + b is its value."""
        table = _OPERATORS.get(operator, -1) if isinstance(operator, str) else operator
        if table not in range(16):
            raise ValueError(f"an operator is 0 to 15, or one of {', '.join(_OPERATORS)}")
        return self._apply(table, other)

    def __and__(self, other: Operand) -> Function:
        return self._apply(AND, other)

    def __or__(self, other: Operand) -> Function:
        return self._apply(OR, other)

    def __xor__(self, other: Operand) -> Function:
        return self._apply(XOR, other)

    def __sub__(self, other: Operand) -> Function:
        return self._apply(DIFF, other)

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__

    def __invert__(self) -> Function:
        return self._apply(XOR, True)

    def implies(self, other: Operand) -> Function:
        return self._apply(IMPLIES, other)

    def iff(self, other: Operand) -> Function:
        return self._apply(IFF, other)

    def ite(self, then: Operand, otherwise: Operand) -> Function:
        """If this function, `then`, and else `otherwise`."""
        branches = map(self.manager._handle, (then, otherwise))
        return Function(self.manager, self.manager._kernel.if_then_else(self._handle, *branches))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Function):
            return NotImplemented
        return self.manager is other.manager and self._handle.id == other._handle.id

    def __hash__(self) -> int:
        return self._handle.id

    def __le__(self, other: Operand) -> bool:
        """Say whether this function implies the other for all values."""
        return (self - other).is_false

    def __bool__(self) -> NoReturn:
        raise TypeError("a Function is not a bool: use &, | and ~, or is_true and is_false")

    @property
    def is_true(self) -> bool:
        return self._handle.id == TRUE

    @property
    def is_false(self) -> bool:
        return self._handle.id == FALSE

    def relprod(self, other: Operand, variables: Iterable[Name]) -> Function:
        """Return `(self & other).exists(variables)`, without building the conjunction."""
        manager = self.manager
        quantified, second = manager._numbered(variables), manager._handle(other)
        return Function(manager, manager._kernel.relprod(self._handle, second, quantified))

    def exists(self, variables: Iterable[Name]) -> Function:
        return self.relprod(True, variables)

    def forall(self, variables: Iterable[Name]) -> Function:
        return ~(~self).exists(variables)

    def compose(self, functions: Mapping[Name, Operand]) -> Function:
        """Put functions in the place of variables, all at once."""
        manager = self.manager
        handles = [manager._handle(function) for function in functions.values()]
        composed = manager._kernel.compose(self._handle, manager._numbered(functions), handles)
        return Function(manager, composed)

    def rename(self, names: Mapping[Name, Name]) -> Function:
        """Put variables in the place of variables, all at once."""
        old, new = self.manager._numbered(names), self.manager._numbered(names.values())
        return Function(self.manager, self.manager._kernel.rename(self._handle, old, new))

    def restrict(self, values: Mapping[Name, bool]) -> Function:
        """Give some variables fixed values."""
        return self.compose({name: bool(value) for name, value in values.items()})

    def simplify(self, assumption: Operand) -> Function:
        """Return a function, no larger than this one, that equals it where the assumption holds."""
        handle = self.manager._kernel.simplify(self._handle, self.manager._handle(assumption))
        return min(Function(self.manager, handle), self, key=lambda each: each.node_count)

    def evaluate(self, values: Mapping[Name, bool]) -> bool:
        """Return the value under an assignment. Variables that it leaves out are false."""
        true = self.manager._numbered([name for name, value in values.items() if value])
        return self.manager._kernel.evaluate(self._handle, true)

    def _graph(self) -> _kernel.Graph:
        return self.manager._kernel.to_graph(self._handle)

    @property
    def node_count(self) -> int:
        """The number of inner nodes. There are no complement edges."""
        return len(self._graph())

    @property
    def support(self) -> tuple[str, ...]:
        """The variables that the function depends on, in their order."""
        return tuple(self.manager._names[number] for number in self._graph().support())

    def count(self, variables: Iterable[Name] | None = None) -> int:
        """Count the satisfying assignments, exactly, to the given variables or else to all."""
        return primitives.count(self._graph(), self._covering(variables))

    def cubes(self) -> Iterator[dict[str, bool]]:
        """Yield partial assignments that do not overlap, and that together are the function."""
        graph, names = self._graph(), self.manager._names
        stack: list[tuple[int, dict[str, bool]]] = [(graph.root, {})]
        while stack:
            node, cube = stack.pop()
            if node == TRUE:
                yield cube
            elif node != FALSE:
                variable, low, high = graph.node(node)
                stack += (
                    (high, {**cube, names[variable]: True}),
                    (low, {**cube, names[variable]: False}),
                )

    def assignments(self, variables: Iterable[Name] | None = None) -> Iterator[dict[str, bool]]:
        """Yield each satisfying assignment to the given variables, or else to all."""
        names = [self.manager._names[number] for number in self._covering(variables)]
        return (full for cube in self.cubes() for full in _completions(cube, names))

    def _covering(self, variables: Iterable[Name] | None) -> list[int]:
        manager = self.manager
        numbers = manager._kernel.order() if variables is None else manager._numbered(variables)
        if missing := set(self.support) - {manager._names[number] for number in numbers}:
            raise ValueError(f"the function also depends on {', '.join(sorted(missing))}")
        return list(dict.fromkeys(numbers))

    def to_graphviz(self) -> graphviz.Digraph:
        """Draw the diagram. The result has `.source` and `.render()`, and shows in notebooks."""
        from hornbeam.bdd.drawing import draw

        return draw(self._graph(), self.manager._names)

    def __repr__(self) -> str:
        if self._handle.id in (FALSE, TRUE):
            return f"<hornbeam.bdd.Function {'true' if self.is_true else 'false'}>"
        return f"<hornbeam.bdd.Function of {len(self.support)} variables, {self.node_count} nodes>"


def _completions(cube: dict[str, bool], names: Sequence[str]) -> Iterator[dict[str, bool]]:
    choices = [(cube[name],) if name in cube else (False, True) for name in names]
    return (dict(zip(names, values, strict=True)) for values in product(*choices))
