"""Large programs are kept on disk once checked, and the copies never change an answer."""

import pytest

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
