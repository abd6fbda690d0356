"""Checks a rule against the declared types, once its primitive types are known to agree.

A variable may hold what all its positive atoms, and the terms it is compared with, may hold. That
must be something, and must fit the head. A computed value or a constant fits any subtype.

As in Soufflé, a field of a record or a branch and a parameter of a functor demand only that their
type overlaps with that of the value. The value then counts as having both types.
"""

from collections.abc import Iterable

from hornbeam.check.names import Relations
from hornbeam.check.types import Type, Types
from hornbeam.errors import Diagnostic, shorten
from hornbeam.frozen import replace
from hornbeam.syntax import ast
from hornbeam.syntax.operators import COMPARISONS


def check_subtypes(
    rule: ast.Rule, types: Types, relations: Relations, faults: list[Diagnostic]
) -> None:
    checker, pairs = _Subtypes(types), list[tuple[ast.Term, ast.Term]]()
    for literal in _all_literals(rule.body):
        if type(literal) is ast.Comparison:
            if literal.operator in COMPARISONS and type(literal.right) is not ast.Constant:
                pairs.append((literal.left, literal.right))
        elif not literal.negated:
            checker.narrow_columns(literal, relations)
    checker.equate(pairs)
    if checker.faults:
        faults += checker.faults
        return
    head = zip(rule.head.arguments, relations.columns_of(rule.head) or (), strict=False)
    misfits = []
    for term, column in head:
        if column.type:
            has = checker.type_of(term)
            if has and has is not column.type and not has.is_within(column.type):
                misfits.append((term, has, column.type, column))
            if column.type.shape:
                checker.check_fields(term, column.type)
    if misfits:
        _narrow_by_all_uses(rule, checker, types, relations)
    for term, has, wanted, column in misfits:
        if not (checker.type_of(term) or has).is_within(wanted):
            checker.complain(term, has, wanted, f"{column} holds only")
    faults += checker.faults


def _narrow_by_all_uses(
    rule: ast.Rule, checker: "_Subtypes", types: Types, relations: Relations
) -> None:
    """These uses may excuse a variable in the head, but are never at fault themselves."""
    lenient, pairs = _Subtypes(types), []
    lenient.known = checker.known
    for literal in _all_literals((replace(rule.head, negated=True), *rule.body), in_atoms=True):
        if type(literal) is ast.Comparison:
            pairs.append((literal.left, literal.right))
        elif not literal.negated:
            lenient.narrow_columns(literal, relations)
        else:
            for term, column in zip(
                literal.arguments, relations.columns_of(literal) or (), strict=False
            ):
                if column.type and column.type.shape:
                    lenient.narrow(term, column.type, column)
        for term in ast.subterms(literal):
            if type(term) is ast.Call and term.function in types.functors:
                parameters, result = types.functors[term.function]
                for argument, parameter in zip(term.arguments, parameters, strict=False):
                    lenient.narrow(argument, parameter, term)
                lenient.computed[id(term)] = result
            elif type(term) is ast.Call and term.function in types.branches:
                lenient.narrow(term, types.branches[term.function], term)
    lenient.equate([(_or_target(left), _or_target(right)) for left, right in pairs], False)


def _or_target(term: ast.Term) -> ast.Term:
    return term.target if type(term) is ast.Aggregate else term


def _all_literals(body: Iterable[ast.Literal], in_atoms: bool = False) -> list[ast.Literal]:
    found = []
    for literal in body:
        found.append(literal)
        if in_atoms or type(literal) is ast.Comparison:
            for aggregate in ast.aggregates(literal):
                found += _all_literals(aggregate.body, in_atoms)
    return found


class _Subtypes:
    def __init__(self, types: Types) -> None:
        self._types = types
        self.known: dict[str, Type] = {}
        self.computed: dict[int, Type | None] = {}  # by the identity of a call
        self.faults: list[Diagnostic] = []

    def type_of(self, term: ast.Term) -> Type | None:
        if type(term) is ast.Variable:
            return self.known.get(term.name)
        if type(term) is ast.Cast:
            return self._types.get(term.target)
        if type(term) is ast.Call:
            return self._types.branches.get(term.function) or self.computed.get(id(term))
        return None

    def narrow_columns(self, atom: ast.Atom, relations: Relations) -> None:
        known = self.known
        for index, column in enumerate(relations.columns_of(atom) or ()):
            term, wanted = atom.arguments[index], column.type
            if type(term) is ast.Variable:
                if wanted and known.setdefault(term.name, wanted) is not wanted:
                    self.narrow(term, wanted, column)
            elif type(term) not in ast.LEAVES:
                self.narrow(term, wanted, column)

    def equate(self, pairs: list[tuple[ast.Term, ast.Term]], stops_at_fault: bool = True) -> None:
        settled = None
        while pairs and self.known != settled:
            settled = dict(self.known)
            for left, right in pairs:
                for one, other in ((right, left), (left, right)):
                    if self.faults and stops_at_fault:
                        return
                    self.narrow(one, self.type_of(other), "the other side")

    def narrow(self, term: ast.Term, wanted: Type | None, holder: object) -> None:
        if wanted:
            has = self.type_of(term) or wanted
            if not (common := has if has is wanted else has.meet(wanted)):
                self.complain(term, has, wanted, f"{holder} holds")
            elif type(term) is ast.Variable:
                self.known[term.name] = common
            if wanted.shape:
                for field, held in self._fields(term, wanted):
                    self.narrow(field, held, f"this field of `{wanted.name}`")

    def check_fields(self, term: ast.Term, wanted: Type) -> None:
        for field, type in self._fields(term, wanted):
            if type:
                if (has := self.type_of(field)) and not has.meet(type):
                    self.complain(field, has, type, f"this field of `{wanted.name}` holds only")
                self.check_fields(field, type)

    def _fields(self, term: ast.Term, type: Type) -> Iterable[tuple[ast.Term, Type | None]]:
        if not (type.shape and isinstance(term, ast.Call)):
            return ()
        fields = self._types.fields(type.shape, term.function) or ()
        return zip(term.arguments, fields, strict=False)

    def complain(self, term: ast.Term, has: Type, wanted: Type, demand: str) -> None:
        text = shorten(str(term))
        message = f"`{text}` has type `{has.name}`, but {demand} `{wanted.name}`"
        self.faults.append(
            Diagnostic(term.span, message, f"if that is meant, write `as({text}, {wanted.name})`")
        )
