"""A Bril program before and after its passes, and its flow graph with an analysis on it."""

from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from hashlib import blake2b
from itertools import zip_longest

from hornbeam.frontends.bril import interpreter, ir
from hornbeam.frontends.bril.check import check_structure
from hornbeam.frontends.bril.facts import Facts
from hornbeam.frontends.bril.formats import parse
from hornbeam.frontends.bril.formats.text_writer import header_text, line_text
from hornbeam.frontends.bril.optimise import DEFAULT, optimise
from hornbeam.frontends.bril.reports.annotations import annotate, summaries
from hornbeam.frontends.bril.reports.flow_graph import block_edges, block_nodes, code_of
from hornbeam.frontends.bril.solve import solve
from hornbeam.playground.messages import Change, Comparison, Flow, Jump, Line, Version
from hornbeam.playground.worker.places import clipped

_LONGEST_OUTPUT = 20_000
_LONGEST_NOTE = 400


def read(text: str) -> ir.Program:
    program = parse(text, "bril")
    if program.extensions.get("imports"):
        before = text[: max(0, text.find("from"))].split("\n")
        position = ir.Position(len(before), len(before[-1]) + 1)
        raise ir.BrilError("bril", position, "a program in the playground cannot import files")
    check_structure(program)
    return program


@lru_cache(maxsize=2)
def _optimised(text: str, passes: tuple[str, ...]) -> ir.Program:
    names = [each for name in passes for each in (DEFAULT if name == "default" else [name])]
    return optimise(read(text), names) if names else read(text)


def compare(text: str, passes: Sequence[str], arguments: str) -> Comparison:
    programs = read(text), _optimised(text, tuple(passes))
    (before, printed), (after, printed_now) = (_run(each, arguments.split()) for each in programs)
    changes = list(_changes(before.lines, after.lines))
    return Comparison(before, after, changes, printed == printed_now)


def _run(program: ir.Program, arguments: Sequence[str]) -> tuple[Version, bytes]:
    """Also return a digest of all that it printed."""
    output, digest, executed, error = "", blake2b(), None, ""

    def write(text: str) -> None:
        nonlocal output
        digest.update(text.encode(errors="surrogatepass"))
        if len(output) <= _LONGEST_OUTPUT:
            output += text

    try:
        executed = interpreter.run(program, arguments, write)
    except interpreter.RunError as failure:
        error = str(failure).removeprefix("error: ")
    output = output[:_LONGEST_OUTPUT] + "…" * (len(output) > _LONGEST_OUTPUT)
    version = Version(
        list(map(clipped, _listing(program))),
        sum(len(function.instructions) for function in program.functions),
        executed,
        "\n".join(clipped(line, len(line)) for line in output.splitlines()),
        clipped(error),
    )
    return version, digest.digest()


def _listing(program: ir.Program) -> Iterator[str]:
    """Unlike the text form, this takes every name that JSON can hold."""
    for function in program.functions:
        yield f"{header_text(function)} {{"
        for line in function.body:
            yield "  " * isinstance(line, ir.Instruction) + line_text(line)
        yield "}"


def _changes(before: Sequence[str], after: Sequence[str]) -> Iterator[Change]:
    for verb, start, end, new_start, new_end in SequenceMatcher(None, before, after).get_opcodes():
        for pair in zip_longest(range(start, end), range(new_start, new_end)):
            yield Change(*pair, verb == "equal")


def flow(text: str, passes: Sequence[str], analysis: str, function: str) -> Flow:
    facts = Facts(_optimised(text, tuple(passes)))
    if not (extents := {clipped(each.function.name): each for each in facts.extents}):
        return Flow([], "", [], [])
    name = next(each for each in (function, "main", *extents) if each in extents)
    extent = extents[name]
    notes = annotate(facts, db := solve(facts), analysis)

    def line(node: int) -> Line:
        remarks = [clipped(each, _LONGEST_NOTE) for each in summaries(notes.get(node, {}))]
        return Line(clipped(code_of(facts, extent, node), _LONGEST_NOTE), remarks)

    blocks = block_nodes(facts, db)[extent.entry]
    index = {nodes[0]: place for place, nodes in enumerate(blocks)}
    jumps = [Jump(index[a], index[b], label or "") for a, b, label in block_edges(db) if a in index]
    return Flow(list(extents), name, [[*map(line, each)] for each in blocks], jumps)
