"""DataFrames, fact files and Parquet, in and out."""

import gc
import gzip
import math
from decimal import Decimal

import pytest
from support import CLOSURE

import hornbeam
from spark.comparing import command, long

COPY = """
.decl given, copy(name: symbol, n: number, u: unsigned, x: float)
copy(name, n, u, x) :- given(name, n, u, x).
"""


def test_data_frames_go_in_and_out_and_the_session_stays_as_it_was(spark, scratch):
    frame = spark.sql(
        "SELECT * FROM VALUES (-0.0D, 'é', 1, 18446744073709551615BD), (0.0D, 'é', 1, "
        "18446744073709551615BD), (double('nan'), '', -2, 7BD) AS t(x, name, n, u)"
    )
    settings = dict(spark.conf.getAll)
    database = hornbeam.compile(COPY).run({"given": frame}, engine="spark", scratch=scratch)
    copy, result = database["copy"], database["copy"].to_spark()
    assert len(copy) == 2 and ("é", 1, 2**64 - 1, 0.0) in copy and ("", -2, 7, math.nan) in copy
    assert copy.to_arrow()["u"].to_pylist() == [7, 2**64 - 1]
    with pytest.raises(hornbeam.HornbeamError, match="does not support `update`"):
        database.update(add={"given": []})
    with pytest.raises(hornbeam.HornbeamError, match="does not support `why`"):
        database.why("copy", ("", 1, 1, 1.0))
    del database, copy
    gc.collect()
    assert result.sparkSession is spark and result.columns == ["name", "n", "u", "x"]
    assert tuple(max(result.collect())) == ("é", 1, Decimal(2**64 - 1), 0.0)
    assert dict(spark.conf.getAll) == settings
    assert type(spark).getActiveSession()._jsparkSession == spark._jsparkSession
    assert not spark.sparkContext.getJobTags()


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("'a', 1, -1, 1", "-1 does not fit the column `u: unsigned`"),
        ("'a', NULL, 1, 1", "a null does not fit the column `n: number`"),
        ("'a', 1.5D AS half, 1, 1", "`half` has the type double"),
        ("'a', 1", "it has 2 columns"),
        ("string(raise_error('no luck')), 1, 1, 1", "Spark failed while reading .*no luck[^\n]*$"),
    ],
)
def test_a_data_frame_that_does_not_fit(columns, message, spark, scratch):
    with pytest.raises(hornbeam.HornbeamError, match=message):
        facts = {"given": spark.sql(f"SELECT {columns}")}
        hornbeam.compile(COPY).run(facts, engine="spark", scratch=scratch)
    assert not list(scratch.iterdir())


def test_results_go_with_their_database(spark, tmp_path):
    scratch, program = tmp_path / "odd [name] *{a,b} 100%", hornbeam.compile(CLOSURE)
    first = program.run({"edge": [(1, 2), (2, 3)]}, engine="spark", scratch=scratch)
    second = program.run({"edge": first["path"]}, engine="spark", scratch=scratch)
    assert second["edge"] == {(1, 2), (1, 3), (2, 3)}
    first.close()
    with pytest.raises(hornbeam.HornbeamError, match="closed"):
        len(first["path"])
    del second
    gc.collect()
    assert not list(scratch.iterdir())


FILES = """
.decl text, quoted, packed(name: symbol, n: number, u: unsigned, x: float)
.decl yes, no()
.input text(delimiter="||", headers=true) .input quoted(filename="quoted.csv")
.input packed, yes, no
.output text(headers=true) .output quoted(rfc4180=true) .output packed(compress=true)
.output yes, no
.output text, yes, no(IO=parquet) .output quoted(IO=stdout)
"""


def run_on_both(program, folder, scratch):
    outcomes = []
    for engine, options in (("explicit", ()), ("spark", ("--scratch", scratch))):
        out = folder / engine
        done = command(program, "-F", folder, "-D", out, "--sizes", "--engine", engine, *options)
        files = {path.name: content_of(path) for path in out.iterdir()}
        outcomes.append((done.exit_code, done.stdout_bytes, done.stderr, files))
    assert outcomes[0] == outcomes[1]
    return outcomes[1]


