"""What `hornbeam java` answers, and in what form."""

import json
import shutil
import xml.etree.ElementTree as xml

import pytest
from java_support import analysed, build, facts_of, javac, line_of
from support import ROOT, hornbeam_command

import hornbeam
from hornbeam.frontends.java import rules
from hornbeam.frontends.java.answers import Answers
from hornbeam.frontends.java.selectors import find_definitions, find_methods, parse_variable

MAIN = "Lecture.main(java.lang.String[])"
X, Y, Z = (line_of("Lecture", f"C {name} = new") for name in "xyz")


@pytest.fixture
def ask():
    def ask(command, *options, program="Lecture"):
        done = hornbeam_command("java", command, build(program), "--main", program, *options)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout) if "--json" in options else done.stdout

    return ask


def lines(objects):
    return [each["line"] for each in objects]


def held(facts, answers, variable):
    rows = answers.points_to(find_definitions(facts, parse_variable(variable)))
    return [each for row in rows for each in row["objects"]]


def types(objects):
    return sorted({each["type"].rpartition("$")[2] for each in objects})


def heap(answers):
    return {
        (row["object"]["line"], line) for row in answers.fields() for line in lines(row["objects"])
    }


def test_the_lecture_program_without_contexts():
    facts, answers, _ = analysed(build("Lecture"), "Lecture")
    expected = {
        "main:x": [X],
        "m:a": [X],
        "m:b": [Y],
        "n:c": [X, Z],
        "n:d": [X, Y],
        "main:q": [X, Y],
    }
    assert {name: lines(held(facts, answers, name)) for name in expected} == expected
    assert heap(answers) == {(X, X), (X, Y), (Z, X), (Z, Y)}


def test_the_lecture_program_with_contexts():
    facts, _, answers = analysed(build("Lecture"), "Lecture")
    assert lines(held(facts, answers, "main:q")) == [X]
    assert lines(held(facts, answers, "n:c")) == [X, Z]
    assert heap(answers) == {(X, Y), (Z, X)}


def test_contexts_are_solved_with_bdds(tmp_path):
    rules.export(facts_of(build("Lecture"), "Lecture"), tmp_path)
    (tmp_path / "mine.dl").write_text(f'.include "{rules.CONTEXTS}"\n.printsize cloned.points_to')
    plan = hornbeam_command("plan", "mine.dl", "-F", ".", "--stage", "engines", cwd=tmp_path)
    (line,) = (line for line in plan.stdout.splitlines() if "clones.points_to," in line)
    assert ": bdd" in line


def test_points_to_as_text_and_as_json(ask):
    line = line_of("Lecture", "C q")
    assert ask("points-to", "--variable", "Lecture.main:q") == (
        f"{MAIN}:{line}: q\n    new Lecture$C at {MAIN}:{X}\n    new Lecture$C at {MAIN}:{Y}\n"
    )
    (row,) = ask("points-to", "--variable", f"main:q:{line}", "--contexts", "--json")["variables"]
    place = {"class": "Lecture", "method": MAIN}
    made = {"name": f"new Lecture$C at {MAIN}:{X}", "type": "Lecture$C", **place, "line": X}
    assert row == {**place, "line": line, "variable": "q", "objects": [made]}


def test_aliases_within_a_method_need_one_context(ask):
    pair = ["--variable", "n:c", "--variable", "n:d"]
    assert ask("alias", *pair) == f"may alias, through\n    new Lecture$C at {MAIN}:{X}\n"
    assert ask("alias", *pair, "--contexts") == "cannot alias\n"
    for other in ("main:q", "n:d"):
        assert ask("alias", "--variable", "main:x", "--variable", other, "--contexts", "--json")[
            "may_alias"
        ]


def test_callers_and_unreachable_methods(ask):
    callee = "Lecture.n(Lecture$C,Lecture$C)"
    assert ask("callers", "--method", "Lecture.n").splitlines() == [
        f"Lecture.m(Lecture$C,Lecture$C):{line_of('Lecture', 'n(a, b)')} -> {callee}",
        f"{MAIN}:{line_of('Lecture', 'n(z, x)')} -> {callee}",
    ]
    assert ask("unreachable") == f"Lecture.<init>():{line_of('Lecture', 'public class')}\n"


