"""Next year's TAC, by typing and uploading."""

from playwright.sync_api import expect

from mse_core import Cmp, advise
from tests.advice.test_annual import SURVEYS, TABLE

ROW_2023 = "2023,20,1.5,NA,9,15\n"


def test_advice_by_typing_and_uploading(visitor, halibut):
    page = visitor.open("/advice?replicates=50").page
    expect(page.get_by_text("TAC for 2024: 15,709 t")).to_be_visible()
    assert "can_autumn" not in page.get_by_role("textbox", name="Observations").input_value()
    adopted = advise(
        halibut, TABLE, year=2024, previous_tac=15156, cmp=Cmp(preset="combined", settings={"mu": 0.963})
    )
    expect(visitor.type("mu", 0.963).page.get_by_text(f"TAC for 2024: {adopted.tac:,.0f} t")).to_be_visible()

    table, typed = page.get_by_role("textbox", name="Observations"), SURVEYS.read_text() + ROW_2023
    table.fill(typed.replace(",1.5,", ",-1,"))
    visitor.settle()
    expect(page.get_by_text("row 14, column 'can_autumn_3lno': -1 is negative")).to_be_visible()
    expect(table).to_have_value(typed.replace(",1.5,", ",-1,"))
    expect(page.locator(".headline")).to_have_count(0)

    visitor.upload("advice-upload", "surveys.csv", typed.replace(",", ";").replace(".", ",").encode("utf-16"))
    expect(page.get_by_text("Type the TAC for 2024 above")).to_be_visible()
    expect(table).not_to_have_value(typed.replace(",1.5,", ",-1,"))
    visitor.fill("Previous TAC, for 2024 (t)", "15 709")
    expect(page.locator(".message.success .headline")).to_contain_text("TAC for 2025")

    visitor.press("See a real example: Greenland halibut, 2020")
    for words in (
        "EU-Spain 3NO in 2017 is above the 95% envelope",
        "EU 3M in 2022 is below the 95% envelope",
        "Type the TAC for 2023 above",
    ):
        expect(page.get_by_text(words)).to_be_visible()
    expect(visitor.fill("Previous TAC, for 2023 (t)", "16,500").page.locator(".headline")).to_contain_text(
        "16,492 t (-0.05%)"
    )
    expect(page.get_by_text("does not use the column")).to_have_count(0)


def test_a_previous_tac_never_passes_to_another_year(visitor):
    page = visitor.open("/advice?v=2&replicates=50").fill("Previous TAC, for 2023 (t)", "20.000").page
    assert "20,000 or 20" in visitor.problems
    assert page.locator(".headline").count() == 0
    assert visitor.fill("Previous TAC, for 2023 (t)", "20,000").row("Previous TAC") == ["20,000"]
    assert visitor.fill("Year of the TAC", 2023).row("Previous TAC, for 2022") == ["15,864"]
    visitor.fill("Year of the TAC", 2025)
    expect(page.get_by_role("textbox", name="Previous TAC, for 2024 (t)")).to_have_value("")
    expect(page.locator(".headline")).to_have_count(0)

    assert visitor.open("/advice?replicates=50&form.previous-tac=14000").row("Previous TAC") == ["14,000"]
    expect(page.get_by_text("The link gives a previous TAC with no year")).to_be_visible()


def test_a_placeholder_gives_no_green_tac(visitor):
    for query in ("case=cod-3m&form.previous-tac-2018=11000", "case=sardine"):
        answer = visitor.open(f"/advice?v=2&replicates=20&{query}").page.locator(".message.answer")
        expect(answer).to_contain_text("Not advice: it is based on a placeholder")
        assert visitor.page.locator(".message.success").count() == 0
        assert visitor.problems == ""
    expect(answer).to_contain_text("TAC for year 1: 200 kt")


def test_a_what_if_about_the_rule_is_shown_beside_the_unchanged_tac(visitor):
    answer = visitor.open("/advice?v=2&replicates=50&if.max_tac=15000").page.locator(".message.answer")
    expect(answer).to_contain_text("TAC for 2024: 15,000 t")
    expect(answer).to_contain_text("Without the what-if, TAC for 2024: 15,709 t")
    assert visitor.row("before its constraints") == ["15,709"]
    expect(visitor.choose("Advice by", "Target rule").page.get_by_text("By Target rule.")).to_be_visible()

    visitor.open("/advice?v=2&replicates=50&if.interval=3&form.year=2025&form.previous-tac-2024=15709")
    expect(answer).to_contain_text("t (if it were a decision year)")
    expect(visitor.page.get_by_text("2025 is not a decision year")).to_be_visible()
    assert "tip" in answer.get_attribute("class")
    assert visitor.row("Next decision") == ["2027"]
