"""From an upload to a report."""

import shutil
from urllib.parse import quote
from xml.etree import ElementTree

import pandas as pd
from playwright.sync_api import expect

from mse_core import Study, run_study
from mse_core.formats.archives import write_zip
from tests.support.assessment_files import taf
from tests.support.helpers import mse
from tests.support.r_files import flstock_rdata

from .visitor import MARKUP


def average_catches(visitor, years):
    """Return the average catch of each rule on the OM that is shown."""
    rules = visitor.page.locator("#rule-list li").count()
    return visitor.go_to("Performance").press("Every statistic").row(f"Average catch, {years}")[-rules:]


def test_from_upload_to_report(visitor, tmp_path, capsys):
    page = visitor.open("/your-stock").upload("stock-upload", "hake.zip", write_zip(taf(natmort=None))).page
    assert "missing-tables" in visitor.codes
    assert "natural mortality" in visitor.problems
    assert "1–6" in visitor.problems
    visitor.fill("M: one value, or by age", "0.5 0.3 0.2 0.2 0.2 0.2").fill("Name of the stock", MARKUP)
    expect(page.get_by_text("1990–2020, and ages 1–6")).to_be_visible()
    assert visitor.row("Numbers at age") == ["natage.csv"]
    assert len(visitor.traces("history-ssb")[0]["x"]) == 31
    visitor.press("Create the case")
    stock = visitor.keys["case"]

    visitor.open(f"/?v=2&case={stock}&rules=0,2&rule.0=combined&om=base&replicates=100")
    visitor.fill("Name of this rule", MARKUP).type("mu", 0.95)
    catches = average_catches(visitor, "2021–2045")
    visitor.go_to("Overview").draw_charts()
    picture = ElementTree.parse(visitor.download(f"Save as SVG: {MARKUP}", tmp_path)).getroot()
    assert MARKUP in list(picture.itertext())
    assert visitor.download(f"Save as PNG: {MARKUP}", tmp_path).read_bytes().startswith(b"\x89PNG")

    # It stays in the list while another case is shown, and comes back with its rules.
    visitor.choose("Case", "Flemish Cap cod").choose("Case", MARKUP)
    assert (visitor.keys["case"], visitor.keys["set.0.mu"]) == (stock, "0.95")

    visitor.go_to("Report")
    report, study, case = (
        visitor.download(button, tmp_path) for button in ("Report to print (HTML)", "Study", "Case folder")
    )
    shutil.unpack_archive(case, tmp_path)
    assert mse(capsys, "run", study, "--out", tmp_path / "out")[0] == 0
    ours = pd.read_csv(tmp_path / "out/performance.csv").query("statistic == 'catch_long'").value
    assert [f"{value:,.0f}" for value in ours] == catches

    # The case folder gives the same id again, and the study gives the same results.
    assert visitor.open("/your-stock").upload("stock-upload", "case.zip", case.read_bytes()).keys == {
        "case": stock
    }
    assert visitor.load("/your-stock").choose("Case", MARKUP).keys["case"] == stock
    visitor.open("/export").upload("study-upload", "s.toml", study.read_bytes())
    assert average_catches(visitor, "2021–2045") == catches

    visitor.context.set_offline(True)
    visitor.open_file(report)
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    assert page.locator('img[src="x"], a[href="//x"]').count() == 0
    assert all(catch in page.locator("body").inner_text() for catch in catches)


def test_a_bad_upload_is_explained(visitor, tmp_path):
    visitor.open("/your-stock").upload("stock-upload", "s.zip", write_zip(taf())[:-40])
    assert "damaged-file" in visitor.codes
    (tmp_path / "big.csv").write_bytes(bytes(21 * 2**20))
    visitor.page.locator("#stock-upload input").set_input_files(tmp_path / "big.csv")
    expect(visitor.page.locator("#notice")).to_contain_text("20 MB")
    assert "invalid-toml" in visitor.go_to("Report").upload("study-upload", "s.toml", b"= 1").codes


def test_any_case_gets_a_new_om_from_the_form(visitor, halibut):
    page = visitor.open("/operating-models?v=2&rules=0&om=base&view.om=own1").page
    page.get_by_text("Add your own robustness test").click()
    assert "invalid-number" in visitor.fill("Multiply by", -1).press("Add OM").codes
    assert "Multiply by" in visitor.problems
    visitor.fill("Multiply by", 0.5).fill("To year", 2029).fill("Name", MARKUP).press("Add OM")
    lowrec = (
        run_study(halibut, Study(oms=["lowrec"])).performance().set_index("statistic").value["catch_long"]
    )
    assert average_catches(visitor, "2025–2044") == [f"{lowrec:,.0f}"]

    visitor.go_to("Operating models").page.get_by_text("Add your own robustness test").click()
    keys = visitor.press(f"Remove {MARKUP}").keys
    assert not any("own1" in key + value for key, value in keys.items() if key != "view.om")


def test_names_stay_text_on_every_page(visitor):
    names = (
        f"name={quote(MARKUP)}&pin.1=slope&name.1={quote(MARKUP)}"
        f"&newom.x=base;catch,1.2,2025,2030,&omname.x={quote(MARKUP)}"
    )
    page = visitor.open(f"/?om=x,base&replicates=50&{names}").page
    for title in (
        "Overview",
        "Operating models",
        "Projections",
        "Performance",
        "Trade-offs",
        "Advice",
        "Procedures",
    ):
        visitor.go_to(title)
        assert MARKUP in page.get_by_role("main").inner_text(), title
        assert page.locator("main img, main svg a").count() == 0, title


def test_from_dropping_an_rdata_file_to_a_report(visitor, tmp_path):
    page = visitor.open("/your-stock").page
    dropped = page.evaluate_handle(
        """bytes => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], "herring.RData"));
            return transfer;
        }""",
        list(flstock_rdata(iterations=20)),
    )
    page.get_by_role("button", name="Choose files, or drop them here").dispatch_event(
        "drop", {"dataTransfer": dropped}
    )
    expect(visitor.settle().page.get_by_text("The error in starting numbers is from")).to_be_visible()
    visitor.fill("Blim", "1,234").fill("FMSY", "0.21")
    expect(page.get_by_text("Blim is 1,234 t, as stated")).to_be_visible()
    expect(page.get_by_text("FMSY: F 0.21")).to_be_visible()
    assert [trace["name"] for trace in visitor.traces("history-catch")] == [
        "The assessment's own",
        "Rebuilt from N and F",
    ]
    stock = visitor.press("Create the case").keys["case"]
    visitor.open(f"/export?v=2&case={stock}&replicates=20")
    report = visitor.download("Report to print (HTML)", tmp_path).read_text("utf-8")
    assert all(words in report for words in ("herring", "Spring survey", "1,234 t"))
