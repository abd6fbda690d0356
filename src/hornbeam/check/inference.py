"""Gives every term of a rule its primitive type.

Terms that must agree share a slot, and each use of a term narrows what its slot may hold. An
integer literal may become a number, an unsigned or a float; a number wins where all fit.
"""

from collections.abc import Iterable
from dataclasses import replace

from hornbeam.check.names import Relations
from hornbeam.check.types import Type, Types
from hornbeam.errors import Diagnostic, did_you_mean, plural, shorten
from hornbeam.syntax import ast
from hornbeam.syntax.ast import INTEGER_RANGES, Primitive
from hornbeam.syntax.checked import Shape
from hornbeam.syntax.operators import ANY, COMPARISONS, NUMERIC, SCALAR, SIGNATURES

_CONVERSIONS = {p: "to_string" if p == Primitive.SYMBOL else f"to_{p}" for p in SCALAR}
_PREFERRED = tuple(Primitive)
_AGGREGATED = {"sum": NUMERIC, "mean": NUMERIC, "min": SCALAR, "max": SCALAR}


def infer_types(
    rule: ast.Rule, types: Types, relations: Relations, faults: list[Diagnostic]
) -> ast.Rule:
    """Return the rule with types on its terms and without casts, as best its faults allow."""
    inference = Inference(types, relations, faults)
    inference.visit_body((*rule.body, replace(rule.head, negated=True)))
    inference.finish()
    return ast.map_terms(rule, inference.typed)


class _Slot:
    def __init__(self, primitives: Iterable[Primitive], shape: Shape | None = None) -> None:
        self.primitives, self.shape = frozenset(primitives), shape
        self.merged_into: _Slot | None = None

    @property
    def root(self) -> "_Slot":
        slot = self
        while slot.merged_into:
            slot = slot.merged_into
        return slot

    @property
    def primitive(self) -> Primitive:
        return next(p for p in _PREFERRED if p in self.root.primitives)

    def __str__(self) -> str:
        return str(self.shape or self.primitive)


