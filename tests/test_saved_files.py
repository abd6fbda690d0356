"""Fact files and programs as people save them. Any warning that a test does not expect fails it."""

import gzip
import re

import pytest
from support import hornbeam_command

import hornbeam

MIXED, SYMBOLS = "id: number, name: symbol", "a: symbol, b: symbol"
TEXT, ROWS = "1\tcafé\n2\tb c\n", [(1, "café"), (2, "b c")]
WIDE = ["utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.fixture
def read(tmp_path):
    def read(content, columns=MIXED, options="", name="r.facts", **pragmas):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        text = f'.decl r({columns})\n.input r(filename="{name}"{", " * bool(options)}{options})'
        return list(hornbeam.compile(text, **pragmas).run(fact_dir=tmp_path)["r"])

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(f"{mark}{TEXT}".encode(name) for name in WIDE for mark in ("", "\ufeff")),
        gzip.compress(TEXT.encode("utf-16"), mtime=0),
        "id\tname\n" + TEXT,
        '\ufeff\r\n"ID"\t Name \r\n' + TEXT,
        "name\tid\ncafé\t1\nb c\t2",
        "note\tid\tname\nx\t1\tcafé\n\t2\tb c\n",
        "\t\n1\tcafé\n  \n\t\t\r\n2\tb c\n \n",
        '"1"\t"café"\n"2"\t"b c"\n',
        "id\tname\r1\tcafé\r2\tb c\r",
    ],
)
def test_forms_with_one_meaning(read, content):
    assert read(content) == ROWS


@pytest.mark.parametrize(
    "content",
    [
        TEXT,
        "1,café\r\n,\r\n 2 ,b c",
        "id;name\n1;café;\n2;b c;\n",
        'name,id\n"café",1\n"b c","2"\n',
        "sep=|\r\n1|café\r\n2|b c\r\n",
        "1;café\r2;b c\r",
        "id,name\n1,café\n2,b c\n".encode("utf-16"),
    ],
)
def test_a_csv_file_needs_no_options(read, content):
    assert read(content, name="r.csv") == ROWS


def test_quotes_hold_delimiters_quotes_and_line_breaks(read):
    expected = [(1, 'a;b, "c"\nd'), (2, "e")]
    assert read('1;"a;b, ""c""\nd"\n2;e\n', name="r.CSV") == expected
    assert read("1;a,b\n2;c\n", name="r.csv") == [(1, "a,b"), (2, "c")]
    assert read('"a,b",1\n', "s: symbol, n: number", 'delimiter=","') == [("a,b", 1)]


@pytest.mark.parametrize(
    ("content", "columns", "kept", "option", "settled", "keeping"),
    [
        (
            "a\tb\nc\td\n",
            SYMBOLS,
            [("a", "b"), ("c", "d")],
            "headers=true",
            [("c", "d")],
            "headers=false",
        ),
        (b"\xe9\n", "s: symbol", [("\udce9",)], 'encoding="cp1252"', [("é",)], "encoding=bytes"),
        (b"\0a\0\n", "s: symbol", [("\0a\0",)], 'encoding="utf-16-be"', [("a",)], "encoding=bytes"),
        ("a\n\n", "s: symbol", [("",), ("a",)], 'blanks="skip"', [("a",)], "blanks=keep"),
        (
            "c\td\n\t\n",
            SYMBOLS,
            [("", ""), ("c", "d")],
            'blanks="skip"',
            [("c", "d")],
            "blanks=keep",
        ),
        ("a\rb\r", "s: symbol", [("a\rb",)], 'newline="cr"', [("a",), ("b",)], "newline=lf"),
        ("a\r\r\n", "s: symbol", [("a\r",)], 'newline="cr"', [("a",)], "newline=lf"),
        ('1\t"a"\n', MIXED, [(1, '"a"')], "rfc4180=true", [(1, "a")], "rfc4180=false"),
        (
            '1\tb\n2\t"""a"""\n',
            MIXED,
            [(1, "b"), (2, '"""a"""')],
            "rfc4180=true",
            [(1, "b"), (2, '"a"')],
            "rfc4180=false",
        ),
    ],
)
def test_a_valid_file_keeps_its_meaning_and_the_warning_names_the_option(
    read, content, columns, kept, option, settled, keeping
):
    with pytest.warns(UserWarning, match=re.escape(option)) as warnings:
        assert read(content, columns) == kept
    assert len(warnings) == 1
    pragmas = dict(re.findall(r"-P '?([^:]+):([^`' ]+)", str(warnings[0].message)))
    assert read(content, columns, pragmas=pragmas) == settled
    assert read(content, columns, keeping) == kept


