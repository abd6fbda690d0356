"""Every value that a real tclsh computes has its inferred type, and the passes keep behaviour."""

import os
import re
from itertools import product

import pytest
from tcl.back_end import as_tcl, word
from tcl.random_scripts import CONSTANTS, random_inputs, random_script
from tcl.running import FOLDER, by_name, calls, needs_tclsh, run, stages_of, with_traces

from hornbeam.frontends.tcl import literals
from hornbeam.frontends.tcl.stages import Stages

pytestmark = needs_tclsh
SEEDS = range(40 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 2)
INPUTS = [*product(CONSTANTS, ["1"]), *product(["-9223372036854775808", "x"], ["-1", "x", "0.5"])]


def observe(text, stages, inputs, may_crash=False):
    """Run the script as written and as it is at each stage. Return the values that were checked."""
    assert not stages.skipped
    trials = calls(stages.types, inputs)
    expected = run(text, trials, may_crash=may_crash)
    # Only the procedures that are called from outside are swapped, as others may be renamed.
    is_trial = [each.parameters == ("a", "b") for each in stages.code]
    traced = run(
        text, *(with_traces(f) for f, x in zip(stages.types, is_trial, strict=True) if x), trials
    )
    numbers = [
        n
        for n, each in enumerate(stages.code)
        if is_trial[n] and "direct" not in each.definition.name
    ]
    forms = [stages.types[number] for number in numbers]
    watched = run(text, *(as_tcl(form.procedure, form) for form in forms), trials)
    for seen in (expected, traced, watched):
        assert seen["misfits"] == []
    assert watched["outcome"] == expected["outcome"]
    for stage in (stages.code, stages.dead):
        rebuilt = run(text, *(as_tcl(stage[number]) for number in numbers), trials)
        assert rebuilt["outcome"] == expected["outcome"]
    return traced["fits"] + watched["fits"]


@pytest.mark.parametrize("name", ["pitfalls.tcl", "traces.tcl"])
def test_pitfalls(name):
    text, stages = (FOLDER / name).read_text(), Stages(str(FOLDER / name))
    results = {
        name.rpartition("::")[2]: form.result for name, form in by_name(stages.types).items()
    }
    stated = {name: type for type, name in re.findall(r"# (\S+)\n *proc (\w+)", text)}
    assert {name: results[name] for name in stated} == stated
    checked = {place for place, _, _ in observe(text, stages, INPUTS)}
    for form in stages.types:
        if form.procedure.parameters == ("a", "b") and form.result != "none":
            assert f"result of {form.procedure.definition.name}" in checked


@pytest.mark.parametrize("seed", SEEDS)
def test_random_procedures(seed, tmp_path):
    text = random_script(seed, 40)
    checked = observe(text, stages_of(text, tmp_path), random_inputs(seed, 10), may_crash=seed > 1)
    types = {"int&boolean", "int", "entier", "double", "numeric", "boolean", "string"}
    assert {type for _, type, _ in checked} == types
    assert any(type == "entier" and literals.type_of(text) == "entier" for _, type, text in checked)


def test_a_wrong_type_is_noticed(tmp_path):
    text = "proc next {a b} {set n [expr {wide($a) + 1}]}"
    [form] = stages_of(text, tmp_path).types
    form.variables["n"] = form.result = "int"
    form.types.update(dict.fromkeys(form.types, "int"))
    trials = calls([form], [("9223372036854775807", "")])
    assert len(run(with_traces(form), trials)["misfits"]) == 2
    assert ("::next n.1", "int", str(2**63)) in run(as_tcl(form.procedure, form), trials)["misfits"]


def test_constants_get_the_narrowest_type_that_tcl_allows():
    signs, ends = ["", "-", "+", " ", "- "], ["", " ", "\n", "x", "\0"]
    numbers = "0o17 0O8 0X1f 0x 0b2 0d1 1_0 1. . .e1 1e 1E+2 08.5 09e1 0x8000000000000000 \u0661"
    names = "infinity infi o on of tr fals TRUE yess n"
    cores = [*CONSTANTS, *numbers.split(), *names.split(), "1" * 5000, "0" * 99]
    texts = sorted({"".join(parts) for parts in product(signs, cores, ends)})
    order = ["int&boolean", "int", "entier", "double", "boolean", "string"]
    said = run(
        f"foreach text [list {' '.join(map(word, texts))}] {{",
        f"  foreach type {{{' '.join(order)}}} {{",
        "    if {[harness::has_type $text $type]} {harness::say type $text $type; break}}}",
    )
    # No operation accepts NaN as a number, so it is left a string.
    expected = {text: "string" if "NaN" in text else type for text, type in said["type"]}
    assert {text: literals.type_of(text) for text in texts} == expected
