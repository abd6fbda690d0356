"""Compiles and analyses the Java programs of the tests, each once."""

import atexit
import os
import re
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest
from support import ROOT

from hornbeam.frontends.java.answers import Answers
from hornbeam.frontends.java.classpath import ClassPath, installed_jdk
from hornbeam.frontends.java.loading import extract
from hornbeam.frontends.java.rules import analyse

SOURCES = ROOT / "tests/java"


def jdk():
    home = installed_jdk()
    if not (home and Path(home, "bin/javac").exists()):
        (pytest.fail if os.environ.get("HORNBEAM_NEED_TOOLS") else pytest.skip)("needs a JDK")
    return Path(home)


def release():
    return int(re.search(r'JAVA_VERSION="(\d+)', (jdk() / "release").read_text())[1])


def tool(name, *arguments):
    command = [jdk() / "bin" / name, *arguments]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stderr
    return done.stdout


def javac(folder, *arguments):
    tool("javac", "-J-XX:TieredStopAtLevel=1", "-encoding", "UTF-8", "-d", folder, *arguments)
    return folder


@cache
def _all_classes():
    folder = Path(tempfile.mkdtemp(prefix="hornbeam-java-"))
    atexit.register(shutil.rmtree, folder)
    return javac(folder, "-g", *SOURCES.glob("*.java"), ROOT / "examples/java/Shop.java")


@cache
def build(program):
    """Return a folder with the classes of one program alone."""
    (folder := _all_classes() / program).mkdir()
    for path in _all_classes().glob("*.class"):
        if path.stem.partition("$")[0] == program:
            shutil.copy(path, folder)
    return folder


def facts_of(path, main, libraries=(), home=None):
    return extract(ClassPath([str(path)], list(map(str, libraries)), home), [main])


@cache
def analysed(path, main):
    """Return the facts, and the answers without and with contexts, which one run gives."""
    facts = facts_of(path, main)
    db = analyse(facts, contexts=True)
    return facts, *(Answers(facts, db, contexts, with_library=False) for contexts in (False, True))


def line_of(program, text):
    lines = (SOURCES / f"{program}.java").read_text().splitlines()
    (number,) = (number for number, line in enumerate(lines, 1) if text in line)
    return number
