"""What the playground's worker answers. These tests need no process, browser or NiceGUI."""

import itertools
import operator
import random

import pytest

from hornbeam.frontends.bril.reports.annotations import ANALYSES
from hornbeam.playground import messages as m
from hornbeam.playground import wire
from hornbeam.playground.gallery import EXAMPLES
from hornbeam.playground.worker.answers import Answers

WORKS = {example.file: example.work() for example in EXAMPLES}
JOBS = {file: m.Job(work.rules, work.facts) for file, work in WORKS.items() if work.rules}
CLOSURE = """.decl edge, path(a: number, b: number)
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
.output path
"""


@pytest.fixture
def ask():
    answers = Answers(m.Limits(seconds=60, most_bytes=1 << 40))

    def ask(request, expected=None):
        reply = wire.decode(wire.encode(answers.to(wire.decode(wire.encode(request)))))
        assert isinstance(reply, m.Failure) == (expected is m.Failure), reply
        return reply

    return ask


def rows(page):
    return [" ".join(row.cells) for row in page.rows]


def underlined(request, failure):
    texts = vars(request.job) if hasattr(request, "job") else {"bril": request.text}
    return [texts[p.place.editor][p.place.start : p.place.end] for p in failure.problems]


# Each worked out from the example's own story: a relation, a filter, and the rows.
EXPECTED = {
    "routes.dl": ("route", "from=Tiree", ["Tiree Barra", "Tiree Coll", "Tiree Tiree"]),
    "strata.dl": ("saving", "", ["56"]),
    "reaching.dl": ("sees", "S=6", ["6 total 1", "6 total 4"]),
    "million.dl": ("path", "from=500 to>=998", ["500 998", "500 999"]),
    "points_to.dl": ("points_to", "key", ["got Key", "key Key"]),
    "contexts.dl": ("points_to", "var<c", ["0 a Cat", "0 b Dog"]),
    "call_paths.dl": ("runs_in", "context>=9999999999999999", ["16 9999999999999999"]),
    "successor.dl": ("swapped", "x=6", ["6 9"]),
    "tcl_types.dl": ("integer", "", ["i", "j"]),
    "wires.dl": ("width", "bits>12", ["chosen 13", "later 32", "rounded 13", "ticks 32"]),
    "redundancy.dl": ("partly", "", ["join a+b"]),
    "liveness.dl": ("dead", "", ["3 c"]),
}


@pytest.mark.parametrize("file", JOBS)
def test_example(ask, file):
    job, (relation, filter, expected) = JOBS[file], EXPECTED[file]
    assert not ask(m.Run(job)).warnings
    page = ask(m.GetPage(job, relation, filter))
    assert rows(page) == expected
    assert ask(m.Explain(job, page.rows[0].text)).steps[0].text == page.rows[0].text
    assert any(relation in each.relations for each in ask(m.GetDependencies(job)).strata)
    assert relation in {s.title: s.text for s in ask(m.GetPlan(job)).stages}["Strata"]


@pytest.mark.parametrize(
    ("file", "printed"),
    [("dead_code.bril", 49), ("loop.bril", sum(60 * i * i for i in range(200)))],
)
def test_bril_example(ask, file, printed):
    work = WORKS[file]
    reply = ask(m.Optimise(work.bril, work.passes.split(), work.arguments))
    assert reply.before.output == reply.after.output == str(printed) and reply.prints_the_same
    assert reply.after.executed < reply.before.executed


def test_every_analysis_goes_on_the_same_flow_graph(ask):
    flows = {name: ask(m.GetFlow(WORKS["loop.bril"].bril, [], name)) for name in ANALYSES}
    for flow in flows.values():
        assert [(j.source, j.target) for j in flow.jumps] == [(0, 1), (1, 2), (1, 3), (2, 1)]
    assert flows["live"].blocks[3][0] == m.Line("15 .exit:", ["live: total"])
    assert flows["constants"].blocks[2][3].notes == ["constant: 60"]


def test_a_bril_program_that_fails_is_still_optimised(ask):
    text = "@main(n: int) { a: int = const 1; b: int = const 0; c: int = div n b; }"
    reply = ask(m.Optimise(text, ["dce"], "4"))
    assert (reply.before.size, reply.after.size, reply.after.executed) == (3, 2, None)
    assert "division by zero" in reply.after.error


