"""The Report page, and the report as it is printed."""

import io
import zipfile

import docx
import pandas as pd

from tests.support.helpers import mse

SMALL = "/export?v=2&replicates=40&om=base,lowrec"
_FIRST_PAGE_MM = "document.querySelector('section').getBoundingClientRect().bottom * 25.4 / 96"


def test_the_report_follows_the_ticks_and_the_baseline(visitor, tmp_path):
    visitor.open(f"{SMALL}&rules=0,2")
    for name in ("The rules in words", "Projections", "Trade-offs", "Performance in full"):
        visitor.page.get_by_role("checkbox", name=name).click()
    visitor.settle().choose("Baseline rule", "Slope rule")
    word = docx.Document(visitor.download("Report in Word", tmp_path))
    headings = [line.text for line in word.paragraphs if line.style.name == "Heading 1"]
    assert headings[0] == "The stress tests"
    assert "Inputs and their sources (Annex B)" in headings
    assert ["baseline" in word.tables[0].cell(row, 3).text for row in (2, 3)] == [False, True]


def test_sixteen_rules_under_a_what_if_fit_the_first_page(visitor, tmp_path):
    added = "".join(f"&rule.{slot}=combined&set.{slot}.mu={0.9 + slot / 200:.3f}" for slot in range(6, 16))
    slots = ",".join(map(str, range(16)))
    page = visitor.open(f"{SMALL}&rules={slots}{added}&if.overcatch=0.2&view.sections=summary").page
    visitor.open_file(visitor.download("Report to print (HTML)", tmp_path))
    page.emulate_media(media="print")
    assert "catch differs from the TAC by +20%" in page.locator(".what-if").inner_text()
    assert page.locator("section:first-of-type tbody tr", has_text="was").count() == 16
    assert page.locator("figure svg").is_visible()
    assert page.evaluate(_FIRST_PAGE_MM) < 297 - 13 - 16
    assert page.evaluate(
        "[...document.querySelectorAll('td, th')].every(c => c.scrollWidth <= c.clientWidth + 1)"
    )


def test_what_is_saved_under_a_what_if_gives_the_same_results_again(visitor, tmp_path, capsys):
    visitor.open(f"{SMALL}&rules=0,2&if.recruitment=-0.5&if.interval=3&if.max_change=0.05")
    study = visitor.download("Study", tmp_path)
    saved = zipfile.ZipFile(io.BytesIO(visitor.download("CSV tables", tmp_path).read_bytes()))
    expected = pd.read_csv(saved.open("performance.csv"))
    assert b"[run]" in saved.read("run.toml")
    assert mse(capsys, "run", saved.extract("run.toml", tmp_path), "--out", tmp_path / "out")[0] == 0
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "out/performance.csv"), expected)

    visitor.open("/export?v=2&case=cod-3m").upload("study-upload", study.name, study.read_bytes())
    assert visitor.keys["if.recruitment"] == "-0.5"
    again = zipfile.ZipFile(visitor.download("CSV tables", tmp_path))
    pd.testing.assert_frame_equal(pd.read_csv(again.open("performance.csv")), expected)
