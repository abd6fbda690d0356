"""Arrow, pandas, Polars, NumPy and Parquet, in and out."""

import datetime
import gc
import math
import random
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import hornbeam_command

import hornbeam
from hornbeam import Branch

MIXED = "s: symbol, n: number, u: unsigned, f: float"
MIXED_ROWS = [("", 7, 0, -1e300), ("a longer symbol, é", -(2**63), 2**64 - 1, 0.1)]
TYPES = """.type List = [head: symbol, tail: List]
.type Tree = Leaf {} | Fork {size: number, tags: List}
.domain Few 5
"""
INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
TEXTS = [pa.string(), pa.large_string(), pa.string_view()]
TEXTS += [pa.binary(), pa.large_binary(), pa.binary_view()]


def relation(columns, table, **options):
    return hornbeam.compile(f"{TYPES}.decl r({columns})").run({"r": table}, **options)["r"]


def values(kind, table):
    return [value for (value,) in relation(f"x: {kind}", table)]


@pytest.mark.parametrize("dtype", INTEGERS)
@pytest.mark.parametrize("wrap", [np.asarray, pa.array, pd.Series, pl.Series, pd.array])
def test_integers_of_every_width(dtype, wrap):
    ends = [int(np.iinfo(dtype).min), 1, int(np.iinfo(dtype).max)]
    column = wrap(np.array(ends, dtype))
    column = pd.Series(column) if wrap is pd.array else column
    assert values("unsigned" if dtype[0] == "u" else "number", column) == ends
    assert values("float", column) == [float(each) for each in ends]


@pytest.mark.parametrize("wrap", [np.asarray, pa.array])
def test_floats_and_booleans(wrap):
    halves = np.arange(2**16, dtype="u2").view("f2")
    *numbers, last = values("float", wrap(halves))
    assert math.isnan(last)
    assert numbers == sorted({x for x in halves.tolist() if not math.isnan(x)})
    assert values("float", wrap(np.array([0.1], "f4"))) == [float(np.float32(0.1))]
    assert values("number", wrap(np.array([True, False]))) == [0, 1]


@pytest.mark.parametrize("kind", TEXTS, ids=str)
def test_slices_chunks_and_dictionaries(kind):
    pick = random.Random(1).randrange
    rows = [(at, "é" * pick(12) + str(pick(9)), pick(2)) for at in range(300)]
    numbers, texts, flags = zip(*rows, strict=True)
    plain = pa.array(texts).cast(kind)
    coded = pa.DictionaryArray.from_arrays(
        pa.array(range(299, -1, -1), "int16"), pa.array(texts[::-1]).cast(kind)
    )
    for column in (plain, coded):
        chunks = pa.chunked_array([column[:3], column[3:3], column[3:170], column[170:]])
        table = pa.table([pa.array(numbers), chunks, pa.array(map(bool, flags))], list("abc"))
        assert list(relation("n: number, s: symbol, b: number", table[13:251])) == rows[13:251]
        struct = pa.StructArray.from_arrays([pa.array(numbers), column], list("ab"))[9:20]
        assert list(relation("n: number, s: symbol", struct)) == [row[:2] for row in rows[9:20]]


def test_nulls_outside_a_slice_or_unused_in_a_dictionary_do_no_harm():
    assert values("number", pa.array([None] * 9 + [4, 5, None])[9:11]) == [4, 5]
    assert values("symbol", pa.DictionaryArray.from_arrays([1], [None, "a"])) == ["a"]
    assert values("symbol", pa.array([b"ab", b"\xffc"], pa.binary(2))[1:]) == ["\udcffc"]


def test_numpy_layouts():
    grid = np.arange(24).reshape(6, 4)
    for view in (
        grid[::-2, 1::2],
        np.asfortranarray(grid)[:, :2],
        grid.astype(">i4")[:, 2:],
        grid.astype(object)[:, :2],
    ):
        assert set(relation("a: number, b: number", view)) == set(map(tuple, view.tolist()))
    packed = np.array([(1, 2.5, "é", b"b")], [("i", "i1"), ("f", "f8"), ("u", "U3"), ("s", "S3")])
    assert list(relation("s: symbol, u: symbol, f: float, i: number", packed)) == [
        ("b", "é", 2.5, 1)
    ]
    assert values("number", np.array([np.int8(3), True, 4], object)) == [1, 3, 4]


