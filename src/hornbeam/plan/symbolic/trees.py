"""Splits a rule into joins of two operands, and gives each variable a physical domain."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations, count

from hornbeam.plan.symbolic.order import Order
from hornbeam.plan.symbolic.sorts import Physical, Sort, Storage
from hornbeam.syntax import ast

Assignment = dict[str, Physical]

# A wider column selects no better: contexts, which are the widest, come in long runs.
_TYPICAL_BITS = 16
# A rename in the loop is paid for in every pass, and one of a complete relation only once.
_WEIGHT_IN_LOOP = 8
_SHIFT, _SHUFFLE, _REORDER = 1, 2, 6  # renames that keep the order, nearly keep it, or do not
_APART = 10**6  # a comparison of domains that are not interleaved has a node for every value


@dataclass(frozen=True, eq=False)
class Tree:
    """A literal, or the join of two trees with the variables that nothing else needs removed."""

    variables: frozenset[str]
    grows: bool
    literal: ast.Literal | None = None
    parts: tuple["Tree", ...] = ()

    def walk(self) -> Iterator["Tree"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def inputs(self) -> frozenset[str]:
        return self.variables.union(*(part.variables for part in self.parts))


def join_tree(rule: ast.Rule, sorts: Mapping[str, Sort], growing: Container[str]) -> Tree:
    """Join the pair whose result is narrowest first, as one contracts a network of tensors."""
    in_head = ast.names(rule.head)
    trees = [
        Tree(
            frozenset(ast.names(part)),
            isinstance(part, ast.Atom) and part.relation in growing,
            part,
        )
        for part in rule.body
    ]

    def bits(names: frozenset[str]) -> int:
        return sum(min(sorts[name].bits or _TYPICAL_BITS, _TYPICAL_BITS) for name in names)

    def joined(*parts: Tree) -> Tree:
        needed = in_head.union(*(tree.variables for tree in trees if tree not in parts))
        variables = frozenset().union(*(part.variables for part in parts)) & needed
        return Tree(variables, any(part.grows for part in parts), parts=parts)

    def badness(pair: tuple[Tree, Tree]) -> tuple[bool, bool, int]:
        a, b = pair
        width, shared = bits(joined(a, b).variables), bits(a.variables & b.variables)
        # Two operands that do not grow are joined outside the loop, if that is no wider than they.
        growth = width - max(bits(a.variables), bits(b.variables))
        is_free = not (a.grows or b.grows) and growth <= 0
        is_product = not shared and bool(a.variables and b.variables)
        return is_product, not is_free, growth - shared + _TYPICAL_BITS * (a.grows and b.grows)

    while len(trees) > 1:
        pair = min(_candidate_pairs(trees), key=badness)
        trees = [
            joined(*pair) if tree is pair[0] else tree for tree in trees if tree is not pair[1]
        ]
    return joined(*trees)


def _candidate_pairs(trees: Sequence[Tree]) -> list[tuple[Tree, Tree]]:
    if len(trees) <= 12:
        return list(combinations(trees, 2))
    # In a long body, grow one tree and do not weigh every pair.
    neighbours = [tree for tree in trees[1:] if tree.variables & trees[0].variables]
    return [(trees[0], tree) for tree in neighbours[:12] or trees[1:2]]


def assign_physical(
    rule: ast.Rule, tree: Tree, sorts: Mapping[str, Sort], storage: Storage, order: Order
) -> Assignment:
    """Avoiding renames is NP-complete, so serve the costliest atoms first and then improve."""
    rivals: dict[str, set[str]] = {name: set() for name in sorts}
    for node in tree.walk():
        for name in node.inputs:
            rivals[name] |= node.inputs - {name}
    leaves = [
        (node.literal, node.grows) for node in tree.walk() if isinstance(node.literal, ast.Atom)
    ]
    atoms = sorted([*leaves, (rule.head, tree.grows)], key=lambda entry: not entry[1])
    wishes = [
        (_WEIGHT_IN_LOOP if grows else 1, first_places(atom, storage)) for atom, grows in atoms
    ]
    related = [ast.names(part) for part in rule.body if isinstance(part, ast.Comparison)]

    def is_free(name: str, physical: Physical, assignment: Assignment) -> bool:
        return all(assignment.get(rival) != physical for rival in rivals[name])

    def cost(assignment: Assignment) -> int:
        apart = sum(
            len({order.place(assignment[name])[0] for name in names}) > 1 for names in related
        )
        return _APART * apart + sum(
            weight * _rename_cost(own, assignment, order) for weight, own in wishes
        )

    def greedy(ranked: Sequence[tuple[int, Assignment]]) -> Assignment:
        assignment: Assignment = {}
        for name, physical in (wish for _, own in ranked for wish in own.items()):
            if name not in assignment and is_free(name, physical, assignment):
                assignment[name] = physical
        for name in (name for name in sorts if name not in assignment):
            candidates = (Physical(sorts[name], number) for number in count())
            assignment[name] = next(each for each in candidates if is_free(name, each, assignment))
        return assignment

    def neighbours(assignment: Assignment) -> Iterator[Assignment]:
        for name, now in assignment.items():
            highest = max(each.number for each in assignment.values() if each.sort == now.sort)
            for other in (Physical(now.sort, number) for number in range(highest + 2)):
                changed = (
                    assignment
                    | {r: now for r in rivals[name] if assignment[r] == other}
                    | {name: other}
                )
                if other != now and all(
                    is_free(n, p, changed) for n, p in changed.items() if p != assignment[n]
                ):
                    yield changed

    best = min((greedy([first, *wishes]) for first in wishes[:8]), key=cost)
    while len(sorts) <= 24 and cost(best):
        better = min(neighbours(best), key=cost, default=best)
        if cost(better) >= cost(best):
            break
        best = better
    if cost(best) >= _APART:  # unused physical domains of a sort are always interleaved
        listed = (each for group in order.groups for each in group)
        spare = count(max(each.number for each in (*listed, *best.values())) + 1)
        compared = sorted(name for names in related if len(names) > 1 for name in names)
        best |= {name: Physical(sorts[name], next(spare)) for name in dict.fromkeys(compared)}
    return best


def first_places(atom: ast.Atom, storage: Storage) -> Assignment:
    """Return where the atom's relation keeps each variable's first column."""
    pairs = reversed(list(zip(atom.arguments, storage[atom.relation], strict=True)))
    return {term.name: physical for term, physical in pairs if isinstance(term, ast.Variable)}


def _rename_cost(own: Assignment, assignment: Assignment, order: Order) -> int:
    if all(assignment[name] == physical for name, physical in own.items()):
        return 0
    cost = _SHIFT
    moves = sorted(
        (order.place(physical), order.place(assignment[name])) for name, physical in own.items()
    )
    for (old_a, new_a), (old_b, new_b) in combinations(moves, 2):
        if new_a[0] > new_b[0] or (old_a[0] == old_b[0]) != (new_a[0] == new_b[0]):
            return _REORDER
        if new_a > new_b:
            cost = _SHUFFLE
    return cost
