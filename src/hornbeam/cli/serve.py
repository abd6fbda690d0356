"""`hornbeam serve`."""

import errno
import gc
import os
import socket
from contextlib import closing
from importlib.util import find_spec

import click

from hornbeam.cli.supervision import memory_option, timeout_option
from hornbeam.errors import HornbeamError

_LOOPBACK = "127.0.0.1"
_SECONDS = 10
_BYTES = 1 << 30


@click.command(epilog=f"Each run may take {_SECONDS} s and {_BYTES >> 30} GB by default.")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8765,
    show_default=True,
    metavar="N",
    help="Listen on this port; 0 takes any free one.",
)
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@timeout_option
@memory_option
def serve(port: int, no_browser: bool, timeout: float | None, max_memory: int | None) -> None:
    """Open the playground in a browser."""
    listener = _listen(port)
    if not find_spec("nicegui"):
        raise HornbeamError(
            "error: the playground needs NiceGUI; install Hornbeam with the extra `playground`, "
            "as in `pip install 'hornbeam[playground]'`"
        )
    from hornbeam.playground.messages import Limits
    from hornbeam.playground.pool import Pool

    gc.enable()  # unlike the other commands, this one lives long
    address = f"http://{_LOOPBACK}:{listener.getsockname()[1]}/"

    def announce() -> None:
        print(f"The playground is at {address} (Ctrl-C stops it)", flush=True)
        if not no_browser:
            _open_browser(address)

    with closing(Pool(Limits(timeout or _SECONDS, max_memory or _BYTES))) as pool:
        from hornbeam.playground import server  # while the workers warm up

        pool.wait_until_warm()
        server.serve(listener, pool, announce)


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_LOOPBACK, port))
    except OSError as error:
        cause = "it is in use" if error.errno == errno.EADDRINUSE else os.strerror(error.errno or 0)
        raise HornbeamError(
            f"error: cannot listen on port {port}: {cause}; choose another with --port"
        ) from None


def _open_browser(address: str) -> None:
    import threading
    import webbrowser

    # Some browsers hold the caller until they exit.
    threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