@pytest.mark.parametrize(
    ("asked", "marked"),
    [
        (m.Check(m.Job(CLOSURE + "// 😀\npath(x, x) :- egde(x, _).")), ["egde"]),
        (m.Check(m.Job("#define ONE 1\n" + CLOSURE + "path(ONE, x) :- egde(x, _).")), ["egde"]),
        (m.Check(m.Job(CLOSURE, 'edge(1, "a").\nedge(1).\nedgy(1, 2).')), ['"a"', "edge", "edgy"]),
        (m.Check(m.Job(CLOSURE, "edge(1, 2) :- path(1, 1).\n)")), [":-", ")"]),
        (m.Check(m.Job("far(y) :- edge($from, y).")), ["$from"]),
        (m.CheckBril("@main {\n  jmp .nowhere; # why\n}"), ["jmp .nowhere"]),
    ],
)
def test_errors_are_placed(ask, asked, marked):
    assert underlined(asked, ask(asked, m.Failure)) == marked


@pytest.mark.parametrize(
    ("rules", "facts", "expected"),
    [
        ("r(Y) :- e(_, Y) & Y > 9.", "% note\ne(a, 10). e(b, 9).", ["10"]),
        ("r(y) :- e($from, y).", '$from("b"). e("a", 1). e("b", 2).', ["2"]),
        (
            ".decl e(a) .input;\n.decl r(a) .output;\n.rule r(a) :- 1 e(a);",
            "2\ne(p); e(3);",
            ["3", "p"],
        ),
        ("V 8\ne(a: V) input\nr(a: V) output\nr(x) :- e(x).", "e(5).", ["5"]),
        ('V 8\nr(a: V) outputtuples\nr("top").', "", ["top"]),
        (
            ".type P = [a: symbol, b: P]\n.decl r(p: P)",
            'r(["z", nil]). r(["a", nil]).',
            ['["a", nil]', '["z", nil]'],
        ),
        (
            ".decl r(u: unsigned, f: float)",
            "r(18446744073709551615, -0.5).",
            ["18446744073709551615 -0.5"],
        ),
        ('.decl r(s: symbol)\nr(substr("é", 0, 1)).', "", ["\\xc3"]),
        (".type T = Leaf {} | Up { t: T }\n.decl r(t: T)", "r($Up($Leaf())).", ["$Up($Leaf)"]),
        (".decl r()\nr().", "", [""]),
    ],
)
def test_facts_reach_every_dialect_and_each_row_has_a_proof(ask, rules, facts, expected):
    page = ask(m.GetPage(job := m.Job(rules, facts), "r"))
    assert rows(page) == expected
    assert ask(m.Explain(job, page.rows[0].text)).steps[0].kind in ("given", "rule")
    assert ask(m.Draw(job, "r")).root != 0


@pytest.mark.parametrize("include", [".include", "#include"])
def test_an_analysis_that_ships_shows_only_what_the_user_names(ask, include):
    facts = "code.entry(0). code.next(0, 1). code.operand(1, 0, x)."
    job = m.Job(f'{include} "analyses/liveness.dl"\n.output live.after', facts)
    names = [relation.name for relation in ask(m.Run(job)).relations]
    assert names == ["live.after", "code.entry", "code.next", "code.operand"]
    rule = ask(m.Explain(job, "live.after(0, x)")).steps[0].rule
    assert rule.origin.startswith("liveness.dl:") and rule.place is None


def test_undefined_tuples_are_shown(ask):
    rules = '.pragma "well-founded"\n.decl wins(a: number)\nwins(x) :- edge(x, y), !wins(y).\n'
    job = m.Job(CLOSURE + rules, "edge(1, 2). edge(2, 1).")
    assert {each.name: each.size for each in ask(m.Run(job)).relations}["wins.undefined"] == 2


SIGNS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}
SIGNS |= {"<=": operator.le, ">": operator.gt, ":": operator.eq}


