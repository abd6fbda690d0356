"""Programs with one expected result for every engine: `answers/*.out` and `errors/*.err`."""

from pathlib import Path

import pytest
from support import hornbeam_command

import hornbeam
from hornbeam import pipeline
from hornbeam.errors import Source
from hornbeam.syntax.native import read_module

GOLDEN = Path(__file__).parent / "golden"
ANSWERS = sorted((GOLDEN / "answers").glob("*.dl"))
ERRORS = sorted((GOLDEN / "errors").glob("*.dl"))


@pytest.mark.parametrize("engine", [name for name in pipeline.ENGINES if name != "auto"])
@pytest.mark.parametrize("path", ANSWERS, ids=lambda path: path.stem)
def test_answer(path, engine):
    done = hornbeam_command("run", path, "-D", "-", "--engine", engine)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == path.with_suffix(".out").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", ERRORS, ids=lambda path: path.stem)
def test_errors(path):
    with pytest.raises(hornbeam.ProgramError) as refusal:
        hornbeam.compile(path.read_text(encoding="utf-8"), name=path.name)
    assert f"{refusal.value}\n" == path.with_suffix(".err").read_text(encoding="utf-8")


@pytest.mark.parametrize("path", ANSWERS, ids=lambda path: path.stem)
def test_printed_program_reads_back_the_same(path):
    faults = []
    module = read_module(Source(path.name, path.read_text(encoding="utf-8")), faults)
    assert read_module(Source("printed", str(module)), faults) == module
    assert not faults
