"""Runs the driver, `compile.tcl`, and does not wait for ever."""

import os
import select
import shutil
import subprocess
from tempfile import TemporaryFile

from hornbeam.errors import HornbeamError, printable, shorten

SECONDS = 20.0  # for one answer; the compiler folds constants, and `9**9**8` takes it hours
_DRIVER = os.path.join(os.path.dirname(__file__), "compile.tcl")


def run_driver(requests: str) -> tuple[list[str], list[str]]:
    """Return the built-in commands, and the answers that were complete when `tclsh` ended."""
    if not (tclsh := shutil.which("tclsh8.6") or shutil.which("tclsh")):
        raise HornbeamError(
            "error: there is no `tclsh8.6` or `tclsh` on the PATH; install Tcl 8.6, "
            "which compiles the procedures"
        )
    try:
        output, complaints = _run([tclsh, _DRIVER], requests)
    except OSError as error:
        raise HornbeamError(f"error: cannot run {printable(tclsh)}: {error.strerror}") from None
    lines = output.split("\n")[:-1]
    if len(lines) < 2 or not lines[0].startswith("8.6") or lines[1][:2] != "::":
        said = shorten((complaints or output).strip() or "nothing")
        raise HornbeamError(printable(f"error: {tclsh} is not a working Tcl 8.6; it said: {said}"))
    return lines[1].split(), lines[2:]


def _run(command: list[str], text: str) -> tuple[str, str]:
    """Return what the command has printed by the time that it ends or falls silent."""
    with TemporaryFile() as requests, TemporaryFile() as errors:
        requests.write(text.encode())
        requests.seek(0)
        output = bytearray()
        with subprocess.Popen(
            command, stdin=requests, stdout=subprocess.PIPE, stderr=errors, bufsize=0
        ) as process:
            try:
                pipe = process.stdout
                assert pipe
                while select.select([pipe], [], [], SECONDS)[0] and (chunk := pipe.read(1 << 16)):
                    output += chunk
            finally:
                process.kill()
        errors.seek(0)
        return output.decode(errors="replace"), errors.read().decode(errors="replace")
