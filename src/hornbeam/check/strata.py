"""The dependency graph of the relations, its strata, and the check for negation in a cycle."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import TypeVar

from hornbeam.errors import Diagnostic
from hornbeam.syntax.ast import Rule
from hornbeam.syntax.checked import PathCount, Stratum

T = TypeVar("T")
Graph = Mapping[str, Mapping[str, bool]]


def dependency_graph(relations: Iterable[str], rules: Iterable[Rule | PathCount]) -> Graph:
    """Map each relation to those that its rules read, and to whether any negates them."""
    graph: dict[str, dict[str, bool]] = {name: {} for name in relations}
    for rule in rules:
        reads = graph.setdefault(rule.head.relation, {})
        for atom in rule.dependencies:
            graph.setdefault(atom.relation, {})
            reads[atom.relation] = reads.get(atom.relation, False) or atom.negated
    return graph


def stratify(relations: Iterable[str], rules: Sequence[Rule | PathCount]) -> list[Stratum]:
    """Return the strata that have rules, each after all that it reads."""
    groups = components(dependency_graph(relations, rules))
    group_of = {name: index for index, group in enumerate(groups) for name in group}
    rules_of: list[list[Rule | PathCount]] = [[] for _ in groups]
    for rule in rules:
        rules_of[group_of[rule.head.relation]].append(rule)
    return [
        Stratum(
            group,
            tuple(rule for rule in own if isinstance(rule, Rule)),
            tuple(count for count in own if isinstance(count, PathCount)),
        )
        for group, own in zip(groups, rules_of, strict=True)
        if own
    ]


def components(graph: Mapping[T, Iterable[T]]) -> list[tuple[T, ...]]:
    """Tarjan's algorithm, without recursion. A component comes after those that it points to."""
    place = {name: index for index, name in enumerate(graph)}
    found: list[tuple[T, ...]] = []
    stack: list[T] = []
    low: dict[T, float] = {}  # the lowest place in `stack` known to be reachable
    for root in graph:
        path = [] if root in low else [(root, len(stack), iter(graph[root]))]
        while path:
            name, depth, successors = path[-1]
            if name not in low:
                low[name] = depth
                stack.append(name)
            successor = next(successors, None)
            if successor is None:
                path.pop()
                if low[name] < depth:
                    low[path[-1][0]] = min(low[path[-1][0]], low[name])
                    continue
                found.append(tuple(sorted(stack[depth:], key=place.__getitem__)))
                low |= dict.fromkeys(stack[depth:], float("inf"))
                del stack[depth:]
            elif successor in low:
                low[name] = min(low[name], low[successor])
            else:
                path.append((successor, len(stack), iter(graph[successor])))
    return found


def check_stratified(
    rules: Sequence[Rule | PathCount], allows_negation: bool = False
) -> Iterator[Diagnostic]:
    graph = dependency_graph((), rules)
    for stratum in stratify((), rules):
        members = set(stratum.relations)
        for count in stratum.path_counts:
            for atom in (atom for atom in count.dependencies if atom.relation in members):
                message = f"`{atom.relation}` depends on the contexts that are numbered by it"
                yield Diagnostic(atom.span, message, "compute the graph without contexts first")
        for rule in stratum.rules:
            for atom in rule.dependencies:
                if atom.negated and atom.relation in members:
                    is_plain = any(atom is each for each in rule.atoms)
                    if is_plain and allows_negation:
                        continue
                    what, used = (
                        ("negation", "negated")
                        if is_plain
                        else ("an aggregate or the guard of a `forall`", "read there")
                    )
                    head = rule.head.relation
                    path = [head, *_shortest_path(graph, atom.relation, head)]
                    steps = (f" -> {'!' * graph[a][b]}{b}" for a, b in pairwise(path))
                    yield Diagnostic(
                        atom.span,
                        f"{what} in a cycle: {head}{''.join(steps)}",
                        f"`{atom.relation}` must be complete before it is {used}, so it "
                        f"cannot depend on `{head}`; use a relation outside the cycle"
                        + ", or ask for `--well-founded`"
                        * is_plain,
                    )


def _shortest_path(graph: Graph, start: str, goal: str) -> list[str]:
    came_from, queue = {start: start}, deque([start])
    while goal not in came_from:
        name = queue.popleft()
        for successor in graph[name]:
            if successor not in came_from:
                came_from[successor] = name
                queue.append(successor)
    path = [goal]
    while path[-1] != start:
        path.append(came_from[path[-1]])
    return path[::-1]
