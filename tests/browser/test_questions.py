"""A manager's three questions, and the what-ifs that a meeting asks, with the actions that each takes."""

import re

import pytest
from playwright.sync_api import expect

from mse_core import Cmp, Study, run_study

SMALL = "v=2&rules=0,3&om=base,lowrec&replicates=200"
MOST_ACTIONS = 3


def test_which_rules_are_safe_enough_and_what_the_safer_costs_take_no_action(visitor, halibut):
    table = (
        run_study(halibut, Study(oms=list(halibut.oms), cmps=list(halibut.cmps))).verdicts().set_index("cmp")
    )
    cost = table.catch["combined"] - table.catch["adopted-2024"]
    page = visitor.open("/").page
    assert (
        "“Combined rule”, “Slope rule” and “Adopted in 2024” meet every primary criterion" in visitor.sentence
    )
    assert f"{cost:,.0f} t a year (11%) less than under “Combined rule”" in visitor.sentence
    for name, preset in halibut.cmps.items():
        verdict, tests, catch, *_, tac = visitor.row(preset.name)
        assert ("Meets" in verdict, tests) == (
            table.meets_primary[name],
            f"{table.stress_tests_held[name]} of 11",
        )
        assert (catch, tac) == (f"{table.catch[name]:,.0f} t", f"{table.first_tac[name]:,.0f} t")
        expect(page.locator(".summary tr", has_text=preset.name)).to_be_in_viewport(ratio=1)
    assert f"−{cost:,.0f} t (−11%)" in visitor.small_print("Adopted in 2024")
    assert f"+{cost:,.0f} t (+13%)" in visitor.choose("Differences from", "Adopted in 2024").small_print(
        "Combined rule"
    )
    visitor.press("Catch a year")
    expect(page.locator(".summary tbody th").first).to_have_text("Target rule")


def test_what_could_go_wrong_is_named_at_once_and_shown_in_one_action(visitor):
    page = visitor.open("/").page
    assert "Fails: Low recruitment" in visitor.small_print("Slope rule")
    before = visitor.traces("panel-2-2")
    page.locator("tr", has_text="Slope rule").get_by_role(
        "button", name="Low recruitment. Chance of ever"
    ).click()
    assert visitor.settle().traces("panel-2-2") != before
    expect(visitor.chosen("Shown on")).to_have_text("Low recruitment")
    expect(page.locator(".outlook .panel").first).to_be_in_viewport()


def test_a_cell_of_the_grid_opens_into_its_detail(visitor):
    page = visitor.open(f"/performance?{SMALL}").page
    page.locator(".grid tr", has_text="Adopted").get_by_role("button").last.click()
    expect(visitor.settle().page.locator(".detail h2")).to_have_text("Low recruitment")
    expect(page.locator(".detail")).to_be_in_viewport()
    expect(page.locator(".detail thead")).to_contain_text("Adopted in 2024")
    expect(page.locator(".detail")).to_contain_text("like for like")


def tick(name):
    return lambda page: page.get_by_role("checkbox", name=name, exact=True).click()


def typed(name, text):
    """Two actions: one to go to the box, and one to type in it."""
    return (
        lambda page: page.get_by_role("textbox", name=name, exact=True).click(),
        lambda page: page.keyboard.type(f"{text}\n"),
    )


def world(target, factor=1, **more):
    return {"what_if": [{"target": target, "factor": factor, "first_year": 2024, **more}]}


def rule(**settings):
    return {"cmps": [Cmp(preset="combined", settings=settings)]}


