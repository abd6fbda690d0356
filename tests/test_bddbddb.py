"""bddbddb's dialect and files."""

import pytest
from support import hornbeam_command

import hornbeam

ENGINES = ["explicit", "bdd", "reference"]
PREAMBLE = """\
# Five nodes, of which the first three have names.
N 5 node.map
edge (from:N0, to:N1)
edge(0,1).
edge(1,2).
edge("c",3).
"""


@pytest.fixture
def run(tmp_path):
    def run(text, preamble=PREAMBLE, engine="auto"):
        (tmp_path / "p.datalog").write_text(preamble + text)
        return hornbeam.load(tmp_path / "p.datalog").run(engine=engine)

    (tmp_path / "node.map").write_text("a\nb\nc\n")
    return run


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("r(x) :- edge(x,y), \\\n   edge(y,_). split pri=-1", [0, 1]),
        ("r(x) :- !edge(x,*).", [3, 4]),
        ("r(x) :- !edge(x,_).", [0, 1, 2, 3, 4]),
        ("r(_).", [0, 1, 2, 3, 4]),
        ("e(a:N, b:N)\ne(1,_).\ne(2,0).\nr(x) :- e(x,*).", [1]),
        ('r(y) :- edge(x,y), x != "b".', [1, 3]),
        ("r(x) :- edge(x,_), x < y, y < z, z <= 3.", [0, 1]),
        ("two(x,z) :- edge(x,y), edge(y,z).\nr(z) :- two(_,z).", [2, 3]),
        ('r("new").\nr("newer").\nr("new").', [3, 4]),
        ("S 2\ns(v:S)\ns(1).\nr(x) :- s(v), v => x.", [4]),
    ],
)
def test_rules(run, engine, rules, expected):
    assert [x for (x,) in run(f"r (x:N)\n{rules}\n", engine=engine)["r"]] == expected


def test_a_name_that_a_map_repeats_means_its_last_line(run, tmp_path):
    (tmp_path / "node.map").write_text("c\nb\nc\n")
    assert (2, 3) in run("")["edge"]


def test_queries_and_printed_tuples_use_names(tmp_path, run):
    run('edge(x,y), edge(y,z)? project y;\nedge("a",y)?\n')
    done = hornbeam_command("run", tmp_path / "p.datalog")
    lines = [line for line in done.stdout.splitlines() if line[0] not in "-="]
    assert lines == ["query@7", "x\tz", "a\tc", "b\t3", "query@8", "y", "b"]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_number_rule_collapses_cycles(run, engine):
    """main calls f twice; f and g call each other; g calls h."""
    db = run(
        "M 4\nI 8\nC 16\nroots(m:M)\nin(m:M, i:I)\nto(i:I, "
        "m:M)\nnum(i:I, m:M, a:C, b:C)\nroots(0).\n"
        + "".join(
            f"in({m},{i}).\nto({i},{n}).\n"
            for i, (m, n) in enumerate(["01", "01", "12", "21", "23"])
        )
        + "num(i,m,a,b) :- roots(m), in(m,i), to(i,m). number\n",
        preamble="",
        engine=engine,
    )
    assert {b for i, _, _, b in db["num"] if i < 2} == {0, 1}
    assert [row for row in db["num"] if row[0] >= 2] == [
        (i, m, c, c) for i, m in ((2, 2), (3, 1), (4, 3)) for c in (0, 1)
    ]


@pytest.mark.parametrize("engine", ENGINES)
def test_files_are_written_where_asked_and_read_back(tmp_path, engine):
    (tmp_path / "base").mkdir()
    (tmp_path / "base/domains").write_text("N 5\nW 4096\n")
    (tmp_path / "base/e.tuples").write_text("# N0:3 W0:12 N1:3\n1 7 2\n\n* 4095 0-1\n")
    start = '.basedir "base"\n.include "domains"\n.bddvarorder N1_W0xN0_Unused3\n'
    (tmp_path / "save.datalog").write_text(
        f"{start}e (a:N0, w:W0, b:N1) inputtuples\nr (b:N1, "
        "a:N0, w:W0) output outputtuples printsize\n"
        "r(b,a,w) :- e(a,w,b).\n"
    )
    expected = sorted([(2, 1, 7), *((b, a, 4095) for a in range(5) for b in (0, 1))])
    done = hornbeam_command("run", "save.datalog", "-D", "out", "--engine", engine, cwd=tmp_path)
    assert (done.stdout, done.stderr) == ("r\t11\n", "")
    assert sorted(path.name for path in (tmp_path / "base").iterdir()) == ["domains", "e.tuples"]
    assert (tmp_path / "out/r.bdd").read_text().startswith("# N1:3 N0:3 W0:12\n# 15 16 17\n")
    for option in ("input", "inputtuples", "input inputtuples"):
        (tmp_path / "load.datalog").write_text(f"{start}r (b:N1, a:N0, w:W0) {option}\n")
        db = hornbeam.load(tmp_path / "load.datalog").run(fact_dir=tmp_path / "out", engine=engine)
        assert list(db["r"]) == expected


