"""Saving, sharing, the keyboard, the theme and a narrow window."""

from hornbeam.playground.work import MAX_TEXT
from playground.driver import CLOSURE, eventually


def test_work_survives_a_reload(app, expect):
    app.example("Dead code")
    app.press("Remove the pass dce")
    app.open("Datalog")
    # Together these are more than one message on the socket can hold.
    quotes = "\n// " + '"' * (MAX_TEXT // 2)
    app.write(rules=CLOSURE + quotes, facts='edge(kept, "é😀").' + quotes)
    app.page.reload()
    expect(app.rows).to_have_text(["kepté😀"])
    app.open("Bril")
    expect(app.page.locator(".pipeline")).to_have_text("constants")


def test_a_link_opens_in_another_browser(app, new_tab, server, expect):
    app.run(rules=CLOSURE, facts="edge(sent, on).")
    app.open("Rounds")
    app.press("Share")
    expect(app.toast).to_contain_text("copied")
    other = new_tab(app.page.evaluate("navigator.clipboard.readText()"))
    expect(other.role("group", "New facts")).to_have_text('path("sent", "on")')

    other.write(facts="edge(changed, it).")
    earlier = set(server.workers())
    other.page.reload()
    expect(other.role("group", "New facts")).to_have_text('path("changed", "it")')
    its_workers = set(server.workers()) - earlier
    other.page.context.close()
    eventually(lambda: its_workers - set(server.workers()))


def test_a_damaged_link_leaves_the_work_alone(app, server, expect):
    app.running(lambda: app.page.goto(f"{server.url}#v1.AAAA"))
    expect(app.toast).to_contain_text("The link is damaged")
    expect(app.rows).to_have_count(5)


def test_undo_brings_back_what_an_example_replaced(app, expect):
    app.write(rules=CLOSURE)
    app.example("Recursion")
    expect(app.toast).to_contain_text("Ctrl+Z")
    app.role("textbox", "Rules").press("Control+z")
    app.run(facts="edge(back, again).")
    expect(app.rows).to_have_text(["backagain"])


def test_the_keyboard_alone(app, expect):
    keys = app.page.keyboard
    app.write(facts="edge(b, c). edge(a, b).", rules=CLOSURE)
    app.running(lambda: keys.press("Control+Enter"))
    expect(app.rows).to_have_count(3)
    for role, name in [("textbox", "Facts"), ("tab", "Results"), ("button", "path 3")]:
        keys.press("Tab")
        expect(app.role(role, name)).to_be_focused()
    for key in ("Tab", "Tab", "Tab", "ArrowDown", "ArrowDown", "Enter"):
        keys.press(key)
    expect(app.role("textbox", "Fact to explain")).to_have_value('path("a", "c")')
    keys.press("Tab")
    expect(app.role("textbox", "Fact to explain")).to_be_focused()
    app.role("tab", "Results").press("ArrowRight")
    expect(app.role("heading", "Stratum 1, round 1")).to_be_visible()


def test_dark_and_narrow(new_tab, expect):
    app = new_tab(color_scheme="dark", viewport={"width": 360, "height": 700})
    panel, white = app.role("region", "Rules panel"), "rgb(255, 255, 255)"
    expect(panel).not_to_have_css("background-color", white)
    app.press("Switch between light and dark")
    expect(panel).to_have_css("background-color", white)

    app.press("Run")
    expect(app.rows.first).to_be_in_viewport()
    for tab, part in [("Rounds", ".fact"), ("Cost", ".share"), ("BDD", ".level"), ("Bril", "del")]:
        app.open(tab)
        expect(app.page.locator(part).first).to_be_visible()
        assert app.page.evaluate("document.documentElement.scrollWidth") <= 360
    app.page.context.close()
