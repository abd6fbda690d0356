"""Classical solvers for dataflow and control flow, to compare with the library's rules.

Each takes a `Graph`, and returns the rows that it expects of some relations, by their names.
"""

from collections import defaultdict, deque
from functools import cached_property, reduce
from operator import and_, or_


def grouped(pairs):
    groups = defaultdict(set)
    for key, value in pairs:
        groups[key].add(value)
    return groups


def pairs(groups):
    return {(key, value) for key, values in groups.items() for value in values}


def reachable(starts, successors):
    seen, pending = set(starts), list(starts)
    while pending:
        new = set(successors[pending.pop()]) - seen
        seen |= new
        pending += new
    return seen


def solve(nodes, inputs, transfer, meet=or_, top=frozenset(), boundary=()):
    """Kildall's algorithm. Return what arrives at each node and what leaves it.

    Nothing arrives at a node of the boundary, or at one with no inputs.
    """
    users = grouped((source, node) for node in nodes for source in inputs[node])
    arriving, leaving, pending = {}, dict.fromkeys(nodes, top), deque(nodes)
    while pending:
        node = pending.popleft()
        given = [] if node in boundary else [leaving[source] for source in inputs[node]]
        arriving[node] = reduce(meet, given) if given else frozenset()
        if (result := transfer(node, arriving[node])) != leaving[node]:
            leaving[node] = result
            pending += users[node].difference(pending)
    return arriving, leaving


class Graph:
    """The facts of code.dl. `nodes`, `successors` and `predecessors` omit unreachable code."""

    def __init__(self, rows):
        self.rows = rows
        given = {name.removeprefix("code."): each for name, each in rows.items()}
        self.table = table = defaultdict(list, given)
        self.entries = {node for (node,) in table["entry"]}
        self.next = grouped(table["next"])
        self.function = {i: entry for entry in self.entries for i in reachable([entry], self.next)}
        self.nodes = sorted(self.function)
        self.successors = grouped((i, j) for i in self.nodes for j in self.next[i])
        self.predecessors = grouped((j, i) for i, j in pairs(self.successors))
        self.operands = defaultdict(list)
        for node, _, variable in sorted(table["operand"]):
            self.operands[node].append(variable)
        self.writes = grouped(table["writes"])
        self.changes = grouped(table["writes"] + table["may_write"])
        self.operation, self.constant = dict(table["operation"]), dict(table["constant"])
        self.pure, self.effects = ({node for (node,) in table[key]} for key in ("pure", "effect"))
        self.branches = {node: targets for node, *targets in table["branch"]}

    def forward(self, transfer, meet=or_, top=()):
        return solve(self.nodes, self.predecessors, transfer, meet, frozenset(top))

    def backward(self, transfer, meet=or_, top=()):
        return solve(self.nodes[::-1], self.successors, transfer, meet, frozenset(top))

    @cached_property
    def blocks(self):
        """Map the leader of each basic block to its nodes."""

        def leads(node):
            ways_in = self.predecessors[node]
            return len(ways_in) != 1 or len(self.successors[min(ways_in)]) != 1

        blocks = {node: [node] for node in self.nodes if leads(node)}
        for block in blocks.values():
            while onward := self.successors[block[-1]] - blocks.keys():
                block += onward
        return blocks

    @cached_property
    def edges(self):
        return {(b, c) for b, nodes in self.blocks.items() for c in self.successors[nodes[-1]]}

    @cached_property
    def block_of(self):
        return {node: leader for leader, nodes in self.blocks.items() for node in nodes}

    def expression(self, node):
        name, operands = self.operation.get(node), self.operands[node]
        if node in self.constant:
            return f"{name} {self.constant[node]}", "", ""
        return (name, *operands, "", "")[:3] if node in self.pure and name != "copy" else None

    def surviving(self, node, facts):
        """Keep the expressions or copies that name no variable that the node changes."""
        changed = self.changes[node]
        return {each for each in facts if changed.isdisjoint(each)} if changed else facts