WHAT_IFS = {
    "recruitment halves": ([tick("Recruitment changes by")], world("recruitment", 0.5)),
    "M is 0.2": ([tick("Natural mortality, M, is")], world("natural_mortality", 0.2 / 0.12)),
    "this survey stops": ([tick("EU-Spain 3L")], world("survey_gap", surveys=["eu_3l"])),
    "the surveys are twice as noisy": ([tick("Survey noise, times")], world("survey_error", 2)),
    "the surveys are biased": (typed("Surveys are biased by", "-10%"), world("survey_bias", 0.9)),
    "the catch exceeds the TAC by 20%": ([tick("Catch exceeds TAC by")], world("catch", 1.2)),
    "the TAC is set every three years": ([tick("Years between TACs")], rule(interval=3)),
    "the TAC has a floor": (typed("TAC has a floor of", "20 000"), rule(min_tac=20_000)),
    "the TAC has a cap": (typed("TAC has a cap of", "17,000"), rule(max_tac=17_000)),
    "it may change by only 5%": ([tick("TAC changes by at most")], rule(delta_up=0.05, delta_down=0.05)),
}


def ask(visitor, *actions):
    actions = (lambda page: page.locator(".top-bar").get_by_role("button", name="What if…").click(), *actions)
    assert len(actions) <= MOST_ACTIONS
    for action in actions:
        action(visitor.page)
        visitor.settle()
    return visitor


@pytest.mark.parametrize("question", WHAT_IFS)
def test_a_what_if_is_answered_on_present_beside_the_unchanged_result(visitor, halibut, question):
    actions, study = WHAT_IFS[question]
    now, before = (
        f"{run_study(halibut, Study(replicates=200, **choices)).verdicts().catch[0]:,.0f} t"
        for choices in (study, {})
    )
    page = ask(visitor.open("/present?v=2&rules=0&om=base,lowrec&replicates=200"), *actions).page
    assert visitor.row("Combined rule")[2] == now != before
    assert f"was {before}" in visitor.small_print("Combined rule")
    assert "Without the what-if" in [trace.get("name") for trace in visitor.traces("panel-0-0")]
    expect(page.locator("#what-if-line")).to_contain_text("What if")
    assert visitor.press("Clear the what-if").row("Combined rule")[2] == before


@pytest.mark.parametrize("path", ["/", "/performance", "/trade-offs", "/one-future"])
def test_a_what_if_is_asked_without_leaving_the_view(visitor, path):
    results = visitor.open(f"{path}?{SMALL}").page.locator(".frame .results")
    before = results.inner_text()
    ask(visitor, tick("Catch exceeds TAC by"))
    assert visitor.page.url.startswith(f"{visitor.server.url}{path}?")
    assert results.inner_text() != before
    assert "was" in results.inner_text() or "the what-if" in results.inner_text()
    assert (
        visitor.fill("From", 2030)
        .page.locator("#what-if-line")
        .inner_text()
        .startswith("What if catch differs from the TAC by +20% from 2030")
    )


def test_tuning_to_bmsy_adds_a_rule_beside_the_untuned_one(visitor, halibut):
    ask(
        visitor.open(f"/present?{SMALL}"),
        lambda page: page.get_by_role("button", name="Tune the chosen rule").click(),
    )
    expect(visitor.page.locator(".summary tbody th")).to_contain_text(
        ["Combined rule", "Adopted in 2024", "Combined rule, μ 0.9"]
    )
    tuned = Cmp(preset="combined", settings={"mu": float(visitor.keys["set.1.mu"])})
    assert run_study(halibut, Study(cmps=[tuned], replicates=200)).performance().value[0] == pytest.approx(
        1, abs=0.01
    )


@pytest.mark.parametrize(("path", "role"), [("/", "link"), ("/present", "button")])
def test_one_future_unfolds_in_two_actions(visitor, path, role):
    page = visitor.open(f"{path}?{SMALL}").page
    page.get_by_role(role, name="One future").click()
    expect(page.locator(".steps")).to_contain_text("15,709 t")
    page.get_by_role("button", name="Play").click()
    expect(page.locator(".player .headline")).to_have_text(re.compile("202[6-9]"))
    page.get_by_role("button", name="Pause").click()

    visitor.settle().choose("Beside", "Adopted in 2024").press("Last year")
    typical = visitor.traces("future-1")
    assert visitor.press("Bad").traces("future-1") != typical
    expect(page.locator(".steps")).to_contain_text(["The surveys of 2041 come in"] * 2)
