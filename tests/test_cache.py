"""Large programs are kept on disk once checked, and the copies never change an answer."""

import re

import pytest
from support import hornbeam_command

import hornbeam
from hornbeam import pipeline

PADDING = "// " + "x" * 30_000 + "\n"
PROGRAM = PADDING + ".decl a(x: number) a(N). a(x + 1) :- a(x), x < N + 1."


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HORNBEAM_CACHE", str(tmp_path))
    return tmp_path / "programs"


def answer(n):
    return hornbeam.compile(PROGRAM, macros={"N": n}).run()["a"]


def test_a_program_is_checked_only_once(monkeypatch):
    assert answer(1) == {(1,), (2,)}
    monkeypatch.delattr(pipeline, "check")
    assert answer(1) == {(1,), (2,)}


def test_other_options_get_another_entry(cache):
    assert (answer(1), answer(5)) == ({(1,), (2,)}, {(5,), (6,)})
    assert len(list(cache.iterdir())) == 2


def test_a_damaged_entry_is_replaced(cache):
    answer(1)
    (entry,) = cache.iterdir()
    entry.write_bytes(entry.read_bytes()[:100])
    assert answer(1) == {(1,), (2,)}
    assert entry.stat().st_size > 100


def test_a_folder_that_others_can_write_is_not_used(cache):
    cache.mkdir()
    cache.chmod(0o777)
    assert answer(1) == {(1,), (2,)}
    assert not list(cache.iterdir())


def test_a_change_to_an_included_file_shows(tmp_path):
    (tmp_path / "p.dl").write_text(PADDING + '.decl a(x: number)\n#include "facts.dl"\n')
    for n in (1, 2):
        (tmp_path / "facts.dl").write_text(f"a({n}).\n")
        assert hornbeam.load(tmp_path / "p.dl").run()["a"] == {(n,)}


def test_a_file_that_comes_to_hide_an_included_one_shows(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "p.dl").write_text('.decl a(x: number)\n#include "facts.dl"\n')
    for n, folder in enumerate(("lib", ".")):
        (tmp_path / folder / "facts.dl").write_text(f"a({n}).\n")
        assert hornbeam.load(tmp_path / "p.dl", include_dirs=[tmp_path / "lib"]).run()["a"] == {
            (n,)
        }


def test_a_second_command_reads_nothing_and_plans_nothing(tmp_path):
    (tmp_path / "p.dl").write_text(PROGRAM + "\n.printsize a")

    def stages():
        done = hornbeam_command("run", "p.dl", "-M", "N=1", "--profile", cwd=tmp_path)
        assert done.stdout == "a\t2\n"
        return set(re.findall(r"getting ready: ([a-z ]*[a-z])", done.stderr))

    assert stages() >= {"preprocessing and parsing", "checking", "rewriting", "first plans"}
    assert stages() == {"the cache"}


def test_a_kept_program_calls_the_functors_of_its_present_caller():
    text = PADDING + ".functor f(x: number): number .decl a, b(x: number) b(@f(x)) :- a(x)."
    for factor in (2, 3):
        program = hornbeam.compile(text, functors={"f": lambda x, factor=factor: x * factor})
        assert program.run({"a": [(5,)]})["b"] == {(5 * factor,)}


def test_a_kept_program_still_explains_and_updates():
    for _ in range(2):
        db = hornbeam.compile(PROGRAM, macros={"N": 1}).run()
        assert "a(1)" in str(db.why("a", (2,)))
        db.update(add={"a": [(-1,)]})
        assert db["a"] == {(-1,), (0,), (1,), (2,)}
