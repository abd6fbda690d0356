"""Real faults while outputs are written. Each must leave the earlier outputs whole."""

import fcntl
import os
import resource
import subprocess

import pytest
from support import COMMAND, hornbeam_command

from hornbeam.facts.write import write_atomically

FORMATS = {
    "text": "IO=file",
    "gzip": "compress=true",
    "json": "IO=jsonfile",
    "sqlite": "IO=sqlite",
    "bdd": "IO=bdd",
    "parquet": "IO=parquet",
}
RULES = """.domain D 65536
.decl n(x: number)
n(range(0, SIZE)).
.decl r(x: D, y: D)
r(as(x, D), as(x * x * 7919 % 65521, D)) :- n(x).
"""


def write_program(folder, size, formats, last=""):
    outputs = [f'.output r({FORMATS[name]}, filename="{name}")\n' for name in formats]
    (folder / "p.dl").write_text(RULES.replace("SIZE", str(size)) + "".join(outputs) + last)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    write_program(folder := tmp_path_factory.mktemp("earlier"), 3, FORMATS)
    assert hornbeam_command("run", "p.dl", "-D", "out", cwd=folder).stderr == ""
    return contents(folder / "out")


@pytest.fixture
def out(tmp_path, earlier):
    (tmp_path / "out").mkdir()
    for name, content in earlier.items():
        (tmp_path / "out" / name).write_bytes(content)
    return tmp_path / "out"


def assert_refused(out, earlier, message, **options):
    done = hornbeam_command("run", "p.dl", "-D", "out", cwd=out.parent, **options)
    assert (done.returncode, done.stderr) == (1, f"error: cannot write {message}\n")
    assert contents(out) == earlier


@pytest.mark.parametrize("name", FORMATS)
def test_no_room_in_the_middle_of_a_file(out, earlier, name):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))

    write_program(out.parent, 5000, [name])
    options = {"preexec_fn": limit, "env": {**os.environ, "PYTHONDONTWRITEBYTECODE": "1"}}
    assert_refused(out, earlier, f"out/{name}: File too large", **options)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_no_room_for_the_last_file(out, earlier):
    write_program(out.parent, 9, FORMATS, '.output r(filename="/dev/full")')
    assert_refused(out, earlier, "/dev/full: No space left on device")


def test_a_folder_that_cannot_be_made(out, earlier):
    write_program(out.parent, 9, FORMATS, '.output r(filename="text/inner/r")')
    assert_refused(out, earlier, "out/text/inner/r: Not a directory")


def test_a_folder_that_may_not_be_written(out, earlier):
    out.chmod(0o555)
    write_program(out.parent, 9, ["text", "sqlite"])
    try:
        assert_refused(out, earlier, "out/text: Permission denied", preexec_fn=heed_permissions)
    finally:
        out.chmod(0o755)


def heed_permissions():
    """Take from the child root's power to ignore them."""
    if os.geteuid() == 0:
        import ctypes

        drop_from_bounding_set, override_permissions = 24, 1
        if ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions, 0, 0, 0):
            raise PermissionError


def test_a_kill_leaves_drafts_that_the_next_writer_removes(out, earlier):
    """The last output is a pipe that nobody empties, so the run stops with its drafts written."""
    write_program(out.parent, 30_000, FORMATS, '.output r(filename="../pipe")')
    os.mkfifo(out.parent / "pipe")
    command = [*COMMAND, "run", "p.dl", "-D", "out"]
    with subprocess.Popen(command, cwd=out.parent) as child, open(out.parent / "pipe", "rb"):
        write_atomically({str(out / "text"): [earlier["text"]]})  # spares a live run's drafts
        child.kill()
    left = contents(out)
    assert len(left) == 2 * len(FORMATS)
    assert {name: left[name] for name in FORMATS} == earlier
    write_atomically({str(out / "text"): [earlier["text"]]})
    assert contents(out) == earlier


def test_a_locked_folder_does_not_hang_and_a_private_file_stays_private(tmp_path):
    (tmp_path / "r").touch(0o600)
    fcntl.flock(handle := os.open(tmp_path, os.O_RDONLY), fcntl.LOCK_EX)
    write_atomically({str(tmp_path / "r"): [b"new"]})
    os.close(handle)
    assert ((tmp_path / "r").read_bytes(), (tmp_path / "r").stat().st_mode & 0o777) == (
        b"new",
        0o600,
    )
