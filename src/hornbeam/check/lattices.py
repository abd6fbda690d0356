"""Checks lattice columns, and that each declared order has its least upper bounds."""

from collections.abc import Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import combinations, pairwise

from hornbeam.check.inference import Inference
from hornbeam.check.names import Relations
from hornbeam.check.types import Type, Types
from hornbeam.errors import Diagnostic
from hornbeam.syntax import ast
from hornbeam.syntax.ast import Primitive
from hornbeam.syntax.checked import LatticeColumn

_USUAL_DELAY = 8  # how often an interval may grow before it is widened


class _Refused(Exception):
    pass


def check_lattices(
    declarations: Sequence[ast.Declaration],
    lattices: Sequence[ast.Lattice],
    types: Types,
    relations: Relations,
    faults: list[Diagnostic],
) -> dict[str, dict[int, LatticeColumn]]:
    def typed(term: ast.Term, type: Type) -> ast.Term:
        inference = Inference(types, relations, faults)
        inference.visit(term)
        inference.require(term, type, f"`{type.name}`")
        inference.finish()
        return inference.typed(term)

    def value(term: ast.Term, type: Type) -> ast.Term:
        if any(
            isinstance(part, ast.Variable | ast.Wildcard | ast.Aggregate)
            for part in ast.subterms(term)
        ):
            raise _Refused(term.span, f"`{term}` is not a value", "use a constant")
        return typed(term, type)

    def column(use: ast.LatticeUse, name: ast.Name, type: Type) -> LatticeColumn:
        if use.kind == "flat" and use.argument:
            return LatticeColumn("flat", (value(use.argument, type),))
        if use.kind == "interval":
            fields = type.shape.constructors.get("[]", {}) if type.shape else {}
            delay = use.argument or ast.Constant(_USUAL_DELAY)
            if (
                list(fields.values()) != [Primitive.NUMBER] * 2
                or not isinstance(delay, ast.Constant)
                or delay.type
            ):
                help = (
                    "write `.type Range = [low: number, high: number]`, and "
                    "`Range<interval>` or `Range<interval 8>`"
                )
                raise _Refused(use.span, "an interval is a record of two numbers", help)
            return LatticeColumn(
                "interval", (ast.Constant(max(1, min(int(delay.value), 2**32)), Primitive.NUMBER),)
            )
        if use.kind and type.shape:
            raise _Refused(
                use.span, f"`{type.name}` has no order for `{use.kind}`", "use a number or a symbol"
            )
        if use.kind:
            return LatticeColumn(use.kind)
        if not (lattice := next((each for each in lattices if each.type == name), None)):
            raise _Refused(
                use.span,
                f"no lattice is declared on `{name}`",
                f"write `.lattice {name} {{ low < high }}`",
            )
        if lattice.chains:
            return _finite(
                lattice, [[value(term, type) for term in chain] for chain in lattice.chains]
            )
        lub = next((term for key, term in lattice.operators if key.text == "Lub"), None)
        if not (isinstance(lub, ast.Call) and lub.arguments == (ast.Wildcard(), ast.Wildcard())):
            raise _Refused(
                lattice.type.span, "this lattice has no usable `Lub`", "write `Lub -> @lub(_, _)`"
            )
        return LatticeColumn("functor", (typed(lub, type),))

    found: dict[str, dict[int, LatticeColumn]] = {}
    for declaration in declarations:
        for number, attribute in enumerate(declaration.attributes):
            if attribute.lattice and (type := types.get(attribute.type)):
                try:
                    own = found.setdefault(declaration.name.text, {})
                    own[number] = column(attribute.lattice, attribute.type, type)
                    if len(own) > 1 and any(each.kind == "functor" for each in own.values()):
                        raise _Refused(
                            attribute.lattice.span,
                            "a lattice with a `Lub` must be its relation's only one",
                            "use a relation for each",
                        )
                except _Refused as refusal:
                    faults.append(Diagnostic(*refusal.args))
    return found


def _finite(lattice: ast.Lattice, chains: list[list[ast.Term]]) -> LatticeColumn:
    lower: dict[ast.Term, list[ast.Term]] = {term: [] for chain in chains for term in chain}
    for low, high in (pair for chain in chains for pair in pairwise(chain)):
        lower[high].append(low)
    try:
        members = list(TopologicalSorter(lower).static_order())
    except CycleError as error:
        raise _Refused(
            lattice.type.span, f"`{error.args[1][0]}` is below itself", "break the cycle"
        ) from None
    number = {term: index for index, term in enumerate(members)}
    above = [{index} for index in range(len(members))]
    for high in reversed(members):
        for low in lower[high]:
            above[number[low]] |= above[number[high]]
    for a, b in combinations(range(len(members)), 2):
        bounds = above[a] & above[b]
        if not bounds or above[min(bounds)] != bounds:
            message = f"`{members[a]}` and `{members[b]}` have no least upper bound"
            raise _Refused(lattice.type.span, message, "add one value just above both")
    return LatticeColumn(
        "finite", tuple(members), tuple((a, b) for a, own in enumerate(above) for b in sorted(own))
    )
