"""Gives every term of a rule its primitive type.

Terms that must agree share a slot, and each use of a term narrows what its slot may hold. An
integer literal may become a number, an unsigned or a float; a number wins where all fit.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

from hornbeam.check.names import Relations
from hornbeam.check.types import Type, Types
from hornbeam.errors import Diagnostic, did_you_mean, plural, shorten
from hornbeam.syntax import ast
from hornbeam.syntax.ast import INTEGER_RANGES, Primitive
from hornbeam.syntax.checked import Shape
from hornbeam.syntax.operators import ANY, COMPARISONS, NUMERIC, SCALAR, SIGNATURES

_CONVERSIONS = {p: "to_string" if p == Primitive.SYMBOL else f"to_{p}" for p in SCALAR}
_AGGREGATED = {"sum": NUMERIC, "mean": NUMERIC, "min": SCALAR, "max": SCALAR}


def infer_types(
    rule: ast.Rule, types: Types, relations: Relations, faults: list[Diagnostic]
) -> ast.Rule:
    """Return the rule with types on its terms and without casts, as best its faults allow."""
    inference = Inference(types, relations, faults)
    inference.visit_body(rule.body, rule.head)
    inference.finish()
    head = inference.typed_literal(rule.head)
    body = tuple([inference.typed_literal(literal) for literal in rule.body])
    return ast.Rule.make(head, body, rule.subsumes, rule.phase, rule.span)


class _Slot:
    """A slot that is `settled` allows one type. All rules share those, so they never change."""

    __slots__ = ("is_settled", "merged_into", "primitives", "shape")

    def __init__(
        self, primitives: frozenset[Primitive], shape: Shape | None = None, is_settled: bool = False
    ) -> None:
        self.primitives, self.shape, self.is_settled = primitives, shape, is_settled
        self.merged_into: _Slot | None = None

    @property
    def primitive(self) -> Primitive:
        return _preferred(self.primitives)

    def __str__(self) -> str:
        return str(self.shape or self.primitive)


@cache
def _preferred(primitives: frozenset[Primitive]) -> Primitive:
    return next(primitive for primitive in Primitive if primitive in primitives)


_RECORD = frozenset((Primitive.RECORD,))
_SETTLED = {primitive: _Slot(frozenset((primitive,)), None, True) for primitive in SCALAR}


def _slot_of(type: Type) -> _Slot:
    return _Slot(_RECORD, type.shape, True) if type.shape else _SETTLED[type.primitive]


class Inference:
    def __init__(self, types: Types, relations: Relations, faults: list[Diagnostic]) -> None:
        self._types, self._relations, self._faults = types, relations, faults
        self._slots: dict[str | int, _Slot] = {}  # by a variable's name, or another term's id
        self._records: list[ast.Call] = []  # whose types are not known yet
        # A variable is one node throughout its rule, with the place where it first stands.
        self._variables: dict[str, ast.Variable] = {}

    def visit_body(self, body: Iterable[ast.Literal], head: ast.Atom | None = None) -> None:
        # Positive atoms go first only so that a fault is blamed on a use, not on the source.
        uses: list[ast.Literal] = []
        for literal in body:
            if type(literal) is ast.Atom and not literal.negated:
                self._atom(literal)
            else:
                uses.append(literal)
        for literal in uses:
            if type(literal) is ast.Atom:
                self._atom(literal)
            else:
                self._comparison(literal)
        if head:
            self._atom(head)

    def _atom(self, atom: ast.Atom) -> None:
        slots, columns = self._slots, self._relations.columns_of(atom)
        if columns is None:
            for term in atom.arguments:
                self.visit(term)
            return
        for index, term in enumerate(atom.arguments):
            declared = columns[index].type
            if type(term) is ast.Variable:
                key: str | int = term.name
            else:
                key = id(term)
                self.visit(term)
            if declared:
                wanted = _SETTLED.get(declared.primitive) or _slot_of(declared)
                if slots.setdefault(key, wanted) is not wanted:
                    self._unify(term, wanted, columns[index], "holds")

    def finish(self) -> None:
        """A record takes its type from where it stands, and then gives types to its fields."""
        while self._records:
            if known := [record for record in self._records if self._slot(record).shape]:
                self._records = [each for each in self._records if not self._slot(each).shape]
                for record in known:
                    shape = self._slot(record).shape
                    assert shape
                    self._fields(record, shape)
            else:
                self._anonymous(self._records.pop(0))

    def _anonymous(self, record: ast.Call) -> None:
        """A record of no declared type must agree, field by field, with those it is compared to."""
        for other in self._records:
            if self._slot(other) is self._slot(record) and other.function == record.function:
                if len(other.arguments) != len(record.arguments):
                    message = f"this record cannot be compared with `{shorten(str(record))}`"
                    self._report(other, message, "give both the same number of fields")
                for mine, theirs in zip(record.arguments, other.arguments, strict=False):
                    self._unify(theirs, self._slot(mine), mine, "has type")

    def require(self, term: ast.Term, type: Type | None, holder: object) -> None:
        if type:
            self._unify(term, _slot_of(type), holder, "holds")

    def type_name(self, term: ast.Term) -> str:
        return str(self._slot(term))

    def _comparison(self, comparison: ast.Comparison) -> None:
        operator, left, right = comparison.operator, comparison.left, comparison.right
        self.visit(left)
        self.visit(right)
        if operator in COMPARISONS:
            self._unify(right, self._slot(left), left, "has type")
        if operator not in ("=", "!="):
            for term in (left, right):
                self._unify(
                    term,
                    _Slot(SCALAR) if operator in COMPARISONS else _SETTLED[Primitive.SYMBOL],
                    f"`{operator}`",
                    "needs",
                )

    def visit(self, term: ast.Term) -> None:
        if type(term) is ast.Constant:
            self._slots[id(term)] = _SETTLED[term.type] if term.type else _Slot(NUMERIC)
        elif type(term) is ast.Call:
            self._call(term)
        elif type(term) is ast.Aggregate:
            self._aggregate(term)
        elif type(term) is ast.Cast:
            self.visit(inner := term.term)
            if declared := self._types.resolve(term.target):
                self._slots[id(term)] = _slot_of(declared)
                is_integer = type(inner) is ast.Constant and not inner.type
                if (is_integer and not declared.shape) or ast.is_constructor(inner):
                    self.require(inner, declared, f"`{term.target.text}`")

    def _aggregate(self, aggregate: ast.Aggregate) -> None:
        self.visit_body(aggregate.body)
        self.visit(aggregate.target)
        result = _Slot(_AGGREGATED.get(aggregate.function, frozenset((Primitive.NUMBER,))))
        self._unify(aggregate.target, result, f"`{aggregate.function}`", "needs")
        self._slots[id(aggregate)] = (
            _SETTLED[Primitive.FLOAT] if aggregate.function == "mean" else result
        )

    def _call(self, call: ast.Call) -> None:
        for argument in call.arguments:
            self.visit(argument)
        if call.function in ("[]", "nil"):
            self._slots[id(call)] = _Slot(_RECORD)
            self._records.append(call)
        elif call.function[0] == "$":
            owner = self._types.branches.get(call.function)
            if owner and owner.shape:
                self._slots[id(call)] = _slot_of(owner)
                self._fields(call, owner.shape)
            else:
                self._undeclared(call, "branch", self._types.branches)
        elif call.function[0] == "@" and call.function not in self._types.functors:
            self._undeclared(call, "functor", self._types.functors)
        elif call.function[0] == "@":
            parameters, result = self._types.functors[call.function]
            self._arguments(call, parameters)
            self._slots[id(call)] = _slot_of(result) if result else _Slot(ANY)
        elif call.function == "autoinc":
            self._arguments(call, [])
            self._slots[id(call)] = _SETTLED[Primitive.NUMBER]
        else:
            self._built_in(call)

    def _undeclared(self, call: ast.Call, what: str, known: Iterable[str]) -> None:
        help = did_you_mean(
            call.function, known, f"declare it with `.{'type' if what == 'branch' else what}`"
        )
        self._report(call, f"the {what} `{call.function}` is not declared", help)

    def _fields(self, call: ast.Call, shape: Shape) -> None:
        fields = self._types.fields(shape, "[]" if call.function == "nil" else call.function)
        if fields is None:
            self._report(call, f"`{shape}` is not a record type", "use one of its branches")
        elif call.function != "nil":
            self._arguments(call, fields, shape.name if call.function == "[]" else call.function)

    def _arguments(self, call: ast.Call, types: list[Type | None], name: str = "") -> None:
        if len(types) != len(call.arguments):
            wanted = plural(len(types), "argument")
            self._report(
                call,
                f"`{name or call.function}` takes {wanted}, not {len(call.arguments)}",
                f"give it {wanted}",
            )
        for argument, type in zip(call.arguments, types, strict=False):
            self.require(argument, type, f"this argument of `{name or call.function}`")

    def _built_in(self, call: ast.Call) -> None:
        parameters, result, generic, extra = SIGNATURES[call.function]
        name, given = "-" if call.function == "negate" else call.function, len(call.arguments)
        surplus = given - len(parameters)
        if surplus < 0 or (extra is not None and surplus > extra):
            more = " or more" if extra is None else f" or {len(parameters) + extra}" * bool(extra)
            wanted = plural(len(parameters), "argument") + more
            self._report(call, f"`{name}` takes {wanted}, not {given}", f"give it {wanted}")
            return
        shared = _Slot(generic)
        expected = parameters + parameters[-1:] * surplus
        for argument, parameter in zip(call.arguments, expected, strict=True):
            self._unify(
                argument, _SETTLED[parameter] if parameter else shared, f"`{name}`", "needs"
            )
        self._slots[id(call)] = _SETTLED[result] if result else shared

    def _slot(self, term: ast.Term) -> _Slot:
        key = term.name if type(term) is ast.Variable else id(term)
        if (slot := self._slots.get(key)) is None:
            slot = self._slots[key] = _Slot(ANY)
        while slot.merged_into:
            slot = slot.merged_into
        return slot

    def _unify(self, term: ast.Term, wanted: _Slot, holder: object, verb: str) -> None:
        while wanted.merged_into:
            wanted = wanted.merged_into
        if (slot := self._slot(term)) is wanted:
            return
        common = slot.primitives & wanted.primitives
        if common and (slot.shape or wanted.shape) is (wanted.shape or slot.shape):
            kept, other = (wanted, slot) if wanted.is_settled else (slot, wanted)
            if not kept.is_settled:
                kept.primitives, kept.shape = common, slot.shape or wanted.shape
            if not other.is_settled:
                other.merged_into = kept
            return
        text, help = shorten(str(term)), "change the value or the type"
        if wanted.primitive in _CONVERSIONS and slot.primitive in _CONVERSIONS:
            help = f"convert it with `{_CONVERSIONS[wanted.primitive]}({text})`, or change the type"
        holder = f"`{shorten(str(holder))}`" if isinstance(holder, ast.Node) else holder
        self._report(term, f"`{text}` has type `{slot}`, but {holder} {verb} `{wanted}`", help)

    def typed_literal(self, literal: ast.Literal) -> Any:
        if type(literal) is ast.Comparison:
            left = self.typed(literal.left)
            return ast.Comparison.make(
                literal.operator, left, self.typed(literal.right), literal.span
            )
        variables, terms = self._variables, list[ast.Term]()
        for term in literal.arguments:
            if type(term) is ast.Variable and term.name in variables:
                terms.append(variables[term.name])
            else:
                terms.append(self.typed(term))
        return ast.Atom.make(
            literal.relation, tuple(terms), literal.negated, literal.is_quiet, literal.span
        )

    def typed(self, term: ast.Term) -> ast.Term:
        if type(term) is ast.Variable:
            if (made := self._variables.get(term.name)) is None:
                primitive = _preferred(self._slot(term).primitives)
                made = self._variables[term.name] = ast.Variable.make(
                    term.name, primitive, term.span
                )
            return made
        primitive = _preferred(self._slot(term).primitives)
        if type(term) is ast.Wildcard:
            return ast.Wildcard.make(primitive, term.span)
        if type(term) is ast.Constant:
            return typed_constant(term, primitive, self._faults)
        if type(term) is ast.Cast:
            return self._without_cast(term, primitive)
        if type(term) is ast.Call:
            is_cat = term.function == "+" and primitive == Primitive.SYMBOL
            arguments = tuple([self.typed(argument) for argument in term.arguments])
            function = "cat" if is_cat else term.function
            return ast.Call.make(function, arguments, primitive, term.host, term.span)
        target = self.typed(term.target)
        if term.function == "mean":
            target = ast.Call("to_float", (target,), primitive)
        body, outer = tuple(map(self.typed_literal, term.body)), tuple(map(self.typed, term.outer))
        return ast.Aggregate.make(term.function, target, body, outer, primitive, term.span)

    def _without_cast(self, cast: ast.Cast, primitive: Primitive) -> ast.Term:
        inner = self.typed(cast.term)
        if inner.type == primitive or not self._types.get(cast.target):
            return inner
        if primitive not in NUMERIC:
            help = f"convert it with `{_CONVERSIONS.get(primitive, 'as')}({shorten(str(inner))})`"
            self._report(
                cast,
                f"`as` cannot turn `{inner.type}` into `{primitive}`",
                help * (primitive in SCALAR and inner.type in SCALAR),
            )
            return inner
        # `as` keeps the bits, which for a symbol or a record are its `ord`.
        bits = ast.Call("ord", (inner,), Primitive.NUMBER, span=cast.span)
        function = "float_of_bits" if primitive == Primitive.FLOAT else _CONVERSIONS[primitive]
        return ast.Call(function, (bits,), primitive, span=cast.span)

    def _report(self, node: ast.Node, message: str, help: str) -> None:
        self._faults.append(Diagnostic(node.span, message, help))


def typed_constant(
    constant: ast.Constant, primitive: Primitive, faults: list[Diagnostic]
) -> ast.Constant:
    value = constant.value
    if type(value) is str and constant.type == primitive:
        return constant
    if isinstance(value, int) and primitive == Primitive.FLOAT:
        value = float(value)
    elif (
        isinstance(value, int)
        and primitive in INTEGER_RANGES
        and value not in (allowed := INTEGER_RANGES[primitive])
    ):
        message = f"`{shorten(str(value))}` does not fit in the type `{primitive}`"
        faults.append(Diagnostic(constant.span, message, f"use {allowed[0]} to {allowed[-1]}"))
    return ast.Constant.make(value, primitive, constant.span)
