import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest
from support import CLOSURE

import hornbeam

CHAIN = {"edge": [(1, 2), (2, 3)]}
EVERY_TYPE = ".decl r(n: number, u: unsigned, f: float, s: symbol)"


def test_the_public_names():
    assert sorted(hornbeam.__all__) == [
        *(
            "Branch",
            "Database",
            "Diagnostic",
            "FactError",
            "HornbeamError",
            "Program",
            "ProgramError",
        ),
        *("Relation", "compile", "load"),
    ]


@pytest.mark.parametrize("engine", ["auto", "explicit", "reference"])
def test_relations_are_sets(engine):
    db = hornbeam.compile(CLOSURE).run(CHAIN, engine=engine)
    path = db["path"]
    assert list(db) == ["edge", "path"]
    assert (path.name, path.columns, len(path)) == ("path", ("x", "y"), 3)
    assert list(path) == [(1, 2), (1, 3), (2, 3)]
    assert path == {(1, 2), (1, 3), (2, 3)} == set(path)
    assert path - db["edge"] == {(1, 3)}
    assert db["edge"] < path
    assert (1, 3) in path
    assert (numpy.int32(1), 3) in path


@pytest.mark.parametrize("row", [(3, 1), (1,), (1, "3"), (1, 2**70), (1, None), 1, "13", None])
def test_what_does_not_fit_is_not_a_member(row):
    assert row not in hornbeam.compile(CLOSURE).run(CHAIN)["path"]


def test_runs_of_one_program_are_independent_even_at_once():
    program = hornbeam.compile(CLOSURE)

    def size(n):
        return len(program.run({"edge": [(i, i + 1) for i in range(n)]})["path"])

    lengths = [3, 400, 0, 50, 900, 3] * 3
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(size, lengths)) == [n * (n + 1) // 2 for n in lengths]


def test_a_relation_outlives_its_program_and_database():
    rows = iter(hornbeam.compile(CLOSURE).run(CHAIN)["path"])
    assert list(rows) == [(1, 2), (1, 3), (2, 3)]


def test_values_come_back_as_they_went_in_and_in_order():
    rows = [
        (-(2**63), 2**64 - 1, -0.5, "é\t\0"),
        (-1, 0, float("inf"), "\udcff"),
        (2**63 - 1, 2**63, 3.0, ""),
    ]
    relation = hornbeam.compile(EVERY_TYPE).run({"r": rows[::-1] * 2})["r"]
    assert list(relation) == rows
    assert all(row in relation for row in rows)


@pytest.mark.parametrize(
    "rows",
    [[[1, 2], [2, 3]], {(1, 2), (2, 3)}, numpy.array([[1, 2], [2, 3]]), {1: 2, 2: 3}.items()],
)
def test_rows_may_be_any_iterable(rows):
    assert len(hornbeam.compile(CLOSURE).run({"edge": rows})["path"]) == 3


def test_nullary_relations():
    program = hornbeam.compile(".decl on() .decl off() off() :- !on().")
    assert set(program.run()["off"]) == {()}
    assert () not in program.run({"on": [()]})["off"]


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ({"edges": []}, "no relation `edges`; did you mean `edge`"),
        ({"edge": [(1, 2), (1, 2, 3)]}, r"row 2 of `edge` is \(1, 2, 3\): it has 3 values"),
        ({"edge": [(1, "2")]}, "'2' does not fit the column `y: number`"),
        ({"edge": [(1.5, 2)]}, "1.5 does not fit the column `x: number`"),
        ({"edge": [(2**63, 2)]}, "9223372036854775808 does not fit"),
        ({"edge": [(10**5000, 2)]}, "does not fit"),
        ({"edge": ["12"]}, "a row must be a tuple, not `str`"),
        ({"edge": 7}, "must be rows, not `int`"),
    ],
)
def test_bad_rows(facts, message):
    with pytest.raises(hornbeam.FactError, match=message):
        hornbeam.compile(CLOSURE).run(facts)


@pytest.mark.parametrize("options", [{"engine": "fast"}, {"threads": 0}, {"threads": 10**6}])
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        hornbeam.compile(CLOSURE).run(**options)


def test_load_reads_inputs_from_a_folder_unless_they_are_given(tmp_path):
    (tmp_path / "closure.dl").write_text(CLOSURE, encoding="utf-8-sig")
    (tmp_path / "edge.facts").write_text("7\t8\n")
    program = hornbeam.load(tmp_path / "closure.dl")
    assert program.run(fact_dir=tmp_path)["path"] == {(7, 8)}
    assert len(program.run(CHAIN, fact_dir=tmp_path)["path"]) == 3
    assert not program.run()["path"]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["closure.dl", "edge.facts"]


def test_errors_carry_their_places():
    with pytest.raises(hornbeam.ProgramError) as refusal:
        hornbeam.compile(".decl a(x: number)\na(x) :- b(x).\na(y).", name="mine.dl")
    places = [(fault.file, fault.line, fault.column) for fault in refusal.value.diagnostics]
    assert places == [("mine.dl", 2, 9), ("mine.dl", 3, 3)]
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_a_missing_relation_is_a_key_error_with_advice():
    with pytest.raises(KeyError, match="did you mean `path`"):
        hornbeam.compile(CLOSURE).run()["paths"]


def test_the_recursion_limit_is_left_as_it_was():
    before = sys.getrecursionlimit()
    hornbeam.compile(CLOSURE).run(CHAIN)
    assert sys.getrecursionlimit() == before
