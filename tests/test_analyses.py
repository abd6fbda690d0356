"""The library's analyses equal classical solvers, and predict what happens at run time."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cache
from random import Random

import pytest
import value_solvers
import worklist_solvers
from random_bril import random_program
from worklist_solvers import Graph, grouped

import hornbeam
from hornbeam.frontends.bril.facts import Facts, bits_of
from hornbeam.frontends.bril.formats import parse
from hornbeam.frontends.bril.interpreter import Pointer, RunError, run
from hornbeam.frontends.bril.ir import Label

# The component's name, its file and its solver.
ANALYSES = {
    "live": ("liveness", worklist_solvers.liveness),
    "reaching": ("reaching", worklist_solvers.reaching_definitions),
    "available": ("available", worklist_solvers.available_expressions),
    "initialised": ("initialised", worklist_solvers.initialised),
    "dominators": ("dominators", worklist_solvers.dominators),
    "post_dominators": ("post_dominators", worklist_solvers.post_dominators),
    "loops": ("loops", worklist_solvers.loops),
    "dead_code": ("dead_code", worklist_solvers.dead_code),
    "copies": ("copies", worklist_solvers.copies),
    "reverse_copies": ("copies", worklist_solvers.reverse_copies),
    "pre": ("partial_redundancy", worklist_solvers.lazy_code_motion),
    "ssa": ("ssa", value_solvers.ssa),
    "constants": ("constants", value_solvers.conditional_constants),
    "widths": ("widths", value_solvers.bit_widths),
    "memory": ("memory", value_solvers.memory),
}
SEEDS = range(24)
EQUAL_RESULTS = """
.decl equal(node: Node, other: Node)
equal(i, j) :- ssa.result(i, a), numbering.term(a, t), numbering.term(b, t), ssa.result(j, b).
"""
# Small enough for the reference engine.
SMALL = """
@first(p: ptr<int>): int { x: int = load p; ret x; }
@main(n: int, c: bool) {
  two: int = const 2; p: ptr<int> = alloc two; br c .left .loop;
.left:
  t: int = mul n two; x: int = id t; store p x;
.loop:
  y: int = mul n two; m: int = id y; dead: int = add two two;
  c: bool = lt m x; br c .loop .done;
.done:
  q: ptr<int> = ptradd p two; z: int = call @first q; print z; free p;
}
"""


@cache
def rules(file, more=""):
    return hornbeam.compile(f'.include "analyses/{file}.dl"\n{more}')


def rewired(function, random):
    """Send some jumps anywhere, which makes endless loops and reads of undefined variables."""
    labels = [line.name for line in function.body if isinstance(line, Label)]
    body = [
        replace(line, labels=tuple(random.choices(labels, k=len(line.labels))))
        if not isinstance(line, Label) and line.labels and random.random() < 0.3
        else line
        for line in function.body
    ]
    return replace(function, body=tuple(body))


@cache
def random_graph(seed):
    """Plain, or with any of: random jumps, ambiguous writes, and callers that are not there."""
    random, (program, _) = Random(seed), random_program(seed)
    functions = program.functions
    if seed % 2:
        functions = [rewired(function, random) for function in functions]
    if seed % 5 == 4:
        functions = [replace(each, name=each.name.replace("main", "start")) for each in functions]
    graph = Graph(dict(Facts(replace(program, functions=tuple(functions))).rows))
    if seed % 3:
        return graph
    names = grouped((graph.function[i], name) for i in graph.nodes for name in graph.operands[i])
    ambiguous = [
        (node, random.choice(candidates))
        for node in sorted(graph.effects & graph.function.keys())
        for candidates in [sorted(names[graph.function[node]] - graph.writes[node])] * 2
        if candidates and random.random() < 0.4
    ]
    return Graph({**graph.rows, "code.may_write": ambiguous})


def compare(component, graph, case, **options):
    """Return the number of rows of each relation that was compared."""
    file, solver = ANALYSES[component]
    found, expected = rules(file).run(graph.rows, threads=1, **options), solver(graph)
    for name, rows in expected.items():
        actual = set(found[f"{component}.{name}"])
        assert (actual - rows, rows - actual) == (set(), set()), f"{component}.{name} of {case}"
    return {name: len(rows) for name, rows in expected.items()}


@pytest.mark.parametrize("component", ANALYSES)
def test_an_analysis_equals_its_classical_solver(component):
    sizes = Counter()
    for seed in SEEDS:
        sizes.update(compare(component, random_graph(seed), f"seed {seed}"))
    assert min(sizes.values()) >= 10, f"too little was compared: {sizes}"


@pytest.mark.parametrize("component", ANALYSES)
def test_the_reference_engine_agrees(component):
    graph = Graph(dict(Facts(parse(SMALL)).rows))
    assert any(compare(component, graph, "SMALL", engine="reference").values())


def check_value_numbering(graph, case, **options):
    found = rules("value_numbering", EQUAL_RESULTS).run(graph.rows, threads=1, **options)
    numbers = value_solvers.ValueNumbers(graph)
    classes = grouped((number, node) for node, number in numbers.results.items())
    assert set(found["equal"]) == {(i, j) for each in classes.values() for i in each for j in each}

    # Which holder to name is a choice. Each must be right, and a safe one is not missed.
    for node, holder in found["numbering.same"]:
        assert numbers.held(node, holder) == numbers.results[node], case
    for node, name, holder in found["numbering.better"]:
        assert numbers.held(node, holder) == numbers.held(node, name), case
    writes = Counter(name for node in graph.nodes for name in graph.changes[node])
    undefined = {name for _, name in worklist_solvers.initialised(graph)["risky_read"]}
    redundant = {
        node
        for node, number in numbers.results.items()
        for name in numbers.before[node]
        if writes[name] == 1 and name not in undefined and numbers.held(node, name) == number
    }
    assert redundant <= {node for node, _ in found["numbering.same"]}, case
    return len(redundant)


def test_value_numbering_equals_hashing():
    assert sum(check_value_numbering(random_graph(seed), f"seed {seed}") for seed in SEEDS) > 100
    assert check_value_numbering(Graph(dict(Facts(parse(SMALL)).rows)), "SMALL", engine="reference")


def random_wires(random):
    wires = [f"w{index}" for index in range(14)]
    rows = {name: [] for name in ("const", "addOp", "mulOp", "merge2", "copy", "edge")}
    for out in wires[2:]:
        kind = random.choice(["const", "const", "const", "addOp", "mulOp", "merge2", "copy"])
        inputs = random.choices(wires, k={"const": 0, "copy": 1}.get(kind, 2))
        rows[kind].append((*(inputs or [random.choice([1, 2, 3, 8, 70])]), out))
        rows["edge"] += [(out, each) for each in inputs]
    return {**rows, "root": [(each,) for each in random.sample(wires, 2)]}


def test_the_pegasus_schema_equals_its_classical_solver():
    for seed in range(100):
        rows = random_wires(Random(seed))
        found = rules("pegasus").run(rows, threads=1, engine="reference" if seed < 2 else "auto")
        expected = value_solvers.pegasus(rows)
        assert {name: set(found[name]) for name in expected} == expected, f"seed {seed}"


@cache
def observed_run(seed):
    """Return the facts of a program, and each node with each value that it gave."""
    program, arguments = random_program(seed)
    facts, seen = Facts(program), []
    nodes = {extent.function.name: extent.body for extent in facts.extents}

    def observe(function, index, value):
        is_pointer = isinstance(value, Pointer)
        origin = nodes[value.function][value.line] if is_pointer else None
        seen.append((nodes[function][index], None if is_pointer else value, origin))

    with suppress(RunError):
        run(program, arguments, len, observe)
    return facts.rows, seen


def test_no_value_exceeds_its_predicted_width():
    narrow = 0
    for seed in range(100):
        rows, seen = observed_run(seed)
        widths = dict(iter(rules("widths").run(rows, threads=1)["widths.result"]))
        for node, value, _ in seen:
            if value is not None:
                assert bits_of(value) % 2**64 < 2 ** widths[node], f"node {node} of seed {seed}"
                narrow += 1 < widths[node] < 64
    assert narrow > 1000


def test_every_pointer_is_in_its_points_to_set():
    count = 0
    for seed in range(100):
        rows, seen = observed_run(seed)
        pointers = {(node, origin) for node, _, origin in seen if origin is not None}
        assert pointers <= set(rules("memory").run(rows, threads=1)["memory.target"]), seed
        count += len(pointers)
    assert count > 500
