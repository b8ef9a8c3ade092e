"""From an assessment's inputs to rules compared on refitted OMs."""

import pytest
from playwright.sync_api import expect

from mse_core import fit_stock, import_stock
from mse_core.formats.archives import write_zip
from tests.support.simulated_stock import as_csv, simulated, written

from .visitor import MARKUP


def drop(visitor, control, folder):
    """Drop a folder on an upload control, as from a file manager."""
    box = visitor.page.locator(f"#{control} button").bounding_box()
    session = visitor.context.new_cdp_session(visitor.page)
    data = {"items": [], "files": [str(folder)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send(
            "Input.dispatchDragEvent", {"type": kind, "x": box["x"] + 5, "y": box["y"] + 5, "data": data}
        )
    visitor.page.wait_for_url("**form.upload=**")
    return visitor.settle()


def fit(visitor):
    expect(visitor.press("Fit").page.get_by_role("button", name="Create the case")).to_be_visible()


def test_from_a_folder_of_inputs_to_rules_on_three_refitted_oms(visitor, tmp_path):
    inputs = simulated(years=22, ages=6, phi=0.8).inputs
    inputs = inputs.replace(surveys=[inputs.surveys[0].replace(name=MARKUP), inputs.surveys[1]])
    page = drop(visitor.open("/your-stock"), "stock-upload", written(tmp_path / "hake", inputs)).page
    expect(page.get_by_text("These are an assessment's inputs, and can be fitted.")).to_be_visible()
    fit(visitor.tick("M in steps", "M in steps", "Lorenzen M", "Senescence", "M scaled"))

    expected = fit_stock(tmp_path / "hake", alternatives="lorM,senM,scaledM", retrospective=0, workers=1)
    assert visitor.row("Senescence (senM)")[2] == f"{expected.models.aic['senM']:.1f}"
    assert visitor.traces("fit-ssb")[-1]["y"] == pytest.approx(list(expected.summary.ssb), rel=1e-4)
    assert len(visitor.traces("fit-retro-ssb")) == 11
    assert visitor.overflows == []
    assert page.locator(".chart-title", has_text=MARKUP).count() == 2

    # A change to what was fitted withdraws the fit, and undoing it brings the fit back.
    visitor.fill("M: one value, or by age", "0.3")
    expect(page.get_by_text("The settings have changed since the last fit.")).to_be_visible()
    assert page.get_by_role("button", name="Create the case").count() == 0
    stock = visitor.fill("M: one value, or by age", "").press("Create the case").keys["case"]

    rules = "rules=0,1&rule.0=ices_advice&rule.1=combined"
    visitor.open(f"/performance?v=2&case={stock}&{rules}&om=lorM,senM,scaledM&replicates=100")
    expect(page.get_by_role("main")).to_contain_text("Senescence")
    catches = visitor.press("Every statistic").row("Average catch, 2003–2027")[-2:]
    assert len({float(catch.replace(",", "")) for catch in catches}) == 2

    visitor.go_to("Assessment").choose("Diagnostics of", "Lorenzen M")
    assert visitor.traces("fit-ssb")[-1]["y"] == visitor.traces("fit-all-ssb")[1]["y"]
    visitor.choose("Refit", "XSA").fill("Replicates", 20).press("How long will it take?")
    expect(page.get_by_text("This will take about")).to_be_visible()
    visitor.press("Run the full loop")
    expect(page.get_by_text("with XSA refitted at each decision, in 20 replicates")).to_be_visible()
    assert [trace["name"] for trace in visitor.settle().traces("loop-ssb")[1::2]] == ["Shortcut", "Full loop"]
    outdated = page.get_by_text("The settings have changed since this was run")
    expect(outdated).to_have_count(0)
    page.evaluate("window.mse.change({ seed: '2' })")
    expect(outdated).to_be_visible()
    page.go_back()
    expect(outdated).to_have_count(0)

    report = visitor.go_to("Report").download("Report to print (HTML)", tmp_path).read_text("utf-8")
    assert "The models that were fitted" in report
    assert "Residuals by year and age" in report
    assert "<img src=x" not in report


def test_the_made_up_stock_is_fitted_with_no_files(visitor):
    fit(visitor.open("/your-stock").press("Try fitting a made-up stock").choose("Model", "XSA"))
    expect(visitor.page.get_by_text("XSA made")).to_be_visible()
    assert visitor.problems == ""


def test_a_fit_can_be_cancelled_and_a_bad_setting_is_named(visitor):
    files = as_csv(simulated(years=60, phi=0.8).inputs) | {"model.cfg": b"$corFlag\n3\n"}
    page = visitor.open("/your-stock").upload("stock-upload", "hake.zip", write_zip(files)).page
    assert "unsupported-setting" in visitor.codes
    assert "corFlag" in visitor.problems
    visitor.choose("Settings", "The defaults").tick("M in steps")
    page.get_by_role("button", name="Fit", exact=True).click()
    page.locator("#fit-cancel").click()
    assert "form.fitted" not in visitor.settle().keys


def test_a_case_that_was_not_fitted_says_so(visitor):
    expect(visitor.open("/assessment").page.get_by_text("was not fitted here")).to_be_visible()
    assert visitor.page.get_by_role("button", name="How long will it take?").count() == 0


def test_a_fitted_case_is_uploaded_whole(visitor, tmp_path):
    fit_stock(written(tmp_path / "hake", simulated(years=15).inputs), tmp_path / "fit", retrospective=0)
    import_stock(tmp_path / "fit", tmp_path / "case")
    files = {file.name: file.read_bytes() for file in (tmp_path / "case").iterdir()}
    visitor.open("/your-stock").upload("stock-upload", "case.zip", write_zip(files)).go_to("Assessment")
    assert len(visitor.traces("fit-ssb")[-1]["y"]) == 15
