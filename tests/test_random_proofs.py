"""Proofs of random programs, judged by a checker that shares no code with the prover."""

import json
import re
from dataclasses import replace
from random import Random

import pytest
import random_features
import random_programs
from hypothesis import given, settings
from hypothesis import strategies as st
from proof_checker import Checker, Rejected
from support import CLOSURE

import hornbeam
from hornbeam.explain.proofs import evidence, search


class NegatingAnything(random_programs.Generator):
    def condition(self, head, bound):
        return super().condition(replace(head, level=head.level + 1), bound)

    def case(self):
        case = super().case()
        return replace(case, text=f'.pragma "well-founded"\n{case.text}')


def choosing(case):
    return replace(case, text=re.sub(r"\.decl r\d\(c0.*", r"\g<0> choice-domain c0", case.text))


CASES = st.one_of(
    random_programs.cases(shrinkable=False),
    random_features.cases(),
    random_programs.cases(shrinkable=False).map(choosing),
    st.randoms(use_true_random=True).map(lambda random: NegatingAnything(random).case()),
)


def take_the_paths_for_large_data(patch):
    patch.setattr(evidence, "is_huge_diagram", lambda name, tables: name in tables.symbolic)
    patch.setattr(evidence, "_TUPLES_PER_SLICE", 0)
    patch.setattr(search, "_MOST_FOLDED", 1)
    patch.setattr(search, "_MOST_COMPARED", 2)
    patch.setattr(search, "FEW", 2)
    patch.setattr(search, "_FEW_ENOUGH", 1)


def check_case(case, engine, as_if_large):
    checker, random = Checker(case.text, case.facts), Random(0)
    db = hornbeam.compile(case.text).run(case.facts, engine=engine, lazy=as_if_large)
    with pytest.MonkeyPatch.context() as patch:
        if as_if_large:
            take_the_paths_for_large_data(patch)
        for name, relation in checker.model.items():
            rows = sorted(relation, key=repr)
            for row in random.sample(rows, min(len(rows), 4)):
                if name.endswith(".undefined"):
                    check_undefined(db, db.why(name, row))
                else:
                    checker.check(db.why(name, row).to_json(), name, row)
                near = tuple(random.choice(rows)[column] for column in range(len(row)))
                if near not in relation:
                    check_refutation(db, db.why_not(name, near))
    assert {name: set(rows) for name, rows in db.items()} == checker.model


def check_undefined(db, proof):
    """What is undefined has no proof. It rests, in the end, on a negation that is undefined."""
    assert any(step.note == "undefined" for step in proof.steps())
    assert all(step.row in db[step.relation] for step in proof.steps() if step.row is not None)


def check_refutation(db, refutation):
    for attempt in (each for each in refutation.premises if each.kind == "attempt"):
        kinds = [each.kind for each in attempt.premises]
        # A rule can apply to a missing fact only where something better has displaced that.
        assert kinds[-1:] == ["fails"] or refutation.premises[0].kind == "holds"
        assert "fails" not in kinds[:-1]
    for step in refutation.steps():
        assert "@" not in step.text and "'" not in step.text
        if step.row is not None:
            assert (step.row in db[step.relation]) == (step.kind == "holds")


@settings(max_examples=settings().max_examples * 2 // 3)
@given(CASES, st.sampled_from(["explicit", "bdd"]), st.booleans())
def test_every_proof_is_valid(case, engine, as_if_large):
    check_case(case, engine, as_if_large)


GUARDED = f"""{CLOSURE}.decl shut(x: number)
.decl way(x: number, y: number, n: number)
way(x, y, n) :- path(x, y), !shut(y), n = count : edge(x, _).
"""
FACTS = {"edge": [(1, 2), (2, 3), (3, 1)], "shut": [(2,)]}
DAMAGE = {
    "proves something else": lambda p: p["steps"][0].update(row=[1, 1, 1]),
    "was not given": lambda p: p["steps"][1].update(kind="given"),
    "round in a circle": lambda p: p["steps"][1]["premises"].append(1),
    "may assume itself": lambda p: p["steps"][1].update(kind="assumed"),
    "no such rule": lambda p: p["rules"][0].update(line=1),
    "does not apply": lambda p: p["steps"][0]["premises"].pop(0),
    "rule does not apply": lambda p: p["steps"][1].update(rule=0),
    "the rule does not apply": lambda p: p["steps"][0]["bindings"].update(y=2),
    "no equivalence": lambda p: p["steps"][1].update(kind="equivalence"),
    "no lattice": lambda p: p["steps"][1].update(kind="join"),
}


@pytest.fixture(scope="module")
def sound():
    document = hornbeam.compile(GUARDED).run(FACTS).why("way", (1, 3, 1)).to_json()
    Checker(GUARDED, FACTS).check(document, "way", (1, 3, 1))
    return document


@pytest.mark.parametrize("complaint", DAMAGE)
def test_the_checker_rejects_a_damaged_proof(sound, complaint):
    DAMAGE[complaint](proof := json.loads(sound))
    with pytest.raises(Rejected, match=complaint):
        Checker(GUARDED, FACTS).check(json.dumps(proof), "way", (1, 3, 1))


@pytest.mark.parametrize("more", [{"shut": [(3,)]}, {"edge": [*FACTS["edge"], (1, 9)]}])
def test_the_checker_rejects_a_stale_negation_or_count(sound, more):
    with pytest.raises(Rejected, match="does not apply"):
        Checker(GUARDED, FACTS | more).check(sound, "way", (1, 3, 1))