@pytest.mark.parametrize("make", [pa.table, pa.record_batch, pd.DataFrame, pl.DataFrame])
def test_columns_go_by_name_only_if_all_names_are_the_declared_ones(make):
    assert list(relation("x: number, y: number", make({"y": [1], "x": [2]}))) == [(2, 1)]
    assert list(relation("x: number, y: number", make({"y": [1], "z": [2]}))) == [(1, 2)]
    with pytest.raises(hornbeam.FactError, match=r"has 2 columns \(y, z\), but the relation has 1"):
        relation("y: number", make({"y": [1], "z": [2]}))


@pytest.mark.parametrize(
    "dtype", [object, "str", "string[python]", "category", pd.ArrowDtype(pa.string())], ids=str
)
def test_pandas_strings_whatever_the_index(dtype):
    frame = pd.DataFrame({"x": pd.Series(["b", "a", None], [7, 3, 5], dtype)})
    assert values("symbol", frame[:2]) == ["a", "b"]
    with pytest.raises(hornbeam.FactError, match=r"row 3 of `r`: (a null|NaN) does not fit"):
        values("symbol", frame)


def test_polars_categories():
    assert values("symbol", pl.Series(["b", "a", "b"], dtype=pl.Categorical)) == ["a", "b"]


def test_what_yields_rows_is_still_read_by_position():
    rows = [(1, 2), (3, 4)]
    boxed = np.empty(2, object)
    boxed[:] = rows
    swapped = relation("y: number, x: number", rows)
    for given in (
        swapped,
        boxed,
        pd.Series(rows),
        pl.Series(rows),
        pa.array(rows),
        [*np.array(rows)],
    ):
        assert list(relation("x: number, y: number", given)) == rows
    for empty in (np.array([]), np.empty((0, 9)), pd.DataFrame(), pa.table({})):
        assert not relation("x: number, s: symbol", empty)


@pytest.mark.parametrize(
    ("kind", "column", "message"),
    [
        ("number", pa.chunked_array([[1], [2, None]]), "row 3 of `r`: a null does not fit"),
        ("symbol", pa.nulls(1), "row 1 of `r`: a null"),
        ("symbol", pa.array(["a", None]).dictionary_encode(), "row 2 of `r`: a null"),
        ("symbol", pa.DictionaryArray.from_arrays([1, 0], [None, "a"]), "row 2 of `r`: a null"),
        (
            "number",
            pa.StructArray.from_arrays([[1, 2]], ["x"], mask=pa.array([False, True])),
            "row 2",
        ),
        ("float", pl.Series([1.0, None]), "row 2 of `r`: a null"),
        ("number", pd.Series([1, None], dtype="Int8"), "row 2 of `r`: a null"),
        ("number", pd.Series([1, None]), "row 2 of `r`: NaN"),
        ("number", np.array([1, 2**63], "u8"), "row 2 of `r`: 9223372036854775808 does not fit"),
        ("unsigned", np.array([1, -1], "i1"), "row 2 of `r`: -1 does not fit"),
        ("number", np.array([1.5]), "row 1 of `r`: 1.5 does not fit"),
        ("number", np.array([1, 2**70], object), "row 2 of `r`"),
        ("number", pa.array(["7"]), "row 1 of `r`: '7' does not fit"),
        ("symbol", pa.array([7]), "row 1 of `r`: 7 does not fit"),
        ("number", pa.array([datetime.date(2020, 1, 1)]), "an Arrow date or time"),
        ("number", pa.table({"x": [[1]]}), "an Arrow list"),
        ("number", np.array([5], "datetime64[ns]"), "row 1 of `r`"),
        ("Few", pa.chunked_array([[1], [4, 5]]), "row 3 of `r`: 5 in .* is not in `Few`"),
        ("Few", np.array([-1]), "row 1 of `r`: -1 in .* is not in `Few`"),
        ("List", pa.array(["nil", "[a"]), "row 2 of `r`: in the column"),
        ("List", pa.array([3]), "row 1 of `r`: 3 does not fit"),
    ],
)
def test_misfits_are_refused_with_their_row_and_column(kind, column, message):
    with pytest.raises(hornbeam.FactError, match=message) as refusal:
        values(kind, column)
    assert "column `x" in str(refusal.value)