def content_of(path):
    from pyarrow import parquet

    if path.suffix != ".parquet":
        return path.read_bytes()
    table = parquet.read_table(path)
    return table.schema.types, repr(table.to_pylist())


@pytest.mark.parametrize("is_large", [pytest.param(False, marks=long), True])
def test_files_mean_what_they_mean_to_the_other_engines(is_large, scratch, tmp_path, request):
    if is_large:
        request.getfixturevalue("as_if_large")
    (tmp_path / "p.dl").write_text(FILES)
    rows = b'b||-1||18446744073709551615||nan\r\n"a\xff||0x10||1||-0.0\r\n\r\nb||-1||2||1e-7'
    (tmp_path / "text.facts").write_bytes(b"\xef\xbb\xbfname||n||u||x\r\n" + rows + b"\n" + rows)
    (tmp_path / "quoted.csv").write_text('x;u;n;name\n1.5;2;3;"two\nlines; ""q"""\n')
    (tmp_path / "packed.facts").write_bytes(gzip.compress(b"z\t1\t2\t3\n\t1\t2\t3\n"))
    (tmp_path / "yes.facts").write_text("()\n")
    (tmp_path / "no.facts").write_text("")
    status, printed, warnings, files = run_on_both(tmp_path / "p.dl", tmp_path, scratch)
    assert status == 0 and b"text\t3\n" in printed and "not UTF-8" in warnings and len(files) == 8


def test_large_files_are_read_in_pieces(scratch, tmp_path, monkeypatch):
    import pyarrow
    from pyarrow import parquet

    monkeypatch.setattr("hornbeam.engines.spark.files_in._PIECE_BYTES", 150_000)
    monkeypatch.setattr("hornbeam.engines.spark.results._SORTED_IN_MEMORY", 0)
    (program := tmp_path / "p.dl").write_text(
        ".decl a, b(x: number, y: symbol) .input a(headers=true) .input b(IO=parquet) "
        ".output a(headers=true) .output a(IO=parquet) .printsize b"
    )
    lines = ["x\ty", *(f"{n * 7919 % 70_001}\ts" for n in range(75_000))]
    (tmp_path / "a.facts").write_text("\r\n".join(lines))
    table = pyarrow.table({"y": ["s"] * 30_000, "x": [n % 25_000 for n in range(30_000)]})
    parquet.write_table(table, tmp_path / "b.parquet", row_group_size=5000)
    assert run_on_both(program, tmp_path, scratch)[1] == b"b\t25000\na\t70001\n"

    lines[60_000] = "oops\ts"
    (tmp_path / "a.facts").write_text("\r\n".join(lines))
    with pytest.raises(hornbeam.FactError, match=r"a\.facts:60001:1: error: `oops` does not fit"):
        hornbeam.load(program).run(fact_dir=tmp_path, engine="spark", scratch=scratch)


def test_a_folder_of_parquet_files_is_one_input(spark, scratch, tmp_path):
    spark.range(4, numPartitions=2).selectExpr("id % 3").write.parquet(str(tmp_path / "a.parquet"))
    program = hornbeam.compile(".decl a(x: number) .input a(IO=parquet)")
    assert list(program.run(fact_dir=tmp_path, engine="spark", scratch=scratch)["a"]) == [
        (0,),
        (1,),
        (2,),
    ]


def test_workers_must_have_this_version(scratch, monkeypatch):
    monkeypatch.setattr(hornbeam, "__version__", "0.0.0")
    with pytest.raises(hornbeam.HornbeamError, match=r"the workers need Hornbeam 0\.0\.0, [^\n]*$"):
        hornbeam.compile(CLOSURE).run({"edge": [(1, 2)]}, engine="spark", scratch=scratch)
