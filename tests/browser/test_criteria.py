"""Ready sets of criteria, standard statistics, and tuning to them."""

import re

import pytest
from playwright.sync_api import expect

from mse_core import Cmp, Study, run_study

pytestmark = pytest.mark.filterwarnings("ignore:.*no Blim is stated")
SMALL = "v=2&rules=0,1&om=base&replicates=200"
PROB3 = "Prob3: highest yearly chance of SSB below Blim, 2025–2044 (Blim assumed: 30% of the SSB at MSY)"


def test_a_set_is_chosen_edited_and_named_on_overview(visitor, halibut):
    table = run_study(halibut, Study(cmps=["target"], replicates=200, criteria_set="ices")).performance()
    risk = table.set_index("statistic").value.ices_prob3
    page = visitor.open(f"/performance?{SMALL}&primary.p_steep_decline=true").press("ICES").page
    assert visitor.keys["criteria_set"] == "ices"
    assert not visitor.problems
    assert not visitor.overflows
    assert visitor.row("Target rule")[0].startswith("✗")
    assert visitor.row("Target rule")[0].endswith(f"{risk:.1%}")
    expect(page.locator(".results")).to_contain_text("biased upward")

    page.get_by_text("Change or add criteria").click()
    assert visitor.fill(f"Limit for {PROB3}", 90).row("Target rule") == [f"✓ {risk:.1%}"]
    visitor.go_to("Overview")
    expect(page.locator(".scope")).to_contain_text("in the manner of ICES, with changes of your own")
    visitor.go_to("Performance").press("this case")
    assert not {"criteria_set", "limit.ices_prob3"} & set(visitor.keys)


def test_a_statistic_is_added_and_so_is_a_criterion_on_the_worst_year(visitor):
    page = visitor.open(f"/performance?{SMALL}&view.grid=all").page
    page.get_by_text("Report more statistics").click()
    page.get_by_role("checkbox", name="Chance of Kobe green in 2044").click()
    assert visitor.settle().keys["statistics"] == "p_kobe_green"
    assert visitor.row("Chance of Kobe green in 2044")[-1].endswith("%")
    page.get_by_text("Change or add criteria").click()
    visitor.choose("Kind of risk", "in the worst year (Prob3)").press("Add criterion")
    expect(page.locator(".scores")).to_contain_text("highest yearly chance of being below")
    assert visitor.keys["criterion.own1"].endswith(",prob3")


def test_a_real_rule_is_tuned_to_kobe_green(visitor, halibut):
    page = visitor.open("/tuning?v=2&rules=0&rule.0=ices_advice&om=base&replicates=200").page
    options = page.get_by_role("combobox", name="Parameter to solve").inner_text()
    assert "x2" in options
    assert "x3" not in options
    visitor.choose("Statistic to meet", "Chance of Kobe green in 2044")
    expect(page.get_by_role("textbox", name="Target (%)")).to_have_value("60")
    visitor.press("Tune").press("Load as a new rule")
    expect(page).to_have_url(re.compile("set.1.scale"))
    tuned = Cmp(preset="ices_advice", settings={"scale": float(visitor.keys["set.1.scale"])})
    table = run_study(halibut, Study(cmps=[tuned], replicates=200, statistics=["p_kobe_green"])).performance()
    assert table.value.iloc[-1] == pytest.approx(0.6, abs=0.02)