def liveness(graph):
    nodes = sorted({*graph.next, *graph.operands, *(j for _, j in pairs(graph.next))})[::-1]
    after, before = solve(
        nodes, graph.next, lambda i, live: live - graph.writes[i] | set(graph.operands[i])
    )
    return {"before": pairs(before), "after": pairs(after)}


def reaching_definitions(graph):
    def transfer(node, definitions):
        kept = {each for each in definitions if each[1] not in graph.writes[node]}
        return kept | {(node, variable) for variable in graph.changes[node]}

    before = pairs(graph.forward(transfer)[0])
    feeds = {(i, name, writer) for i, (writer, name) in before if name in graph.operands[i]}
    return {"before": before, "feeds": feeds}


def on_every_path(graph, made, transfer):
    """`made` maps each node to a set of facts."""
    return graph.forward(transfer, and_, reduce(or_, made.values(), set()))


def available_expressions(graph):
    made = {node: {graph.expression(node)} - {None} for node in graph.nodes}
    before, _ = on_every_path(graph, made, lambda i, known: graph.surviving(i, known | made[i]))
    return {"before": pairs(before)}


def initialised(graph):
    may, _ = graph.forward(lambda i, known: known | graph.changes[i])
    must, _ = on_every_path(graph, graph.writes, lambda i, known: known | graph.writes[i])
    risky = {(i, name) for i in graph.nodes for name in graph.operands[i] if name not in must[i]}
    return {"may": pairs(may), "must": pairs(must), "risky_read": risky}


def _dominance(vertices, edges, roots):
    inputs = grouped((to, source) for source, to in edges)
    _, above = solve(vertices, inputs, lambda v, known: known | {v}, and_, set(vertices), roots)
    immediate = {(v, d) for v in vertices for d in above[v] if above[d] == above[v] - {v}}
    frontier = {(v, d) for u, v in edges for d in above[u] if d not in above[v] - {v}}
    return {"dominator": pairs(above), "immediate": immediate, "frontier": frontier}


def dominators(graph):
    return _dominance(list(graph.blocks), graph.edges, graph.entries)


def post_dominators(graph):
    """As the library says, an endless loop ends wherever it goes back."""
    backwards = {(c, b) for b, c in graph.edges}
    exits = graph.blocks.keys() - {b for b, _ in graph.edges}
    endless = graph.blocks.keys() - reachable(exits, grouped(backwards))
    exits |= {b for b, c in graph.edges if b in endless and c <= b}
    found = _dominance(list(graph.blocks)[::-1], backwards, exits)
    # Ferrante, Ottenstein and Warren: climb the tree from an edge's target to its source's parent.
    parent, controls = dict(found["immediate"]), set()
    for decider, block in graph.edges:
        while block not in (None, parent.get(decider)):
            controls.add((decider, block))
            block = parent.get(block)
    return {**found, "controls": controls}


def loops(graph):
    latches = graph.edges & dominators(graph)["dominator"]
    bodies = {
        header: reachable({header, *ends}, grouped((c, b) for b, c in graph.edges if c != header))
        for header, ends in grouped((header, latch) for latch, header in latches).items()
    }
    around = grouped((block, header) for header, block in pairs(bodies))
    return {
        "latch": latches,
        "inside": pairs(around),
        "exit": {(b, c, h) for b, c in graph.edges for h in around[b] if c not in bodies[h]},
        "depth": {(block, len(around[block])) for block in graph.blocks},
        "innermost": {
            (block, min(headers, key=lambda header: len(bodies[header])))
            for block, headers in around.items()
            if headers
        },
    }


def dead_code(graph):
    """Mark and sweep over use-definition chains and control dependence. Every cycle stays."""
    post = post_dominators(graph)
    needs = grouped((i, writer) for i, _, writer in reaching_definitions(graph)["feeds"])
    for decider, block in post["controls"]:
        for node in graph.blocks[block]:
            needs[node].add(graph.blocks[decider][-1])
    roots = {i for i in graph.nodes if i in graph.effects or not graph.successors[i]}
    for block, target in graph.edges:
        if target <= block:
            last = graph.blocks[block][-1]
            is_fork = len(graph.successors[last]) > 1
            deciders = (decider for decider, each in post["controls"] if each == block)
            roots |= {last} if is_fork else {graph.blocks[each][-1] for each in deciders}
    unmarked, parent = set(graph.nodes) - reachable(roots, needs), dict(post["immediate"])
    return {
        "dead": {(i,) for i in unmarked if graph.writes[i]},
        "idle_branch": {
            (i, yes if yes == no else parent[graph.block_of[i]])
            for i, (yes, no) in graph.branches.items()
            if i in unmarked
        },
    }


