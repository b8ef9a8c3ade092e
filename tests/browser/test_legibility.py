"""Themes, screens, the keyboard, the glossary, the tour and the Present page."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.support.client import PAGE_NAMES

from .visitor import LAPTOP, LARGE_SCREEN, PHONE, TABLET

SMALL = "/?v=2&rules=0&om=base&replicates=40"
SIXTEEN = "rules=" + ",".join(map(str, range(16)))
SIXTEEN += "".join(f"&rule.{slot}=combined&set.{slot}.mu={0.92 + slot / 200:.3f}" for slot in range(16))


def serious_violations(visitor, theme):
    """Return the serious faults of accessibility that axe finds in the light or the dark theme."""
    page = visitor.page
    if not page.evaluate("'axe' in window"):
        page.evaluate(Axe().axe_script)
    violations = page.evaluate(
        """async (theme) => {
            document.documentElement.dataset.theme = theme;
            const { violations } = await axe.run({ resultTypes: ["violations"] });
            document.documentElement.dataset.theme = "light";
            return violations.map(({ id, impact, nodes }) => [id, impact, nodes[0].html.slice(0, 150)]);
        }""",
        theme,
    )
    return [(rule, html) for rule, impact, html in violations if impact in ("serious", "critical")]


def assert_accessible_and_fitting(visitor):
    visitor.page.evaluate(
        "document.querySelectorAll('details:not(.menu)').forEach((fold) => (fold.open = true))"
    )
    for size, theme in ((LAPTOP, "light"), (LARGE_SCREEN, None), (TABLET, None), (PHONE, "dark")):
        assert visitor.resize(size).overflows == [], size
        if theme:
            assert serious_violations(visitor, theme) == [], size


@pytest.mark.parametrize("name", PAGE_NAMES)
def test_a_page_is_accessible_and_fits_every_screen(visitor, name):
    what_if = "&if.recruitment=-0.2" if name == "present" else ""
    visitor.open(f"/{name.removeprefix('overview')}?v=2&replicates=40{what_if}")
    assert visitor.problems == ""
    assert_accessible_and_fitting(visitor)


def test_the_drawer_the_tour_and_the_glossary_are_accessible_and_fit(visitor):
    page = visitor.open("/present?v=2&replicates=40&if.recruitment=-0.2").page
    for size in (PHONE, TABLET, LARGE_SCREEN, LAPTOP):
        visitor.resize(size)
        expect(page.get_by_role("button", name="Kobe plot")).to_be_in_viewport()
    assert_accessible_and_fitting(visitor.press("What if…"))
    assert_accessible_and_fitting(visitor.open("/?v=2&rules=0&om=base&replicates=40").use_help("Tour"))
    assert_accessible_and_fitting(visitor.use_help("Glossary"))


def test_the_top_bar_leads_to_every_page(visitor):
    links = visitor.open("/your-stock").page.locator(".top-bar a")
    paths = links.evaluate_all("links => links.map((link) => link.pathname.slice(1) || 'overview')")
    assert sorted(paths) == sorted(PAGE_NAMES)


@pytest.mark.parametrize("rules", ["rules=0", "rules=0,1,3", SIXTEEN], ids=["1", "3", "16"])
def test_one_rule_or_sixteen_fit_and_the_answer_is_on_the_first_screen(visitor, rules):
    page = visitor.open(f"/?v=2&replicates=40&{rules}").page
    for size in (LAPTOP, LARGE_SCREEN, TABLET, PHONE):
        assert visitor.resize(size).overflows == [], size
        expect(page.locator(".sentence")).to_be_in_viewport(ratio=1)
        expect(page.locator(".summary tbody tr").first).to_be_in_viewport(ratio=0.99)


def test_sixteen_rules_fit_the_performance_grids(visitor):
    for grid in ("oms", "criteria"):
        visitor.open(f"/performance?v=2&replicates=40&{SIXTEEN}&view.grid={grid}")
        for size in (LAPTOP, LARGE_SCREEN, TABLET, PHONE):
            assert visitor.resize(size).overflows == [], (grid, size)


def test_on_a_phone_the_controls_are_a_drawer_and_a_scroll_moves_no_slider(phone):
    visitor = phone
    page = visitor.open("/?v=2&replicates=50&rules=0").page
    slider, touch = visitor.block("mu").get_by_role("slider"), page.context.new_cdp_session(page)
    expect(slider).to_be_hidden()
    page.get_by_role("button", name="Rules", exact=True).first.tap()

    def swipe(across, down):
        slider.scroll_into_view_if_needed()
        track = slider.bounding_box()
        x, y = track["x"] + 0.7 * track["width"], track["y"] + track["height"] / 2
        for step in range(9):
            points = [{"x": x + across * step / 8, "y": y + down * step / 8}]
            touch.send(
                "Input.dispatchTouchEvent",
                {"type": "touchMove" if step else "touchStart", "touchPoints": points},
            )
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return visitor.settle().keys

    assert "set.0.mu" not in swipe(4, -120)
    assert page.locator("#side-panel").evaluate("panel => panel.scrollTop") > 50
    assert "set.0.mu" in swipe(-150, 2)
    expect(page.locator(".sentence")).to_be_in_viewport()


def test_the_theme_is_switched_and_remembered(visitor):
    page = visitor.open(SMALL).draw_charts().page
    tick = page.locator(".ytick text").first
    expect(tick).to_have_css("fill", "rgb(39, 50, 63)")
    visitor.use_help("Light or dark")
    expect(tick).to_have_css("fill", "rgb(232, 238, 244)")
    expect(visitor.load("/your-stock").page.locator("html")).to_have_css("color-scheme", "dark")


def test_the_theme_follows_the_system_until_one_is_chosen(visitor):
    visitor.page.emulate_media(color_scheme="dark")
    expect(visitor.load("/your-stock").page.locator("html")).to_have_css("color-scheme", "dark")
    visitor.page.emulate_media(color_scheme="light")
    expect(visitor.use_help("Light or dark").page.locator("html")).to_have_attribute("data-theme", "light")


def tab_to(page, control):
    for _ in range(250):
        page.keyboard.press("Tab")
        if control.evaluate("(element) => element === document.activeElement"):
            return page.keyboard
    raise AssertionError(f"The Tab key never reaches {control}")


def test_a_comparison_by_keyboard_alone(visitor):
    page = visitor.load(SMALL).page
    for control, key in (
        (page.get_by_role("button", name="Copy"), "Enter"),
        (visitor.block("gamma").get_by_role("slider"), "ArrowRight"),
        (page.locator("#om-section summary"), "Enter"),
        (page.get_by_role("checkbox", name="Low recruitment"), "Space"),
        (page.locator(".mark").first, "Enter"),
        (page.get_by_role("link", name="Performance"), "Enter"),
    ):
        tab_to(page, control).press(key)
        visitor.settle()
    expect(page.get_by_role("heading", level=1)).to_have_text("Performance")
    assert (
        visitor.keys.items()
        >= {"om": "base,lowrec", "rules": "0,1", "set.1.gamma": "0.16", "view.om": "lowrec"}.items()
    )


def test_a_term_is_explained_under_the_pointer_and_in_the_glossary(visitor):
    page = visitor.open(SMALL).page
    page.wait_for_function("() => CSS.highlights.get('term')?.size > 1")
    label = page.locator("#om-section .control-label")
    label.scroll_into_view_if_needed()  # first, because a scroll closes the tip
    visitor.settle()
    label.hover(position={"x": 20, "y": 8})
    expect(page.get_by_role("tooltip")).to_contain_text("One plausible version of how the stock works")
    visitor.use_help("Glossary")
    page.get_by_role("searchbox", name="Find a term").fill("maxcat")
    expect(page.get_by_role("dialog").get_by_role("term")).to_have_text(["Harvest guideline (HG)"])


def test_the_tour_is_offered_once_and_points_at_real_things(visitor):
    visitor.open("/your-stock").page.evaluate("sessionStorage.offerTour = 'yes'; localStorage.clear()")
    page = visitor.load(SMALL).page
    tour = page.get_by_role("region", name="Guided tour")
    expect(tour).to_contain_text("New here?")
    for button in ("Start", *["Next"] * 4):
        tour.get_by_role("button", name=button).click()
        about = tour.locator("[data-about]:visible").get_attribute("data-about")
        expect(page.locator(about).first).to_have_css("outline-style", "solid")
    tour.get_by_role("button", name="Finish").click()
    expect(tour).to_be_hidden()
    visitor.load(SMALL)
    expect(tour).to_be_hidden()


def test_present_fits_six_rules_by_thirteen_oms_on_one_screen_in_large_type(visitor):
    page = visitor.open("/your-stock").resize(LARGE_SCREEN).page
    page.get_by_role("link", name="Present").click()
    expect(visitor.settle().chosen("Case")).to_have_text("Greenland halibut, 2023")
    expect(page.locator(".panel")).to_have_count(6)
    expect(page.locator(".summary td").first).to_have_css("font-size", re.compile(r"2\d"))
    for view in ("Criteria", "Trade-off", "Kobe plot", "One future", "Stress tests", "Answer"):
        visitor.press(view)
        assert page.evaluate("main.scrollHeight <= main.clientHeight + 1"), view
        assert visitor.overflows == [], view
        if view == "Stress tests":
            expect(page.locator(".grid td")).to_have_count(6 * 13)

    before = visitor.press("Rules").traces("panel-0-0")
    assert visitor.drag("gamma", 60).traces("panel-0-0") != before
    for _ in ("the drawer", "Present"):
        page.keyboard.press("Escape")
    expect(page.get_by_role("heading", level=1)).to_have_text("Overview")
    assert "set.0.gamma" in visitor.keys
    assert visitor.settle().problems == ""