def test_a_file_without_a_header_follows_bddinfo_and_its_own_levels(tmp_path, run):
    """B0 has variable 0, and A0 has 1 and 2. The diagram is `b = 1 and a >= 2`, with b lowest."""
    (tmp_path / "bddinfo").write_text("B\nA\n")
    (tmp_path / "r.bdd").write_text("2 3\n2 1 0\n7 0 0 1\n9 2 0 7\n")
    assert list(run("A 4\nB 2\nr (a:A, b:B) input\n", preamble="")["r"]) == [(2, 1), (3, 1)]
    assert list(run("A 3\nB 2\nr (a:A, b:B) input\n", preamble="")["r"]) == [(2, 1)]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0 0 1\n", [0, 1, 2, 3, 4]),
        ("0 0 0\n", []),
        ("# A0:2\n# 8 9\n1 10\n0 1 2 3 4 5 6 7 8 9\n5 8 0 1\n", [1, 3]),
        ("# A0:4\n# 0 1 2 3\n1 4\n0 1 2 3\n5 0 0 1\n", [1, 3]),
    ],
)
def test_files_with_other_numbers_of_bits(tmp_path, run, content, expected):
    (tmp_path / "r.bdd").write_text(content)
    assert [a for (a,) in run("A 5\nr (a:A) input\n", preamble="")["r"]] == expected


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("r.bdd", "2 2\n0 1\n2 1 0 1\n", r"r\.bdd:3:7: error: the file ends too early"),
        ("r.bdd", "1 2\n0 1\n2 1 0 9\n", r"r\.bdd:3:7: error: no earlier row"),
        ("r.bdd", "2 2\n0 1\n2 0 0 1\n3 1 2 0\n", "not below its parent"),
        ("r.bdd", "1 2\n0 0\n2 1 0 1\n", "out of range, or taken"),
        ("r.bdd", "1 4000000000\n", "too short"),
        ("r.bdd", "1 3\n0 1 2\n2 2 0 1\n", "variable 2, which is in no column"),
        ("r.bdd", "# B0:2\n# 0 1\n0 0 1\n", "has the domains B0"),
        ("r.bdd", "hello", r"r\.bdd:1:1: error: expected a number"),
        ("r.tuples", "1\n 4\n", r"r\.tuples:2:2: error: `4` is not in the domain `A`"),
        ("r.tuples", "1-x\n", "`1-x` is not in the domain"),
    ],
)
def test_bad_files(tmp_path, run, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(hornbeam.FactError, match=message):
        run(f"A 4\nr (a:A) {'input' if name == 'r.bdd' else 'inputtuples'}\n", preamble="")


def test_a_missing_input_is_a_warning(run):
    with pytest.warns(UserWarning, match="the relation starts empty"):
        assert not run("r (a:N) input\n")["r"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r (a:N) { System.exit(0); }", ":7:9: error: Hornbeam cannot run embedded Java"),
        ("edge(x,y) :- edge(y,x). post { go(); }", "cannot run embedded Java"),
        ("r (a:Q0)", "the domain `Q` is not declared"),
        ("r (a:N) outptu", "did you mean `output`"),
        ("edge(x) :- edge(x,_).", "has 2 columns, not 1"),
        ("edge(x,9) :- edge(x,_).", "`9` is not in the domain `N`"),
        ("edge(x,y) :- edeg(x,z).", "did you mean `edge`"),
        ("edge(x,y) :- !edge(y,x).", "negation in a cycle"),
        ('.include "p.datalog"', "includes itself"),
        ('.include "absent"', "there is no file `absent`"),
        (".bdnodes 5", "did you mean `.bddnodes`"),
        ("edge(x,y) :- ?", "come-from queries"),
    ],
)
def test_bad_programs(run, text, message):
    with pytest.raises(hornbeam.ProgramError, match=message):
        run(text + "\n")
