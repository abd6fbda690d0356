import os
import pty
import select
import shutil
import signal
import subprocess

import pytest
from support import CLOSURE, COMMAND, heed_ctrl_c, hornbeam_command

ENDLESS = {
    "many rounds": ".decl n(x: number) .output n n(0). n(x + 1) :- n(x).",
    "one long join": """.decl n(x: number) n(range(0, 100000)).
        .decl m(x: number) .output m m(x) :- n(x), n(y), n(z), x * x + y * y + z * z = -1.""",
}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "p.dl").write_text(CLOSURE)
    (tmp_path / "edge.facts").write_text("10\t2\n2\t3\n3\t4\n")
    return tmp_path


def test_run_writes_sorted_outputs_and_prints_sizes(folder):
    done = hornbeam_command(
        "run", folder / "p.dl", "-F", folder, "-D", folder / "new", "-j2", "--sizes"
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "path\t6\n", "")
    assert os.listdir(folder / "new") == ["path.csv"]
    assert (folder / "new/path.csv").read_text() == "2\t3\n2\t4\n3\t4\n10\t2\n10\t3\n10\t4\n"


def test_output_options(folder):
    (folder / "p.dl").write_text(""".decl e(x: number, y: number) .input e(filename="edge.facts")
        .output e(filename="e.txt", delimiter=",", headers=true) .output e(IO=stdout)""")
    done = hornbeam_command("run", "p.dl", cwd=folder)
    assert (folder / "e.txt").read_text() == "x,y\n2,3\n3,4\n10,2\n"
    assert done.stdout.splitlines()[1:4] == ["e", "===============", "2\t3"]


def test_relations_that_no_output_needs_are_not_computed(folder):
    (folder / "p.dl").write_text(f"{CLOSURE} .decl n(x: number) .input n n(x + 1) :- n(x).")
    assert hornbeam_command("run", "p.dl", "--sizes", cwd=folder).stdout == "path\t6\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["check", "p.dl"], 0, ""),
        (["check", "edge.facts"], 1, "edge.facts:1:1: error"),
        (["run", "missing.dl"], 1, "missing.dl: error: cannot read the program"),
        (["run", "."], 1, "Is a directory"),
        (["run", "p.dl", "-F", "nowhere"], 1, "nowhere/edge.facts"),
        (["run", "p.dl", "-D", "edge.facts"], 1, "cannot write edge.facts/path.csv"),
        (["run", "p.dl", "-j", "-1"], 2, "give a number from 1"),
        (["run", "p.dl", "--engine", "fast"], 2, "'fast' is not one of"),
        (["plan", "p.dl", "--graph", "a.doc"], 2, "end the name with"),
        (["run"], 2, "Missing argument"),
        (["walk"], 2, "No such command"),
    ],
)
def test_exit_codes(folder, arguments, status, message):
    done = hornbeam_command(*arguments, cwd=folder)
    assert (done.returncode, done.stdout) == (status, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr
    assert not (folder / "path.csv").exists()


@pytest.mark.parametrize(
    ("arguments", "derived"),
    [
        (["--trace", "p.dl"], [3, 2, 1, 0]),
        (["p.dl", "--trace=incremental"], [3, 2, 1, 0]),
        (["--trace", "naive", "p.dl"], [3, 5, 6, 6]),
    ],
)
def test_trace(folder, arguments, derived):
    assert hornbeam_command("run", *arguments, cwd=folder).stdout.splitlines() == [
        "stratum path",
        f"  round 1: 3 new facts, {derived[0]} derived",
        *("    path(2, 3)", "    path(3, 4)", "    path(10, 2)"),
        f"  round 2: 2 new facts, {derived[1]} derived",
        *("    path(2, 4)", "    path(10, 3)"),
        f"  round 3: 1 new fact, {derived[2]} derived",
        "    path(10, 4)",
        f"  round 4: 0 new facts, {derived[3]} derived",
    ]


@pytest.mark.parametrize("facts", [[], ["-F", "."]])
def test_plan_prints_each_stage(folder, facts):
    printed = hornbeam_command("plan", "p.dl", *facts, cwd=folder).stdout
    assert printed.count("== ") == 9
    assert "path <- edge, path\n" in printed
    assert "1. path (recursive)\n" in printed
    assert "path ∪= π[x, z](Δpath(x, y) ⋈ edge(y, z))\n" in printed
    assert "path: (y) -> {x}\n" in printed
    assert "key by key along edge[1 -> 2]" in printed


def test_plan_draws_the_graph(folder):
    (folder / "p.dl").write_text(
        CLOSURE + ".decl node(x: number) .output node node(x) :- edge(x, _), !path(x, x)."
    )
    assert hornbeam_command("plan", "p.dl", "--graph", "g.dot", cwd=folder).returncode == 0
    assert "n1 -> n2 [label=not" in (folder / "g.dot").read_text()
    done = hornbeam_command("plan", "p.dl", "--graph", "g.svg", cwd=folder)
    if shutil.which("dot"):
        assert ">node</text>" in (folder / "g.svg").read_text()
    else:
        assert "needs a working `dot`" in done.stderr


def test_a_closed_pipe_is_no_traceback(folder):
    (folder / "p.dl").write_text(".decl n(x: number) .output n n(range(0, 900000)).")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "run", "p.dl", "-D-"], cwd=folder, **pipes) as process:
        process.stdout.close()
        assert process.stderr.read() == b""


@pytest.mark.parametrize("name", ENDLESS)
def test_a_long_run_shows_progress_and_stops_on_ctrl_c(folder, name):
    (folder / "p.dl").write_text(ENDLESS[name])
    terminal, its_other_end = pty.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(
        [*COMMAND, "run", "p.dl", "-j2"],
        cwd=folder,
        stderr=its_other_end,
        env=environment,
        preexec_fn=heed_ctrl_c,
    ) as process:
        try:
            shown = b""
            while b"solving" not in shown and select.select([terminal], [], [], 60)[0]:
                shown += os.read(terminal, 4096)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(terminal)
            os.close(its_other_end)
    assert b"solving" in shown
    assert sorted(os.listdir(folder)) == ["edge.facts", "p.dl"]


def test_ctrl_c_stops_a_regular_expression(folder):
    (folder / "r.facts").write_text("a" * 99 + "\tan extra field, whose warning we wait for\n")
    # The lookahead keeps the pattern out of the kernel's tables, which never backtrack.
    (folder / "p.dl").write_text(
        '.decl r(s: symbol) input output r("") :- r(s), match("(a*)*(?=b)b", s).'
    )
    with subprocess.Popen(
        [*COMMAND, "run", "p.dl"], cwd=folder, stderr=subprocess.PIPE, preexec_fn=heed_ctrl_c
    ) as process:
        process.stderr.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
