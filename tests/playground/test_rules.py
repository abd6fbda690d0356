"""Editing, running and explaining Datalog."""

import re

from playground.driver import CLOSURE


def test_run_an_example_with_another_fact(app, expect):
    app.example("Negation and strata")
    expect(app.rows).to_have_text(["ping", "pong"])
    expect(app.page.locator(".rules .token-keyword").first).to_have_text(".decl")
    app.run(facts='lines("main", 1). lines("spare", 4).')
    expect(app.rows).to_have_text(["spare"])
    app.page.get_by_role("button", name="saving").click()
    expect(app.rows).to_have_text(["4"])


def test_mend_an_error(app, expect):
    app.write(facts="edge(a, b).", rules="// 😀\n" + CLOSURE.replace("edge(y, z)", "egde(y, z)"))
    underline, problems = app.page.locator(".underline"), app.role("status", "Rules problems")
    expect(underline).to_have_text("egde")  # without a run
    expect(problems).to_contain_text("Did you mean edge?")
    app.run()
    expect(app.status).to_have_text("1 error")

    problems.get_by_role("button").click()
    expect(app.role("textbox", "Rules")).to_be_focused()
    for _ in "egde":
        app.page.keyboard.press("Delete")
    app.page.keyboard.type("edge")
    expect(problems).to_be_empty()
    app.run()
    expect(underline).to_have_count(0)
    expect(app.rows).to_have_text(["ab"])


def test_step_through_the_rounds(app, expect):
    app.run(rules=CLOSURE, facts="edge(a, b). edge(b, c).")
    app.open("Rounds")
    facts = app.role("group", "New facts").get_by_role("button")
    expect(facts).to_have_text(['path("a", "b")', 'path("b", "c")'])
    app.press("Next round")
    expect(facts).to_have_text(['path("a", "c")'])
    expect(app.cited).to_have_text("path(x, z) :- path(x, y), edge(y, z).")
    facts.click()
    expect(app.proof).to_contain_text('edge("b", "c")')
    app.role("slider", "Round").press("End")
    expect(app.role("heading", "Nothing new")).to_be_visible()
    app.press("Previous round")
    expect(app.role("heading", "Stratum 1, round 2")).to_be_visible()


def test_open_a_proof(app, expect):
    app.role("gridcell", "gift").click()
    claims = app.proof.locator(".claim code:visible")
    expect(claims).to_have_text(
        [
            'points_to("gift", "Box")',
            'copy("gift", "box")',
            'points_to("box", "Box")',
            'new("box", "Box")',
        ]
    )
    expect(app.cited).to_have_text("points_to(v, o) :- copy(v, w), points_to(w, o).")
    claims.nth(2).click()
    expect(app.cited).to_have_text("points_to(v, o) :- new(v, o).")
    app.role("button", "Premises").first.click()
    expect(claims).to_have_count(1)


def test_ask_why_not(app, expect):
    app.ask("points_to(gift, Coin)")
    expect(app.proof.locator(".missing")).to_have_text('points_to("gift", "Coin")does not hold')
    app.proof.locator(".fails", has_text='points_to("box", "Coin")').get_by_text("why not?").click()
    expect(app.proof.locator(".missing")).to_contain_text('points_to("box", "Coin")')
    app.ask("pointsto(a, b)")
    expect(app.proof).to_contain_text("Did you mean points_to?")


def test_graph_plan_and_cost(app, expect):
    app.example("Negation and strata")
    app.open("Graph")
    nodes = app.role("group", "The dependency graph").locator(".node")
    expect(nodes.filter(has_text="stratum")).to_have_text(
        ["stratum 1used", "stratum 2unused", "stratum 3saving"]
    )
    app.open("Plan")
    expect(app.role("tabpanel", "Plan")).to_contain_text("Δused(f) ⋈ calls(f, g)")
    app.open("Cost")
    row = app.page.get_by_role("row").filter(has_text="used(g) :-")
    expect(row.get_by_role("cell").nth(2)).to_have_text("2")
    row.get_by_role("button").click()
    expect(app.cited).to_have_text("used(g) :- used(f), calls(f, g).")


def test_change_the_order_of_a_bdd(app, expect):
    app.example("Variable order")
    app.open("BDD")
    count, nodes = app.role("status", "Node count"), app.page.locator(".diagram circle")
    expect(count).to_have_text("44 nodes")
    expect(nodes).to_have_count(44)
    app.press("Interleaved")
    expect(count).to_have_text("17 nodes")
    expect(nodes).to_have_count(17)
    app.press("Move x.2 up")
    expect(app.page.locator(".level code").nth(1)).to_have_text("x.2")
    expect(app.role("button", "Move x.2 up")).to_be_focused()
    expect(count).not_to_have_text("17 nodes")


def test_a_million_rows(app, expect):
    app.example("A million rows")
    pager = app.role("navigation", "Pages of rows")
    expect(pager).to_contain_text("1 to 100 of 1,000,000 rows")
    app.press("Last page")
    expect(app.rows.first).to_have_text("999900")
    app.role("textbox", "Page").fill("4,322")
    app.page.keyboard.press("Enter")
    expect(app.rows.first).to_have_text("432100")
    app.role("searchbox", "Filter").fill("from=777 to>997")
    expect(app.rows).to_have_text(["777998", "777999"])
    app.role("searchbox", "Filter").fill("from=x")
    expect(app.page.get_by_text("is not one")).to_be_visible()


def test_more_rows_than_javascript_can_count(app, expect):
    app.example("Calling contexts")
    app.press("Last page")
    expect(app.rows.last).to_have_text(re.compile("^169999999999999999$"))
