"""One server and one Chromium serve all these tests, and most share one tab too."""

import os
import shutil
from importlib.util import find_spec

import pytest

from playground.driver import Playground, Server

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
PATIENCE = 30_000  # milliseconds; only a failing test waits that long


def need(tool, is_there):
    if not is_there:
        (pytest.fail if os.environ.get("HORNBEAM_NEED_TOOLS") else pytest.skip)(f"needs {tool}")


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    need("nicegui", find_spec("nicegui"))
    server = Server(tmp_path_factory.mktemp("served"), "--timeout", "5", "--max-memory", "200M")
    yield server
    descendants = server.descendants()
    assert server.stop() == (130, "\ninterrupted\n")  # and so it has logged no exception
    assert not [*server.folder.iterdir()]
    assert not [each for each in descendants if os.path.exists(f"/proc/{each}/cwd")]


@pytest.fixture(scope="package")
def browser():
    need("playwright", find_spec("playwright"))
    need("chromium", CHROMIUM)
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture(scope="package")
def expect(browser):
    from playwright.sync_api import expect

    return expect


@pytest.fixture(scope="package")
def surprises():
    return []


@pytest.fixture(scope="package")
def new_tab(server, browser, surprises):
    """Opens the page in a browser with nothing stored, and watches all that the page does."""

    def watch(url):
        if not url.replace("ws:", "http:", 1).startswith((server.url, "data:")):
            surprises.append(f"a request for {url}")

    def new_tab(url=server.url, **options):
        page = browser.new_context(**options).new_page()
        page.set_default_timeout(PATIENCE)
        page.on("request", lambda request: watch(request.url))
        page.on("websocket", lambda socket: watch(socket.url))
        page.on("pageerror", surprises.append)
        page.on("dialog", lambda dialog: surprises.append(dialog) or dialog.dismiss())
        page.on(
            "console", lambda line: line.type in ("error", "warning") and surprises.append(line)
        )
        (playground := Playground(page)).visit(url)
        return playground

    return new_tab


@pytest.fixture(scope="package")
def shared_tab(new_tab):
    return new_tab(permissions=["clipboard-read", "clipboard-write"])


@pytest.fixture
def app(shared_tab):
    """The page, on the example that a newcomer sees."""
    shared_tab.example("Points-to")
    return shared_tab


@pytest.fixture(autouse=True)
def no_surprises(surprises):
    """No test may see a script's error, a dialog, or a request to anywhere but the server."""
    yield
    seen, surprises[:] = list(surprises), []
    assert not seen
