"""Runs procedures in a real tclsh, and collects what was seen."""

import os
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path

import pytest

from hornbeam.frontends.tcl.stages import Stages
from tcl.back_end import word

TCLSH = shutil.which("tclsh8.6") or shutil.which("tclsh")
FOLDER = Path(__file__).parent
needs_tclsh = pytest.mark.skipif(
    not TCLSH and not os.environ.get("HORNBEAM_NEED_TOOLS"), reason="tclsh is not installed"
)


def stages_of(text, folder):
    (path := folder / "script.tcl").write_text(text, encoding="utf-8")
    return Stages(str(path))


def by_name(forms):
    return {form.procedure.definition.name.removeprefix("::"): form for form in forms}


def run(*parts, may_crash=False):
    """Return what the harness said, by kind."""
    script = "\n".join([(FOLDER / "harness.tcl").read_text(), *parts, ""])
    done = subprocess.run([TCLSH], input=script, capture_output=True, text=True, timeout=120)
    if done.returncode < 0 and may_crash:
        pytest.skip("the script as written crashes this tclsh")
    assert (done.returncode, done.stderr) == (0, "")
    said = defaultdict(list)
    for line in done.stdout.splitlines():
        kind, *rest = (bytes.fromhex(each).decode() for each in line.split(","))
        said[kind].append(tuple(rest))
    return said


def calls(forms, inputs):
    """Call each procedure of two parameters, `a` and `b`, with each of the inputs."""
    lines = []
    for form in forms:
        if form.procedure.parameters == ("a", "b"):
            numeric = [str(k) for k, name in enumerate("ab") if form.demands.get(name) == "always"]
            start = f"{word(form.procedure.definition.name)} {form.result} {{{' '.join(numeric)}}}"
            lines += [f"harness::call {start} [list {word(a)} {word(b)}]" for a, b in inputs]
    return "\n".join(lines)


def with_traces(form):
    """Give the procedure as it was written, with a trace on each variable that has a type."""
    definition = form.procedure.definition
    traces = "".join(
        f"trace add variable {word(name)} write "
        f"[list ::harness::watch {word(f'{definition.name} {name}')} {type}]\n"
        for name, type in form.variables.items()
        if type != "string"
    )
    texts = (definition.name, definition.parameters, traces + definition.body)
    return f"proc {' '.join(map(word, texts))}"
