"""Optimising and analysing Bril."""


def test_optimise_with_chosen_passes(app, expect):
    app.example("Dead code")
    before, after = (app.role("group", name).locator("strong") for name in ("Before", "After"))
    expect(before).to_have_text("5")
    expect(after).to_have_text("3")
    app.press("Remove the pass constants")
    expect(after).to_have_text("4")
    expect(app.page.locator("del")).to_have_text("cube: int = mul square x;")
    app.press("Add the pass default")
    expect(after).to_have_text("2")
    app.role("textbox", "Arguments").fill("12")
    app.run()
    expect(app.page.locator(".outputs pre")).to_have_text(["144", "144"])


def test_lay_analyses_over_the_flow_graph(app, expect):
    app.example("Optimise a loop")
    app.open("Flow graph")
    blocks = app.role("group", "The flow graph").locator(".node")
    expect(blocks).to_have_count(4)
    expect(blocks.filter(has_text=".exit:")).to_contain_text("live: total")
    app.role("combobox", "Analysis").select_option("constants")
    expect(blocks.filter(has_text=".body:")).to_contain_text("constant: 60")
    app.role("combobox", "Version").select_option("after")
    expect(blocks).to_have_count(3)


def test_an_error_is_underlined(app, expect):
    app.example("Dead code")
    app.run(program="@main {\n  jmp .lost;\n}")
    expect(app.page.locator(".underline")).to_have_text("jmp .lost")
