"""Classical solvers for what variables hold, in the manner of worklist_solvers.py.

The library's rules for these all work on SSA form. Here only value numbering does.
"""

import operator
from collections import defaultdict, deque

from worklist_solvers import dominators, grouped, liveness, pairs, reachable, reaching_definitions

from hornbeam import Branch

WORD = 64
UNSEEN, UNSEEN_OBJECT = "unseen code", -1
TESTS = {name: getattr(operator, name) for name in ("eq", "lt", "le", "gt", "ge")}
TESTS |= {"not": operator.not_, "and": lambda a, b: bool(a and b), "or": lambda a, b: bool(a or b)}
FOLDS = TESTS | {name: getattr(operator, name) for name in ("add", "sub", "mul")}
FOLDS |= {"copy": int, "div": lambda a, b: abs(a) // abs(b) * (-1 if (a < 0) != (b < 0) else 1)}
MIRRORS = {name: name for name in ("add", "mul", "and", "or", "eq")}
MIRRORS |= {"lt": "gt", "gt": "lt", "le": "ge", "ge": "le"}
RIGHT_IDENTITIES = {"add": 0, "sub": 0, "ptradd": 0, "mul": 1, "div": 1, "and": 1, "or": 0}


def _interpret(graph, evaluate, join, successors):
    """Return the state before each node that runs. A state omits what it knows nothing of."""
    states, pending = {entry: {} for entry in graph.entries}, set(graph.entries)
    while pending:
        pending.remove(node := min(pending))
        before = states[node]
        after = {name: each for name, each in before.items() if name not in graph.changes[node]}
        if graph.writes[node] and (value := evaluate(node, before)) is not None:
            after[min(graph.writes[node])] = value
        for successor in successors(node, before):
            old = states.get(successor, after)
            joined = ((name, join(old[name], after[name])) for name in old.keys() & after.keys())
            new = {name: each for name, each in joined if each is not None}
            if new != states.get(successor):
                states[successor] = new
                pending.add(successor)
    return states


def conditional_constants(graph):
    """Wegbreit's dense algorithm, which finds what the sparse one does."""

    def evaluate(node, state):
        name, values = graph.operation.get(node), [state.get(each) for each in graph.operands[node]]
        if name not in FOLDS or None in values or (name == "div" and values[1] == 0):
            return graph.constant.get(node)
        return (FOLDS[name](*values) + 2**63) % 2**64 - 2**63

    def successors(node, state):
        if node in graph.branches and (known := state.get(graph.operands[node][0])) is not None:
            return [graph.branches[node][not known]]
        return graph.successors[node]

    states = _interpret(graph, evaluate, lambda a, b: a if a == b else None, successors)
    results = {(i, evaluate(i, state)) for i, state in states.items() if graph.writes[i]}
    return {
        "executable": {(node,) for node in states},
        "result": {(node, value) for node, value in results if value is not None},
        "operand": {(i, v, s[v]) for i, s in states.items() for v in graph.operands[i] if v in s},
    }


def bit_widths(graph):
    def evaluate(node, state):
        name = graph.operation.get(node)
        widths = [state.get(each, WORD) for each in graph.operands[node]]
        if node in graph.constant:
            return (graph.constant[node] % 2**WORD).bit_length() or 1
        if name in ("copy", "add", "mul"):
            return min(WORD, max(widths) + 1 if name == "add" else sum(widths))
        return 1 if name in TESTS else WORD

    states = _interpret(graph, evaluate, max, lambda node, _: graph.successors[node])
    return {"result": {(i, evaluate(i, state)) for i, state in states.items() if graph.writes[i]}}


def pegasus(rows):
    """Takes the rows of the Pegasus schema, not a graph. Every wire starts at 0 bits."""
    rules = {
        "copy": max,
        "merge2": max,
        "addOp": lambda widths: max(widths) + 1,
        "mulOp": sum,
    }
    gates = [(rule, inputs, out) for name, rule in rules.items() for *inputs, out in rows[name]]
    gates += [(lambda _, width=width: width, [], out) for width, out in rows["const"]]
    driven = {out for *_, out in gates}
    widths = {wire: 0 for _, inputs, out in gates for wire in (*inputs, out)}
    pending = deque(gates)
    while pending:
        rule, inputs, out = pending.popleft()
        if (width := min(WORD, rule([widths[wire] for wire in inputs]))) > widths[out]:
            widths[out] = width
            pending += (gate for gate in gates if out in gate[1])
    needed = reachable([node for (node,) in rows["root"]], grouped(rows["edge"]))
    dead = driven.union(*rows["edge"]) - needed
    return {"width": set(widths.items()), "dead": {(node,) for node in dead}}


def _minimal_ssa(graph):
    """Cytron and others. Return the phis, and each variable's value before each node."""
    dominance = dominators(graph)
    frontier = grouped((of, block) for block, of in dominance["frontier"])
    children = grouped((parent, block) for block, parent in dominance["immediate"])
    sites = grouped((name, graph.block_of[i]) for i in graph.nodes for name in graph.changes[i])
    phis = grouped(
        (block, name)
        for name, blocks in sites.items()
        for block in reachable(set().union(*(frontier[each] for each in blocks)), frontier)
    )
    before, after, pending = {}, {}, [(entry, {}) for entry in graph.entries]
    while pending:
        block, current = pending.pop()
        current = current | {name: Branch("Merged", (block, name)) for name in phis[block]}
        for node in graph.blocks[block]:
            before[node] = current
            current = current | {v: Branch("Written", (node, v)) for v in graph.changes[node]}
            after[node] = current
        pending += ((child, current) for child in children[block])
    return pairs(phis), before, after


def _value(current, name):
    return current.get(name) or Branch("Undefined", (name,))


def ssa(graph):
    phis, before, after = _minimal_ssa(graph)
    phis &= liveness(graph)["before"]
    return {
        "phi": phis,
        "argument": {
            (node, position, _value(before[node], name))
            for node in graph.nodes
            for position, name in enumerate(graph.operands[node])
        },
        "incoming": {
            (Branch("Merged", (block, name)), block, node, _value(after[node], name))
            for block, name in phis
            for node in graph.predecessors[block]
        },
    }


class ValueNumbers:
    """Hashing in the order of the dominator tree. Every phi gets a number of its own."""

    def __init__(self, graph):
        _, self.before, _ = _minimal_ssa(graph)
        self.graph, self.table, self.numbers, self.results = graph, {}, {}, {}
        for node in self.before:
            for name in graph.writes[node]:
                value = Branch("Written", (node, name))
                self.results[node] = self.numbers[value] = self._compute(node, value)

    def held(self, node, name):
        value = _value(self.before[node], name)
        return self.numbers[value] if value in self.numbers else self._intern(value)

    def _intern(self, key):
        return self.table.setdefault(key, len(self.table))

    def _literal(self, node, name):
        kind, fields = _value(self.before[node], name)
        return self.graph.constant.get(fields[0]) if kind == "Written" else None

    def _compute(self, node, value):
        name, operands = self.graph.operation.get(node), self.graph.operands[node]
        numbers = [self.held(node, each) for each in operands]
        if name == "copy":
            return numbers[0]
        if not (expression := self.graph.expression(node)):
            return self._intern(value)
        if name in RIGHT_IDENTITIES:
            for position in (1, 0) if name in MIRRORS else (1,):
                if self._literal(node, operands[position]) == RIGHT_IDENTITIES[name]:
                    return numbers[1 - position]
        if name in MIRRORS and numbers[0] > numbers[1]:
            return self._intern((MIRRORS[name], *numbers[::-1]))
        return self._intern((expression[0], *numbers))


def _andersen(seeds, copies, loads, stores):
    """A pointer is any key. The contents of an object are the pointer `("in", object)`."""
    targets, flows, pending = grouped(seeds), grouped(copies), deque(key for key, _ in seeds)
    while pending:
        pointer = pending.popleft()
        cells = [("in", each) for each in targets[pointer]]
        edges = [(cell, to) for cell in cells for to in loads[pointer]]
        edges += [(source, cell) for cell in cells for source in stores[pointer]]
        for source, to in edges + [(pointer, to) for to in flows[pointer]]:
            flows[source].add(to)
            if not targets[source] <= targets[to]:
                targets[to] |= targets[source]
                pending.append(to)
    return targets


def memory(graph):
    """Andersen's analysis over use-definition chains. A pointer is the node that makes it."""
    feeds = reaching_definitions(graph)["feeds"]
    writers = grouped(((i, name), w) for i, name, w in feeds if name in graph.writes[w])
    having = grouped((graph.operation.get(node), node) for node in graph.nodes)
    public = [entry for (entry,) in graph.table["public"]]
    calls = [(node, entry) for node, entry in graph.table["calls"] if node in graph.function]

    def given(node, position=0):
        return set().union(*(writers[node, v] for v in graph.operands[node][position:][:1]))

    returned = grouped((graph.function[i], each) for i in having["ret"] for each in given(i))
    formals = grouped((entry, (k, node)) for entry, k, node in graph.table["parameter"])
    copies = [(each, i) for i in having["copy"] | having["ptradd"] for each in given(i)]
    copies += [(each, node) for i, f in calls for k, node in formals[f] for each in given(i, k)]
    copies += [(each, i) for i, f in calls for each in returned[f] if graph.writes[i]]
    copies += [(UNSEEN, node) for f in public for _, node in formals[f]]
    copies += [(each, UNSEEN) for f in public for each in returned[f]]
    loads = grouped((p, i) for i in having["load"] for p in given(i))
    stores = grouped((p, each) for i in having["store"] for p in given(i) for each in given(i, 1))
    loads[UNSEEN] = stores[UNSEEN] = {UNSEEN}
    seeds = [(node, node) for node in having["alloc"]] + [(UNSEEN, UNSEEN_OBJECT)]
    targets = _andersen(seeds, copies, loads, stores)

    accesses = having["load"] | having["store"] | having["free"]
    touched = {i: set().union(*(targets[p] for p in given(i))) for i in accesses}
    callees = grouped((graph.function[node], entry) for node, entry in calls)
    runs = defaultdict(set, {i: {i} for i in accesses})
    for node, entry in graph.table["calls"]:  # even one that nothing leads to
        functions = reachable([entry], callees)
        runs[node] = {i for i in accesses if graph.function[i] in functions}
    effects = {(i, j in having["load"], each) for i, j in pairs(runs) for each in touched[j]}
    return {
        "target": {(node, each) for node in graph.nodes for each in targets[node]},
        "inspects": {(node, each) for node, is_load, each in effects if is_load},
        "modifies": {(node, each) for node, is_load, each in effects if not is_load},
        "may_alias": {
            (i, j)
            for i in accesses
            for j in accesses - {i}
            if graph.function[i] == graph.function[j] and touched[i] & touched[j]
        },
    }
