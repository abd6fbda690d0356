"""`hornbeam tcl`, as a user runs it."""

import json
import os
import shutil
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner
from support import ROOT, hornbeam_command
from tcl.running import needs_tclsh

from hornbeam.cli.tcl import tcl

SERIES = str(ROOT / "examples/tcl/series.tcl")


def output_of(*arguments):
    done = CliRunner().invoke(tcl, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout


@needs_tclsh
@pytest.mark.parametrize(
    ("stage", "line"),
    [
        ("bytecode", "incrScalar1Imm power 1"),
        ("effects", "  free of effects"),
        ("code", "%0 = uminus %0"),
        ("copies", "%0 = uminus term"),
        ("reverse", "sum = add sum, term"),
        ("dead", "sum = copy 1.0"),
        ("ssa", "sum.3 = phi sum.1 @4, sum.2 @12"),
        ("types", "  result: double"),
        ("graph", r'label="sum.2: double\nadd sum.3, term.2"'),
    ],
)
def test_each_stage_prints(stage, line):
    text = output_of(stage, SERIES, "--proc", "cos")
    assert line in text
    assert "factorial" not in text


@needs_tclsh
def test_json_and_warnings(tmp_path):
    (tmp_path / "a.tcl").write_bytes(b"proc f {n} {\r\n incr n}\r\nproc x$y {} {}\n# \xff\n\x1a{")
    done = hornbeam_command("tcl", "types", "a.tcl", "--json", cwd=tmp_path)
    reason = "its name or namespace is computed"
    assert (done.returncode, done.stderr) == (0, f"a.tcl:3: warning: skipped `x*`: {reason}\n")
    assert json.loads(done.stdout) == {
        "procedures": [
            {
                "name": "::f",
                "line": 1,
                "effects": [],
                "result": "entier",
                "parameters": [{"name": "n", "numeric": "always"}],
                "variables": {"n": "string"},
                "values": {"n.1": "entier"},
            }
        ],
        "skipped": [{"name": "x*", "line": 3, "reason": reason, "detail": ""}],
    }


@needs_tclsh
@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_names_stay_text(tmp_path):
    name = r'<b>"\N&amp;'
    (path := tmp_path / "a.tcl").write_text(f'proc {{{name}}} {{}} {{set x "\\x1b\\0"}}')
    assert "\x1b" not in output_of("types", path)
    output_of("graph", path, "-o", tmp_path / "a.svg")
    texts = [each.text for each in ElementTree.parse(tmp_path / "a.svg").iterfind(".//{*}text")]
    assert f"::{name}" in texts


@needs_tclsh
def test_a_script_without_procedures(tmp_path):
    (tmp_path / "a.tcl").write_text("")
    done = hornbeam_command("tcl", "types", "a.tcl", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (0, "")
    assert "defines no procedure" in done.stderr


@needs_tclsh
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["types", "absent.tcl"], "absent.tcl: error: cannot read"),
        (["types", SERIES, "--proc", "coss"], "did you mean `::cos`?"),
        (["graph", SERIES, "-o", "a.txt"], "a picture's name must end in"),
    ],
)
def test_bad_arguments(arguments, message, tmp_path):
    done = hornbeam_command("tcl", *arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr


@pytest.mark.parametrize(
    ("stand_in", "message"),
    [
        (None, "there is no `tclsh8.6` or `tclsh` on the PATH"),
        ("#!/bin/sh\necho 9.0.1", "is not a working Tcl 8.6; it said: 9.0.1"),
        ("#!/bin/sh\necho no init.tcl >&2; exit 1", "it said: no init.tcl"),
        ("not a program", "cannot run"),
    ],
)
def test_without_a_working_tclsh(stand_in, message, tmp_path):
    if stand_in:
        (tmp_path / "tclsh").write_text(stand_in)
        (tmp_path / "tclsh").chmod(0o755)
    done = hornbeam_command("tcl", "types", SERIES, env={**os.environ, "PATH": str(tmp_path)})
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
