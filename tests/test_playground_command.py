"""`hornbeam serve`, as far as it goes without NiceGUI."""

import socket
import subprocess
import sys

import pytest
from support import hornbeam_command


def without_nicegui(*arguments):
    script = "import sys; sys.modules['nicegui'] = None; from hornbeam.cli import main; main()"
    command = [sys.executable, "-c", script, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=60)


def test_help_needs_no_nicegui():
    done = without_nicegui("--help")
    assert done.returncode == 0 and "Open the playground" in done.stdout


def test_without_the_extra():
    done = without_nicegui("serve")
    assert done.returncode == 1 and "hornbeam[playground]" in done.stderr


def test_a_port_in_use():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = hornbeam_command("serve", "--port", port := taken.getsockname()[1], "--no-browser")
    assert done.returncode == 1
    assert done.stderr.startswith(f"error: cannot listen on port {port}: it is in use")


@pytest.mark.parametrize("option", [("--port", "70000"), ("--timeout", "0")])
def test_bad_usage(option):
    assert hornbeam_command("serve", *option).returncode == 2
