"""`--profile`, `--timeout` and `--max-memory`."""

import os
import re
import signal
import subprocess
import sys

import pytest
from support import CLOSURE, COMMAND, heed_ctrl_c, hornbeam_command

RUNAWAY = """\
.decl n, small(x: number)
.output n
n(0). small(1).
n(x) :- n(x), small(x).
n(x + 1) :- n(x).
"""


def profile_of(text):
    rows = re.findall(r"^ *([\d.]+) ms +\d+% +([\d,]+) +([\d.]+) [KM]B  \S+:(\d+)  ", text, re.M)
    return {int(line): (float(ms), int(n.replace(",", "")), float(kb)) for ms, n, kb, line in rows}


@pytest.mark.parametrize("jobs", [1, 2])
def test_the_profile_credits_each_tuple_to_one_rule(tmp_path, jobs):
    (tmp_path / "p.dl").write_text(CLOSURE + "path(x, y) :- path(x, y), edge(x, y).\n")
    (tmp_path / "edge.facts").write_text("".join(f"{n}\t{n + 1}\n" for n in range(300)))
    done = hornbeam_command("run", "p.dl", "--profile", "--sizes", "-j", jobs, cwd=tmp_path)
    rules = profile_of(done.stderr)
    assert done.stdout == "path\t45150\n" and "reading edge" in done.stderr
    assert {line: tuples for line, (_, tuples, _) in rules.items()} == {5: 300, 6: 44850, 7: 0}
    assert rules[6][2] > rules[5][2] > rules[7][2] == 0


@pytest.mark.parametrize("engine", ["bdd", "reference"])
def test_the_profile_on_other_engines(tmp_path, engine):
    (tmp_path / "p.dl").write_text(CLOSURE)
    (tmp_path / "edge.facts").write_text("1\t2\n2\t3\n")
    done = hornbeam_command("run", "p.dl", "--profile", "--engine", engine, cwd=tmp_path)
    assert re.search(rf" 3 +[\d.]+ KB  solving path \({engine}\)", done.stderr), done.stderr
    assert "p.dl:6  path(x, z) :-" in done.stderr


def test_the_profile_survives_ctrl_c(tmp_path):
    (tmp_path / "f.py").write_text("def say(x):\n    print(x, flush=True)\n    return x\n")
    starts = ".functor say(x: number): number\nn(@say(x)) :- n(x), x = 1000.\n"
    (tmp_path / "p.dl").write_text(RUNAWAY + starts)
    command = [*COMMAND, "run", "p.dl", "--profile", "--functors", "f.py"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tmp_path, preexec_fn=heed_ctrl_c, **pipes) as child:
        assert child.stdout.readline() == "1000\n"
        child.send_signal(signal.SIGINT)
        errors = child.communicate(timeout=30)[1]
    assert child.returncode == 130 and errors.endswith("interrupted\n")
    assert profile_of(errors)[5][1] >= 1000


@pytest.mark.parametrize("engine", ["explicit", "reference"])
def test_a_timeout_names_the_growing_rule(tmp_path, engine):
    (tmp_path / "p.dl").write_text(RUNAWAY)
    (tmp_path / "n.csv").write_text("earlier\n")
    done = hornbeam_command("run", "p.dl", "--timeout", 0.3, "--engine", engine, cwd=tmp_path)
    assert done.returncode == 1 and (tmp_path / "n.csv").read_text() == "earlier\n"
    expected = "p.dl:5:1: error: stopped at the time limit of 0.3 s while this rule was growing `n`"
    assert done.stderr.startswith(expected), done.stderr


def test_a_timeout_in_a_rule_that_gives_nothing(tmp_path):
    (tmp_path / "p.dl").write_text(
        ".decl r(x: number) .output r\nr(x) :- x = range(0, 999).\n"
        "r(x) :- x = range(0, 2 ^ 60), x * x = -1.\n"
    )
    assert hornbeam_command("run", "p.dl", "--timeout", 0.3, cwd=tmp_path).stderr[:7] == "p.dl:3:"


def test_a_timeout_on_bdds(tmp_path):
    (tmp_path / "p.dl").write_text(
        ".domain D 1000000000000 .decl n(x: D) .printsize n\nn(0).\nn(x + 1) :- n(x).\n"
    )
    done = hornbeam_command("run", "p.dl", "--timeout", 1, "--engine", "bdd", cwd=tmp_path)
    assert done.stderr.startswith("p.dl:3:1: error: stopped at the time limit"), done.stderr


def test_a_memory_limit(tmp_path):
    (tmp_path / "p.dl").write_text(
        ".decl w(s: symbol) .printsize w\n"
        'w("").\nw(cat(s, "abcdefghijklmnop")), w(cat(s, "b")) :- w(s).\n'
    )
    done = hornbeam_command("run", "p.dl", "--max-memory", "0.25G", cwd=tmp_path)
    expected = "p.dl:3:1: error: stopped at the memory limit of 256 MB while this rule was growing"
    assert (done.returncode, done.stdout) == (1, "") and done.stderr.startswith(expected)


def test_limits_that_are_not_reached(tmp_path):
    (tmp_path / "p.dl").write_text(".decl n(x: number) .printsize n n(range(0, 10)).")
    done = hornbeam_command("run", "p.dl", "--max-memory", 4000, "--timeout", 50, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "n\t10\n", "")


@pytest.mark.parametrize(
    "flag", ["--timeout=0", "--timeout=nan", "--max-memory=0", "--max-memory=x"]
)
def test_bad_limits(tmp_path, flag):
    (tmp_path / "p.dl").write_text("")
    assert hornbeam_command("run", "p.dl", flag, cwd=tmp_path).returncode == 2


def test_a_thousand_runs_do_not_grow_the_process():
    """In a process of its own, which no other test has left free memory in."""
    script = f"""
import gc, hornbeam
from hornbeam.engines.watchdog import _resident_bytes
program = hornbeam.compile({CLOSURE!r}.replace("number", "symbol"))
def runs(count):
    for run in range(count):
        edges = [(f"{{run}}-{{n}}" * 9, f"{{run}}-{{n + 1}}" * 9) for n in range(100)]
        db = program.run({{"edge": edges}}, engine="bdd" if run % 50 == 0 else "auto")
        db.update(remove={{"edge": edges[:1]}})
        assert db.query("path($x, y)", x=edges[1][0]).size == 99
    gc.collect()
    return _resident_bytes()
print(-runs(100) + runs(1000))
"""
    environment = {**os.environ, "ASAN_OPTIONS": "detect_leaks=0:quarantine_size_mb=0"}
    grown = subprocess.check_output([sys.executable, "-c", script], env=environment, timeout=120)
    assert int(grown) < 4 << 20  # one run holds about 50 KB
