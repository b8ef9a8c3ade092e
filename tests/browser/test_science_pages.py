"""Operating models, Procedures and Projections."""

from playwright.sync_api import expect

from .visitor import PHONE


def titles(visitor):
    return visitor.page.locator(".chart-title").all_inner_texts()


def test_noisier_surveys_can_be_added_and_no_card_shows_an_id(visitor):
    page = visitor.open("/operating-models?v=2&rules=0&replicates=40").page
    page.get_by_text("Add your own robustness test").click()
    visitor.choose("What changes", "Survey noise").choose("Survey", "All surveys").press("Add OM")
    assert visitor.keys["newom.own1"] == "base;survey_error,2,2022,2044,"
    cards = page.locator(".om-cards").inner_text()
    assert "Survey noise × 2 from 2022" in cards
    assert "(not validated)" in cards
    assert "collapses here" in cards
    assert not any(name in cards for name in ("own1", "flatF", "nopluscatch"))
    assert visitor.press("Reference points").row("Base case and")[:2] == ["F0.1", "0.193"]


def test_the_view_of_an_old_link_to_projections_still_opens(visitor):
    old = "om=base,lowrec&pin.1=slope&replicates=50&view.show=catch&view.runs=3&view.bands=none&view.over=halibut-2020"
    assert titles(visitor.load(f"/projections?{old}&view.by=om&view.cmp=1"))[:2] == [
        "Base case",
        "Low recruitment",
    ]
    expect(visitor.page.locator(".subject h2")).to_have_text("Slope rule")
    names = [trace.get("name") for trace in visitor.traces("panel-1-0")]
    assert names[0].startswith("Median: ")
    assert names[1:] == ["Single futures", "Past", "Greenland halibut, 2020"]
    assert visitor.problems == ""
    assert titles(visitor.open(f"/projections?{old}&view.om=lowrec"))[:2] == ["Combined rule", "Slope rule"]
    expect(visitor.page.locator(".subject h2")).to_have_text("Low recruitment")


def test_nothing_overflows_a_phone_under_a_what_if(visitor):
    visitor.page.set_viewport_size(PHONE)
    for path in ("operating-models?view.part=msy&", "procedures?", "projections?", "advice?"):
        assert visitor.open(f"/{path}v=2&replicates=40&if.max_change=0.05").overflows == [], path


def test_validation_begins_with_the_verdicts(visitor):
    main = visitor.open("/validation?case=halibut-2023").page.get_by_role("main")
    expect(main.get_by_text("pass/fail verdicts agree with the paper")).to_be_visible()
    assert "Oldest fish fully caught" in visitor.row("Chance of ever falling below")[0]
    assert visitor.problems == ""
