"""From an upload to a report."""

import shutil
from urllib.parse import quote
from xml.etree import ElementTree

import pandas as pd
import pytest
from playwright.sync_api import expect

from benchmarks.harness import Server
from mse_core import Study, run_study
from mse_core.formats.archives import write_zip

from ..assessment_files import taf
from ..helpers import mse
from .conftest import Visitor

MARKUP = '<img src=x onerror=alert(1)><a href="//x">%{y}</script>'


def upload(visitor, control, name, content):
    visitor.page.locator(f"#{control} input").set_input_files(
        {"name": name, "mimeType": "application/octet-stream", "buffer": content}
    )
    visitor.page.wait_for_timeout(500)
    return visitor.settle()


def download(visitor, button, folder):
    with visitor.page.expect_download() as started:
        visitor.page.get_by_role("button", name=button, exact=True).click()
    started.value.save_as(file := folder / started.value.suggested_filename)
    return file


@pytest.fixture
def own_server(tmp_path):
    with Server(tmp_path) as server:
        yield server


def test_from_upload_to_report(browser, own_server, tmp_path, capsys):
    visitor = Visitor(browser, own_server)
    page = upload(visitor.open("/your-stock"), "stock-upload", "hake.zip", write_zip(taf(natmort=None))).page
    assert "lack natural mortality" in visitor.problems and "The ages are 1–6" in visitor.problems
    visitor.fill("M: one value, or by age", "0.5 0.3 0.2 0.2 0.2 0.2").fill("Name of the stock", MARKUP)
    expect(page.get_by_text("Years 1990–2020, and ages 1–6")).to_be_visible()
    assert (
        visitor.row("Numbers at age") == ["natage.csv"] and len(visitor.traces("history-ssb")[0]["x"]) == 31
    )
    visitor.press("Create the case")
    stock = visitor.keys["case"]

    visitor.go_to("Overview").fill("Name for this CMP", MARKUP).press("Pin").type("mu", 0.95)
    catches = visitor.row("Average catch, 2021–2045")[1:]
    picture = ElementTree.parse(download(visitor, "Save as SVG: Catch (t)", tmp_path)).getroot()
    assert MARKUP in list(picture.itertext())
    assert download(visitor, "Save as PNG: Catch (t)", tmp_path).read_bytes().startswith(b"\x89PNG")
    visitor.go_to("Export")
    report, study, case = (
        download(visitor, button, tmp_path) for button in ("Report", "Study", "Case folder")
    )

    shutil.unpack_archive(case, tmp_path)
    assert mse(capsys, "run", study, "--out", tmp_path / "out")[0] == 0
    ours = pd.read_csv(tmp_path / "out/performance.csv").query("statistic == 'catch_long'").value
    assert [f"{value:,.0f}" for value in ours] == catches

    # It outlives a restart and the loss of the result cache, and a stranger is not shown it.
    own_server.kill()
    shutil.rmtree(tmp_path / "cache")
    page.goto("about:blank")
    own_server.start()
    stranger = Visitor(browser, own_server).open("/your-stock")
    stranger.page.get_by_role("combobox", name="Case").click()
    expect(stranger.page.get_by_role("option")).to_have_count(5)
    expect(stranger.page.locator("#own-stocks")).to_be_empty()
    assert upload(stranger.open("/your-stock"), "stock-upload", "case.zip", case.read_bytes()).keys == {
        "case": stock
    }
    stranger.leave()
    expect(visitor.open("/your-stock").page.locator("#own-stocks")).to_contain_text(MARKUP)
    upload(visitor.go_to("Export"), "study-upload", "s.toml", study.read_bytes())
    assert visitor.go_to("Overview").row("Average catch, 2021–2045")[1:] == catches

    visitor.context.set_offline(True)
    page.goto(report.as_uri())
    expect(page.locator(".plot .main-svg").first).to_be_visible()
    expect(page.get_by_role("heading", level=1)).to_contain_text(MARKUP)
    assert (
        page.locator("main img, main a").count() == 0
        and page.locator("#study").text_content() == study.read_text()
    )
    assert all(catch in page.locator("main").inner_text() for catch in catches)
    assert page.evaluate(
        "[...document.querySelectorAll('table')].every(t => t.offsetWidth <= document.body.offsetWidth)"
    )
    assert page.pdf().startswith(b"%PDF")
    visitor.leave()


def test_a_bad_upload_is_explained(visitor):
    assert (
        "is damaged"
        in upload(visitor.open("/your-stock"), "stock-upload", "s.zip", write_zip(taf())[:-40]).problems
    )
    upload(visitor, "stock-upload", "big.csv", bytes(21 * 2**20))
    expect(visitor.page.locator("#notice")).to_contain_text("larger than the limit of 20 MB")
    assert "not valid TOML" in upload(visitor.go_to("Export"), "study-upload", "s.toml", b"= 1").problems


def test_any_case_gets_a_new_om_from_the_form(visitor, halibut):
    page = visitor.open("/operating-models").page
    page.get_by_text("Add your own robustness test").click()
    assert (
        "Multiply by must be a number from 0.01 to 100"
        in visitor.fill("Multiply by", -1).press("Add OM").problems
    )
    visitor.fill("Multiply by", 0.5).fill("To year", 2029).fill("Name", MARKUP).press("Add OM")
    lowrec = (
        run_study(halibut, Study(oms=["lowrec"])).performance().set_index("statistic").value["catch_long"]
    )
    assert visitor.go_to("Overview").row("Average catch, 2025–2044")[-1] == f"{lowrec:,.0f}"

    visitor.go_to("Operating models").page.get_by_text("Add your own robustness test").click()
    assert not any("own1" in key + value for key, value in visitor.press(f"Remove {MARKUP}").keys.items())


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
        "Export",
    ):
        visitor.go_to(title)
        assert (
            MARKUP in page.get_by_role("main").inner_text()
            and page.locator("main img, main svg a").count() == 0
        ), title
