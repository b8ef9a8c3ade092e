"""Cases other than the default one, and changing between cases."""

import pytest
from playwright.sync_api import expect

from mse_core import load_case


@pytest.mark.parametrize("query", ["case=cod-3m", "case=sardine&years=120"])
def test_the_tables_and_charts_of_other_stocks_fit(visitor, query):
    """tests/pages/test_pages.py asks for every page of every case, without a browser."""
    for path in ("", "performance", "one-future", "projections", "operating-models", "procedures", "advice"):
        visitor.open(f"/{path}?v=2&{query}&replicates=20")
        assert visitor.problems == "", path
        assert visitor.overflows == [], path
    expect(visitor.page.get_by_text(load_case(visitor.keys["case"]).notice).first).to_be_visible()


def test_each_case_keeps_its_own_rules_and_takes_none_from_another(visitor):
    page = visitor.load("/?om=base,lowrec&set.gamma=0.4&pin.1=slope&limit.p_steep_decline=0.3").page
    halibut = visitor.keys
    visitor.choose("Case", "Flemish Cap cod")
    assert visitor.keys == {"case": "cod-3m"}
    assert visitor.problems == ""
    expect(visitor.block("gamma")).to_have_count(0)
    before = visitor.row("Hockey-stick rule")
    assert visitor.type("trigger", "30 000").row("Hockey-stick rule") != before

    assert visitor.choose("Case", "Greenland halibut, 2023").keys == halibut | {"case": "halibut-2023"}
    expect(visitor.box("gamma")).to_have_value("0.4")
    expect(visitor.choose("Case", "Flemish Cap cod").box("trigger")).to_have_value("30,000")
    assert visitor.press("Start again").keys == {"case": "cod-3m"}
    expect(page.locator("#om-section summary")).to_contain_text("6 of 6")


def test_an_id_from_another_case_gets_a_clear_message(visitor):
    visitor.open("/?case=cod-3m&om=steps1,lowrec&cmp=HG-J&set.cutoff=3")
    assert all(f"for cod-3m: '{name}'" in visitor.problems for name in ("lowrec", "HG-J"))
    expect(visitor.page.get_by_text("Judged on: Steps 1: one M a step")).to_be_visible()
    assert "Unknown case '../cases/sardine'" in visitor.open("/?case=../cases/sardine").problems
