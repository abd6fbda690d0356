"""The options of `.input` and `.output`."""

import gzip
import json
import math
import sqlite3
from contextlib import closing

import pytest
from support import hornbeam_command

import hornbeam
from hornbeam import Branch, _kernel, pipeline
from hornbeam.engines.base import Run
from hornbeam.errors import Source
from hornbeam.facts.channels import files_to_write
from hornbeam.facts.write import write_atomically

TYPES = """.type List = [head: symbol, tail: List]
.type Tree = Leaf {} | Fork {left: Tree, size: number, tags: List}
"""
SCALARS = "s: symbol, n: number, u: unsigned, f: float"
SCALAR_ROWS = [("é x", -(2**63), 2**64 - 1, 0.1), ("", 7, 0, -1e300)]
NESTED = "s: symbol, l: List, t: Tree, n: number"
NESTED_ROWS = [
    ("a[", ("x", ("y z", None)), Branch("Fork", (Branch("Leaf"), -1, ("f(", None))), 1),
    ("b)", None, Branch("Leaf"), 2),
]
SQLITE = 'IO=sqlite, dbname="data"'
JSON = 'IO=jsonfile, filename="data"'


@pytest.fixture
def write(tmp_path):
    def write(columns, options, rows, more=""):
        text = f"{TYPES}.decl r({columns})\n.output r({options})\n{more}"
        program = pipeline.check(Source("p.dl", text))
        solver, workers = pipeline.prepare(program, "explicit"), _kernel.Workers(1)
        tables = solver.new_tables()
        pipeline.solve(solver, tables, Run(workers, program.declared, id), {"r": rows}, None)
        write_atomically(files_to_write(program.outputs, str(tmp_path), tables, workers))

    return write


@pytest.fixture
def read(tmp_path):
    def read(columns, options, content=None):
        if content is not None:
            (tmp_path / "data").write_bytes(content)
        program = hornbeam.compile(f"{TYPES}.decl r({columns})\n.input r({options})")
        return set(program.run(fact_dir=tmp_path)["r"])

    return read


@pytest.fixture
def sql(tmp_path):
    def sql(*statements):
        with closing(sqlite3.connect(tmp_path / "data")) as database, database:
            return [database.execute(statement).fetchall() for statement in statements][-1]

    return sql


@pytest.mark.parametrize(
    ("columns", "rows"),
    [(SCALARS, SCALAR_ROWS), (NESTED, NESTED_ROWS), (NESTED, []), ("", [()]), ("", [])],
    ids=["scalars", "records", "empty", "true", "false"],
)
@pytest.mark.parametrize(
    "options",
    [
        *("IO=file", 'delimiter=","', 'delimiter=", "', 'delimiter="::"', "headers=true"),
        *("rfc4180=true", 'rfc4180=true, headers=true, delimiter=";"'),
        *("compress=true", "compress=true, rfc4180=true", "compress=true, IO=jsonfile"),
        *("IO=jsonfile", "IO=jsonfile, format=object", "IO=sqlite"),
    ],
)
def test_round_trips(write, read, columns, rows, options):
    options += ', filename="sub/data"'
    write(columns, options, rows)
    assert read(columns, options) == set(rows)


@pytest.mark.parametrize("options", [JSON, SQLITE])
def test_any_symbol_survives_json_and_sqlite(write, read, options):
    symbols = ["a,b]", ' "q"\\', "line\nbreak\t", "nil", "", "007", "\udcff", "x)", "a\0b"]
    rows = {(s, (s, None), Branch("Fork", (Branch("Leaf"), 0, (s, None))), 0) for s in symbols}
    write(NESTED, options, rows)
    assert read(NESTED, f"{options}, encoding=bytes") == rows


@pytest.mark.parametrize("options", ['filename="data"', JSON, SQLITE])
def test_floats_that_are_not_finite(write, read, options):
    write("f: float", options, [(math.inf,), (-math.inf,), (math.nan,)])
    assert sorted(str(f) for (f,) in read("f: float", options)) == ["-inf", "inf", "nan"]


@pytest.mark.parametrize(
    ("options", "name", "content"),
    [
        ("IO=file", "r.csv", b"a,b\t[x, nil]\n"),
        ('headers=true, delimiter="|"', "r.csv", b"s|l\na,b|[x, nil]\n"),
        ("rfc4180=true", "r.csv", b'"a,b","[""x"", nil]"\n'),
        ("compress=true", "r.csv.gz", b"a,b\t[x, nil]\n"),
        ("IO=jsonfile", "r.json", b'[["a,b", ["x", null]]]\n'),
        (
            "IO=jsonfile, format=object",
            "r.json",
            b'[{"s": "a,b", "l": {"head": "x", "tail": null}}]\n',
        ),
    ],
)
def test_what_is_written(write, tmp_path, options, name, content):
    write("s: symbol, l: List", options, [("a,b", ("x", None))])
    found = (tmp_path / name).read_bytes()
    assert (gzip.decompress(found) if name.endswith(".gz") else found) == content


