"""`why` and `why_not`, feature by feature, and the forms in which their answers come."""

import json
import shutil
from html.parser import HTMLParser
from math import nan
from xml.etree import ElementTree

import pytest
from proof_checker import Checker
from support import CLOSURE, hornbeam_command

import hornbeam

ENGINES = pytest.mark.parametrize("engine", ["explicit", "bdd", "reference"])
EDGES = {"edge": [(1, 2), (2, 3), (3, 1), (3, 4)]}
HOSTILE = '<script>"];\\N &amp; $x$ \x1b[2J'
ECHO = ".decl a, b(s: symbol)\nb(s) :- a(s)."


def run(text, facts=None, engine="auto", **options):
    return hornbeam.compile(text, **options).run(facts, engine=engine)


def shape(step):
    """Return the text of a leaf, or else a list of the step's text and its premises."""
    return [step.text, *map(shape, step.premises)] if step.premises else step.text


def failures(refutation):
    return [each.premises[-1].text for each in refutation.premises if each.kind == "attempt"]


@ENGINES
def test_a_proof_takes_the_short_way_through_a_cycle(engine):
    proof = run(CLOSURE, EDGES, engine, name="p.dl").why("path", (2, 4))
    assert shape(proof) == ["path(2, 4)", ["path(2, 3)", "edge(2, 3)"], "edge(3, 4)"]
    assert proof.rule == ("p.dl", 6, 1, 6, 38, "path(x, z) :- path(x, y), edge(y, z).")
    assert proof.bindings == {"x": 2, "y": 3, "z": 4}


@pytest.mark.parametrize("lazy", [False, True])
def test_magic_sets_leave_no_trace(lazy):
    text = CLOSURE.replace(".output path", '.pragma "magic-transform" "*"')
    db = hornbeam.compile(f"{text}.decl far(y: number) far(y) :- path(3, y).").run(EDGES, lazy=lazy)
    assert shape(db.why("far", (4,))) == ["far(4)", ["path(3, 4)", "edge(3, 4)"]]


def test_a_lazy_database_solves_only_what_the_fact_can_depend_on():
    db = hornbeam.compile(CLOSURE).run({"edge": [(n, n + 1) for n in range(100_000)]}, lazy=True)
    proof = db.why("path", (99_990, 100_000))  # all of `path` is 5 billion tuples
    assert sum(step.kind == "given" for step in proof.steps()) == 10
    assert failures(db.why_not("path", (99_990, 5))) == ["edge(99990, 5)", "edge(99991, 5)"]
    assert "not computed" in db._repr_html_()


def test_proofs_follow_updates():
    db = run(CLOSURE, EDGES)
    assert len(db.why("path", (1, 4)).premises) == 2
    db.update(add={"edge": [(1, 4)], "path": [(7, 1)]})
    assert shape(db.why("path", (1, 4))) == ["path(1, 4)", "edge(1, 4)"]
    assert shape(db.why("path", (7, 2))) == ["path(7, 2)", "path(7, 1)", "edge(1, 2)"]
    db.update(remove={"edge": [(1, 4), (3, 4)]})
    assert failures(db.why_not("path", (1, 4))) == ["edge(1, 4)", "edge(1, 4)"]
    assert list(db.query("path(7, y)")) == [(1,), (2,), (3,)]


def test_a_program_from_the_cache_still_cites_its_rules(tmp_path, monkeypatch):
    monkeypatch.setenv("HORNBEAM_CACHE", str(tmp_path))
    text = f"{CLOSURE}edge(1, 2). edge(2, 3). // {'long ' * 5000}"
    fresh, cached = (str(run(text).why("path", (1, 3))) for _ in range(2))
    assert list(tmp_path.glob("*/*")) and "by <program>:6:1" in fresh
    assert cached == fresh


def test_wrong_questions_are_refused():
    db = run(CLOSURE, EDGES)
    with pytest.raises(hornbeam.FactError, match=r"`path\(4, 1\)` does not hold"):
        db.why("path", (4, 1))
    with pytest.raises(hornbeam.FactError, match=r"`path\(1, 4\)` holds"):
        db.why_not("path", (1, 4))
    with pytest.raises(hornbeam.FactError, match="does not fit the column `y: number`"):
        db.why("path", (1, "4"))
    with pytest.raises(KeyError, match="did you mean `path`"):
        db.why("pth", (1, 4))