def test_what_only_resembles_a_mistake_draws_no_warning(read):
    assert read("x,y;z\n", "s: symbol", name="r.csv") == [("x,y;z",)]
    assert read('f(a, b)\t"hi"\nb\ta\rc\n', SYMBOLS) == [("b", "a\rc"), ("f(a, b)", '"hi"')]
    assert read("a\tb\na\tb\n", SYMBOLS, "headers=true") == [("a", "b")]
    assert read("a\0b\tc\n", SYMBOLS) == [("a\0b", "c")]


def test_names_in_a_header(read):
    with pytest.warns(UserWarning, match="is skipped(.|\n)*headers=false"):
        assert read("b,a\nx,y\n", SYMBOLS, name="r.csv") == [("y", "x")]
    with pytest.warns(UserWarning, match='columns="1:0"'):
        assert read("b\ta\nx\ty\n", SYMBOLS, "headers=true") == [("x", "y")]


def test_spaces_after_commas_and_titles_above_a_header(read):
    with pytest.warns(UserWarning, match='delimiter=", "'):
        assert read('1, a\n2,"b,c"\n', name="r.csv") == [(1, " a"), (2, "b,c")]
    with pytest.warns(UserWarning, match="stands above one that names the columns"):
        assert len(read("Calls,\na,b\nf,g\n", SYMBOLS, name="r.csv")) == 3
    with pytest.raises(hornbeam.FactError, match="stands above one that names the columns"):
        read("Report\n\nid\tname\n1\ta\n")


def test_faults_far_into_a_file_are_noticed_and_placed(read):
    start = "x\ty\n" * 40_000
    with pytest.warns(UserWarning, match=r":40001:3: warning: this is not UTF-8"):
        read(start.encode() + b"x\t\xe9\n", SYMBOLS)
    with pytest.warns(UserWarning, match=r":40001:3: warning: these quotes"):
        read(start + 'x\t"z"\n', SYMBOLS, name="r.tsv")
    with pytest.raises(hornbeam.FactError, match=r":40002:1: error: `x`"):
        read(("id\tname\n" + "1\té\n" * 40_000 + "x\ty\n").encode("utf-16"))
    assert read("1\t" + "€" * 50_000 + "\n") == [(1, "€" * 50_000)]


@pytest.mark.parametrize(
    ("content", "columns", "name", "options", "message"),
    [
        ("a;b,c\n", SYMBOLS, "r.csv", "", "either `,` or `;`"),
        ("1;a\n", MIXED, "r.facts", "", "-P 'input-delimiter.r:;'"),
        ("1,a\n2,b,c\n", MIXED, "r.csv", "", ":2:5: error: this row has 3 fields"),
        ('1,"a"\n2,b,c\n', MIXED, "r.csv", "", ":2:5: error: this row has 3 fields"),
        ("1,a,b\n", MIXED, "r.csv", "", ":1:5: error: this row has 3 fields"),
        ('1,a\n2,"b,c"\n', MIXED, "r.txt", 'delimiter=","', "rfc4180=true"),
        ("key,title\n1,a\n", MIXED, "r.csv", "", "headers=true"),
        ("id\tname\n", MIXED, "r.facts", "headers=false", "`id` does not fit"),
        ("a;1,5\nb;2,5\n", "s: symbol, f: float", "r.csv", "", "either `,` or `;`"),
        ("s;f\na;1,5\n", "s: symbol, f: float", "r.csv", "", 'decimal=","'),
        ("a;1.234\n", "s: symbol, f: float", "r.csv", 'decimal=","', "`1.234` has a point"),
        ("1,234\ta\n", MIXED, "r.facts", "", "thousands"),
        (b"1\ta\n2\t\xe9\n", MIXED, "r.facts", 'encoding="utf-8"', ":2:3: error: these bytes"),
        (TEXT.encode("utf-16")[:-1], MIXED, "r.facts", "", "are not utf-16-le"),
    ],
)
def test_what_is_ambiguous_is_refused(read, content, columns, name, options, message):
    with pytest.raises(hornbeam.FactError, match=re.escape(message)):
        read(content, columns, options, name)


