"""Editing rules: sliders, boxes, copies, and the link that holds them."""

from playwright.sync_api import expect

from mse_core import Cmp, Study, run_study
from tests.support.server import wait_until

ONE_RULE = "/?v=2&rules=0&om=base"


def expected_catch(case, **settings):
    table = run_study(case, Study(cmps=[Cmp(preset="combined", settings=settings)])).verdicts()
    return f"{table.catch[0]:,.0f} t"


def catch(visitor, rule="Combined rule"):
    return visitor.row(rule)[-4]


def test_dragging_gamma_changes_the_results(visitor, halibut):
    before = visitor.open(ONE_RULE).traces("panel-0-0")
    assert catch(visitor) == expected_catch(halibut)
    visitor.drag("gamma", 80)
    gamma = float(visitor.keys["set.0.gamma"])
    assert gamma > 0.3
    assert float(visitor.box("gamma").input_value()) == gamma
    assert catch(visitor) == expected_catch(halibut, gamma=gamma) != expected_catch(halibut)
    assert visitor.traces("panel-0-0") != before

    visitor.press("Reset γ to 0.15")
    assert visitor.keys == {"v": "2", "rules": "0", "om": "base"}
    assert catch(visitor) == expected_catch(halibut)
    expect(visitor.block("gamma").get_by_role("slider")).to_have_value("0.15")


def test_charts_follow_a_drag_as_a_marked_preview_and_numbers_wait_for_its_end(visitor, halibut):
    page = visitor.open(ONE_RULE).page
    before, drawn = catch(visitor), {str(visitor.traces("panel-0-0"))}
    slider = visitor.block("gamma").get_by_role("slider")
    # The slider never rests, however slow the machine is.
    slider.evaluate(
        """s => window.dragging = setInterval(() => {
            s.value = s.value > 0.6 ? 0.3 : Number(s.value) + 0.01;
            s.dispatchEvent(new Event("input", { bubbles: true }));
        }, 10)"""
    )
    expect(page.locator(".preview-mark")).to_have_text("Preview: 200 futures")
    chart = page.locator("#chart-panel-0-0 .js-plotly-plot")  # `traces` would wait for the end of the drag
    wait_until(lambda: drawn.add(str(chart.evaluate("plot => plot.data"))) or len(drawn) > 3)
    assert catch(visitor) == before
    assert "set.0.gamma" not in visitor.keys
    expect(page.locator(".frame")).to_contain_class("stale")

    slider.evaluate(
        "s => (clearInterval(window.dragging), s.dispatchEvent(new Event('change', { bubbles: true })))"
    )
    assert catch(visitor.settle()) == expected_catch(halibut, gamma=float(visitor.keys["set.0.gamma"]))
    expect(page.locator(".preview-mark")).to_have_count(0)
    followed = visitor.traces("panel-0-0")
    page.reload()
    assert visitor.settle().traces("panel-0-0") == followed


def test_a_rule_keeps_its_settings_and_colour_through_copying_editing_and_removing(visitor, halibut):
    def colours():
        return visitor.page.locator(".summary tbody th").evaluate_all(
            "rows => Object.fromEntries(rows.map(row => [row.innerText, row.querySelector('.swatch').style.color]))"
        )

    visitor.open(ONE_RULE).type("mu", 0.95).fill("Name of this rule", "Careful")
    first = colours()["Careful"]
    visitor.press("Copy").type("mu", 1.01)
    second = colours()["Combined rule, μ 1.01"]
    visitor.go_to("Performance").page.locator("#rule-list").get_by_role(
        "button", name="Careful", exact=True
    ).click()
    expect(visitor.settle().box("mu")).to_have_value("0.95")
    visitor.go_to("Overview")
    assert [catch(visitor, name) for name in ("Careful", "μ 1.01")] == [
        expected_catch(halibut, mu=mu) for mu in (0.95, 1.01)
    ]
    visitor.press("Remove Careful")
    assert colours() == {"Combined rule, μ 1.01": second}
    assert first != second
    assert visitor.problems == ""

    visitor.page.get_by_text("Add a rule").click()
    visitor.page.locator("#rule-editor").get_by_role("button", name="Slope rule").click()
    expect(visitor.settle().box("lambda_up")).to_be_visible()
    assert len(colours()) == 2
    assert "Slope rule" in colours()