TWO_MEMBERS = gzip.compress(b"1\n", mtime=0) + gzip.compress(b"2\n", mtime=0)


@pytest.mark.parametrize(
    ("columns", "options", "content", "expected"),
    [
        (
            "s: symbol, n: number",
            "rfc4180=true",
            b'"a,""b""\r\nc",1\r\nd,"2"',
            {('a,"b"\r\nc', 1), ("d", 2)},
        ),
        ("s: symbol, n: number", 'columns="2:0"', b"1\tx\ta\n", {("a", 1)}),
        ("l: List, n: number", 'delimiter=","', b'["a],b", nil],1\n', {(("a],b", None), 1)}),
        ("l: List, n: number", 'delimiter=" "', b"[a, nil] 1\n", {(("a", None), 1)}),
        ("l: List", 'delimiter=",", columns="1"', b"[,[a, nil]\n", {(("a", None),)}),
        ("n: number", "IO=file", TWO_MEMBERS, {(1,), (2,)}),
        ("a: number, b: float", "IO=jsonfile", b'\xef\xbb\xbf[{"b": 2, "a": 1}]', {(1, 2.0)}),
    ],
)
def test_what_is_read(read, columns, options, content, expected):
    assert read(columns, f'{options}, filename="data"', content) == expected


ZIPPED = gzip.compress(b"a\t1\n" * 50, mtime=0)