def test_options_for_other_countries(read):
    assert read("a;1,5\n", "s: symbol, f: float", 'decimal=","', "r.csv") == [("a", 1.5)]
    assert read("1|ポ表\n".encode("sjis"), options='encoding=sjis, delimiter="|"') == [(1, "ポ表")]
    assert read(TEXT.encode("utf-16"), options="encoding=cp1252") == ROWS
    with pytest.warns(UserWarning, match="looks like UTF-8"):
        read(TEXT, options="encoding=cp1252")
    with pytest.raises(hornbeam.ProgramError, match="no encoding `zip`"):
        read(TEXT, options="encoding=zip")


def test_other_text_formats_are_decoded_too(read):
    assert read('[[1, "é"]]'.encode("utf-16"), options="IO=jsonfile") == [(1, "é")]
    assert read('[[1, "é"]]'.encode("cp1252"), options="IO=jsonfile, encoding=cp1252") == [(1, "é")]
    assert read("# one\rr(1, é);\r".encode("utf-16-le"), options="IO=atoms") == [(1, "é")]


def test_a_pragma_for_all_yields_to_the_directive_and_one_for_a_relation_does_not(read):
    assert read("1:a\n", options='delimiter=":"', pragmas={"input-delimiter": ","}) == [(1, "a")]
    assert read("1,a\n", options='delimiter=":"', pragmas={"input-delimiter.r": ","}) == [(1, "a")]
    with pytest.warns(UserWarning, match="`q` is not an input"):
        read(TEXT, pragmas={"input-headers.q": "true"})


def test_a_csv_file_stands_in_for_missing_facts_unless_it_is_an_output(tmp_path):
    (tmp_path / "r.csv").write_bytes("1;é\n".encode("cp1252"))
    (tmp_path / "p.dl").write_text(f".decl r({MIXED})\n.input r\n.output r(IO=stdout)")
    done = hornbeam_command("run", "p.dl", "-P", "input-encoding:cp1252", cwd=tmp_path)
    assert "1\té\n" in done.stdout
    assert "`r` is read from r.csv" in done.stderr
    with pytest.raises(hornbeam.FactError, match=r'filename="r\.csv"'):
        hornbeam.compile(f".decl r({MIXED}) .input r .output r").run(fact_dir=tmp_path)


PROGRAMS = {
    "souffle": '// é\n.decl r(s: symbol)\n#define S "é"\nr(S).\n',
    "textbook": '% é\nq("é").\nr(X) :- q(X).\n',
    "#include": '// first\n#include "other.dl"\n',
    ".include": '// first\n.include "other.dl"\n',
}


@pytest.mark.parametrize("name", PROGRAMS)
@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32", "utf-16-be", "cp1252"])
def test_programs_and_their_includes(tmp_path, name, end, encoding):
    other = '// é\n.decl r(s: symbol)\nr("é").\n'
    for file, text in (("p.dl", PROGRAMS[name]), ("other.dl", other)):
        (tmp_path / file).write_bytes(text.replace("\n", end).encode(encoding))
    program = hornbeam.load(tmp_path / "p.dl", pragmas={"source-encoding": "cp1252"})
    assert list(program.run()["r"]) == [("é",)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16-le"])
def test_bddbddb_files(tmp_path, encoding):
    files = {
        "p.datalog": '# é\r.include "d"\rr(v: V) inputtuples\rq(v: V)\rq(v) :- r(v), v = "é".\r',
        "d": "# sizes\rV 4 v.map\r",
        "v.map": "a\ré\r",
        "r.tuples": "# V0:2\r0\r1\r",
    }
    for name, text in files.items():
        (tmp_path / name).write_bytes(text.encode(encoding))
    assert list(hornbeam.load(tmp_path / "p.datalog").run()["q"]) == [(1,)]


def test_a_program_in_an_unnamed_code_page_keeps_its_bytes(tmp_path):
    (path := tmp_path / "p.dl").write_bytes(b'// "\xe9"\n.decl r(s: symbol)\nr("a").\n')
    hornbeam.load(path)
    path.write_bytes(b'.decl r(s: symbol)\nr("\xe9").\n')
    with pytest.warns(UserWarning, match=r"p\.dl:2:3: (.|\n)*-P source-encoding:cp1252"):
        assert list(hornbeam.load(path).run()["r"]) == [("\udce9",)]
    assert list(hornbeam.compile('.decl r(s: symbol) r("a\rb").').run()["r"]) == [("a\rb",)]
