"""Serves the page on the loopback interface."""

import socket
from collections.abc import Callable
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, run, ui

from hornbeam.playground.guard import MAX_MESSAGE_BYTES, Guard
from hornbeam.playground.pool import Pool
from hornbeam.playground.views.page import STATIC_URL, Page

_STATIC = Path(__file__).parent / "static"


def serve(listener: socket.socket, pool: Pool, on_ready: Callable[[], None]) -> None:
    """Run until a signal arrives, and then raise it again."""

    @ui.page("/")
    def index() -> None:
        Page(pool)

    app.add_static_files(STATIC_URL, _STATIC, max_cache_age=0)
    app.config.socket_io_js_transports = ["websocket"]
    app.on_startup(_close_process_pool)
    app.on_startup(on_ready)
    site = FastAPI(openapi_url=None)
    ui.run_with(
        site,
        title="Hornbeam playground",
        favicon=_STATIC / "leaf.svg",
        dark=None,
        language="en-US",
        binding_refresh_interval=None,
        reconnect_timeout=30,
        gzip_middleware_factory=None,
        tailwind=False,
        show_welcome_message=False,
    )
    config = uvicorn.Config(
        Guard(site, listener.getsockname()[1]),
        http="h11",  # which bounds the size of the headers as they arrive
        ws="websockets-sansio",
        ws_max_size=MAX_MESSAGE_BYTES,
        ws_per_message_deflate=False,
        proxy_headers=False,
        log_level="error",
        timeout_graceful_shutdown=2,
    )
    uvicorn.Server(config).run([listener])


def _close_process_pool() -> None:
    """NiceGUI's own is never used, and its semaphores would be reported as leaked at the exit."""
    if run.process_pool:
        run.process_pool.shutdown()
        run.process_pool = None
