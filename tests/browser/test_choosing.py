"""The trade-offs and tuning pages, and the editors of weights and criteria."""

import re

import pytest
from playwright.sync_api import expect

from mse_core import Cmp, Study, run_study, tune

from .visitor import LAPTOP, LARGE_SCREEN, PHONE, TABLET

ONE_RULE = "v=2&rules=0&om=base,lowrec&replicates=200"


def click_at(page, area, across, up):
    """Click at these fractions of an area's width and height, once Plotly has found the point there."""
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + (1 - up) * box["height"])
    plot = area.evaluate_handle("area => area.closest('.js-plotly-plot')")
    page.wait_for_function("(plot) => plot._hoverdata", arg=plot)
    page.mouse.down()
    page.mouse.up()


def test_a_point_of_the_frontier_is_loaded_by_pointer_or_keyboard(visitor):
    page = visitor.open("/trade-offs?v=2&rules=0,3&edit=3&om=base,lowrec&replicates=200").draw_charts().page
    assert "the most that “Adopted in 2024” catches" in visitor.sentence
    expect(page.locator(".frontier figcaption")).to_contain_text("Base case")
    click_at(page, page.locator(".frontier .trace").last.locator(".point").last, 0.5, 0.5)
    expect(visitor.box("mu")).to_have_value("1.1")
    visitor.settle().page.locator(".points").get_by_role("button", name="0.95", exact=True).press("Enter")
    assert visitor.settle().keys["set.3.mu"] == "0.95"
    expect(page.locator('.points [aria-pressed="true"]')).to_have_text("0.95")
    expect(page.locator('.points [aria-pressed="true"]')).to_be_focused()

    visitor.choose("Shown on", "Low recruitment").choose("Move", "γ, Response to level")
    expect(page.locator(".frontier figcaption")).to_contain_text("as γ moves. Shown on: Low recruitment")


def test_the_frontier_under_a_what_if_and_for_a_rule_with_no_slider(visitor):
    page = visitor.open(f"/trade-offs?{ONE_RULE}&if.max_change=0.05&view.slider=delta_up").page
    assert "Without the what-if, the most that passes is about" in visitor.sentence
    expect(page.locator(".frontier figcaption")).to_contain_text("as μ moves")
    visitor.open("/trade-offs?v=2&rules=0,5&edit=5&om=base&replicates=50")
    expect(page.get_by_text("“No fishing” has no slider to move")).to_be_visible()
    expect(page.locator(".graph")).to_have_count(4)


@pytest.mark.parametrize("query", ["if.recruitment=-0.3&om=base", "case=sardine&years=70", "case=cod-3m"])
def test_nothing_on_trade_offs_is_cut_off(visitor, query):
    visitor.open(f"/trade-offs?v=2&{query}&replicates=40")
    for size in (LAPTOP, LARGE_SCREEN, TABLET, PHONE):
        assert visitor.resize(size).overflows == [], size
        assert visitor.page.locator(".points .scrolling").evaluate("it => it.scrollWidth <= it.clientWidth")


def test_tuning_adds_its_answer_as_a_rule(visitor, halibut):
    expected = tune(halibut, parameter="mu", statistic="p_b_end_below_bmsy", target=0.405).value
    page = visitor.open("/tuning?v=2&rules=0&om=base").page
    expect(page.get_by_role("textbox", name="Target (%)")).to_have_value("50")
    visitor.fill("Target (%)", "40,5%").press("Tune")
    expect(page.locator(".found.success")).to_contain_text("Meets every primary criterion (Base case).")
    expect(visitor.press("Load as a new rule").box("mu")).to_have_value(str(expected))
    assert visitor.press("Load as a new rule").keys["rules"] == "0,1"

    visitor.fill("Target (%)", 1).press("Tune")
    assert "unreachable-target" in visitor.codes
    assert re.search(r"1.0%.* [\d.]+%", visitor.problems), "The target and the range are percentages."
    assert "invalid-number" in visitor.fill("Target (%)", "lots").press("Tune").codes
    assert "100%" in visitor.problems
    visitor.open("/tuning?form.target-p_b_end_below_bmsy=0.4&form.up=delta_up&form.to-delta_up=0.3")
    expect(page.get_by_role("textbox", name="Target (%)")).to_have_value("40")
    expect(page.get_by_role("textbox", name="Δ↑ to (%)")).to_have_value("30")


def test_tuning_never_aims_a_median_at_a_limit_and_shows_a_failure_as_one(visitor):
    page = visitor.open("/tuning?v=2&case=cod-3m&om=base&replicates=200").page
    expect(visitor.chosen("Statistic to meet")).to_have_text(re.compile("Chance of being"))
    expect(page.get_by_role("textbox", name="Target (%)")).to_have_value("10")
    visitor.choose("Statistic to meet", "Spawning biomass in 2042, relative to Blim")
    expect(page.get_by_role("textbox", name="Target", exact=True)).to_have_value("")
    visitor.fill("Target", 1).press("Tune")
    expect(page.locator(".found.problem")).to_contain_text("Fails (Base case).")


