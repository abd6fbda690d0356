"""The command as a process, which has to start and end a Spark of its own."""

import os
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest
from support import CLOSURE, COMMAND, heed_ctrl_c

from spark.comparing import long

ENDLESS = ".decl n(k: number, x: number) n(0, 0). n(k, x + 1) :- n(k, x). .output n"


@pytest.fixture
def start(tools, tmp_path):
    """Afterwards no process and no temporary file of the run may be left."""
    (temporary := tmp_path / "tmp").mkdir()
    (tmp_path / "edge.facts").write_text("1\t2\n2\t3\n")

    def started(*options, text=CLOSURE, **environment):
        (tmp_path / "p.dl").write_text(text)
        return subprocess.Popen(
            [*COMMAND, "run", "p.dl", "--engine", "spark", *options],
            cwd=tmp_path,
            env={**os.environ, "TMPDIR": str(temporary), "SPARK_LOCAL_IP": "127.0.0.1"}
            | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=heed_ctrl_c,
        )

    yield started
    assert not list(temporary.iterdir())
    assert {path.name for path in tmp_path.iterdir()} <= {"tmp", "edge.facts", "p.dl", "path.csv"}
    wait_until(lambda: not processes_in(tmp_path), 5)


def processes_in(folder):
    return [each for each in Path("/proc").glob("[0-9]*") if is_working_in(each, folder)]


def is_working_in(process, folder):
    try:
        return (process / "cwd").readlink() == folder
    except OSError:
        return False


def wait_until(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def outcome(process):
    printed, errors = process.communicate(timeout=180)
    return process.returncode, printed, errors


@pytest.mark.parametrize(
    ("options", "environment", "message"),
    [
        (("--master", "spark://nowhere"), {}, "`spark://nowhere` is not a Spark master"),
        (("-F", "absent"), {}, "p.dl:2:8: error: cannot read the facts of `edge` from absent/edge"),
        (("--scratch", "p.dl"), {}, "cannot use p.dl as the scratch folder"),
        ((), {"JAVA_HOME": "/absent"}, "Spark needs Java, but there is no `/absent/bin/java`"),
    ],
)
def test_faults_that_need_no_jvm(options, environment, message, start):
    status, printed, errors = outcome(start(*options, **environment))
    assert (status, printed) == (1, "") and message in errors and "Traceback" not in errors


def test_a_master_that_does_not_answer(start):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        master = f"spark://127.0.0.1:{closed.getsockname()[1]}"
        message = f"error: cannot reach the Spark master {master}: Connection refused\n"
        assert outcome(start("--master", master)) == (1, "", message)


@long
def test_a_run_is_quiet(start, tmp_path):
    assert outcome(start("--sizes")) == (0, "path\t3\n", "")
    assert (tmp_path / "path.csv").read_text() == "1\t2\n1\t3\n2\t3\n"


@long
def test_workers_without_hornbeam(start, tmp_path_factory):
    folder = tmp_path_factory.mktemp("path")
    (folder / "hornbeam.py").write_text("raise ImportError('not here')")
    (python := folder / "python").write_text(
        f'#!/bin/sh\nPYTHONPATH={folder}:$PYTHONPATH exec {COMMAND[0]} "$@"'
    )
    python.chmod(0o755)
    status, _, errors = outcome(start(PYSPARK_PYTHON=str(python)))
    assert status == 1 and "the workers need Hornbeam" in errors and errors.count("\n") == 1


@long
@pytest.mark.parametrize("moment", ["starting", "auto", "joins"])
def test_ctrl_c(moment, start, tmp_path):
    process = start(*(("-P", "spark-route:joins") * (moment == "joins")), text=ENDLESS)
    wait_until(lambda: len(processes_in(tmp_path)) > 1, 60)
    if moment == "joins":
        wait_until(lambda: any(tmp_path.glob("tmp/*/*/part-*")), 120)
    elif moment == "auto":  # the command, its JVM, Python's daemon and a worker
        wait_until(lambda: any(tmp_path.glob("tmp/*/blockmgr-*")), 120)
        wait_until(lambda: len(processes_in(tmp_path)) > 3, 120)
        time.sleep(2)
    process.send_signal(signal.SIGINT)
    status, printed, errors = outcome(process)
    assert (status, printed, errors.strip()) == (130, "", "interrupted")
