"""Lowers a planned join to kernel instructions.

Tables hold codes and arithmetic works on words, so a number is converted when it is first needed
in its other form. A symbol or a record is always its code.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import count

from hornbeam import _kernel
from hornbeam.engines import hosts
from hornbeam.engines.explicit.registers import Instruction, assemble
from hornbeam.facts.store import constructor_symbol, float_word
from hornbeam.facts.values import symbol_bytes
from hornbeam.plan import steps
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive

_MIRRORED = {">": "<", ">=": "<="}
_AGGREGATES = {"sum": "+", "forall": "count"}
_CODED = (Primitive.SYMBOL, Primitive.RECORD)
_FOLDED = ("min", "max")
_LEAST, _GREATEST = (ast.Constant(n, Primitive.NUMBER) for n in (-(2**63), 2**63 - 1))


def lower(join: steps.Join) -> _kernel.Pipeline:
    lowering = _Lowering(ast.names(join.query.head))
    for step in join.steps:
        lowering.step(step)
    return assemble(lowering.instructions)


def _pieces(term: ast.Term) -> list[ast.Term]:
    """What `cat`s within a `cat` give would be interned for nothing."""
    if isinstance(term, ast.Call) and term.function == "cat":
        return [piece for argument in term.arguments for piece in _pieces(argument)]
    return [term]


class _Lowering:
    def __init__(self, in_head: set[str]) -> None:
        self.instructions: list[Instruction] = []
        self._in_head = in_head
        self._values = count()
        self._sets: dict[str, int] = {}
        self._codes: dict[str, int] = {}
        self._words: dict[str, int] = {}

    def step(self, step: steps.Step) -> None:
        match step:
            case steps.Scan():
                self._scan(step)
            case steps.Lookup(into, access, may_be_empty):
                op = "lookup_or_empty" if may_be_empty else "lookup"
                keys = [self._code(term) for term in access.keys]
                self._sets[into] = self._make(self._through(access, op, keys))
            case steps.Image(into, access, position, members):
                keys = [
                    self._sets[members] if at == position else self._code(term)
                    for at, term in enumerate(access.keys)
                ]
                self._sets[into] = self._make(self._through(access, "image", keys, [position]))
            case steps.Each(variable, members, low, high):
                ends = (low or _LEAST, high or _GREATEST) if low or high else ()
                inputs = [self._sets[members], *map(self._operand, ends)]
                self._codes[variable] = self._make(Instruction("each", inputs))
            case steps.Combine(into, left, right, subtracts):
                op = "subtract" if subtracts else "intersect"
                self._sets[into] = self._make(
                    Instruction(op, [self._sets[left], self._sets[right]])
                )
            case steps.Single(into, term):
                term = ast.Constant(0) if isinstance(term, ast.Wildcard) else term  # nullary
                self._sets[into] = self._make(
                    Instruction("single", [self._code(term, stored=True)])
                )
            case steps.Member(ast.Wildcard(), members):
                self.instructions.append(Instruction("empty", [self._sets[members]]))
            case steps.Member(term, members, negated):
                inputs = [self._sets[members], self._code(term)]
                self.instructions.append(Instruction("non_member" if negated else "member", inputs))
            case steps.Compute(variable, term):
                self._bind(variable, term.type, self._operand(term))
            case steps.Unpack():
                self._unpack(step)
            case steps.Fold():
                self._fold(step)
            case steps.Test(comparison):
                self._test(comparison)
            case steps.Emit(access, members):
                keys = [self._code(term, stored=True) for term in access.keys]
                self.instructions.append(
                    self._through(access, "emit", [*keys, self._sets[members]])
                )

    def _scan(self, scan: steps.Scan) -> None:
        keys = scan.access.keys
        given = [self._code(keys[position]) for position in scan.bound]
        found = [next(self._values) for _ in keys]
        self._sets[scan.into] = next(self._values)
        instruction = self._through(
            scan.access, "scan_delta" if scan.is_delta else "scan", given, scan.bound
        )
        self.instructions.append(instruction._replace(outputs=[*found, self._sets[scan.into]]))
        for position, (term, code) in enumerate(zip(keys, found, strict=True)):
            if position in scan.bound or isinstance(term, ast.Wildcard):
                continue
            if isinstance(term, ast.Variable) and term.name not in self._codes:
                self._codes[term.name] = code
            else:  # a repeated variable, or a constant in a delta
                self._make(Instruction("call", [code, self._code(term)], function="="))

    def _bind(self, name: str, type: Primitive | None, value: int) -> None:
        (self._codes if type in _CODED else self._words)[name] = value

    def _unpack(self, unpack: steps.Unpack) -> None:
        inputs = [self._operand(unpack.record), self._constructor(unpack.pattern)]
        fields = [next(self._values) for _ in unpack.pattern.arguments]
        self.instructions.append(Instruction("unpack", inputs, fields))
        for term, field in zip(unpack.pattern.arguments, fields, strict=True):
            if isinstance(term, ast.Variable) and term.name not in self._codes | self._words:
                self._bind(term.name, term.type, field)
            else:
                self._call("=", [field, self._operand(term)], term.type)

    def _constructor(self, call: ast.Call) -> int:
        symbol = constructor_symbol(call.function, (field.type for field in call.arguments))
        return self._operand(ast.Constant(symbol, Primitive.SYMBOL))

    def _fold(self, fold: steps.Fold) -> None:
        # Forms that the inner steps make are gone with their batch.
        saved = dict(self._codes), dict(self._words), self._sets, self._in_head
        result, row, target = next(self._values), next(self._values), fold.aggregate.target
        self._sets = {}
        self.instructions.append(Instruction("aggregate", outputs=[result, row]))
        for step in fold.steps:
            self.step(step)
        inputs = [row, self._operand(target), *(self._sets[members] for members in fold.held)]
        function = _AGGREGATES.get(fold.aggregate.function, fold.aggregate.function)
        self.instructions.append(Instruction("fold", inputs, function=function, type=target.type))
        self._codes, self._words, self._sets, self._in_head = saved
        self._bind(fold.variable, fold.aggregate.type, result)

    def _test(self, comparison: ast.Comparison) -> None:
        operator, left, right = comparison.operator, comparison.left, comparison.right
        if isinstance(right, ast.Call) and ast.is_range(right):
            inputs = [self._operand(term) for term in (*right.arguments, left)]
            self.instructions.append(Instruction("in_range", inputs, type=right.type))
            return
        if operator in ("match", "!match"):
            self._match(operator, left, right)
            return
        inputs = [self._operand(left), self._operand(right)]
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
            step = Instruction("match", [self._operand(text)], text=class_of_byte, word=classes)
            self.instructions.append(step._replace(bound=table))
        else:
            inputs = [self._operand(pattern), self._operand(text)]
            self._make(Instruction("host_call", inputs, host=hosts.pattern_test(operator)))

    def _code(self, term: ast.Term, stored: bool = False) -> int:
        """A number that is only looked up gets no new code: a miss must not grow the dictionary."""
        if term.type in _CODED:
            return self._operand(term)
        if not isinstance(term, ast.Variable):
            return self._make(
                Instruction("encode" if stored else "find_code", [self._operand(term)])
            )
        if term.name not in self._codes:
            op = "encode" if term.name in self._in_head else "find_code"
            self._codes[term.name] = self._make(Instruction(op, [self._words[term.name]]))
        return self._codes[term.name]

    def _operand(self, term: ast.Term) -> int:
        match term:
            case ast.Variable(name, Primitive.SYMBOL | Primitive.RECORD):
                return self._codes[name]
            case ast.Variable(name):
                if name not in self._words:
                    self._words[name] = self._make(Instruction("decode", [self._codes[name]]))
                return self._words[name]
            case ast.Constant(str(symbol)):
                return self._make(
                    Instruction("constant", type=term.type, text=symbol_bytes(symbol))
                )
            case ast.Constant(int(number)):
                return self._make(Instruction("constant", word=number % 2**64))
            case ast.Constant(float(number)):
                return self._make(Instruction("constant", word=float_word(number)))
            case ast.Call(function, arguments) if ast.is_constructor(term):
                inputs = [self._constructor(term), *map(self._operand, arguments)]
                return self._make(Instruction("pack", inputs, type=Primitive.RECORD))
            case ast.Call("cat"):
                inputs = list(map(self._operand, _pieces(term)))
                return self._make(Instruction("pack", inputs, type=Primitive.SYMBOL))
            case ast.Call(function, arguments) if term.host or function == "autoinc":
                host = hosts.functor_call(term.host) if term.host else hosts.counter
                return self._make(
                    Instruction("host_call", list(map(self._operand, arguments)), host=host)
                )
            case ast.Call(function, arguments):
                inputs, given = [self._operand(each) for each in arguments], arguments[0].type
                if function == "range":
                    return self._make(Instruction("range", inputs, type=given))
                if function in _FOLDED:
                    return reduce(lambda a, b: self._call(function, [a, b], given), inputs)
                return self._call(function, inputs, given)
        raise AssertionError(f"{term} has no value")

    def _call(self, function: str, inputs: list[int], given: Primitive | None) -> int:
        return self._make(Instruction("call", inputs, function=function, type=given))

    def _through(
        self, access: steps.Access, op: str, inputs: list[int], bound: Sequence[int] = ()
    ) -> Instruction:
        relation = access.atom.relation
        return Instruction(op, inputs, relation=relation, layout=access.layout, bound=bound)

    def _make(self, instruction: Instruction) -> int:
        value = next(self._values)
        self.instructions.append(instruction._replace(outputs=[value]))
        return value
