"""Lowers a planned join to kernel instructions.

Tables hold codes and arithmetic works on words, so a number is converted when it is first needed
in its other form. A symbol or a record is always its code.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import reduce
from typing import NamedTuple, TypeAlias

from hornbeam import _kernel
from hornbeam.facts.store import constructor_symbol, float_word
from hornbeam.facts.values import KERNEL_TYPES, symbol_bytes
from hornbeam.plan.joins import costs, steps
from hornbeam.plan.joins.bounds import Interval
from hornbeam.plan.layouts import Access
from hornbeam.rewrite.bind_functors import Host
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive

# The fields of a Step in kernel/joins/step.h, which says what each op takes: the op, its cost,
# the values in and out, the relation, the layout's keys and value, then `bound`, `function`,
# `type`, `word`, `text` and `until`. Values are numbered, and each is written once.
Instruction: TypeAlias = tuple[object, ...]

_OPS = {name: number for number, name in enumerate(_kernel.OPS.split())}
_FUNCTIONS = {name: number for number, name in enumerate(_kernel.FUNCTIONS.split())}
_UNTIL = {name: number for number, name in enumerate(_kernel.UNTIL.split())}
_TYPES = {primitive: each.value for primitive, each in KERNEL_TYPES.items()}
_COSTS = {name: costs.INSTRUCTIONS.get(name, 0) for name in _OPS}
_MIRRORED = {">": "<", ">=": "<="}
_AGGREGATES = {"sum": "+", "forall": "count"}
_CODED = (Primitive.SYMBOL, Primitive.RECORD)
_FOLDED = ("min", "max")
_WITHOUT_FIRST, _WITHOUT_LAST, _IS_LOOSE = 1, 2, 4  # see kernel/joins/bounds.h


class Code(NamedTuple):
    instructions: list[Instruction]
    hosts: list[Host | str]  # see `hosts.host_call`
    parts: list[int]  # for each instruction, the part of the query that it belongs to


def lower(join: steps.Join) -> Code:
    lowering = _Lowering(ast.names(join.query.head))
    for step in join.steps:
        lowering.step(step)
    return lowering.code


def _pieces(term: ast.Term) -> list[ast.Term]:
    """What `cat`s within a `cat` give would be interned for nothing."""
    if isinstance(term, ast.Call) and term.function == "cat":
        return [piece for argument in term.arguments for piece in _pieces(argument)]
    return [term]


class _Lowering:
    def __init__(self, in_head: set[str]) -> None:
        self.code = Code([], [], [])
        self._in_head, self._part, self._values = in_head, steps.NO_PART, 0
        self._sets: dict[str, int] = {}
        self._codes: dict[str, int] = {}
        self._words: dict[str, int] = {}
        self._row: list[int] = []  # its number, within an aggregate

    def step(self, step: steps.Step) -> None:
        self._part = step.part
        match step:
            case steps.Lookup():
                op = "lookup_or_empty" if step.may_be_empty else "lookup"
                keys = [self._code(term) for term in step.access.keys]
                self._sets[step.into] = self._through(step.access, op, keys)
            case steps.Scan():
                self._scan(step)
            case steps.Each():
                self._each(step)
            case steps.Emit():
                keys = [self._code(term, stored=True) for term in step.access.keys]
                self._through(step.access, "emit", [*keys, self._sets[step.members]], outputs=0)
            case steps.Single(into, term):
                term = ast.Constant(0) if isinstance(term, ast.Wildcard) else term  # nullary
                self._sets[into] = self._add("single", [self._code(term, stored=True)])
            case steps.Member(ast.Wildcard(), members):
                self._add("empty", [self._sets[members]], 0)
            case steps.Member(term, members, negated):
                inputs = [self._sets[members], self._code(term)]
                self._add("non_member" if negated else "member", inputs, 0)
            case steps.Test(comparison):
                self._test(comparison)
            case steps.Compute(variable, term, is_probe):
                self._bind(variable, term.type, self._operand(term, is_probe))
            case steps.Combine(into, left, right, subtracts):
                op = "subtract" if subtracts else "intersect"
                self._sets[into] = self._add(op, [self._sets[left], self._sets[right]])
            case steps.Image(into, access, position, members):
                keys = [
                    self._sets[members] if at == position else self._code(term)
                    for at, term in enumerate(access.keys)
                ]
                self._sets[into] = self._through(access, "image", keys, (position,))
            case steps.Unpack():
                self._unpack(step)
            case steps.Fold():
                self._fold(step)
            case steps.Exists():
                with self._aggregate(step.steps):
                    self._add("fold", self._row * 2, 0, "exists")
            case steps.Distinct(key, members):
                forms = [self._codes.get(each.name, self._words.get(each.name, -1)) for each in key]
                whole = (
                    self._sets[members]
                    if members
                    else self._add("single", [self._add("constant", [])])
                )
                self._sets[members] = self._add("distinct", [*self._row, *forms, whole])

    def _scan(self, scan: steps.Scan) -> None:
        keys, op = scan.access.keys, "scan_delta" if scan.is_delta else "scan"
        given = [self._code(keys[at] if at < len(keys) else scan.access.value) for at in scan.bound]
        given += self._row * (scan.until != "end")
        first = self._through(scan.access, op, given, scan.bound, len(keys) + 1, scan.until)
        self._sets[scan.into] = first + len(keys)
        for position, term in enumerate(keys):
            if position in scan.bound or isinstance(term, ast.Wildcard):
                continue
            if isinstance(term, ast.Variable) and not self._knows(term.name):
                self._codes[term.name] = first + position
            else:  # a repeated variable, or what is known of a delta
                self._call("=", [first + position, self._code(term)], None)

    def _each(self, each: steps.Each) -> None:
        (ends, flags), variable = self._bounds(each.bounds), each.variable
        inputs = [self._sets[each.members], *ends, *self._row * (each.until != "end")]
        self._codes[variable.name] = self._add(
            "each", inputs, type=variable.type, bound=flags, until=each.until
        )

    def _bounds(self, bounds: Sequence[Interval]) -> tuple[list[int], list[int]]:
        ends, flags = list[int](), []
        for is_lower, near, far, is_strict, is_loose in bounds:
            ends += map(self._operand, (near, far) if is_lower else (far, near))
            flags.append(
                is_strict * (_WITHOUT_FIRST if is_lower else _WITHOUT_LAST) | is_loose * _IS_LOOSE
            )
        return ends, flags

    def _knows(self, name: str) -> bool:
        return name in self._codes or name in self._words

    def _bind(self, name: str, type: Primitive | None, value: int) -> None:
        (self._codes if type in _CODED else self._words)[name] = value

    def _unpack(self, unpack: steps.Unpack) -> None:
        inputs = [self._operand(unpack.record), self._constructor(unpack.pattern)]
        first = self._add("unpack", inputs, len(unpack.pattern.arguments))
        for field, term in enumerate(unpack.pattern.arguments, first):
            if isinstance(term, ast.Variable) and not self._knows(term.name):
                self._bind(term.name, term.type, field)
            else:
                self._call("=", [field, self._operand(term)], term.type)

    def _constructor(self, call: ast.Call) -> int:
        symbol = constructor_symbol(call.function, (field.type for field in call.arguments))
        return self._add("constant", [], type=Primitive.SYMBOL, text=symbol_bytes(symbol))

    @contextmanager
    def _aggregate(self, inner: Sequence[steps.Step]) -> Iterator[int]:
        """Give the result. The caller adds the fold, which must be the last of the inner steps."""
        # Forms that the inner steps make are gone with their batch.
        saved = dict(self._codes), dict(self._words), dict(self._sets), self._row
        result = self._add("aggregate", [], 2)
        self._row = [result + 1]
        for step in inner:
            self.step(step)
        self._part = steps.NO_PART
        yield result
        self._codes, self._words, self._sets, self._row = saved

    def _fold(self, fold: steps.Fold) -> None:
        function, target = fold.aggregate.function, fold.aggregate.target
        function, positions = (
            _AGGREGATES.get(function, function),
            [fold.position] if fold.position else [],
        )
        with self._aggregate(fold.steps) as result:
            values = map(self._operand, (target, *positions))
            inputs = [*self._row, *values, *(self._sets[each] for each in fold.held)]
            types = [_TYPES[each.type] for each in positions if each.type]
            self._add("fold", inputs, 0, function, target.type, bound=types)
        if positions:
            ends, flags = self._bounds(fold.bounds)
            result = self._add(
                "fold_between", [result, *ends], 1, function, target.type, bound=flags
            )
        self._bind(fold.variable, fold.aggregate.type, result)

    def _test(self, comparison: ast.Comparison) -> None:
        operator, left, right = comparison.operator, comparison.left, comparison.right
        if isinstance(right, ast.Call) and ast.is_range(right):
            inputs = [self._operand(term) for term in (*right.arguments, left)]
            self._add("in_range", inputs, 0, type=right.type)
            return
        if operator in ("match", "!match"):
            self._match(operator, left, right)
            return
        # A value that has no code differs from that of any variable.
        is_probe = operator in ("=", "!=") and isinstance(left, ast.Variable)
        inputs = [self._operand(left), self._operand(right, is_probe)]
        if operator in _MIRRORED:
            self._call(_MIRRORED[operator], inputs[::-1], left.type)
        else:
            self._call(operator, inputs, left.type)

    def _match(self, operator: str, pattern: ast.Term, text: ast.Term) -> None:
        from hornbeam.plan.automata import automaton_for

        if isinstance(pattern, ast.Constant) and (
            automaton := automaton_for(symbol_bytes(str(pattern.value)), operator == "!match")
        ):
            class_of_byte, classes, table = automaton
            self._add(
                "match", [self._operand(text)], 0, word=classes, text=class_of_byte, bound=table
            )
        else:
            self._host_call(operator, [pattern, text])

    def _code(self, term: ast.Term, stored: bool = False) -> int:
        """A number that is only looked up gets no new code: a miss must not grow the dictionary."""
        if not isinstance(term, ast.Variable):
            word = self._operand(term)
            return (
                word
                if term.type in _CODED
                else self._add("encode" if stored else "find_code", [word])
            )
        if term.name not in self._codes:
            op = "encode" if term.name in self._in_head else "find_code"
            self._codes[term.name] = self._add(op, [self._words[term.name]])
        return self._codes[term.name]

    def _operand(self, term: ast.Term, is_probe: bool = False) -> int:
        if isinstance(term, ast.Variable):
            if term.type in _CODED:
                return self._codes[term.name]
            if term.name not in self._words:
                self._words[term.name] = self._add("decode", [self._codes[term.name]])
            return self._words[term.name]
        if isinstance(term, ast.Constant):
            if isinstance(value := term.value, str):
                return self._add("constant", [], type=term.type, text=symbol_bytes(value))
            word = float_word(value) if isinstance(value, float) else value % 2**64
            return self._add("constant", [], word=word)
        assert isinstance(term, ast.Call), f"{term} has no value"
        function, arguments, pack = (
            term.function,
            term.arguments,
            "find_pack" if is_probe else "pack",
        )
        if ast.is_constructor(term):
            inputs = [self._constructor(term), *map(self._operand, arguments)]
            return self._add(pack, inputs, type=Primitive.RECORD)
        if function == "cat":
            return self._add(pack, list(map(self._operand, _pieces(term))), type=Primitive.SYMBOL)
        if term.host or function == "autoinc":
            return self._host_call(term.host or function, arguments)
        inputs, given = list(map(self._operand, arguments)), arguments[0].type
        if function == "range":
            return self._add("range", inputs, type=given)
        if function in _FOLDED:
            return reduce(lambda a, b: self._call(function, [a, b], given), inputs)
        return self._call(function, inputs, given)

    def _host_call(self, host: Host | str, arguments: Sequence[ast.Term]) -> int:
        inputs = list(map(self._operand, arguments))
        self.code.hosts.append(host)
        name = symbol_bytes(host if isinstance(host, str) else f"@{host.name}")
        return self._add(
            "host_call", inputs, word=len(self.code.hosts) - 1, text=name, bound=[costs.HOST_CALL]
        )

    def _call(self, function: str, inputs: list[int], given: Primitive | None) -> int:
        return self._add("call", inputs, 1, function, given)

    def _through(
        self,
        access: Access,
        op: str,
        inputs: list[int],
        bound: Sequence[int] = (),
        outputs: int = 1,
        until: steps.Until = "end",
    ) -> int:
        relation, (keys, value) = access.atom.relation, access.layout
        return self._add(
            op, inputs, outputs, bound=bound, index=(relation, keys, value), until=until
        )

    def _add(
        self,
        op: str,
        inputs: list[int],
        outputs: int = 1,
        function: str = "=",
        type: Primitive | None = None,
        word: int = 0,
        text: bytes = b"",
        bound: Sequence[int] = (),
        index: tuple[str, tuple[int, ...], int] = ("", (), 0),
        until: steps.Until = "end",
    ) -> int:
        """Return the first of the values that the instruction makes."""
        first, self._values = self._values, self._values + outputs
        made = [first] if outputs == 1 else list(range(first, self._values))
        details = (
            bound,
            _FUNCTIONS[function],
            _TYPES[type] if type else 0,
            word,
            text,
            _UNTIL[until],
        )
        self.code.instructions.append((_OPS[op], _COSTS[op], inputs, made, *index, *details))
        self.code.parts.append(self._part)
        return first
