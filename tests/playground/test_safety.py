"""Each rule of safety, through the page and on the wire of a server that these tests start."""

import http.client
import json
from contextlib import closing
from pathlib import Path

import pytest

from hornbeam.playground.work import MAX_TEXT
from playground.driver import CLOSURE, RUNAWAY, eventually

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
UPGRADE |= {"Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA=="}
HOSTILE = [
    "<script>alert(1)</script>",
    "<img src=x onerror=alert(2)>",
    '"]; a --> b["',
    "`**b**` $$x$$ {{ 7 }} #35; &amp; %%{init: {}}%% fa:fa-car",
    "a\\nb \ufb02°°60¶ß",
]


def status_of(server, path="/static/leaf.svg", method="GET", **headers):
    with closing(http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)) as connection:
        named = {
            k.replace("_", "-"): v.replace("PORT", str(server.port)) for k, v in headers.items()
        }
        connection.request(method, path, headers=named)
        return connection.getresponse().status


def test_it_listens_on_loopback_alone(server):
    tables = [Path("/proc/net", name) for name in ("tcp", "tcp6")]
    rows = [
        row.split() for each in tables if each.exists() for row in each.read_text().splitlines()
    ]
    listening = [
        row[1] for row in rows if row[3] == "0A" and row[1].endswith(f":{server.port:04X}")
    ]
    assert listening == [f"0100007F:{server.port:04X}"]


@pytest.mark.parametrize(
    ("headers", "is_allowed"),
    [
        ({}, True),
        ({"Host": "localhost:PORT", "Origin": "http://localhost:PORT"}, True),
        ({"Host": "other.test:PORT"}, False),
        ({"Host": "localhost.other.test:PORT"}, False),
        ({"Host": "other.test:PORT", "Origin": "http://other.test:PORT"}, False),
        ({"Origin": "http://other.test"}, False),
        ({"Origin": "http://127.0.0.1:1"}, False),
        ({"Origin": "null"}, False),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"}, False),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, True),
    ],
)
def test_foreign_hosts_and_origins(server, headers, is_allowed):
    assert status_of(server, **headers) == (200 if is_allowed else 403)
    assert status_of(server, SOCKET, **UPGRADE, **headers) == (101 if is_allowed else 403)


def test_oversized_requests_are_refused_before_they_arrive(server):
    assert status_of(server, "/", "POST", Content_Length="2000000") == 413
    assert status_of(server, "/", "POST", Transfer_Encoding="chunked") == 411
    assert status_of(server, "/?" + "a" * 62_000) == 414
    assert status_of(server, "/", Cookie="a" * 62_000) == 431


def test_an_oversized_message_closes_its_socket(app, server):
    script = """(url) => new Promise((resolve) => {
        const socket = new WebSocket(url);
        socket.onopen = () => socket.send("4".repeat(1_100_000));
        socket.onclose = (event) => resolve(event.code);
    })"""
    # 1009 is "too big". The browser says 1006 if it was cut off while it still sent.
    assert app.page.evaluate(script, f"ws://127.0.0.1:{server.port}{SOCKET}") in (1009, 1006)
    assert status_of(server) == 200


def test_an_oversized_paste_or_link_is_refused(app, server, expect):
    app.role("textbox", "Facts").focus()
    app.page.keyboard.insert_text("x" * (MAX_TEXT + 1))
    expect(app.toast).to_contain_text("at most 200,000 characters")
    app.running(lambda: app.page.evaluate("location.hash = 'v1.' + 'A'.repeat(1_500_000)"))
    expect(app.toast).to_contain_text("The link is too large")
    expect(app.rows).to_have_count(5)


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ('.input edge(filename="FOLDER/edge.facts")', "cannot read files"),
        ('.output path(filename="FOLDER/path.csv")', "cannot write files"),
        ('#include "FOLDER/edge.facts"', "cannot include files"),
        (".functor open(name: symbol): symbol", "cannot call Python"),
    ],
)
def test_no_files_and_no_python(shared_tab, expect, tmp_path, line, complaint):
    app = shared_tab
    (secret := tmp_path / "edge.facts").write_text("top\tsecret\n")
    app.open("Datalog")
    app.run(rules=CLOSURE + line.replace("FOLDER", str(tmp_path)), facts="edge(a, b).")
    expect(app.role("status", "Rules problems")).to_contain_text(complaint)
    expect(app.page.locator(".underline").first).to_be_visible()
    assert "secret" not in app.page.content() and [*tmp_path.iterdir()] == [secret]


def test_cancel_a_runaway(app, server, expect):
    app.run(rules="oops", facts="")
    app.write(rules=RUNAWAY)
    app.press("Run")
    expect(app.role("button", "Cancel")).to_be_enabled()
    workers = set(server.workers())
    assert status_of(server, "/") == 200
    app.press("Cancel")
    expect(app.status).to_have_text("Cancelled")
    expect(app.role("status", "Rules problems")).to_be_empty()
    eventually(lambda: workers - set(server.workers()))
    app.run(rules=RUNAWAY.replace("n(x).", "n(x), x < 2."))
    expect(app.rows).to_have_text(["0", "1", "2"])


def test_the_limits_stop_a_runaway(app, expect):
    app.run(rules='.decl s(x: symbol)\ns("a").\ns(cat(x, x)) :- s(x).', facts="")
    expect(app.role("tabpanel", "Results")).to_contain_text("the memory limit of 200 MB")
    app.example("Dead code")
    app.run(program="@main(n: int) { .again: jmp .again; }")
    expect(app.role("tabpanel", "Before and after")).to_contain_text("the time limit of 5 s")


def test_symbols_stay_text_in_tables_proofs_and_errors(app, expect):
    symbols = sorted(HOSTILE)
    app.run(
        rules=CLOSURE,
        facts="".join(f"edge({json.dumps(each, ensure_ascii=False)}, z).\n" for each in symbols),
    )
    expect(app.rows).to_have_text([f"{each}z" for each in symbols])
    app.role("searchbox", "Filter").fill("<script>")
    expect(app.rows).to_have_count(1)
    app.rows.click()
    expect(app.proof).to_contain_text(f'edge("{HOSTILE[0]}", "z")')
    app.open("Rounds")
    expect(app.role("group", "New facts")).to_contain_text(HOSTILE[1])
    app.run(rules=f"#error {HOSTILE[1]}")
    expect(app.role("status", "Rules problems")).to_contain_text(HOSTILE[1])
    expect(app.page.locator(".playground :is(script, img[src])")).to_have_count(0)


def test_names_stay_text_in_graphs(app, expect):
    names = ["end", "a'b[/]&lt", "`__b__`$$x$$%%"]
    app.run(rules="V 4\n" + "".join(f"{name}(x: V) output\n" for name in names), facts="")
    app.open("Graph")
    expect(app.role("group", "The dependency graph").locator(".node")).to_have_text(names)

    app.example("Dead code")
    lines = [{"op": "const", "dest": name, "type": "int", "value": 1} for name in HOSTILE]
    app.run(program=json.dumps({"functions": [{"name": "main", "instrs": lines}]}))
    app.open("Flow graph")
    graph = app.role("group", "The flow graph")
    for name in HOSTILE:
        expect(graph).to_contain_text(f"{name}: int = const 1;")
    expect(graph.locator("script, img, strong, i, math")).to_have_count(0)
