"""Runs the examples in the manual.

Within a page, a block that starts with `// name.dl` is saved as that file, `console` blocks are run
beside those files, and `pycon` blocks are doctests. In expected output, `...` matches anything.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

import hornbeam

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
TOOLS = {"javac": "$ javac", "tclsh": "$ hornbeam tcl"}
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def run_console(block):
    path = f"{os.path.dirname(sys.executable)}{os.pathsep}{os.environ['PATH']}"
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
        done = subprocess.run(command, shell=True, env={**os.environ, "PATH": path}, **streams)
        assert doctest.OutputChecker().check_output(expected, done.stdout, FLAGS), done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    text, names = page.read_text(encoding="utf-8"), {}
    for tool, sign in TOOLS.items():
        is_needed = sign in text and not os.environ.get("HORNBEAM_NEED_TOOLS")
        if is_needed and not shutil.which(tool):
            pytest.skip(f"needs {tool}")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    for language, block in BLOCK.findall(text):
        if saved := re.match(r"(?://|#|%) (\S+\.\w+)\n", block):
            (tmp_path / saved[1]).write_text(block, encoding="utf-8")
        elif language == "datalog":
            hornbeam.compile(block)
        elif language == "console":
            run_console(block)
        elif language == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs
    for target in re.findall(r"\]\((?!http)([^)#]+)", BLOCK.sub("", text)):
        assert (page.parent / target).exists(), target
