import re

import pytest
from playwright.sync_api import expect

from mse_core import list_cases, load_case


@pytest.mark.parametrize("name", list_cases())
def test_every_page_opens(visitor, name):
    page = visitor.open(f"/?case={name}").page
    for title in page.get_by_role("navigation", name="Pages").get_by_role("link").all_inner_texts():
        visitor.go_to(title)
        text = page.get_by_role("main").inner_text()
        assert visitor.problems == "" and len(text) > 200, title
        assert not re.search(r"\b(nan|NaN|undefined|inf)\b|\{(first|last|start)\}", text), title
        expect(page.get_by_text(load_case(name).notice).first).to_be_visible()


def test_changing_case_leaves_no_stale_slider_or_om(visitor):
    page = visitor.open("/?om=base,lowrec&set.gamma=0.4&pin.1=slope&limit.p_steep_decline=0.3").page
    visitor.choose("Case", "Pacific sardine")
    assert visitor.keys == {"case": "sardine"} and visitor.problems == ""
    expect(visitor.block("gamma")).to_have_count(0)
    expect(visitor.box("cutoff")).to_have_value("150")
    before = visitor.row("Mean catch")
    assert visitor.drag("cutoff", 90).row("Mean catch") != before

    visitor.choose("Case", "Greenland halibut, 2023")
    expect(visitor.box("gamma")).to_have_value("0.15")
    expect(page.locator("#om-section summary")).to_contain_text("Base case")


def test_an_id_from_another_case_gets_a_clear_message(visitor):
    visitor.open("/?case=cod-3m&om=steps1,lowrec&cmp=HG-J&set.cutoff=3")
    assert all(f"for cod-3m: '{name}'" in visitor.problems for name in ("lowrec", "HG-J"))
    expect(visitor.page.get_by_role("heading", name="Steps 1: one M a step").first).to_be_visible()
    assert "Unknown case '../cases/sardine'" in visitor.open("/?case=../cases/sardine").problems


def test_the_2020_envelopes_can_be_laid_over_the_2023_ones(visitor):
    visitor.open("/projections").press("Greenland halibut, 2020")
    spans = {t["name"]: (t["x"][0], t["x"][-1]) for t in visitor.traces("exploitable_biomass") if "name" in t}
    assert spans["Greenland halibut, 2020"] == (2016, 2037) and spans["Combined rule"] == (2021, 2044)