@pytest.mark.parametrize(
    ("options", "content", "message"),
    [
        ("IO=file", ZIPPED[:-12], "compressed data is damaged"),
        ("IO=file", ZIPPED[:-8] + bytes(8), "compressed data is damaged"),
        ("IO=file", ZIPPED[:10] + b"\xff" * 30, "compressed data is damaged"),
        ("rfc4180=true", b"\x1f\x8bnot gzip at all", "compressed data is damaged"),
        ("rfc4180=true", b'a,1\n"b,2\n', "2:1: error: this quote is never closed"),
        ("rfc4180=true", b'"a"b,1\n', "1:4: error: a quoted field must end"),
        ("rfc4180=true", b"a\n", "1:2: error: this row has 1 field"),
        ("rfc4180=true", b"a,x\n", "1:3: error: `x` is not a value"),
        ("rfc4180=true", "a,1".encode("utf-16")[:-1], "are not utf-16"),
        ("IO=jsonfile", b"", "1:1: error: this is not JSON"),
        ("IO=jsonfile", b'[["a", 1],\n["b"', "2:5: error: this is not JSON"),
        ("IO=jsonfile", b"{}", "expected a list of rows"),
        ("IO=jsonfile", b'[["a"]]', "row 1 of `r`.*1 value"),
        ("IO=jsonfile", b'[["a", 1], ["b", 1.5]]', "row 2 of `r`.*1.5 does not fit"),
        ("IO=jsonfile", b'[["a", true]]', "`true` is not a value"),
        ("IO=jsonfile", b"[[null, 1]]", "does not fit"),
        ("IO=jsonfile", b'[["\\ud800", 1]]', "does not fit"),
        ("IO=jsonfile", b'[{"s": "a", "m": 1}]', "expected the keys"),
        ("IO=jsonfile", b"[" * 100_000, "nests too deeply"),
        ("IO=jsonfile", b"[" + b"9" * 5000 + b"]", "too long"),
        ("IO=sqlite", b"not a database" * 20, "not a database"),
        ("IO=sqlite", b"", "no such table"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_damaged_files(read, options, content, message):
    with pytest.raises(hornbeam.FactError, match=f"data:.*{message}"):
        read("s: symbol, n: number", f'{options}, filename="data"', content)


@pytest.mark.parametrize(
    ("options", "content", "message"),
    [
        ("IO=file", b"$Leaf\n$Twig\n", "2:1: error: expected a branch of `Tree`"),
        ("IO=file", b"$Fork($Leaf, x, nil)\n", "1:14: error: `x` is not a value"),
        ('delimiter=","', b"$Fork($Leaf, 1, nil\n", r"1:20: error: expected `\)`"),
        ("IO=file", b"$Leaf $Leaf\n", "follows a whole `Tree`"),
        ("IO=jsonfile", b'[[{"Twig": []}]]', "no branch 'Twig'"),
        ("IO=jsonfile", b'[[{"Fork": [1]}]]', "not a value of `Tree`"),
        ("IO=jsonfile", b"[[null]]", "not a value of `Tree`"),
    ],
)
def test_damaged_records(read, options, content, message):
    with pytest.raises(hornbeam.FactError, match=f"data:.*{message}"):
        read("t: Tree", f'{options}, filename="data"', content)


def test_a_long_list_goes_through_text_but_leaves_no_half_of_a_json_file(tmp_path):
    text = "[a, " * 20_000 + "nil" + "]" * 20_000 + "\n"
    (tmp_path / "r.facts").write_text(text)
    program = f"{TYPES}.decl r(l: List)\n.input r\n.output r\n"
    (tmp_path / "p.dl").write_text(program + ".output r(IO=jsonfile)")
    assert "nests too deeply for JSON" in hornbeam_command("run", "p.dl", cwd=tmp_path).stderr
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.dl", "r.facts"]
    (tmp_path / "p.dl").write_text(program)
    assert hornbeam_command("run", "p.dl", cwd=tmp_path).stderr == ""
    assert (tmp_path / "r.csv").read_text() == text


def test_sqlite_replaces_its_tables_and_keeps_the_rest(write, sql):
    sql("CREATE TABLE mine (x)", "INSERT INTO mine VALUES (1)", "CREATE TABLE r (old)")
    hostile = "'); DROP TABLE mine; --"
    more = f".decl select(from: number)\n.output select({SQLITE})\nselect(5)."
    write("order: symbol, Order: number", SQLITE, [(hostile, 2)], more)
    assert sql('SELECT * FROM r, mine, "select"') == [(hostile, 2, 1, 5)]


def test_a_file_that_is_no_database_is_left_as_it_is(write, tmp_path):
    (tmp_path / "data").write_text("my notes\n" * 50)
    with pytest.raises(hornbeam.FactError, match=r"data: file is not a database"):
        write("n: number", SQLITE, [(1,)], ".output r")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["my notes\n" * 50]


@pytest.mark.parametrize(
    ("values", "message"),
    [("NULL, 1", "NULL is not a value"), ("'a', 'b'", "`b` is not a value"), ("'a'", "1 value")],
)
def test_sqlite_rows_that_do_not_fit(read, sql, values, message):
    sql(f"CREATE TABLE r AS SELECT {values}")
    with pytest.raises(hornbeam.FactError, match=f"data: error: .*{message}"):
        read("s: symbol, n: number", SQLITE)


def test_a_database_laid_out_as_souffle_does(read, sql):
    """It stores 32-bit words: here those of 4,000,000,000 and -1.5."""
    sql(
        "CREATE TABLE __SymbolTable AS SELECT 1 AS id, 'x' AS symbol",
        "CREATE TABLE _r AS SELECT 1 AS s, -1 AS n, -294967296 AS u, -1077936128 AS f",
        "CREATE VIEW r AS SELECT symbol, n, u, f FROM _r JOIN __SymbolTable ON s = id",
    )
    assert read(SCALARS, SQLITE) == {("x", -1, 4_000_000_000, -1.5)}
    with pytest.raises(hornbeam.FactError, match="codes of records"):
        read("s: symbol, l: List", SQLITE)


def test_a_missing_database_is_not_created(read, tmp_path):
    with pytest.raises(hornbeam.FactError, match=r"cannot read the facts of `r` from .*data"):
        read("n: number", SQLITE)
    assert not list(tmp_path.iterdir())


def test_standard_streams(tmp_path):
    def run(source, target, given):
        text = f"{TYPES}.decl r(n: number, l: List)\n.input r({source})\n.output r({target})"
        (tmp_path / "p.dl").write_text(text)
        return hornbeam_command("run", "p.dl", cwd=tmp_path, input=given)

    done = run('IO=stdin, delimiter=","', "IO=json", "2,nil\n1,[a, nil]\n")
    assert json.loads(done.stdout) == [[1, ["a", None]], [2, None]]
    done = run("IO=json", "IO=stdout", done.stdout)
    assert done.stdout.splitlines()[1:] == ["r", "=" * 15, "1\t[a, nil]", "2\tnil", "=" * 15]
    done = run("IO=stdin", "IO=stdout", "1\tnil\nx\tnil\n")
    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.startswith("<standard input>:2:1: error:")
