"""The trade-offs, tuning and advice pages."""

import re

from playwright.sync_api import expect

from mse_core import Cmp, Study, advise, run_study, tune

from ..test_advice import SURVEYS, TABLE


def test_tuning_loads_its_answer_into_the_sliders(visitor, halibut):
    expected = tune(halibut, parameter="mu", statistic="b_end_over_bmsy", target=1.1).value
    visitor.open("/tuning").fill("Target", 1.1).press("Tune").press("Load into the sliders")
    expect(visitor.box("mu")).to_have_value(str(expected))
    assert visitor.go_to("Overview").row("Biomass in 2044, relative to BMSY")[-1] == "1.10"

    visitor.go_to("Tuning").fill("Target", 9).press("Tune")
    assert re.search(r"cannot be reached.* ranges from 0\.\d+ to 1\.\d+", visitor.problems)
    assert "Target must be a number" in visitor.fill("Target", "lots").press("Tune").problems


def test_a_click_on_a_sweep_loads_that_point(visitor):
    page = visitor.open("/tuning?replicates=200&set.alpha=1.1").fill("Steps each way", 5).press("Sweep").page
    expect(page.get_by_text("The outlined, dotted region passes.")).to_be_visible()
    area = page.locator("#sweep-result .nsewdrag")
    area.scroll_into_view_if_needed()
    box = area.bounding_box()
    page.mouse.move(box["x"] + 0.3 * box["width"], box["y"] + 0.3 * box["height"], steps=3)
    page.wait_for_timeout(300)
    page.mouse.down()
    page.mouse.up()
    expect(visitor.box("gamma")).to_have_value("0.25")
    expect(visitor.box("mu")).to_have_value("1.05")
    assert visitor.settle().keys["set.alpha"] == "1.1"
    expect(area).to_be_visible()
    expect(visitor.choose("Case", "Flemish Cap cod").page.locator("#sweep-result")).to_be_hidden()


def test_a_search_leaves_the_sliders_free_and_can_be_cancelled(visitor):
    page = visitor.open("/tuning?replicates=5000").fill("Steps each way", 40).page
    page.get_by_role("button", name="Sweep", exact=True).click()
    page.wait_for_function("() => document.querySelector('#sweep-progress').value > 0")
    page.get_by_role("button", name="Tune", exact=True).click()
    expect(page.get_by_role("button", name="Load into the sliders")).to_be_visible()
    expect(page.locator("#sweep-task")).to_have_class("task running")
    page.locator("#sweep-cancel").click()
    expect(page.locator("#sweep-task")).to_have_class("task")
    expect(page.locator("#sweep-result")).to_be_empty()


def test_finding_the_best(visitor):
    page = visitor.open("/tuning?replicates=200").press("Find the best").page
    expect(page.get_by_text("Best that passes:")).to_be_visible()
    expect(page.get_by_text("fresh random draws")).to_be_visible()
    assert {"set.gamma", "set.mu"} <= set(visitor.press("Load the best").keys)
    assert "primary" not in visitor.go_to("Overview").page.locator(".verdict").inner_text()

    visitor.open("/tuning?replicates=200&om=lowrec&form.criteria=p_b_interim_below_start").press(
        "Find the best"
    )
    expect(
        page.get_by_text("lower in 2030 than in 2025 (Low recruitment): no setting passed it")
    ).to_be_visible()


def test_weights_and_criteria(visitor, halibut):
    page = visitor.open("/trade-offs?om=base,lowrec").page
    assert visitor.keys == {"om": "base,lowrec"}
    page.get_by_text("Weights of the OMs").click()
    visitor.press("Low recruitment: Reference set").fill("Weight of Base case", 3)
    study = Study(oms=["base", "lowrec"], roles={"lowrec": "reference"}, weights={"base": 3})
    pooled = run_study(halibut, study).pooled_performance().set_index("statistic").value
    assert visitor.row("Chance of being below 80% of BMSY in 2030≤")[1].endswith(
        f"{pooled['p_b_interim_below_80pct_bmsy']:.1%}"
    )

    page.get_by_text("Change or add criteria").click()
    visitor.fill("Limit for Chance of being below BMSY in 2044", 0.2).fill("From year", 1990).press(
        "Add criterion"
    )
    assert "From year must be a whole number from 2021 to 2044" in visitor.problems
    visitor.fill("From year", 2030).press("Add criterion").go_to("Performance")
    assert visitor.row("Chance of being below BMSY in 2044")[0] == "≤ 20%"
    assert visitor.row("below 0.5 × BMSY at any time in 2030–2044")[0] == "≤ 10%"
    expect(page.locator('[data-detail="changed: not the published one"]')).to_have_count(2)

    visitor.go_to("Trade-offs").press("pin this case's 6 CMPs")
    assert len(visitor.traces("tradeoff")) == 6


def test_advice_by_typing_and_uploading(visitor, halibut, tmp_path):
    page = visitor.open("/advice").page
    expect(page.get_by_text("TAC for 2024: 15,709 t")).to_be_visible()
    adopted = advise(
        halibut, TABLE, year=2024, previous_tac=15156, cmp=Cmp(preset="combined", settings={"mu": 0.963})
    )
    expect(visitor.type("mu", 0.963).page.get_by_text(f"TAC for 2024: {adopted.tac:,.0f} t")).to_be_visible()

    table, typed = (
        page.get_by_role("textbox", name="Observations"),
        SURVEYS.read_text() + "2023,20,-1,NA,9,15\n",
    )
    table.fill(typed)
    expect(page.get_by_text("row 14, column 'can_autumn_3lno': -1 is negative")).to_be_visible()
    expect(table).to_have_value(typed)
    expect(page.get_by_text("TAC for 20")).to_have_count(0)

    saved = typed.replace("-1", "1.5").replace(",", ";").replace(".", ",")
    (tmp_path / "surveys.csv").write_text(saved, "utf-16")
    page.locator("#advice-upload input").set_input_files(tmp_path / "surveys.csv")
    expect(page.locator(".headline")).to_contain_text("TAC for 2025")

    visitor.press("See a real example: Greenland halibut, 2020")
    for flag in (
        "EU-Spain 3NO in 2017 is above the 95% envelope",
        "EU 3M in 2022 is below the 95% envelope",
        "column 'eu_3l'",
    ):
        expect(page.get_by_text(flag)).to_be_visible()
