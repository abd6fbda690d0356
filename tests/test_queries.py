import pytest

import hornbeam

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