def test_a_stream_that_fails():
    def batches():
        yield pa.record_batch({"x": [1]})
        raise RuntimeError("the cable is out")

    with pytest.raises(hornbeam.FactError, match="the cable is out"):
        values("number", pa.RecordBatchReader.from_batches(pa.schema({"x": "int64"}), batches()))


def test_a_program_without_types_takes_them_from_a_stream_that_it_reads_once():
    program = hornbeam.compile("named(Y) :- pair(X, Y).")
    stream = pa.table({"a": [1, 2], "b": ["u", "v"]}).to_reader(max_chunksize=1)
    assert list(program.run({"pair": stream})["named"]) == [("u",), ("v",)]
    assert list(program.run({"pair": np.array([[1.5, 2.5]])})["named"]) == [(2.5,)]


@pytest.mark.parametrize("rows", [MIXED_ROWS, []])
def test_tables_out_are_sorted_typed_and_read_back(rows):
    r = relation(MIXED, rows[::-1])
    arrow, pandas, polars, numpy = r.to_arrow(), r.to_pandas(), r.to_polars(), r.to_numpy()
    arrow.validate(full=True)
    assert arrow.schema == pa.schema(
        {"s": pa.large_string(), "n": "int64", "u": "uint64", "f": "float64"}
    )
    assert [tuple(row.values()) for row in arrow.to_pylist()] == polars.rows() == rows
    assert list(pandas.itertuples(index=False)) == list(map(tuple, numpy.tolist())) == rows
    assert list(map(str, pandas.dtypes))[1:] == ["int64", "uint64", "float64"]
    assert pa.table(r) == arrow
    for table in (arrow, pandas, polars, numpy):
        assert list(relation(MIXED, table)) == rows


def test_numbers_make_a_plain_array_and_no_columns_still_count():
    array = relation("x: number, y: number", [(3, -4), (1, 2**40)]).to_numpy()
    assert (array.dtype, array.tolist()) == (np.int64, [[1, 2**40], [3, -4]])
    true = relation("", [()])
    assert true.to_arrow().shape == true.to_pandas().shape == true.to_numpy().shape == (1, 0)
    assert list(relation("", true.to_numpy())) == [()]


@pytest.mark.parametrize(
    "raw", [b"\xff", b"\xc3", b"\xc0\x80", b"\xed\xa0\x80", b"\xf4\x90\x80\x80"]
)
def test_a_column_that_is_not_utf8_comes_out_as_binary(raw):
    rows = [(raw.decode(errors="surrogateescape"), "é€\U0010ffff")]
    r = relation("a: symbol, b: symbol", rows)
    assert r.to_arrow().to_pylist() == [{"a": raw, "b": rows[0][1]}]
    assert list(relation("a: symbol, b: symbol", r.to_pandas())) == rows


def test_records_come_out_as_text_and_go_in_as_text_or_values():
    rows = {(None, Branch("Leaf")), (("a, b", None), Branch("Fork", (1, ("x", None))))}
    r = relation("l: List, t: Tree", rows)
    assert r.to_polars().rows() == [('["a, b", nil]', "$Fork(1, [x, nil])"), ("nil", "$Leaf")]
    for table in (r.to_arrow(), r.to_pandas(), pd.DataFrame(list(rows))):
        assert set(relation("l: List, t: Tree", table)) == rows
    assert relation("l: List", []).to_arrow().shape == (0, 1)


def test_a_table_outlives_its_database_and_gives_back_what_it_borrows():
    before = pa.total_allocated_bytes()
    column = relation("s: symbol", pa.array(["a"] * 1000)).to_arrow()["s"]
    gc.collect()
    assert column.to_pylist() == ["a"]
    assert pa.total_allocated_bytes() <= before