@pytest.mark.parametrize("most_listed", [0, 10**6], ids=["on the BDD", "listed"])
def test_pages_and_filters_agree_with_python(ask, monkeypatch, most_listed):
    monkeypatch.setattr("hornbeam.playground.worker.answers._MOST_LISTED", most_listed)
    names, dice = ["Ash", "beech", "two words"], random.Random(1)
    rules = ".domain N 21\n.decl t(s: symbol)\n.decl r(a: N, b: N, s: symbol)\n"
    job = m.Job(rules + "r(a, b, s) :- a != b, t(s).", " ".join(f't("{n}").' for n in names), "bdd")
    everything = [row for row in itertools.product(range(21), range(21), names) if row[0] != row[1]]
    terms = {
        f"{name}{sign}{bound}": lambda row, c=column, s=sign, b=bound: SIGNS[s](row[c], b)
        for column, name in enumerate("ab")
        for sign in SIGNS
        for bound in (-3, 0, 7, 7.5, 20, 10**30)
    }
    words = {"": bool, "a=": bool, "7": lambda row: 7 in row, "ASH": lambda row: "Ash" in row}
    words |= {'s="two words"': lambda row: row[2] == "two words", "s:E": lambda r: "beech" in r}
    for _ in range(60):
        term, word, number = dice.choice([*terms]), dice.choice([*words]), dice.randrange(8)
        matches = [row for row in everything if terms[term](row) and words[word](row)]
        page = ask(m.GetPage(job, "r", f"{term} {word}", number))
        assert (page.matches, page.number) == (
            len(matches),
            min(number, max(0, len(matches) - 1) // 100),
        )
        cut = matches[100 * page.number :][:100]
        assert rows(page) == [" ".join(map(str, row)) for row in cut], (term, word)


def test_the_middle_of_a_huge_relation(ask):
    page = ask(m.GetPage(JOBS["call_paths.dl"], "runs_in", "method=16", 10**13))
    assert page.matches == 10**16
    assert rows(page) == [f"16 {10**15 + step}" for step in range(100)]


def test_a_word_is_no_number(ask):
    [problem] = ask(m.GetPage(m.Job(CLOSURE), "path", "a>x"), m.Failure).problems
    assert problem.message == "`a` holds numbers, and `x` is not one"


def test_rounds_have_their_facts_and_rules(ask):
    job = m.Job(CLOSURE, "edge(1, 2). edge(2, 3). edge(3, 4).")
    second = ask(m.GetRound(job, 1))
    assert [each.new for each in second.all] == [3, 2, 1, 0] and not second.note
    assert [row.text for row in second.page.rows] == ["path(1, 3)", "path(2, 4)"]
    assert [rule.origin for rule in second.rules] == ["line 3"]


def test_a_runaway_has_its_first_rounds(ask, monkeypatch):
    monkeypatch.setattr("hornbeam.playground.worker.rounds._MOST_ROUNDS", 20)
    last = ask(m.GetRound(m.Job(".decl n(x: number)\nn(0).\nn(x + 1) :- n(x)."), 99))
    assert (last.note, last.page.rows[0].text) == ("stopped after 20 rounds", "n(20)")


def test_a_deep_proof_comes_in_parts(ask):
    rules = ".decl n(x: number)\nn(0).\nn(x + 1) :- n(x), x < 2000."
    first = ask(m.Explain(job := m.Job(rules), "n(2000)")).steps
    edge = [step for step in first if step.kind == "rule"][-1]
    below = ask(m.Explain(job, "n(2000)", edge.id)).steps
    assert len(first) < 300 and below[0] == edge
    assert below[1].text == f"n({int(edge.text[2:-1]) - 1})"


def test_why_not_leads_to_the_next_question(ask):
    steps = ask(m.Explain(m.Job(CLOSURE, "edge(1, 2)."), "path(2, 1)")).steps
    assert steps[0].kind == "missing"
    assert [step.question for step in steps if step.kind == "fails"] == ["edge(2, 1)", ""]


@pytest.mark.parametrize(("size", "apart", "interleaved"), [(16, 44, 17), (256, 764, 37)])
def test_the_order_decides_the_node_count(ask, size, apart, interleaved):
    job = m.Job(JOBS["successor.dl"].rules.replace("N 16", f"N {size}"))
    first = ask(m.Draw(job, "successor"))
    mixed = ask(m.Draw(job, "successor", (), "interleaved"))
    assert ask(m.Draw(job, "successor", (), "by column")).levels == first.levels
    again = ask(m.Draw(job, "successor", [level.variable for level in mixed.levels]))
    assert [len(each.nodes) for each in (first, mixed, again)] == [apart, interleaved, interleaved]
    assert len(ask(m.Draw(job, "successor", (), "sifted")).nodes) < apart / 2


def test_the_drawn_nodes_hold_just_the_relation(ask):
    diagram = ask(m.Draw(JOBS["successor.dl"], "less", (), "sifted"))
    for pair in itertools.product(range(16), repeat=2):
        at = diagram.root
        while at > 1:
            node = diagram.nodes[at - 2]
            level = diagram.levels[node.level]
            at = node.high if pair[level.column] >> int(level.variable[2:]) & 1 else node.low
        assert at == (pair[0] < pair[1])


def test_each_rule_has_its_cost(ask):
    costs = ask(m.Run(m.Job(CLOSURE, "edge(1, 2). edge(2, 3). edge(3, 4). edge(4, 5)."))).costs
    tuples = {c.subject.origin: c.tuples for c in costs if not isinstance(c.subject, str)}
    assert tuples == {"line 2": 4, "line 3": 6}