class Inference:
    def __init__(self, types: Types, relations: Relations, faults: list[Diagnostic]) -> None:
        self._types, self._relations, self._faults = types, relations, faults
        self._slots: dict[str | int, _Slot] = {}  # by a variable's name, or another term's id
        self._records: list[ast.Call] = []  # whose types are not known yet

    def visit_body(self, body: Iterable[ast.Literal]) -> None:
        # Positive atoms go first only so that a fault is blamed on a use, not on the source.
        for literal in sorted(
            body, key=lambda part: not isinstance(part, ast.Atom) or part.negated
        ):
            if isinstance(literal, ast.Comparison):
                self._comparison(literal)
                continue
            for term in literal.arguments:
                self.visit(term)
            columns = self._relations.columns_of(literal) or ()
            for term, column in zip(literal.arguments, columns, strict=False):
                self.require(term, column.type, column)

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
            self._unify(term, _Slot((type.primitive,), type.shape), holder, "holds")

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
                    _Slot(SCALAR if operator in COMPARISONS else [Primitive.SYMBOL]),
                    f"`{operator}`",
                    "needs",
                )

    def visit(self, term: ast.Term) -> None:
        match term:
            case ast.Variable():
                pass
            case ast.Constant(_, known):
                self._slots[id(term)] = _Slot([known] if known else NUMERIC)
            case ast.Call():
                self._call(term)
            case ast.Aggregate():
                self._aggregate(term)
            case ast.Cast(inner, target):
                self.visit(inner)
                if declared := self._types.resolve(target):
                    self._slots[id(term)] = _Slot([declared.primitive], declared.shape)
                    if (
                        isinstance(inner, ast.Constant) and not inner.type and not declared.shape
                    ) or ast.is_constructor(inner):
                        self.require(inner, declared, f"`{target}`")

    def _aggregate(self, aggregate: ast.Aggregate) -> None:
        self.visit_body(aggregate.body)
        self.visit(aggregate.target)
        result = _Slot(_AGGREGATED.get(aggregate.function, [Primitive.NUMBER]))
        self._unify(aggregate.target, result, f"`{aggregate.function}`", "needs")
        self._slots[id(aggregate)] = (
            _Slot([Primitive.FLOAT]) if aggregate.function == "mean" else result
        )

    def _call(self, call: ast.Call) -> None:
        for argument in call.arguments:
            self.visit(argument)
        if call.function in ("[]", "nil"):
            self._slots[id(call)] = _Slot([Primitive.RECORD])
            self._records.append(call)
        elif call.function[0] == "$":
            owner = self._types.branches.get(call.function)
            if owner and owner.shape:
                self._slots[id(call)] = _Slot([Primitive.RECORD], owner.shape)
                self._fields(call, owner.shape)
            else:
                self._undeclared(call, "branch", self._types.branches)
        elif call.function[0] == "@" and call.function not in self._types.functors:
            self._undeclared(call, "functor", self._types.functors)
        elif call.function[0] == "@":
            parameters, result = self._types.functors[call.function]
            self._arguments(call, parameters)
            self._slots[id(call)] = (
                _Slot([result.primitive], result.shape) if result else _Slot(ANY)
            )
        elif call.function == "autoinc":
            self._arguments(call, [])
            self._slots[id(call)] = _Slot([Primitive.NUMBER])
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
            self._unify(argument, _Slot([parameter]) if parameter else shared, f"`{name}`", "needs")
        self._slots[id(call)] = _Slot([result]) if result else shared

    def _slot(self, term: ast.Term) -> _Slot:
        key = term.name if isinstance(term, ast.Variable) else id(term)
        if key not in self._slots:
            self._slots[key] = _Slot(ANY)
        return self._slots[key].root

    def _unify(self, term: ast.Term, wanted: _Slot, holder: object, verb: str) -> None:
        slot, wanted = self._slot(term), wanted.root
        common = slot.primitives & wanted.primitives
        if common and (slot.shape or wanted.shape) is (wanted.shape or slot.shape):
            slot.primitives, slot.shape = common, slot.shape or wanted.shape
            if wanted is not slot:
                wanted.merged_into = slot
            return
        text, help = shorten(str(term)), "change the value or the type"
        if wanted.primitive in _CONVERSIONS and slot.primitive in _CONVERSIONS:
            help = f"convert it with `{_CONVERSIONS[wanted.primitive]}({text})`, or change the type"
        holder = f"`{shorten(str(holder))}`" if isinstance(holder, ast.Node) else holder
        self._report(term, f"`{text}` has type `{slot}`, but {holder} {verb} `{wanted}`", help)

    def typed(self, term: ast.Term) -> ast.Term:
        primitive = self._slot(term).primitive
        match term:
            case ast.Variable(name):
                return ast.Variable(name, primitive, span=term.span)
            case ast.Constant():
                return typed_constant(term, primitive, self._faults)
            case ast.Cast():
                return self._without_cast(term, primitive)
            case ast.Call("+") if primitive == Primitive.SYMBOL:
                term = replace(term, function="cat")
        term = replace(ast.with_parts(term, self.typed), type=primitive)
        if isinstance(term, ast.Aggregate) and term.function == "mean":
            return replace(term, target=ast.Call("to_float", (term.target,), primitive))
        return term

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
    if isinstance(value, int) and primitive == Primitive.FLOAT:
        value = float(value)
    elif (
        isinstance(value, int)
        and primitive in INTEGER_RANGES
        and value not in (allowed := INTEGER_RANGES[primitive])
    ):
        message = f"`{shorten(str(value))}` does not fit in the type `{primitive}`"
        faults.append(Diagnostic(constant.span, message, f"use {allowed[0]} to {allowed[-1]}"))
    return ast.Constant(value, primitive, span=constant.span)