def test_a_what_if_is_searched_under_but_not_loaded(visitor, halibut):
    study = Study(cmps=[Cmp(preset="combined", settings={"interval": 3})], replicates=200)
    expected = tune(halibut, study, parameter="mu", statistic="p_b_end_below_bmsy", target=0.5).value
    keys = visitor.open(f"/tuning?{ONE_RULE}&if.interval=3").press("Tune").press("Load as a new rule").keys
    assert {key: value for key, value in keys.items() if key.startswith("set.")} == {
        "set.1.mu": str(expected)
    }


def test_a_sweep_outlives_the_page_and_a_click_on_it_overwrites_nothing(visitor):
    page = (
        visitor.open(f"/tuning?{ONE_RULE}&set.0.alpha=1.1")
        .fill("Steps each way", 5)
        .press("Sweep")
        .draw_charts()
        .page
    )
    area = page.locator("#sweep-result .nsewdrag")
    expect(area).to_be_visible()
    visitor.go_to("Overview").page.go_back()
    visitor.settle()
    expect(area).to_be_visible()
    visitor.settle().choose("Case", "Flemish Cap cod")
    expect(area).to_have_count(0)
    visitor.choose("Case", "Greenland halibut, 2023").page.reload()
    visitor.settle()
    expect(area).to_be_visible()

    # Another rule, with an edit of its own, has since taken the slot.
    visitor.open(f"/tuning?{ONE_RULE}&rule.0=slope&set.0.x=0.01")
    click_at(page, area, 0.3, 0.7)
    expect(visitor.box("gamma")).to_have_value("0.25")
    rules = {key: value for key, value in visitor.settle().keys.items() if key.startswith(("rule", "set"))}
    assert rules == {
        **{"rules": "0,1", "rule.0": "slope", "set.0.x": "0.01", "rule.1": "combined"},
        **{"set.1.alpha": "1.1", "set.1.gamma": "0.25", "set.1.mu": "1.05"},
    }
    assert visitor.press("Load the best point").keys["rules"] == "0,1,2"


def test_a_search_leaves_the_sliders_free_and_can_be_cancelled(visitor):
    page = visitor.open("/tuning?om=base&replicates=2000").fill("Steps each way", 40).page
    page.get_by_role("button", name="Sweep", exact=True).click()
    page.wait_for_function("() => document.querySelector('#sweep-progress').value > 0")
    page.get_by_role("button", name="Tune", exact=True).click()
    expect(page.get_by_role("button", name="Load as a new rule")).to_be_visible()
    expect(page.locator("#sweep-task")).to_have_class("task running")
    page.locator("#sweep-cancel").click()
    expect(page.locator("#sweep-task")).to_have_class("task")
    expect(page.locator("#sweep-result")).to_be_empty()


def test_the_best_that_passes_has_the_same_verdict_on_overview(visitor):
    page = visitor.open(f"/tuning?{ONE_RULE}").press("Find the best").page
    best = page.locator("#best-result .found").first
    expect(best).to_contain_text("Meets every primary criterion (Base case).")
    expect(best).to_contain_text("Passes 0 of 1 stress test.")
    expect(page.locator("#best-result")).to_contain_text(
        "To pass, a setting had to meet: Chance of being below"
    )
    assert {"set.1.gamma", "set.1.mu"} <= set(visitor.press("Load the best").keys)
    verdict, stress_tests, *_figures = visitor.go_to("Overview").row("Combined rule, γ")
    assert "Meets all 3" in verdict
    assert stress_tests == "0 of 1"

    visitor.open("/tuning?replicates=200&om=lowrec&form.criteria=p_b_interim_below_start").press(
        "Find the best"
    )
    expect(
        page.get_by_text("lower in 2030 than in 2025 (Low recruitment): no setting passed it")
    ).to_be_visible()


def test_weights_and_criteria(visitor, halibut):
    visitor.open("/performance?v=2&rules=0&om=base,lowrec&view.grid=all")
    visitor.unfold("Roles and weights of the operating models")
    visitor.press("Low recruitment: Reference set").fill("Weight of Base case", 3)
    study = Study(oms=["base", "lowrec"], roles={"lowrec": "reference"}, weights={"base": 3})
    pooled = run_study(halibut, study).pooled_performance().set_index("statistic").value
    row = visitor.row("Chance of being below 80% of BMSY in 2030")
    assert row[1].endswith(f"{pooled['p_b_interim_below_80pct_bmsy']:.1%}")

    visitor.unfold("Change or add criteria")
    visitor.fill("Limit for Chance of being below BMSY in 2044", 20).fill("From year", 1990)
    assert "invalid-number" in visitor.press("Add criterion").codes
    assert re.search("From year.*2021.*2044", visitor.problems)
    visitor.fill("From year", 2030).press("Add criterion")
    assert visitor.row("Chance of being below BMSY in 2044")[0] == "≤ 20%"
    assert visitor.row("at any time in 2030–2044")[0] == "≤ 10%"