def test_each_assignment_is_a_variable_of_its_own():
    facts, answers, _ = analysed(build("Language"), "Language")
    for text, type in (("Object state = new", "Dot"), ("state = new Box", "Box")):
        assert types(held(facts, answers, f"relay:state:{line_of('Language', text)}")) == [type]
    assert types(held(facts, answers, "flow:reusing")) == ["Door"]
    assert types(held(facts, answers, "flow:inner")) == ["Box", "Dot"]


def test_types_filter_receivers_handlers_and_arrays():
    facts, answers, _ = analysed(build("Language"), "Language")
    assert types(held(facts, answers, "Crate.part:this")) == ["Crate"]
    assert types(held(facts, answers, "exceptions:trouble")) == ["Trouble"]
    assert types(held(facts, answers, "exceptions:other")) == ["Problem"]
    facts, answers, _ = analysed(build("Library"), "Library")
    assert types(held(facts, answers, "Library.collections:fromArray")) == ["Item"]


def test_contexts_prove_casts_safe(ask):
    def failing(*options):
        rows = ask("casts", "--json", *options, program="Language")["casts"]
        return {(row["line"], *row["failing_types"]) for row in rows if row["may_fail"]}

    real = (line_of("Language", "Box wrong"), "Language$Dot")
    assert real in (before := failing()) and real in (after := failing("--contexts"))
    assert before - after == {
        (line_of("Language", "(Dot) same"), "Language$Box"),
        (line_of("Language", "(Box) same"), "Language$Dot"),
        (line_of("Language", "(Door) ask"), "Language$Dot"),
        (line_of("Language", "(Dot) ask"), "Language$Door"),
    }
    assert ask("casts", "--contexts", program="Language").endswith(
        ", 4 of them only with contexts\n"
    )


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Language.Box.part", 1),
        ("Language$Box.part()", 1),
        ("Crate.part", 2),  # one is a bridge
        ("Door", 2),
        ("flow(int, long, Object, double)", 1),
        ("main(String...)", 1),
        ("Object.hashCode", 1),
    ],
)
def test_ways_to_name_a_method(text, count):
    assert len(find_methods(analysed(build("Language"), "Language")[0], text)) == count


def test_classes_without_debugging_tables(tmp_path):
    facts = facts_of(javac(tmp_path, "-g:none", ROOT / "tests/java/Lecture.java"), "Lecture")
    answers = Answers(facts, rules.analyse(facts, contexts=False), False, False)
    made = f"new Lecture$C at {MAIN}"
    assert [each["name"] for each in held(facts, answers, "main:local4")] == [made, f"{made} #2"]
    with pytest.raises(hornbeam.HornbeamError, match=r"it has local0, .*`javac -g`"):
        held(facts, answers, "main:q")


@pytest.mark.skipif(not shutil.which("dot"), reason="needs Graphviz")
def test_the_drawn_call_graph(ask, tmp_path):
    ask("calls", "--graph", tmp_path / "calls.svg")
    picture = xml.parse(tmp_path / "calls.svg")
    texts = {each.text for each in picture.iterfind(".//{*}text")}
    assert {"Lecture$C", "<init>()", "n(Lecture$C,Lecture$C)", f"{X}, {Y}, {Z}"} <= texts
    assert len(picture.findall(".//{*}g[@class='edge']")) == 6


def test_own_rules_by_flag_and_on_exported_facts(ask, tmp_path):
    own = """
        .decl held(name: symbol)
        held(n) :- program.local(v, _, "q", _), cloned.points_to(v, o), program.object_name(o, n).
        .output held
    """
    (tmp_path / "own.dl").write_text(f'.include "{rules.CONTEXTS}"\n{own}')
    ask("run", "--rules", tmp_path / "own.dl", "-D", tmp_path / "direct")
    ask("facts", "-D", tmp_path / "facts")
    hornbeam_command("run", "own.dl", "-F", "facts", "-D", "exported", cwd=tmp_path)
    for folder in ("direct", "exported"):
        assert (tmp_path / folder / "held.csv").read_text() == f"new Lecture$C at {MAIN}:{X}\n"


def test_the_taint_check():
    source, check = ROOT / "examples/java/Shop.java", ROOT / "examples/java/taint.dl"
    facts = facts_of(build("Shop"), "Shop")
    text = ["", *source.read_text().splitlines()]
    leaks = hornbeam.load(check).run(rules.inputs(facts))["leak"]
    (_, select, customer), (_, insert, wish) = leaks
    assert "SELECT" in text[select] and '"customer"' in text[customer]
    assert "statement" in text[insert] and '"wish"' in text[wish]
