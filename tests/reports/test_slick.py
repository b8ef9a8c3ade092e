"""The file for Slick."""

import gzip
import io

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, list_cases, load_case, run_study
from mse_core.commands import run as run_command
from mse_core.formats.r.reader import read_r
from mse_core.reports import slick
from tests.support.helpers import mse

CHARTS = ("Boxplot", "Kobe", "Quilt", "Spider", "Timeseries", "Tradeoff")


def opened(content):
    return read_r(gzip.decompress(content), "results.slick").value


def as_slick(results):
    slick.write_slick(results, buffer := io.BytesIO())
    return opened(buffer.getvalue())


def values(file, chart, code):
    """With the indicator's axis taken out."""
    codes = file.slot(chart).slot("Code").texts()
    return (
        file.slot(chart)
        .slot("Value")
        .array()
        .take(codes.index(code), 2 if chart in ("Quilt", "Spider") else 3)
    )


@pytest.fixture(scope="module")
def results(halibut):
    return run_study(
        halibut, Study(oms=["lowrec", "base"], cmps=["combined", "slope", "no_fishing"], replicates=15)
    )


def test_the_charts_hold_the_results(results, halibut):
    file, timeline = as_slick(results), halibut.timeline
    catches, years = values(file, "Timeseries", "C"), file.slot("Timeseries").slot("Time").numbers()
    is_future = years > file.slot("Timeseries").slot("TimeNow").number()
    assert years[is_future].tolist() == list(timeline.years)
    np.testing.assert_array_equal(
        catches[:, 0, 1, is_future], results.trajectory("lowrec", "slope", "catch").T
    )
    last = timeline.first_year - 1
    assert (
        values(file, "Timeseries", "B")[:, 1, :, years == last]
        == halibut.oms["base"].history["exploitable_biomass"][last]
    ).all()
    np.testing.assert_array_equal(
        values(file, "Kobe", "F/FMSY")[:, 1, 0], results.trajectory("base", "combined", "f_over_fmsy").T
    )
    scores = results.performance().query("om == 'lowrec' and cmp == 'slope'").set_index("statistic").value
    for code in scores.index.intersection(file.slot("Quilt").slot("Code").texts()):
        assert values(file, "Quilt", code)[0, 1] == scores[code]
    catch = next(code for code in file.slot("Boxplot").slot("Code").texts() if code.startswith("catch"))
    assert np.median(values(file, "Boxplot", catch)[:, 0, 1]) == pytest.approx(scores[catch])
    assert file.slot("OMs").slot("Preset").items[0].items[0].numbers().tolist() == [2]


def test_outward_is_better_on_every_spoke(results, halibut):
    file = as_slick(results)
    for code in file.slot("Spider").slot("Code").texts():
        spoke, own = (values(file, chart, code).ravel() for chart in ("Spider", "Quilt"))
        best = own.argmax() if results.evaluation.plan.statistic(code).better == "higher" else own.argmin()
        assert 0 <= spoke.min() <= spoke.max() == spoke[best] <= 1


@pytest.mark.slow
@pytest.mark.parametrize("case", list_cases())
def test_every_case_fills_every_chart(case):
    file = as_slick(run_study(load_case(case), Study(replicates=3)))
    for name in CHARTS:
        chart = file.slot(name)
        count = chart.slot("Value").array().shape[3 if name in ("Boxplot", "Kobe", "Timeseries") else 2]
        assert count == len(set(chart.slot("Code").texts())) == len(chart.slot("Label").texts())
    assert np.isfinite(file.slot("Quilt").slot("Value").array()).all()


def test_a_users_text_stays_text(halibut):
    name = "<img src=x> [a](http://b) `r 1` é"
    file = as_slick(run_study(halibut, Study(cmps=[Cmp(preset="combined", name=name)], replicates=2)))
    assert file.slot("MPs").slot("Label").text() == "< img src=x> [a](http://b) ’r 1’ é"
    assert r"\< img src\=x\> \[a\]\(http\:\/\/b\) ’r 1’ é" in file.slot("Introduction").text()


def test_a_large_study_keeps_its_first_replicates_and_says_so(capsys, tmp_path, monkeypatch):
    arguments = (
        "run",
        "halibut-2023",
        "--om",
        "base",
        "--replicates",
        "200",
        "--slick",
        "--out",
        tmp_path / "out",
    )
    monkeypatch.setattr(slick, "MAX_SLICK_VALUES", 100)
    assert "values for Slick" in mse(capsys, *arguments)[2]
    assert not (tmp_path / "out").exists()
    monkeypatch.setattr(slick, "MAX_SLICK_VALUES", 20_000)
    _, printed, warned = mse(capsys, *arguments)
    file = opened((tmp_path / "out/results.slick").read_bytes())
    kept = len(file.slot("Kobe").slot("Value").array())
    assert "results.slick" in printed
    assert f"first {kept} of the 200" in warned
    assert f"first {kept} of the 200" in file.slot("Introduction").text()


def test_a_failure_leaves_the_earlier_results_whole(capsys, tmp_path, monkeypatch):
    def disk_full(results, file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    mse(capsys, "run", "halibut-2023", "--replicates", "2", "--slick", "--out", tmp_path)
    before = {file.name: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr(run_command, "write_slick", disk_full)
    assert mse(capsys, "run", "halibut-2023", "--replicates", "3", "--slick", "--out", tmp_path)[0] == 2
    assert {file.name: file.read_bytes() for file in tmp_path.iterdir()} == before
    assert "results.slick in" in mse(capsys, "run", "halibut-2023", "--replicates", "3", "--out", tmp_path)[2]


@pytest.mark.parametrize("path", ["slick-example/Example.slick", "slick-written-by-prototype/halibut.slick"])
def test_slicks_own_files_are_read_as_r_reads_them(shared, path):
    path = shared / "stocks/programs" / path
    file = opened(path.read_bytes())
    for row in pd.read_csv(path.with_name("expected.csv")).itertuples():
        array = file.slot(row.chart).slot("Value").array()
        assert "x".join(map(str, array.shape)) == row.dim
        assert np.nansum(array) == pytest.approx(row.sum)
        np.testing.assert_allclose(array[tuple(int(at) - 1 for at in row.cell_1_based.split())], row.cell)


def test_the_layout_is_that_of_a_file_that_slick_accepted(shared, results):
    def layout(part):
        return {name: (slot.kind, slot.classes) for name, slot in part.attributes.items()}

    accepted = opened((shared / "stocks/programs/slick-written-by-prototype/halibut.slick").read_bytes())
    file = as_slick(results)
    assert file.attributes.keys() == accepted.attributes.keys()
    for name in (*CHARTS, "MPs", "OMs"):
        assert layout(file.slot(name)) == layout(accepted.slot(name))
