"""The dependency graph of the relations, its strata, and the check for negation in a cycle."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf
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
        if (reads := graph.get(rule.head.relation)) is None:
            reads = graph[rule.head.relation] = {}
        for atom in rule.dependencies:
            if atom.relation not in graph:
                graph[atom.relation] = {}
            if atom.negated or atom.relation not in reads:
                reads[atom.relation] = atom.negated
    return graph


def stratify(relations: Iterable[str], rules: Sequence[Rule | PathCount]) -> list[Stratum]:
    """Return the strata that have rules, each after all that it reads."""
    return strata_of(dependency_graph(relations, rules), rules)


def strata_of(graph: Graph, rules: Sequence[Rule | PathCount]) -> list[Stratum]:
    groups = components(graph)
    group_of = {name: index for index, group in enumerate(groups) for name in group}
    rules_of: list[list[Rule | PathCount]] = [[] for _ in groups]
    for rule in rules:
        rules_of[group_of[rule.head.relation]].append(rule)
    return [
        Stratum(
            group,
            tuple([rule for rule in own if isinstance(rule, Rule)]),
            tuple([count for count in own if type(count) is PathCount]),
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
        if root in low:
            continue
        path, low[root] = [(root, 0, iter(graph[root]))], 0
        stack.append(root)
        while path:
            name, depth, successors = path[-1]
            for successor in successors:
                if (reached := low.get(successor)) is None:
                    low[successor] = len(stack)
                    path.append((successor, len(stack), iter(graph[successor])))
                    stack.append(successor)
                    break
                if reached < low[name]:
                    low[name] = reached
            else:
                path.pop()
                if low[name] < depth:
                    low[path[-1][0]] = min(low[path[-1][0]], low[name])
                elif stack[-1] is name:
                    found.append((stack.pop(),))
                    low[name] = inf
                else:
                    found.append(tuple(sorted(stack[depth:], key=place.__getitem__)))
                    low |= dict.fromkeys(stack[depth:], inf)
                    del stack[depth:]
    return found


def check_stratified(
    graph: Graph, strata: Sequence[Stratum], allows_negation: bool
) -> Iterator[Diagnostic]:
    for stratum in strata:
        members = stratum.members
        if not any(
            graph[name][read] for name in members for read in graph[name] if read in members
        ):
            continue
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
