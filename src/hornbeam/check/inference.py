"""Gives every term of a rule its primitive type.

Terms that must agree share a slot, and each use of a term narrows what its slot may hold. An
integer literal may become a number, an unsigned or a float; a number wins where all fit.
"""

from collections.abc import Iterable

from hornbeam.check.names import Relations
from hornbeam.check.types import Types
from hornbeam.errors import Diagnostic, plural, shorten
from hornbeam.syntax import ast
from hornbeam.syntax.ast import INTEGER_RANGES, Primitive
from hornbeam.syntax.operators import ANY, COMPARISONS, NUMERIC, SIGNATURES

_CONVERSIONS = {p: "to_string" if p == Primitive.SYMBOL else f"to_{p}" for p in Primitive}


def infer_types(
    rule: ast.Rule, types: Types, relations: Relations, faults: list[Diagnostic]
) -> ast.Rule:
    """Return the rule with types on its terms and without casts, as best its faults allow."""
    return _Inference(types, relations, faults).rule(rule)


class _Slot:
    def __init__(self, primitives: Iterable[Primitive]) -> None:
        self.primitives = frozenset(primitives)
        self.merged_into: _Slot | None = None

    @property
    def root(self) -> "_Slot":
        slot = self
        while slot.merged_into:
            slot = slot.merged_into
        return slot

    @property
    def primitive(self) -> Primitive:
        return next(p for p in Primitive if p in self.root.primitives)


class _Inference:
    def __init__(self, types: Types, relations: Relations, faults: list[Diagnostic]) -> None:
        self._types, self._relations, self._faults = types, relations, faults
        self._slots: dict[str | int, _Slot] = {}  # by a variable's name, or another term's id

    def rule(self, rule: ast.Rule) -> ast.Rule:
        # Positive atoms go first only so that a fault is blamed on a use, not on the source.
        others = [part for part in rule.body if not isinstance(part, ast.Atom) or part.negated]
        for literal in (*rule.positive_atoms, *others, rule.head):
            if isinstance(literal, ast.Atom):
                self._atom(literal)
            else:
                self._comparison(literal)
        return ast.map_terms(rule, self._typed)

    def _atom(self, atom: ast.Atom) -> None:
        for term in atom.arguments:
            self._visit(term)
        columns = self._relations.columns_of(atom) or ()
        for term, column in zip(atom.arguments, columns, strict=False):
            if column.type:
                self._unify(term, _Slot([column.type.primitive]), f"{column} holds")

    def _comparison(self, comparison: ast.Comparison) -> None:
        left, right = comparison.left, comparison.right
        self._visit(left)
        self._visit(right)
        if comparison.operator in COMPARISONS:
            self._unify(right, self._slot(left), f"`{shorten(str(left))}` has type")
            return
        for term in (left, right):
            self._unify(term, _Slot([Primitive.SYMBOL]), f"`{comparison.operator}` needs")

    def _visit(self, term: ast.Term) -> None:
        match term:
            case ast.Constant(_, known):
                self._slots[id(term)] = _Slot([known] if known else NUMERIC)
            case ast.Call():
                self._call(term)
            case ast.Cast(inner, target):
                self._visit(inner)
                if declared := self._types.resolve(target):
                    self._slots[id(term)] = _Slot([declared.primitive])
                    if isinstance(inner, ast.Constant) and inner.type is None:
                        self._unify(inner, self._slot(term), f"`{target}` holds")

    def _call(self, call: ast.Call) -> None:
        for argument in call.arguments:
            self._visit(argument)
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
            self._unify(argument, _Slot([parameter]) if parameter else shared, f"`{name}` needs")
        self._slots[id(call)] = _Slot([result]) if result else shared

    def _slot(self, term: ast.Term) -> _Slot:
        key = term.name if isinstance(term, ast.Variable) else id(term)
        if key not in self._slots:
            self._slots[key] = _Slot(ANY)
        return self._slots[key].root

    def _unify(self, term: ast.Term, wanted: _Slot, demand: str) -> None:
        slot, wanted = self._slot(term), wanted.root
        if common := slot.primitives & wanted.primitives:
            slot.primitives = common
            if wanted is not slot:
                wanted.merged_into = slot
            return
        text = shorten(str(term))
        help = f"convert it with `{_CONVERSIONS[wanted.primitive]}({text})`, or change the type"
        message = f"`{text}` has type `{slot.primitive}`, but {demand} `{wanted.primitive}`"
        self._report(term, message, help)

    def _typed(self, term: ast.Term) -> ast.Term:
        primitive = self._slot(term).primitive
        match term:
            case ast.Variable(name):
                return ast.Variable(name, primitive, span=term.span)
            case ast.Wildcard():
                return ast.Wildcard(primitive, span=term.span)
            case ast.Constant():
                return typed_constant(term, primitive, self._faults)
            case ast.Call(function, arguments):
                arguments = tuple(map(self._typed, arguments))
                function = "cat" if function == "+" and primitive == Primitive.SYMBOL else function
                return ast.Call(function, arguments, primitive, span=term.span)
            case ast.Cast():
                return self._without_cast(term, primitive)

    def _without_cast(self, cast: ast.Cast, primitive: Primitive) -> ast.Term:
        inner = self._typed(cast.term)
        if inner.type == primitive or not self._types.get(cast.target):
            return inner
        if {inner.type, primitive} != INTEGER_RANGES.keys():
            help = f"convert it with `{_CONVERSIONS[primitive]}({shorten(str(inner))})`"
            self._report(cast, f"`as` cannot turn `{inner.type}` into `{primitive}`", help)
        return ast.Call(_CONVERSIONS[primitive], (inner,), primitive, span=cast.span)

    def _report(self, node: ast.Node, message: str, help: str) -> None:
        self._faults.append(Diagnostic(node.span, message, help))


def typed_constant(
    constant: ast.Constant, primitive: Primitive, faults: list[Diagnostic]
) -> ast.Constant:
    value = constant.value
    if isinstance(value, int) and primitive == Primitive.FLOAT:
        value = float(value)
    elif isinstance(value, int) and value not in (allowed := INTEGER_RANGES[primitive]):
        message = f"`{shorten(str(value))}` does not fit in the type `{primitive}`"
        faults.append(Diagnostic(constant.span, message, f"use {allowed[0]} to {allowed[-1]}"))
    return ast.Constant(value, primitive, span=constant.span)
