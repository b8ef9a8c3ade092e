"""The real rules: adding one, dragging and typing its shape, its advice, and all of them on every page."""

import re

import pytest
from playwright.sync_api import expect

from mse_core import Cmp, Study, advise, run_study

SMALL = "v=2&replicates=40&om=base"
ICES = f"/procedures?{SMALL}&rules=0&rule.0=ices_advice"


def points_in(visitor):
    return {
        key.removeprefix("set.0."): value for key, value in visitor.keys.items() if key.startswith("set.0.")
    }


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_a_real_rule_is_added_by_keyboard_and_shows_its_constraints(visitor):
    page = visitor.open(f"/?{SMALL}&rules=0").page
    page.get_by_text("Add a rule").press("Enter")
    groups = page.locator(".rule-picker h2").all_inner_texts()
    assert groups[:4] == ["This case's own", "On an assessment", "On the surveys", "On a fitted model"]
    choice = page.get_by_role("button", name="Northeast Arctic cod rule")
    expect(choice).to_have_accessible_description(re.compile("Fishes harder"))
    choice.press("Enter")
    expect(visitor.settle().box("delta_up")).to_have_value("20")
    expect(page.get_by_text("Add a rule")).to_be_focused()
    assert visitor.row("Northeast Arctic cod rule")
    assert visitor.block("x1").count() == 0
    assert visitor.box("waived_below").is_visible()
    assert not visitor.box("smoothing").is_visible()
    visitor.press("Drag or type its shape")
    expect(page.locator(".shape-editor .handle")).to_have_count(4)


def test_dragging_a_point_changes_the_link_and_the_results(visitor, halibut):
    page = visitor.open(ICES).draw_charts().page
    handle, marker = page.locator('[data-point="2"]'), page.locator("#chart-response-0 .point").last
    x, y = centre(handle)
    assert (x, y) == pytest.approx(centre(marker), abs=1.5)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + 2, y + 60, steps=4)
    page.mouse.up()
    moved = points_in(visitor.settle())
    assert list(moved) == ["y2"]
    assert 0.5 < float(moved["y2"]) < 0.8
    assert centre(handle) == pytest.approx((x, y + 60), abs=2) == centre(marker)

    for presses in (1, 2):
        page.keyboard.press("ArrowRight")
        expect(page.get_by_role("textbox", name="Point 2: stock")).to_have_value(f"1.0{presses}")
    cmp = Cmp(preset="ices_advice", settings={"x2": 1.02, "y2": float(moved["y2"])})
    catch = run_study(halibut, Study(cmps=[cmp], oms=["base"], replicates=40)).verdicts().catch[0]
    assert f"{catch:,.0f} t" in visitor.go_to("Overview").row("ICES advice rule")


def test_a_finger_drags_a_point_that_its_neighbours_overlap(phone):
    page = phone.open(ICES.replace("ices_advice", "swordfish_steps")).page
    x, y = centre(page.locator('[data-point="6"]'))
    screen = phone.context.new_cdp_session(page)
    for kind, up in (("touchStart", 0), ("touchMove", 20), ("touchMove", 40), ("touchEnd", None)):
        touches = [] if up is None else [{"x": x, "y": y - up}]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": touches})
    assert 1.6 < float(points_in(phone.settle())["y6"]) < 2
    assert phone.overflows == []
    assert centre(page.locator('[data-point="6"]')) == pytest.approx((x, y - 40), abs=2)


def test_points_are_typed_added_and_removed(visitor):
    visitor.open(ICES).fill("Point 2: fishing (y2)", "0,8").press("Add a point")
    assert points_in(visitor) == {"y2": "0.8", "x3": "0.5", "y3": "0.4"}
    for typed in ("", "-1"):
        visitor.fill("Point 3: stock (x3)", typed)
        expect(visitor.page.locator(".shape-editor .field-error")).to_contain_text("0 or more")
    visitor.fill("Point 3: stock (x3)", 1.5).press("Remove point 1")
    assert points_in(visitor) == {"x1": "off", "y1": "off", "y2": "0.8", "x3": "1.5", "y3": "0.4"}
    drawn = visitor.traces("response-0")[-1]
    assert (drawn["x"], drawn["y"]) == ([1, 1.5], [0.8, 0.4])
    expect(visitor.page.get_by_text("That falls to an F of 40% of FMSY at 150% of Btrigger")).to_be_visible()
    assert "x3" not in points_in(visitor.press("Remove point 3"))
    assert visitor.page.get_by_role("button", name="Remove point").count() == 0
    assert points_in(visitor.press("Reset the points")) == {}
    assert visitor.problems == ""


def test_advice_from_numbers_at_age_that_are_filled_in(visitor, halibut):
    page = visitor.open(ICES.replace("procedures", "advice")).page
    answer, table = page.locator(".message.answer"), page.get_by_role("textbox", name="Observations")
    expect(answer).to_contain_text("Not advice")
    visitor.press("Add blank columns for numbers at age")
    expect(table).to_have_value(re.compile("n_10"))
    expect(answer).to_contain_text("Not advice")
    *above, _last = table.input_value().splitlines()
    table.fill("\n".join([*above, "2023" + ", NA" * (above[0].count(",") - 10) + ", 20000" * 10]))
    numbers = {f"n_{age}": {2023: 20000} for age in range(1, 11)}
    tac = advise(halibut, numbers, year=2024, previous_tac=15156, cmp="ices_advice").tac
    expect(page.locator(".message.success .headline")).to_contain_text(f"{tac:,.0f} t")
    # The row that holds only numbers at age adds no gap to the real one of 2020–2022.
    expect(page.get_by_text("is missing in")).to_have_text(
        ["EU-Spain 3L is missing in 3 of the last 5 years."]
    )
    expect(visitor.open(f"/advice?{SMALL}").page.get_by_role("main")).not_to_contain_text("n_1")


def test_the_pages_of_one_rule_fit_for_each_kind_of_rule(visitor):
    """tests/pages/test_pages.py asks for every page with all the library's rules, without a browser."""
    rules = "rules=0,1,2&rule.0=forty_ten&rule.1=ices_chr&rule.2=production"
    for path in ("procedures", "advice"):
        page = visitor.open(f"/{path}?{SMALL}&{rules}").page
        for position in range(3):
            page.locator(".rule-choice").nth(position).click()
            assert visitor.settle().problems == "", (path, position)
            assert visitor.overflows == [], (path, position)
