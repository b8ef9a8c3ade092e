"""Themes, screens, the keyboard, the glossary, the tour and the Present page."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from .conftest import Visitor

BUSY = "?om=base,lowrec&pin.1=slope&replicates=200"
_SPILLS = "[document.documentElement, main].some((part) => part.scrollWidth > part.clientWidth + 1)"


def serious_violations(page):
    found = Axe().run(page).response["violations"]
    return [
        (each["id"], each["nodes"][0]["html"][:150])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]


def page_titles(visitor):
    return visitor.page.get_by_role("navigation", name="Pages").get_by_role("link").all_inner_texts()


@pytest.mark.parametrize(
    ("scheme", "width", "height"), [("light", 1366, 768), ("dark", 1920, 1080), ("light", 768, 1024)]
)
def test_every_page_is_accessible_and_fits(browser, server, scheme, width, height):
    visitor = Visitor(browser, server, color_scheme=scheme, viewport={"width": width, "height": height})
    page, faults = visitor.open(f"/{BUSY}").page, {}

    def check(name):
        page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
        visitor.settle()
        faults[name] = serious_violations(page) + ["spills sideways"] * page.evaluate(_SPILLS)

    for title in page_titles(visitor):
        visitor.go_to(title)
        check(title)
    visitor.press("Tour")
    check("Tour")
    visitor.open(f"/present{BUSY}")
    check("Present")
    visitor.press("Glossary")
    check("Glossary")
    assert {name: found for name, found in faults.items() if found} == {}
    visitor.leave()


def test_the_theme_is_switched_and_remembered(visitor):
    page = visitor.open("/").page
    tick = page.locator(".ytick text").first
    expect(tick).to_have_css("fill", "rgb(39, 50, 63)")
    visitor.press("Switch between the light and dark themes")
    for _ in range(2):
        expect(tick).to_have_css("fill", "rgb(232, 238, 244)")
        expect(page.locator("html")).to_have_attribute("data-mantine-color-scheme", "dark")
        visitor.open("/")


def tab_to(page, control):
    for _ in range(120):
        page.keyboard.press("Tab")
        if control.evaluate("(element) => element === document.activeElement"):
            return page.keyboard
    raise AssertionError(f"The Tab key never reaches {control}")


def test_a_comparison_by_keyboard_alone(visitor):
    page = visitor.open("/").page
    tab_to(page, page.locator("#om-section summary")).press("Enter")
    tab_to(page, page.get_by_role("checkbox", name="Low recruitment")).press("Space")
    visitor.settle()
    tab_to(page, visitor.block("gamma").get_by_role("slider")).press("ArrowRight")
    visitor.settle()
    tab_to(page, page.locator("#pin")).press("Enter")
    visitor.settle()
    keyboard = tab_to(page, page.get_by_role("combobox", name="Management procedure (CMP)"))
    for key in ("ArrowDown", "ArrowDown", "ArrowDown", "Enter"):
        keyboard.press(key)
        page.wait_for_timeout(150)
    visitor.settle()
    tab_to(page, page.get_by_role("link", name="Performance")).press("Enter")
    expect(page.get_by_role("heading", level=1)).to_have_text("Performance")
    assert visitor.keys["om"] == "base,lowrec" and visitor.keys["pin.1"] == "combined~gamma:0.16"
    assert visitor.keys["cmp"] == "target"


def test_a_term_is_explained_under_the_pointer_and_in_the_glossary(visitor):
    page = visitor.open("/").page
    page.wait_for_function("() => CSS.highlights.get('term')?.size > 10")
    page.get_by_text("operating model", exact=True).hover()
    expect(page.get_by_role("tooltip")).to_contain_text("One plausible version of how the stock works")
    visitor.press("Glossary")
    page.get_by_role("searchbox", name="Find a term").fill("maxcat")
    expect(page.get_by_role("dialog").get_by_role("term")).to_have_text(["Harvest guideline (HG)"])


def test_the_tour_is_offered_once_and_points_at_real_things(browser, server):
    visitor = Visitor(browser, server, first_visit=True)
    page = visitor.open("/").page
    tour = page.get_by_role("region", name="Guided tour")
    expect(tour).to_contain_text("New here?")
    for button in ("Start", *["Next"] * 5):
        tour.get_by_role("button", name=button).click()
        about = tour.locator("[data-about]:visible").get_attribute("data-about")
        expect(page.locator(about).first).to_have_css("outline-style", "solid")
    tour.get_by_role("button", name="Finish").click()
    expect(tour).to_be_hidden()
    visitor.open("/").page.wait_for_timeout(1000)
    expect(tour).to_be_hidden()
    visitor.leave()


def test_presenting_shows_the_sliders_and_one_view_in_large_type(visitor):
    page = visitor.open(f"/{BUSY}").page
    page.get_by_role("link", name="Present").click()
    before = visitor.settle().traces("catch")
    expect(page.get_by_role("link", name="Tuning")).to_be_hidden()
    expect(page.locator(".ytick text").first).to_have_css("font-size", re.compile(r"2\d"))
    expect(page.locator("html")).to_have_css("font-size", re.compile(r"2\d"))
    assert visitor.drag("gamma", 60).traces("catch") != before
    for view in ("Trade-off", "Kobe plot", "Recruits"):
        expect(visitor.choose("View", view).page.locator(".graph")).to_have_count(1)
    for view in ("Scorecard", "Failures, by CMP and OM"):
        expect(visitor.choose("View", view).page.get_by_role("table")).to_have_count(1)
    page.keyboard.press("Escape")
    expect(page.get_by_role("heading", level=1)).to_have_text("Overview")
    assert "set.gamma" in visitor.keys and visitor.settle().problems == ""
