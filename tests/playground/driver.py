"""Starts a server, and works its page as a user would."""

import re
import signal
import subprocess
import time
from pathlib import Path

from support import COMMAND, heed_ctrl_c

CLOSURE = """.decl edge, path(a: symbol, b: symbol)
.input edge
.output path
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""
RUNAWAY = ".decl n(x: number)\nn(0).\nn(x + 1) :- n(x)."


class Server:
    def __init__(self, folder, *options):
        self.folder = folder
        self.process = subprocess.Popen(
            [*COMMAND, "serve", "--port", "0", "--no-browser", *options],
            cwd=folder,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=heed_ctrl_c,
        )
        address = re.search(r"http://127\.0\.0\.1:(\d+)/", self.process.stdout.readline())
        assert address, self.stop()
        self.url, self.port = address[0], int(address[1])

    def descendants(self):
        found = [self.process.pid]
        for process in found:
            found += _children(process)
        return found[1:]

    def workers(self):
        return [each for child in _children(self.process.pid) for each in _children(child)]

    def stop(self):
        """Press Ctrl-C, and return the status and standard error."""
        self.process.send_signal(signal.SIGINT)
        try:
            errors = self.process.communicate(timeout=30)[1]
        finally:
            self.process.kill()
        return self.process.returncode, errors


def _children(process):
    try:
        return list(map(int, Path(f"/proc/{process}/task/{process}/children").read_text().split()))
    except OSError:
        return []


def eventually(condition):
    """Poll for what no event announces."""
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Playground:
    def __init__(self, page):
        self.page = page
        self.status = self.role("status", "Status")
        self.rows = page.locator(".ag-row:visible")
        self.proof = self.role("region", "Proof")
        self.cited = page.locator(".cited")
        self.toast = page.locator(".toast")

    def role(self, role, name):
        return self.page.get_by_role(role, name=name, exact=True)

    def visit(self, url):
        self.page.goto(url)
        self.wait_for_run()

    def wait_for_run(self):
        self.status.and_(self.page.locator("[data-run]")).wait_for(state="attached")

    def running(self, action):
        """Do something that starts a run, and wait for the end of that run."""
        runs = "[...document.querySelectorAll('.status')].map((each) => each.dataset.run).join()"
        before = self.page.evaluate(runs)
        action()
        self.page.wait_for_function(f"(before) => {runs} !== before", arg=before)

    def press(self, button):
        self.role("button", button).click()

    def open(self, tab):
        self.role("tab", tab).click()
        self.page.get_by_role("tab", name=tab, exact=True, selected=True).wait_for()

    def example(self, title):
        self.press("Examples")
        self.running(self.role("dialog", "Gallery").get_by_text(title, exact=True).click)

    def write(self, **texts):
        for editor, text in texts.items():
            self.role("textbox", editor.capitalize()).focus()
            self.page.keyboard.press("Control+a")
            self.page.keyboard.press("Delete")
            self.page.keyboard.insert_text(text)

    def run(self, **texts):
        self.write(**texts)
        self.running(lambda: self.press("Run"))

    def ask(self, fact):
        self.role("textbox", "Fact to explain").fill(fact)
        self.press("Why, or why not?")