def test_relations_held_as_bdds():
    db = hornbeam.compile("""
        .domain D 1000000
        .decl small(x: D, y: D)  small(x, y) :- x < 2, y = x + 7.
        .decl huge(x: D, y: D, z: D)  huge(x, y, z) :- x < y, y < z.
    """).run(engine="bdd")
    assert db["small"].to_numpy().tolist() == [[0, 7], [1, 8]]
    assert db.query("small(1, y)").to_arrow().to_pylist() == [{"y": 8}]
    with pytest.raises(hornbeam.FactError, match=r"`huge` has 1\.7e17 tuples, too many"):
        db["huge"].to_pandas()
    page = db["huge"]._repr_html_()
    assert f"{math.comb(10**6, 3):,} tuples" in page
    assert page.count("<td>") == 60


def test_html_is_escaped_and_short():
    page = relation(
        "s: symbol, l: List", [("<b>&\udcff" + "x" * 9999, ("<i>", None))]
    )._repr_html_()
    assert "<td>&lt;b&gt;&amp;\\xffxxx" in page
    assert "<td>[&lt;i&gt;, nil]</td>" in page
    assert len(page) < 1000
    assert "the first 20 are shown" in relation("x: number", np.arange(99))._repr_html_()
    page = relation("x: number", np.arange(200_000))._repr_html_()
    assert ("200,000 tuples, of which 20 are" in page, page.count("<td>")) == (True, 20)


def parquet_rows(folder, columns, options=""):
    program = hornbeam.compile(f"{TYPES}.decl r({columns})\n.input r(IO=parquet{options})")
    return list(program.run(fact_dir=folder)["r"])


def test_parquet_in_and_out(tmp_path):
    relation(MIXED, MIXED_ROWS).to_pandas().set_axis([5, 3])[list("funs")].to_parquet(
        tmp_path / "r.parquet"
    )
    (tmp_path / "p.dl").write_text(
        f".decl r({MIXED})\n.input r(IO=parquet)\n.decl yes()\nyes().\n.output r, yes(IO=parquet)"
    )
    assert hornbeam_command("run", "p.dl", "-D", "out", cwd=tmp_path).stderr == ""
    assert pl.read_parquet(tmp_path / "out/r.parquet").rows() == MIXED_ROWS
    assert parquet_rows(tmp_path / "out", "", ', filename="yes.parquet"') == [()]
    assert parquet_rows(tmp_path, "f: number", ', columns="2"') == [(-(2**63),), (7,)]


def test_parquet_that_does_not_fit(tmp_path):
    path = tmp_path / "r.parquet"
    pq.write_table(pa.table({"x": [1, 2, None]}), path, row_group_size=2)
    with pytest.raises(hornbeam.FactError, match=r"r\.parquet: error: row 3 of `r`: a null"):
        parquet_rows(tmp_path, "x: number")
    whole = path.read_bytes()
    for damaged in (b"", b"1\t2\n" * 9, whole[:-9], whole[:4] + b"\xff" * 40 + whole[44:]):
        path.write_bytes(damaged)
        with pytest.raises(hornbeam.FactError, match=r"r\.parquet: error: cannot read this"):
            parquet_rows(tmp_path, "x: number")


def test_only_arrow_and_parquet_need_pyarrow():
    script = """
import sys, hornbeam
r = hornbeam.compile(".decl r(n: number, s: symbol)").run({"r": [(1, "a")]})["r"]
assert not {"numpy", "pandas", "polars", "pyarrow"} & set(sys.modules)
sys.modules["pyarrow"] = None
for table in r.to_polars(), r.to_pandas():
    print(*hornbeam.compile(".decl r(s: symbol, n: number)").run({"r": table})["r"])
try:
    r.to_arrow()
except hornbeam.HornbeamError as error:
    print(isinstance(error, ImportError), str(error).split(";")[-1])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "('a', 1)\n('a', 1)\nTrue  run `pip install 'hornbeam[arrow]'`\n", (
        done.stderr
    )
