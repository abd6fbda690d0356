"""Lowers the rules of a stratum to BDD operations, in incremental form.

Every operand is given both its new part and its whole, without asking whether it can change or
whether anyone needs them. `cleanups` then removes what is constant, repeated or unused.
"""

from collections.abc import Mapping
from itertools import count
from typing import NamedTuple

from hornbeam.plan.symbolic.constraints import Constraint, constraints_of, variable_sorts
from hornbeam.plan.symbolic.operations import EMPTY, FULL, Block, Linear, Operation, Routine
from hornbeam.plan.symbolic.order import Order
from hornbeam.plan.symbolic.sorts import Physical, Sort, Storage
from hornbeam.plan.symbolic.trees import Assignment, Tree, assign_physical, first_places, join_tree
from hornbeam.syntax import ast
from hornbeam.syntax.checked import Stratum


class _Operand(NamedTuple):
    before: str  # its value when the rule last ran
    new: str
    now: str


def lower(stratum: Stratum, storage: Storage, order: Order) -> Routine:
    lowering = _Lowering(stratum, storage, order)
    start = [
        op for rule in stratum.rules if not stratum.recurses_in(rule) for op in lowering.rule(rule)
    ]
    loop = [Block(rule, lowering.rule(rule)) for rule in stratum.rules if stratum.recurses_in(rule)]
    return Routine(stratum.relations, tuple(start), tuple(loop))


class _Lowering:
    def __init__(self, stratum: Stratum, storage: Storage, order: Order) -> None:
        self._growing, self._storage, self._order = set(stratum.relations), storage, order
        self._numbers = count(1)
        self._code: list[Operation] = []
        self._sorts: Mapping[str, Sort] = {}
        self._places: Assignment = {}

    def rule(self, rule: ast.Rule) -> tuple[Operation, ...]:
        self._code, self._sorts = [], variable_sorts(rule, self._storage)
        tree = join_tree(rule, self._sorts, self._growing)
        self._places = assign_physical(rule, tree, self._sorts, self._storage, self._order)
        result, head = self._tree(tree), rule.head
        renames = tuple((self._places[n], p) for n, p in first_places(head, self._storage).items())
        found = self._emit("replace", result.new if tree.grows else result.now, renames=renames)
        found = self._emit("relprod", found, self._selection(head)[0])
        self._store(head.relation, self._emit("or", self._emit("load", state=head.relation), found))
        return tuple(self._code)

    def _tree(self, tree: Tree) -> _Operand:
        if isinstance(tree.literal, ast.Comparison):
            return _fixed(self._all(constraints_of(tree.literal, self._sorts), self._places))
        if tree.literal:
            return self._atom(tree.literal)
        left, right = [*map(self._tree, tree.parts), _fixed(FULL), _fixed(FULL)][:2]
        over = tuple(sorted((self._places[name] for name in tree.inputs - tree.variables), key=str))
        if not tree.grows:
            return _fixed(self._emit("relprod", left.now, right.now, over=over))
        from_left = self._emit("relprod", left.new, right.now, over=over)
        from_right = self._emit("relprod", left.before, right.new, over=over)
        return self._accumulated(self._emit("or", from_left, from_right))

    def _atom(self, atom: ast.Atom) -> _Operand:
        selection, removed = self._selection(atom)
        renames = tuple((p, self._places[n]) for n, p in first_places(atom, self._storage).items())

        def matching(tuples: str) -> str:
            return self._emit(
                "replace", self._emit("relprod", tuples, selection, over=removed), renames=renames
            )

        now = self._emit("load", state=atom.relation)
        if atom.relation not in self._growing:
            return _fixed(
                self._emit("diff", FULL, matching(now)) if atom.negated else matching(now)
            )
        seen = f"{atom.relation}'{next(self._numbers)}"
        before = self._emit("load", state=seen)
        self._store(seen, now)
        new = matching(self._emit("diff", now, before))
        is_as_stored = not removed and all(old == place for old, place in renames)
        return _Operand(before, new, now) if is_as_stored else self._accumulated(new)

    def _accumulated(self, new: str) -> _Operand:
        state = f"sum'{next(self._numbers)}"
        before = self._emit("load", state=state)
        now = self._emit("or", before, new)
        self._store(state, now)
        return _Operand(before, new, now)

    def _selection(self, atom: ast.Atom) -> tuple[str, tuple[Physical, ...]]:
        """Return what constants and repeated variables ask, and the columns that bind nothing."""
        first = first_places(atom, self._storage)
        condition, removed = FULL, []
        for term, physical in zip(atom.arguments, self._storage[atom.relation], strict=True):
            if isinstance(term, ast.Variable) and first[term.name] == physical:
                continue
            removed.append(physical)
            if isinstance(term, ast.Variable):
                linear = Linear(((first[term.name], 1), (physical, -1)), "=", 0)
            elif isinstance(term, ast.Constant):
                linear = Linear(((physical, 1),), "=", term)
            else:
                continue
            condition = self._emit("relprod", condition, self._emit("constraint", linear=linear))
        return condition, tuple(removed)

    def _all(self, constraints: list[Constraint], places: Assignment) -> str:
        condition = FULL
        for factors, operator, constant in constraints:
            placed = tuple((places[name], factor) for name, factor in factors)
            part = self._emit("constraint", linear=Linear(placed, operator.lstrip("!"), constant))
            condition = self._emit("diff" if operator == "!=" else "relprod", condition, part)
        return condition

    def _emit(
        self,
        kind: str,
        *operands: str,
        state: str = "",
        over: tuple[Physical, ...] = (),
        renames: tuple[tuple[Physical, Physical], ...] = (),
        linear: Linear | None = None,
    ) -> str:
        target = f"t{next(self._numbers)}"
        moves = tuple(sorted(((old, new) for old, new in renames if old != new), key=str))
        self._code.append(Operation(target, kind, operands, state, over, moves, linear))
        return target

    def _store(self, state: str, value: str) -> None:
        self._code.append(Operation(state, "store", (value,)))


def _fixed(value: str) -> _Operand:
    return _Operand(value, EMPTY, value)
