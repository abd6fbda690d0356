"""Random Bril programs behave the same after every pass."""

import os
import random
from collections import Counter

import pytest
from random_bril import random_program
from support import ROOT

from hornbeam.frontends.bril.check import check_structure
from hornbeam.frontends.bril.formats import parse, read_program, to_json, to_text
from hornbeam.frontends.bril.interpreter import RunError, run
from hornbeam.frontends.bril.optimise import DEFAULT, PASSES, optimise
from hornbeam.frontends.bril.reports.reasons import reasons

SEEDS = range(2000 if os.environ.get("HYPOTHESIS_PROFILE") == "thorough" else 24)


def behaviour(program, arguments):
    """What it prints, and whether it fails. Of two failures, the optimiser may pick either."""
    printed = []
    try:
        run(program, arguments, printed.append, most_steps=10_000_000)
    except RunError as error:
        return "".join(printed), "undefined" if "undefined" in str(error) else "failed"
    return "".join(printed), "ended"


def size(program):
    return sum(len(function.instructions) for function in program.functions)


def check_each_step(seed, passes):
    program, arguments = random_program(seed)
    expected = behaviour(program, arguments)

    def check(name, draft):
        changed = draft.finish()
        check_structure(changed)
        assert behaviour(changed, arguments) == expected, f"{name}\n{to_text(draft.facts.program)}"

    result = optimise(program, passes, check)
    assert behaviour(parse(to_json(result)), arguments) == expected
    assert "ssa" in passes or size(result) <= 2 * size(program)
    return result


@pytest.mark.parametrize("name", PASSES)
def test_a_pass_alone(name):
    for seed in SEEDS:
        check_each_step(seed, [name])


def test_the_default_pipeline():
    for seed in SEEDS:
        check_each_step(seed, DEFAULT)


def test_passes_in_any_order():
    for seed in SEEDS:
        check_each_step(10_000 + seed, random.Random(seed).choices(list(PASSES), k=16))


def test_ssa_writes_each_variable_once_and_leaves_no_trace():
    for seed in SEEDS:
        for function in (in_ssa := check_each_step(seed, ["ssa"])).functions:
            written = [line.dest for line in function.instructions if line.dest]
            assert max(Counter(written + [name for name, _ in function.parameters]).values()) == 1
        back = optimise(in_ssa, ["unssa"])
        assert not {line.op for f in back.functions for line in f.instructions} & {"set", "get"}
        assert size(back) <= size(random_program(seed)[0])


def test_every_change_has_a_reason():
    seen = set()

    def check(name, draft):
        seen.add(name)
        lines = [*reasons(name, draft), ""]
        claims = [at for at, line in enumerate(lines) if line.startswith(name)]
        assert len(claims) == len(draft.changes)
        assert all(lines[at + 1].startswith("    ") for at in claims), "\n".join(lines)

    for seed in SEEDS[:4]:
        optimise(
            random_program(seed)[0], ["copies", "reverse-copies", "pre", "ssa", *DEFAULT], check
        )
    for name in PASSES:
        optimise(read_program(f"{ROOT}/tests/golden/bril/{name}.bril"), [name], check)
    assert seen == set(PASSES)