def test_an_old_link_with_sixteen_pins_opens_whole_and_can_be_edited(visitor):
    pins = "&".join(f"pin.{slot}=combined~gamma:0.{slot:02}" for slot in range(1, 17))
    page = visitor.load(f"/?replicates=100&set.mu=1&{pins}").page
    looks = page.locator(".summary .swatch").evaluate_all(
        "all => all.map(swatch => swatch.style.color + swatch.className)"
    )
    assert len(set(looks)) == 17
    assert visitor.problems == ""
    assert (
        visitor.type("gamma", 0.5).keys.items() >= {"v": "2", "set.0.mu": "1", "set.0.gamma": "0.5"}.items()
    )
    assert "which is the limit" in visitor.press("Copy").problems


def test_reload_back_and_a_pasted_link_restore_the_selection(visitor, halibut):
    page = visitor.open(ONE_RULE).type("gamma", 0.3).type("gamma", 0.4).page
    link = page.url.removeprefix(visitor.server.url)
    for restore, gamma in ((page.go_back, 0.3), (page.go_forward, 0.4), (page.reload, 0.4)):
        restore()
        assert catch(visitor.settle()) == expected_catch(halibut, gamma=gamma)
        expect(visitor.box("gamma")).to_have_value(str(gamma))
    assert catch(visitor.open(ONE_RULE).load(link)) == expected_catch(halibut, gamma=0.4)


def test_numbers_are_typed_as_people_write_them(visitor):
    visitor.open(ONE_RULE).page.get_by_text("Interval, floor and cap").click()
    visitor.type("delta_up", "5%").type("delta_down", "7,5").type("gamma", "0,5").type("max_tac", "20 000 t")
    right = {
        "set.0.delta_up": "0.05",
        "set.0.delta_down": "0.075",
        "set.0.gamma": "0.5",
        "set.0.max_tac": "20000",
    }
    assert visitor.keys.items() >= right.items()
    expect(visitor.box("delta_up")).to_have_value("5")

    visitor.type("max_tac", "18.000")
    expect(visitor.block("max_tac")).to_contain_text("could mean 18,000 or 18")
    expect(visitor.box("max_tac")).to_have_value("20,000")
    assert visitor.keys.items() >= right.items()
    visitor.go_to("Performance")
    expect(visitor.block("max_tac")).not_to_contain_text("could mean")

    visitor.type("max_tac", "").block("max_tac").get_by_role("slider").press("ArrowLeft")
    assert float(visitor.settle().keys["set.0.max_tac"]) > 35_000, "one step from no cap is a loose cap"
    visitor.page.get_by_text("Simulation settings").click()
    assert visitor.fill("Futures", "2,000").keys["replicates"] == "2000"


def test_bad_input_is_named_and_the_rest_is_kept(visitor, halibut):
    visitor.open("/?set.mu=0.95&set.alpha=banana&om=base,nope&view.order=x")
    assert all(text in visitor.problems for text in ("alpha (α) must be a number", "'nope'", "view.order"))
    visitor.type("gamma", 7)
    expect(visitor.block("gamma")).to_contain_text("Response to level (γ) must be a number from 0 to 1")
    assert catch(visitor) == expected_catch(halibut, mu=0.95)


def test_a_late_answer_never_overwrites_a_newer_one(visitor, halibut):
    page = visitor.open(ONE_RULE).page
    delayed = []

    def delay_the_first_answer(route):
        response = route.fetch()
        if not delayed and "overview-results" in response.text():
            delayed.append((route, response))
        else:
            route.fulfill(response=response)

    page.route("**/_dash-update-component*", delay_the_first_answer)
    visitor.box("gamma").fill("0.8")
    visitor.box("gamma").press("Enter")
    expect(page.get_by_text("Updating…")).to_be_visible()
    assert catch(visitor) == expected_catch(halibut), "the old results stay"
    visitor.box("gamma").fill("0.05")
    visitor.box("gamma").press("Enter")
    expect(page.get_by_role("cell", name=expected_catch(halibut, gamma=0.05))).to_be_visible()
    delayed[0][0].fulfill(response=delayed[0][1])
    assert catch(visitor.settle()) == expected_catch(halibut, gamma=0.05)


def test_the_base_case_is_drawn_first_and_a_long_run_can_be_cancelled(visitor):
    page = visitor.open("/?cmp=counting&om=base,lowrec,highM,senM,lorM").page
    page.evaluate("mse.change({replicates: 3000, 'set.0.pause': 1})")
    expect(page.get_by_text("of the 3,000 simulated futures")).to_be_visible()
    expect(page.locator(".mark.pending").first).to_be_visible()
    assert "still running" in visitor.sentence
    page.locator("#overview-cancel").click()
    expect(page.get_by_text("Stopped. These results are")).to_be_visible()
    page.evaluate("mse.change({replicates: 100, 'set.0.pause': null})")
    assert "of 4" in visitor.settle().row("Counting rule")[1]
    assert "still running" not in visitor.sentence
