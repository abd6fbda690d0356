import pytest
from support import checked, hornbeam_command

import hornbeam
from hornbeam import pipeline

PROGRAM = hornbeam.compile("""
    .type Name <: symbol
    .decl calls, reaches(from: Name, to: Name)
    reaches(a, b) :- calls(a, b).
    reaches(a, c) :- reaches(a, b), calls(b, c).
""")
TRICKY = '"), reaches(_, "'
FACTS = {"calls": [("main", "f"), ("f", "g"), (TRICKY, "f")]}


@pytest.fixture(params=["auto", "bdd", "reference"])
def db(request):
    return PROGRAM.run(FACTS, engine=request.param)


def test_variables_become_columns_in_order(db):
    answer = db.query("reaches($start, y), !calls(y, _), n = strlen(y) + $k", start="main", k=1)
    assert (answer.columns, list(answer)) == (("y", "n"), [("g", 2)])


def test_values_are_never_read_as_text(db):
    assert db.query("calls($x, y)", x=TRICKY) == {("f",)}
    assert not db.query("calls($text, y)", text="never seen")


def test_a_query_without_variables_is_true_or_false(db):
    assert db.query('reaches("main", "g").') == {()}
    assert not db.query('reaches("g", _); calls("g", _)')


def test_answers_last_and_the_database_does_not_change(db):
    answers = [db.query("reaches(x, $to)", to=name) for name in ("f", "g", "main")]
    assert [len(answer) for answer in answers] == [2, 3, 0]
    assert (list(db), len(db["reaches"])) == (["calls", "reaches"], 5)


@pytest.mark.parametrize(
    ("text", "values", "kind", "message"),
    [
        (
            "reach(x, y)",
            {},
            hornbeam.ProgramError,
            "<query>:1:1: .*\n.*\n.*\n.*did you mean `reaches`",
        ),
        ("calls(x, y", {}, hornbeam.ProgramError, "expected `,` or `\\)`"),
        ("!calls(x, _)", {}, hornbeam.ProgramError, "`x` is unsafe"),
        ("calls($x, y)", {}, TypeError, "the query takes x, but got none"),
        ("calls($x, y)", {"x": 7}, hornbeam.FactError, "7 does not fit"),
    ],
)
def test_bad_queries(db, text, values, kind, message):
    with pytest.raises(kind, match=message):
        db.query(text, **values)
    assert db.query('calls("f", y)') == {("g",)}


COUNTED_CLOSURE = """
.functor seen(n: number): number
.decl edge, path(x: number, y: number)
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z), @seen(x) = 0.
"""
CHAIN = {"edge": [(n, n + 1) for n in range(50)]}


def test_a_lazy_query_computes_only_what_its_arguments_reach():
    starts = set()
    program = hornbeam.compile(COUNTED_CLOSURE, functors={"seen": lambda x: starts.add(x) or 0})
    db = program.run(CHAIN, lazy=True)
    assert set(db.query("path(47, y)")) == {(48,), (49,), (50,)}
    assert starts == {47}
    assert len(db["path"]) == 50 * 51 // 2


def test_a_program_that_asks_with_a_constant_computes_only_that(tmp_path):
    (tmp_path / "f.py").write_text("def seen(x):\n    assert x == 47\n    return 0\n")
    (tmp_path / "p.dl").write_text(
        COUNTED_CLOSURE
        + "edge(n, n + 1) :- n = range(0, 50). .decl r(y: number) r(y) :- path(47, y). .printsize r"
    )
    done = hornbeam_command("run", "p.dl", "--functors", "f.py", cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("r\t3\n", "")


def test_a_query_may_read_a_relation_only_inside_an_aggregate():
    db = hornbeam.compile(
        ".decl a(x: number) .decl b(x: number, y: number) a(1). a(2). b(2, 5)."
    ).run()
    assert list(db.query("a(x), 0 < count : { b(x, y) }")) == [(2,)]


def test_a_recursion_that_nothing_needs_specialises_nothing():
    program = checked("""
        .decl e, path, unread(x: number, y: number)
        .decl out(x: number)
        path(x, z) :- e(x, z); path(x, y), e(y, z).
        unread(x, z) :- path(x, z), e(x, 1); unread(x, y), e(y, z).
        out(x) :- path(x, _).
    """)
    rules = pipeline.prepare(program, "explicit", {"out"}).program.rules
    assert {rule.head.relation for rule in rules} == {"path", "out"}