def test_an_interrupted_question_leaves_the_database_whole():
    interrupts = []

    def same(x):
        if interrupts:
            raise interrupts.pop()
        return x

    text = f".functor same(x: number): number\n{CLOSURE}".replace("z).\n", "z), z = @same(z).\n")
    db = run(text, EDGES, functors={"same": same})
    interrupts.append(KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        db.why("path", (1, 4))
    assert len(db.query("path(x, y)")) == 12
    assert db.why("path", (1, 4)).bindings["y"] == 3


def test_a_functor_that_changes_its_mind_is_named_as_the_cause():
    answers = iter(range(99))
    text = ".functor next(x: number): number\n.decl a(x: number)\na(@next(0))."
    with pytest.raises(hornbeam.FactError, match="a functor may depend on more"):
        run(text, functors={"next": lambda _: next(answers)}).why("a", (0,))


def test_floats_unsigned_numbers_and_counters():
    text = """.type P = [u: unsigned]
        .decl a(f: float, u: unsigned) .decl b(f: float, p: P, n: number)
        b(f, [u + 1], autoinc()) :- a(f, u)."""
    proof = run(text, {"a": [(nan, 2**63)]}).why("b", (float("nan"), (2**63 + 1,), 0))
    assert shape(proof)[1:] == [f'a(to_float("nan"), {2**63})', f"{2**63 + 1} = {2**63} + 1u"]
    assert json.loads(proof.to_json())["steps"][0]["row"] == [{"float": "nan"}, {"record": 0}, 0]


def test_a_large_aggregate_shows_its_value_and_a_few_rows():
    text = """.decl a(x: number) .decl b(total: number, top: number)
        b(t, m) :- t = sum x : a(x), m = max x : a(x)."""
    total, top = run(text, {"a": [(n,) for n in range(2000)]}).why("b", (1999000, 1999)).premises
    assert (total.text, total.note) == ("sum x : a(x) = 1999000", "the first 8 rows")
    assert shape(top) == ["max x : a(x) = 1999", "a(1999)"]


def test_a_lattice_may_rest_on_a_value_that_it_has_lost():
    text = """.decl v(name: symbol, value: number<flat -1>)
        v("x", 1). v("y", n + 1) :- v("x", n), n > 0. v("x", 7) :- v("y", _)."""
    proof = run(text).why("v", ("x", -1))
    assert (proof.kind, [each.text for each in proof.premises]) == (
        "join",
        ['v("x", 1)', 'v("x", 7)'],
    )
    assert proof.premises[0].note == "not kept in the end"
    Checker(text, {}).check(proof.to_json(), "v", ("x", -1))


def test_a_lattice_with_a_functor_joins_two_at_a_time():
    text = """.type Bits <: number .functor both(a: Bits, b: Bits): Bits
        .lattice Bits<> { Lub -> @both(_, _) } .decl v(b: Bits<>)"""
    proof = run(text, {"v": [(1,), (2,), (4,)]}, functors={"both": int.__or__}).why("v", (7,))
    for step in (each for each in proof.steps() if each.kind == "join"):
        (a,), (b,) = (each.row for each in step.premises)
        assert (a | b,) == step.row
    assert {each.row for each in proof.steps() if each.kind == "given"} == {(1,), (2,), (4,)}


@ENGINES
def test_a_greatest_fixed_point_marks_its_cycle(engine):
    text = """.decl e(x: number, y: number) .decl safe(x: number) .fixpoint greatest safe
        safe(x) :- e(x, _), forall y : (e(x, y) -> safe(y))."""
    db = run(text, {"e": [(1, 2), (2, 1), (3, 1), (3, 4)]}, engine)
    assumed = [each.text for each in db.why("safe", (1,)).steps() if each.kind == "assumed"]
    assert assumed == ["safe(1)"]
    (attempt,) = db.why_not("safe", (3,)).premises
    assert shape(attempt.premises[-1])[1:] == ["e(3, 4)", "!safe(4)"]


@ENGINES
def test_well_founded_relations(engine):
    text = """.decl move(x: number, y: number) .decl wins, near(x: number)
        wins(x) :- move(x, y), !wins(y). near(x) :- wins(x); near(y), move(x, y)."""
    db = run(text, {"move": [(1, 2), (3, 4), (4, 3), (5, 3)]}, engine, well_founded=True)
    assert shape(db.why("near", (1,))) == ["near(1)", ["wins(1)", "move(1, 2)", "!wins(2)"]]
    open_one = db.why("near.undefined", (3,))
    assert shape(open_one) == ["near.undefined(3)", ["wins.undefined(3)", "move(3, 4)", "!wins(4)"]]
    assert open_one.premises[0].premises[1].note == "undefined"
    assert db.why_not("wins", (3,)).note == "it is undefined"


@pytest.mark.parametrize(
    ("declaration", "note"),
    [
        ("(k: number, v: number) choice-domain k", "another tuple was chosen"),
        ("(k: number, v: number) r(k, a) <= r(k, b) :- b < a.", "it is subsumed"),
        ("(k: number, v: number<min>)", "the lattice keeps only the join"),
    ],
)
def test_a_displaced_fact_names_its_rival(declaration, note):
    text = f".decl e(k: number, v: number) .decl r{declaration} r(k, v) :- e(k, v)."
    db = run(text, {"e": [(1, 2), (1, 3)]})
    refutation = db.why_not("r", (1, 3))
    assert (refutation.note, refutation.premises[0].row) == (note, (1, 2))
    assert shape(db.why("r", (1, 2))) == ["r(1, 2)", "e(1, 2)"]


def test_an_equivalence_that_its_own_rules_read():
    text = """.decl e(a: number, b: number) .decl same(a: number, b: number) eqrel
        same(a, b) :- e(a, b). same(a, b) :- same(b, a).
        same(a, b + 10) :- same(a, b), a > b + 1, a < 10."""
    facts = {"e": [(0, 1), (1, 2), (2, 3), (3, 4)]}
    db, checker = run(text, facts), Checker(text, facts)
    for row in db["same"]:
        checker.check(db.why("same", row).to_json(), "same", row)


def test_a_size_limit():
    db = run(".decl n(x: number) .limitsize n(n=3) n(0). n(x + 1) :- n(x).")
    assert db.why("n", (2,)).bindings == {"x": 1}
    assert db.why_not("n", (3,)).note == "a size limit stopped the recursion first"


def test_a_component_cites_its_own_text():
    text = ".comp C {\n  .decl a, b(x: number)\n  b(x) :- a(x).\n}\n.init c = C\nc.a(1)."
    proof = run(text).why("c.b", (1,))
    assert (shape(proof), proof.rule[1:3]) == (["c.b(1)", "c.a(1)"], (3, 3))


def test_a_rule_is_cited_in_the_file_that_it_came_from(tmp_path):
    (tmp_path / "rules.dl").write_text("\n\nb(x) :- a(x).\n")
    (tmp_path / "main.dl").write_text('.decl a, b(x: number)\n#include "rules.dl"\na(1).\n')
    rule = hornbeam.load(tmp_path / "main.dl").run().why("b", (1,)).rule
    assert (rule.file.endswith("rules.dl"), rule.line, rule.text) == (True, 3, "b(x) :- a(x).")


@pytest.mark.parametrize(
    ("dialect", "text", "rule"),
    [
        ("textbook", "a(1). c(2).\n", "b(X) :- a(X) & NOT c(X)."),
        ("tclbdd", "a(1). c(2).\n", "b(x) :- a(x), !c(x), !d(x, other)."),
        ("cs265", ".decl a(x); .decl b(x); .decl c(x);\n", ".rule b(x) :- 2 a(x), !c(x)"),
        ("bddbddb", "D 4\na(x: D)\nb(x: D)\nc(x: D)\n", "b(x) :- a(x), !c(x), !c(_)."),
    ],
)
def test_other_dialects(dialect, text, rule):
    ending = {"cs265": ";", "tclbdd": "\nd(5, 6)."}.get(dialect, "")
    proof = run(text + rule + ending, {"a": [(1,)]}, dialect=dialect).why("b", (1,))
    assert (proof.rule.text, shape(proof)[:3]) == (rule, ["b(1)", "a(1)", "!c(1)"])
    assert "?" not in str(proof) + proof.to_json()


CONTEXTS = """\
.domain C 10000000000000000
.decl start, seen, marked, odd(c: C)
.decl both(x: number)
.decl call(a: C, b: C)
start(c) :- c < 1000000000000000.
call(a, b) :- b = a + 1000000000000000.
seen(c) :- start(c).
seen(b) :- seen(a), call(a, b), b < 9000000000000001.
marked(c) :- c >= 9000000000000000.
both(1) :- seen(c), marked(c).
odd(0) :- !seen(c).
"""


def test_facts_of_relations_with_10_to_the_16_tuples():
    db = run(CONTEXTS)
    assert db["seen"].size == 9 * 10**15 + 1
    proof = db.why("both", (1,))
    assert proof.bindings == {"c": 9 * 10**15}
    seen = [each.row[0] for each in proof.steps() if each.relation == "seen"]
    assert seen == [n * 10**15 for n in range(9, -1, -1)]
    assert db.why("odd", (0,)).bindings == {"c": 9 * 10**15 + 1}
    assert failures(db.why_not("seen", (9 * 10**15 + 7,)))[1].endswith("7 < 9000000000000001")


def test_why_not_keeps_the_values_that_got_furthest():
    text = """.decl a, b(x: number, y: number) .decl c, r(x: number)
        r(x) :- a(x, y), b(y, z), !c(z), z > 100.
        r(0) :- c(0).
        r(x) :- x = count : c(_)."""
    db = run(text, {"a": [(7, 1), (7, 2), (7, 3)], "b": [(2, 20), (3, 30)], "c": [(20,)]})
    far, counting = db.why_not("r", (7,)).premises
    assert far.bindings == {"x": 7, "y": 3, "z": 30}
    assert shape(far)[1:] == ["a(7, 3)", "b(3, 30)", "!c(30)", "30 > 100"]
    assert [each.kind for each in far.premises] == ["holds", "holds", "holds", "fails"]
    assert counting.premises[-1].note == "it is 1"


def test_a_deep_proof_of_deep_records_neither_overflows_nor_explodes():
    depth = 10_000  # more than the deepest stack that Hornbeam allows
    text = f""".type List = [head: number, tail: List] .decl list(n: number, l: List) .decl done()
        list(0, nil). list(n + 1, [n, l]) :- list(n, l), n < {depth}. done() :- list({depth}, _)."""
    proof = run(text).why("done", ())
    assert sum(step.relation == "list" for step in proof.steps()) == depth + 1
    assert len(str(proof)) < 500 * depth
    assert len(json.loads(proof.to_json())["records"]) == depth
    assert "shows the rest" in proof._repr_html_()


def test_shared_steps_are_shown_once():
    text = ".decl a, b(n: number) a(0). b(0). a(n + 1), b(n + 1) :- a(n), b(n), n < 200."
    proof = run(text).why("a", (200,))  # as a tree it has 2^200 leaves
    lines = str(proof).splitlines()
    assert sum(" by " in line for line in lines) == 399
    assert len(lines) < 2000 and max(map(len, lines)) < 100


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.open, self.tags, self.text = [], set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.open.append(tag)
        self.tags.add(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data


def test_symbols_stay_text():
    proof = run(ECHO, {"a": [(HOSTILE,)]}).why("b", (HOSTILE,))
    shown = r'b("<script>\"];\\N &amp; $x$ \x1b[2J")'
    page = Page(proof._repr_html_())
    assert (page.open, page.tags) == ([], {"div", "details", "summary", "span"})
    assert page.text.startswith(shown) and str(proof).startswith(shown)
    assert json.loads(proof.to_json())["steps"][1]["row"] == [HOSTILE]


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_symbols_stay_text_in_a_picture(tmp_path):
    proof = run(ECHO, {"a": [(HOSTILE,)]}).why("b", (HOSTILE,))
    proof.draw(tmp_path / "proof.svg")
    texts = [each.text for each in ElementTree.parse(tmp_path / "proof.svg").iterfind(".//{*}text")]
    assert texts[:2] == str(proof).splitlines()[0].split("  ")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "p.dl").write_text(CLOSURE)
    (tmp_path / "facts").mkdir()
    (tmp_path / "facts" / "edge.facts").write_text("1\t2\n2\t-3\n")
    return tmp_path


def why(folder, *arguments):
    return hornbeam_command("why", "p.dl", "-F", "facts", *arguments, cwd=folder)


def test_the_command_answers_in_each_form(folder):
    done = why(folder, "path(1, -3).", "--json", "--engine", "bdd", "-o", "proof.dot")
    Checker(CLOSURE, {"edge": [(1, 2), (2, -3)]}).check(done.stdout, "path", (1, -3))
    assert "edge(2, -3)" in (folder / "proof.dot").read_text()
    missing = why(folder, "path(2, 1)")
    assert (missing.returncode, missing.stdout.split("\n")[0]) == (0, "path(2, 1)  does not hold")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--not", "path(1, 2)"], "`path(1, 2)` holds"),
        (["pth(1, 2)"], "did you mean `path`?"),
        (["path(1, x)"], "<fact>:1:9: error: expected a value of the type `number`"),
        (["path(1"], "<fact>:1:7: error: expected `,` or `)`"),
        (["path(1, 2)", "-o", "proof.txt"], "a picture's name must end in"),
    ],
)
def test_the_command_refuses_wrong_questions(folder, arguments, message):
    done = why(folder, *arguments)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr
