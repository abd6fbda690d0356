"""The examples. Each is a `.dl` file with perhaps a `.facts` file, or a `.bril` file."""

from pathlib import Path
from typing import NamedTuple

from hornbeam.playground.work import Work


class Example(NamedTuple):
    file: str
    topic: str
    title: str
    summary: str
    arguments: str = ""
    passes: str = "default"
    analysis: str = "live"

    def work(self) -> Work:
        path = Path(__file__).with_name(self.file)
        text = path.read_text(encoding="utf-8")
        if path.suffix == ".bril":
            settings = {name: getattr(self, name) for name in ("arguments", "passes", "analysis")}
            return Work("bril", bril=text, **settings)
        facts = path.with_suffix(".facts")
        return Work(rules=text, facts=facts.read_text(encoding="utf-8") if facts.exists() else "")


_BASICS, _POINTERS, _BDDS = "Learn Datalog", "Pointer analysis", "BDDs and Tcl"
_PEGASUS, _BRIL = "Pegasus graphs", "Bril"
EXAMPLES = (
    Example("routes.dl", _BASICS, "Recursion", "Watch routes grow, round by round"),
    Example("strata.dl", _BASICS, "Negation and strata", "Find the functions that nothing uses"),
    Example("reaching.dl", _BASICS, "Reaching definitions", "In the textbook's dialect"),
    Example("million.dl", _BASICS, "A million rows", "Page and filter a large closure"),
    Example("points_to.dl", _POINTERS, "Points-to", "Copies, loads and stores in four rules"),
    Example("contexts.dl", _POINTERS, "Context sensitivity", "Tell two calls of a method apart"),
    Example("call_paths.dl", _POINTERS, "Calling contexts", "10¹⁶ rows, which only a BDD can hold"),
    Example("successor.dl", _BDDS, "Variable order", "One relation in 44 nodes, or in 17"),
    Example("tcl_types.dl", _BDDS, "Types of Tcl variables", "In tclbdd's dialect"),
    Example("wires.dl", _PEGASUS, "Dead wires and bit widths", "A lattice keeps the widest"),
    Example("redundancy.dl", _PEGASUS, "Partial redundancy", "Every path, said with forall"),
    Example("liveness.dl", _BRIL, "Liveness as rules", "In CS265's dialect"),
    Example("dead_code.bril", _BRIL, "Dead code", "Two passes", "7", "constants dce", "dead"),
    Example("loop.bril", _BRIL, "Optimise a loop", "The whole pipeline", "200"),
)


def first_work() -> Work:
    """What a newcomer sees."""
    by_file = {example.file: example for example in EXAMPLES}
    return by_file["loop.bril"].work().with_page_of(by_file["points_to.dl"].work())


def has_text(text: str) -> bool:
    """Say whether an editor's text could be had again from an example."""
    return any(text in (work.rules, work.facts, work.bril) for work in map(Example.work, EXAMPLES))
