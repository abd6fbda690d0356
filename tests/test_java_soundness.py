"""Runs Java programs under a debugger, and looks for all that it sees in the analyses' answers."""

import re
from collections import defaultdict
from functools import cache
from itertools import pairwise

import pytest
from java_support import SOURCES, analysed, build, facts_of, javac, release, tool

import hornbeam
from hornbeam.frontends.java import rules
from hornbeam.frontends.java.answers import Answers
from hornbeam.frontends.java.selectors import definitions

# The frames through which the JVM runs a concatenation, or a record's `toString`.
LINKAGE = re.compile(r"java\.lang\.invoke\.|java\.lang\.String\$\$")


@cache
def observe(observer, classes, main):
    output = tool("java", "-XX:TieredStopAtLevel=1", "-cp", observer, "Observer", classes, main)
    return [plain(line).split("\t") for line in output.splitlines()]


def plain(text):
    """The JVM numbers lambdas in its own way, and does not name the result of a bridge method."""
    return re.sub(r"(?<=\$\$Lambda)(\$\d+)?(/0x[0-9a-f]+)?|(?<=\)):[\w.$\[\]]+", "", text)


def names_of(objects):
    """Return each way in which the observer may describe these objects."""
    names = set()
    for each in objects:
        line = -1 if "$$Lambda" in (each["method"] or "") else each["line"]
        names |= {plain(f"{each['type']}@{each['method']}@{line}"), plain(f"{each['type']}@@")}
    return names


def calls_in(stack, main):
    """Yield the caller, its line if it is the program's own, and the callee."""
    frames = [frame.rpartition("@")[::2] for frame in reversed(stack)]
    own = [number for number, (method, _) in enumerate(frames) if method.startswith(main)]
    linkage = set()
    for outer, inner in pairwise(own):
        if inner > outer + 1 and LINKAGE.match(frames[outer + 1][0]):
            linkage.update(range(outer + 1, inner))
    frames = [frame for number, frame in enumerate(frames) if number not in linkage]
    for (caller, line), (callee, _) in pairwise(frames):
        if "<clinit>" in callee:
            continue
        yield caller, int(line) if caller.startswith(main) and line != "-1" else None, callee


def unexplained(observations, facts, answers, main):
    known = defaultdict(set)
    for row in answers.points_to(definitions(facts)):
        known["variable", plain(row["method"]), row["variable"]] |= names_of(row["objects"])
    for row in answers.fields():
        for name in names_of([row["object"]]):
            known["field", name, row["field"]] |= names_of(row["objects"])
    calls = {
        (plain(row["method"]), line, plain(row["callee"]))
        for row in answers.calls(callers=facts.methods)
        for line in (row["line"], None)
    }
    dead = {row["method"] for row in answers.unreachable()}

    missed = set()
    for kind, *parts in observations:
        if kind == "stack":
            # The library calls `values` on an enum by reflection, for which there is no edge.
            is_reflective = any("Class.getEnumConstantsShared" in frame for frame in parts)
            frames = parts[:1] if is_reflective else parts
            missed |= {("call", *call) for call in calls_in(frames, main) if call not in calls}
            missed |= {("runs", parts[0])} if parts[0].rpartition("@")[0] in dead else set()
        else:
            found = known[kind, *parts[:2]]
            if parts[2] not in found and not (parts[2].endswith("[]@@") and "?[]@@" in found):
                missed.add((kind, *parts))
    return sorted(missed, key=str)


@pytest.mark.parametrize("contexts", [False, True], ids=["insensitive", "contexts"])
@pytest.mark.parametrize("main", ["Language", "Library"])
def test_every_observation_is_in_the_result(main, contexts):
    observations = observe(build("Observer"), build(main), main)
    facts, *answers = analysed(build(main), main)
    assert sum(kind == "variable" and "@@" not in rest[-1] for kind, *rest in observations) > 30
    assert unexplained(observations, facts, answers[contexts], main) == []


def test_only_what_never_ran_is_unreachable():
    observations = observe(build("Observer"), build("Language"), "Language")
    ran = {parts[0].rpartition("@")[0] for kind, *parts in observations if kind == "stack"}
    facts, answers, _ = analysed(build("Language"), "Language")
    own = (m for m in facts.methods.values() if m.owner.is_application and m.first_line())
    idle = {method.label for method in own if plain(method.label) not in ran}
    assert "Language.neverCalled()" in idle
    assert {row["method"] for row in answers.unreachable()} == idle


@pytest.mark.parametrize(
    "rule",
    [
        "reachable(i) :- reachable(m), program.initialises",
        "assign(c, v) :- calls(s, m), program.catcher",
        "points_to(v, o) :- program.except",
        "static_points_to(f, o) :-",
        "store(b, f, v) :-",
        "assign(v, w) :- program.move",
    ],
)
def test_the_check_notices_a_missing_rule(tmp_path, rule):
    facts = analysed(build("Language"), "Language")[0]
    rules.export(facts, tmp_path)
    text, removed = re.subn(rf"(?m)^ *{re.escape(rule)}.*", "", (tmp_path / "java.dl").read_text())
    assert removed == 1
    answers = Answers(facts, hornbeam.compile(text).run(fact_dir=tmp_path), False, False)
    observations = observe(build("Observer"), build("Language"), "Language")
    assert unexplained(observations, facts, answers, "Language")


def test_the_features_of_java_21(tmp_path):
    if release() < 21:
        pytest.skip("needs a JDK of Java 21 or later")
    facts = facts_of(javac(tmp_path, "-g", SOURCES / "21/Modern.java"), "Modern")
    answers = Answers(facts, rules.analyse(facts, contexts=False), False, False)
    assert (
        unexplained(observe(build("Observer"), tmp_path, "Modern"), facts, answers, "Modern") == []
    )