def _copy_at(graph, node):
    is_copy = (
        graph.operation.get(node) == "copy" and graph.operands[node][0] not in graph.writes[node]
    )
    return {(*graph.writes[node], *graph.operands[node])} if is_copy else set()


def copies(graph):
    made = {node: _copy_at(graph, node) for node in graph.nodes}
    before, _ = on_every_path(graph, made, lambda i, known: graph.surviving(i, known) | made[i])
    forward = set()
    for node in graph.nodes:
        sources = dict(before[node])
        for variable in sources.keys() & graph.operands[node]:
            source = variable
            while source in sources:
                source = sources[source]
            forward.add((node, variable, source))
    return {"before": pairs(before), "forward": forward}


def reverse_copies(graph):
    """Scan back from each copy that kills its source, to the first node that meets either side."""
    live, possible = liveness(graph)["after"], set()
    parameters = {node for *_, node in graph.table["parameter"]}
    for block in graph.blocks.values():
        for index, copy in enumerate(block):
            for target, source in _copy_at(graph, copy):
                sides = {target, source}
                meets = (
                    i for i in block[:index] if sides & {*graph.operands[i], *graph.changes[i]}
                )
                node = max(meets, key=block.index, default=None)
                is_free = (copy, source) not in live and target not in graph.changes[node]
                if is_free and source in graph.writes[node] and node not in parameters:
                    possible.add((node, copy, target))
    removed = {copy for _, copy, _ in possible}
    return {"possible": possible, "reverse": {each for each in possible if each[0] not in removed}}


def lazy_code_motion(graph):
    """Drechsler and Stadel's equations, which insert on edges. Each node is a block."""
    unsafe = graph.effects | {node for node, _ in initialised(graph)["risky_read"]}
    made = {i: set() if i in unsafe else {graph.expression(i)} - {None} for i in graph.nodes}
    universe = reduce(or_, made.values())
    _, available = on_every_path(graph, made, lambda i, known: graph.surviving(i, known | made[i]))
    # Without this bound, an endless loop would anticipate everything.
    _, possible = graph.backward(lambda i, ahead: graph.surviving(i, ahead) | made[i])
    after, anticipated = graph.backward(
        lambda i, ahead: (graph.surviving(i, ahead) | made[i]) & possible[i], and_, universe
    )

    def earliest(i, j):
        could_go_up = set() if i in graph.entries else graph.surviving(i, after[i])
        return anticipated[j] - available[i] - could_go_up

    edges = sorted(pairs(graph.successors))
    into = {(i, j): [(h, i) for h in graph.predecessors[i]] for i, j in edges}
    _, later = solve(
        edges, into, lambda e, known: earliest(*e) | known - made[e[0]], and_, universe
    )
    delayed = {j: reduce(and_, (later[i, j] for i in graph.predecessors[j])) for _, j in edges}
    insert = {(i, j): later[i, j] - delayed[j] for i, j in edges}
    redundant = {j: made[j] - delayed[j] for j in delayed}

    # A computation that stays must be saved if its temporary is live after it.
    onward = {(i, j): [(j, k) for k in graph.successors[j]] for i, j in edges}
    _, live = solve(
        edges[::-1], onward, lambda e, known: (known - made[e[1]] | redundant[e[1]]) - insert[e]
    )
    return {
        "insert": {(*edge, each) for edge, each in pairs(insert)},
        "redundant": pairs(redundant),
        "saves": {(i, e) for i, j in edges for e in made[i] & live[i, j] if e not in redundant[i]},
    }
