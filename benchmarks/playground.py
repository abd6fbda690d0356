"""Times the playground in Chromium, from a press to the frame that shows the answer.

Each example gets a fresh tab, and so a worker that has run nothing. The clock runs in the page.
Needs the extra `playground`, Playwright, and `chromium` on PATH.
"""

import argparse
import re
import shutil
import subprocess
import sys
from statistics import median

from playwright.sync_api import sync_playwright

from hornbeam.playground.gallery import EXAMPLES
from hornbeam.playground.work import Work, to_link

TARGET_MS = 300
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
]
RUNS = "document.querySelector('.bench:not(.hidden) .status').dataset.run"
RANGE = "document.querySelector('.results .range').textContent"
TOP_ROW = "document.querySelector('.ag-row[row-index=\"0\"]')?.textContent"
HAS_ANSWER = "[...document.querySelectorAll('.ag-cell, .code')].some((e) => e.checkVisibility())"
DISTINCT_SYMBOLS = """.decl row(n: number, name: symbol)
row(n, cat("name", to_string(n))) :- n = range(0, 1000000)."""


def timed(page, action, *changing):
    """Return the milliseconds from an action until each expression has changed and is painted."""
    return page.evaluate(f"""async () => {{
        const look = () => [{", ".join(changing)}];
        const before = look(), started = performance.now();
        {action};
        while (look().some((now, i) => now === before[i]) || !{HAS_ANSWER}) {{
            if (performance.now() - started > 20000) throw new Error("no answer");
            await new Promise(requestAnimationFrame);
        }}
        await new Promise((resolve) => setTimeout(resolve));
        return performance.now() - started;
    }}""")


def click(selector):
    return f"document.querySelector({selector!r}).click()"


def filter_by(text):
    return (
        f"const field = document.querySelector('.filter'); field.value = {text!r};"
        "field.dispatchEvent(new Event('input'))"
    )


def tab_with(browser, url, work):
    """Opening a link runs it, so open an empty one, and type the work in."""
    page = browser.new_context().new_page()
    blank = Work(work.page, arguments=work.arguments, passes=work.passes, bril="!", rules="!")
    page.goto(f"{url}#{to_link(blank)}")
    page.wait_for_function(RUNS)
    texts = {"Rules": work.rules, "Facts": work.facts, "Program": work.bril}
    for name, text in ((name, text) for name, text in texts.items() if text):
        page.get_by_role("textbox", name=name, exact=True).press("Control+a")
        page.keyboard.insert_text(text)
    return page


def time_examples(browser, url, repeats):
    print(f"{'example':24} {'first run':>10} {'median':>8}")
    slowest = 0
    for example in EXAMPLES:
        page = tab_with(browser, url, example.work())
        first, *later = (timed(page, click(".run"), RUNS) for _ in range(1 + repeats))
        print(f"{example.file:24} {first:7.0f} ms {median(later):5.0f} ms")
        slowest = max(slowest, first, *later)
        page.context.close()
    return slowest


def time_table(browser, url, title, work, filters):
    page = tab_with(browser, url, work)
    times = {"run": timed(page, click(".run"), RUNS)}
    for button in ("Next page", "Last page"):
        times[button] = timed(page, click(f'.results [aria-label="{button}"]'), RANGE, TOP_ROW)
    for text in filters:
        times[f"filter `{text}`"] = timed(page, filter_by(text), RANGE, TOP_ROW)
    print(f"{title}: {', '.join(f'{name.lower()} {ms:.0f} ms' for name, ms in times.items())}")
    page.context.close()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3, help="runs after the first")
    repeats = parser.parse_args().repeats
    works = {example.file: example.work() for example in EXAMPLES}
    tables = [
        ("a million pairs", works["million.dl"], ["from=500", "to>=990", "7"]),
        ("a million symbols", Work(rules=DISTINCT_SYMBOLS), ["name777", "name1234"]),
        ("10^16 rows on a BDD", works["call_paths.dl"], ["method=16 context>999"]),
    ]
    command = [sys.executable, "-m", "hornbeam", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = re.search(r"http\S+", server.stdout.readline())[0]
            with sync_playwright() as tool:
                browser = tool.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
                slowest = time_examples(browser, url, repeats)
                for table in tables:
                    time_table(browser, url, *table)
        finally:
            server.terminate()
    print(f"the slowest run of an example took {slowest:.0f} ms; the target is {TARGET_MS} ms")
    return slowest > TARGET_MS


if __name__ == "__main__":
    sys.exit(main())
