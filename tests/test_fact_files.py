import os
import random
import stat

import pytest
from support import CLOSURE, checked, hornbeam_command, solve

import hornbeam
from hornbeam import pipeline
from hornbeam.facts import read
from hornbeam.facts.write import write_atomically


def rows_of(tmp_path, content, columns="x: number, s: symbol", options=""):
    (tmp_path / "r.facts").write_bytes(content)
    program = hornbeam.compile(f".decl r({columns}) .input r({options})")
    return list(program.run(fact_dir=tmp_path)["r"])


@pytest.mark.parametrize(
    "content",
    [
        b"1\ta b\n-2\t\n",
        b"1\ta b\r\n-2\t\r\n",
        b"1\ta b\n-2\t",
        b"\xef\xbb\xbf1\ta b\n-2\t\n",
        b"\n1\ta b\n\r\n-2\t\n\n",
        b" +1 \ta b\t\n-0x2\t\t\t\n",
    ],
)
def test_forms_of_one_file(tmp_path, content):
    assert rows_of(tmp_path, content) == [(-2, ""), (1, "a b")]


def test_options(tmp_path):
    options = 'delimiter="::", headers=true'
    assert rows_of(tmp_path, b"x::s\n1::a:b\tc\n", options=options) == [(1, "a:b\tc")]


def test_a_blank_line_is_the_empty_symbol_where_that_is_a_whole_row(tmp_path):
    with pytest.warns(UserWarning, match="r.facts:2:1: warning: this blank line"):
        assert rows_of(tmp_path, b"a\n\n", "s: symbol") == [("",), ("a",)]


def test_nullary_relations(tmp_path):
    assert rows_of(tmp_path, b"()\n", "") == [()]
    assert rows_of(tmp_path, b"", "") == []


def test_further_fields_are_skipped_with_a_warning_if_all_rows_have_them(tmp_path):
    with pytest.warns(UserWarning, match="r.facts:1:5: warning: this row has 3 fields"):
        assert rows_of(tmp_path, b"1\ta\tx\n2\tb\ty\n") == [(1, "a"), (2, "b")]


@pytest.mark.parametrize(
    ("columns", "content", "expected"),
    [
        ("x: number, y: number", b"1\t2\n3\n", ":2:2: error: this row has 1 field, but"),
        ("x: number, y: number", b"1\t2\n3\t4\t5\n", ":2:5: error: this row has 3 fields"),
        (
            "x: number, y: number",
            b"1\t2\n\n3\t4x\n",
            ":3:3: error: `4x` does not fit the column `y",
        ),
        ("x: number, y: number", b"1\t\n", ":1:3: error: an empty field does not fit"),
        ("x: number, y: number", b"1,2\n", r'write `.input r\(delimiter=","\)`'),
        ("x: number, y: number", b"a\tb\n1\t2\n", r"write `.input r\(headers=true\)`"),
        ("s: symbol, y: number", "éé\t1.5\n".encode(), ":1:4: error: `1.5` does not fit"),
        ("x: number", b"9223372036854775808\n", "use -9223372036854775808 to"),
        ("x: unsigned", b"-1\n", ":1:1: error: `-1` does not fit"),
        ("x: float", b"1.5\n1,5\n", ":2:1: error: `1,5` does not fit"),
        ("x: number", b"\x1b[2J\xff\n", r"`\\x1b\[2J\\xff` does not fit"),
        ("s: symbol", "a\n".encode("utf-16")[:-1], ":1:3: error: these bytes are not utf-16"),
    ],
)
def test_malformed_rows(tmp_path, columns, content, expected):
    with pytest.raises(hornbeam.FactError, match=expected) as refusal:
        rows_of(tmp_path, content, columns)
    assert str(refusal.value).startswith(str(tmp_path / "r.facts"))


@pytest.mark.parametrize("threads", [1, 2])
def test_a_file_of_many_blocks(tmp_path, monkeypatch, threads):
    monkeypatch.setattr(read, "_BLOCK_BYTES", 1000)
    pick = random.Random(1).randrange
    rows = [(pick(-(2**63), 2**63), "x" * pick(3) ** 11, pick(50), pick(9) / 8) for _ in range(900)]
    lines = ["\t".join(map(str, row)) + "\n" for row in rows]
    program = checked(".decl r(a: number, b: symbol, c: unsigned, d: float) .input r")
    engine = pipeline.prepare(program, "explicit")
    (tmp_path / "r.facts").write_text("".join(lines))
    assert solve(engine, threads=threads, fact_dir=tmp_path)["r"] == sorted(rows)

    lines[700] = lines[800] = "1\tb\tthree\t4\n"
    (tmp_path / "r.facts").write_text("".join(lines))
    with pytest.raises(hornbeam.FactError, match=r"r\.facts:701:5: "):
        solve(engine, threads=threads, fact_dir=tmp_path)


def test_a_line_without_end_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(read, "MAX_LINE_BYTES", 1 << 20)
    with pytest.raises(hornbeam.FactError, match="longer than the limit of 1 MB"):
        rows_of(tmp_path, b"1\ta\n" + b"x" * (9 << 20))


def test_a_missing_file_points_at_the_directive(tmp_path):
    with pytest.raises(hornbeam.FactError, match=r"<program>:2:8: .*edge\.facts: No such file"):
        hornbeam.compile(CLOSURE).run(fact_dir=tmp_path)


def test_what_is_written_reads_back(tmp_path):
    text = "-9223372036854775808\t18446744073709551615\t1e-07\t\udcff é\n5\t0\t-inf\t\n"
    (tmp_path / "r.facts").write_text(text, encoding="utf-8", errors="surrogateescape")
    (tmp_path / "p.dl").write_text(
        ".decl r(a: number, b: unsigned, c: float, d: symbol) input output"
    )
    assert hornbeam_command("run", "p.dl", cwd=tmp_path).returncode == 0
    assert (tmp_path / "r.csv").read_bytes() == (tmp_path / "r.facts").read_bytes()


@pytest.mark.parametrize("failure", [KeyboardInterrupt, OSError(28, "No space left on device")])
def test_a_failed_write_changes_no_file(tmp_path, failure):
    def failing():
        yield b"half"
        raise failure

    (tmp_path / "first").write_text("old")
    with pytest.raises((KeyboardInterrupt, hornbeam.FactError)):
        write_atomically({str(tmp_path / "first"): [b"new"], str(tmp_path / "second"): failing()})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"first": "old"}


def test_links_and_pipes_are_written_through(tmp_path):
    (tmp_path / "link").symlink_to("real")
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_atomically({str(tmp_path / "link"): [b"a"], str(tmp_path / "pipe"): [b"b"]})
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_bytes() == b"a"
    assert stat.S_ISFIFO((tmp_path / "pipe").stat().st_mode)
    assert os.read(reader, 9) == b"b"
    os.close(reader)
