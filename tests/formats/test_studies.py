"""Studies, tables, and the formats that later releases must still open."""

import gzip
import io
import shutil

import numpy as np
import openpyxl
import pandas as pd
import pytest

from mse_core import Cmp, InputError, Study, list_cases, load_case, load_study, run_study, save_study
from mse_core.formats.studies import case_digest, stock_folder
from mse_core.reports.result_files import excel_workbook, write_replicates
from pages.server import stock_store
from tests.conftest import ROOT
from tests.support.diagnostics import refused
from tests.support.helpers import mse

# Written by releases 1.0 and 1.2. Never regenerate these: they represent what users have stored.
FIXTURES = ROOT / "tests/fixtures"
FORMAT_1 = FIXTURES / "format-1"


def test_a_case_and_a_study_of_format_1_open_whole(capsys, tmp_path):
    case, study = load_study(FORMAT_1 / "study.toml")
    assert (case.title, len(case.oms), len(case.cmps), len(case.oms["base"].history["ssb"])) == (
        "Example stock",
        6,
        6,
        31,
    )
    assert study.cmps[0] == Cmp(
        preset="combined", settings={"gamma": 0.2, "gamma_down": None}, name="Careful γ", colour=3
    )
    later = {
        "statistics",
        "criteria_set",
        *(field for field in Study.model_fields if field.startswith("what_if")),
    }
    assert all(getattr(study, field) for field in Study.model_fields.keys() - later), "every field of its day"

    assert mse(capsys, "run", FORMAT_1 / "study.toml", "--out", tmp_path)[0] == 0
    stored = pd.read_csv(FORMAT_1 / "performance.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "performance.csv")[list(stored)], stored, rtol=1e-5)
    assert (tmp_path / "pooled_performance.csv").exists()


def test_a_case_and_a_study_with_the_later_keys_keep_their_results(capsys, tmp_path):
    assert mse(capsys, "run", FORMAT_1 / "later-study.toml", "--out", tmp_path)[0] == 0
    stored = pd.read_csv(FORMAT_1 / "later-performance.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "performance.csv")[list(stored)], stored, rtol=1e-4)


def test_a_stored_fit_opens_and_its_case_keeps_its_results(capsys, tmp_path):
    case = FORMAT_1 / "fitted-stock"
    assert (
        mse(
            capsys,
            "run",
            case,
            "--om",
            "base,senM,retrospective",
            "--cmp",
            "ices_advice,ices_rb",
            "--replicates",
            50,
            "--out",
            tmp_path,
        )[0]
        == 0
    )
    stored = pd.read_csv(FORMAT_1 / "fitted-performance.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "performance.csv")[list(stored)], stored, rtol=1e-4)


@pytest.mark.slow
def test_a_stored_fit_is_imported(capsys):
    assert mse(capsys, "import", FORMAT_1 / "fitted-stock/fit.json")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "run --excel --slick --out out",
        "report --sections fit --out out.docx",
        "sweep --cmp ices_rb --grid multiplier=0.5:1:2 --workers 1 --out out",
        "full-loop --model xsa --years 10 --workers 1 --out out",
    ],
)
def test_a_fitted_case_serves_the_other_commands(capsys, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    name, *flags = command.split()
    assert mse(capsys, name, FORMAT_1 / "fitted-stock", "--om", "base", "--replicates", 3, *flags)[0] == 0
    assert (tmp_path / flags[-1]).exists()


def test_a_study_is_saved_and_read_back_and_flags_override_it(capsys, tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "copy")
    case, study = load_study(folder / "study.toml")
    save_study(case, study, folder / "again.toml")
    assert load_study(folder / "again.toml") == (case, study)
    mse(capsys, "run", folder / "again.toml", "--om", "mine", "--set", "f_target=0", "--out", tmp_path)
    table = pd.read_csv(tmp_path / "performance.csv").set_index(["om", "cmp", "statistic"]).value
    assert table["mine", "hockey_stick", "catch_long"] < 0.5 * table["mine", "Careful γ", "catch_long"]


@pytest.mark.parametrize(
    ("text", "code", "named"),
    [
        ('format = 2\ncase = "sardine"', "newer-format", "format 2"),
        ("format = 1", "not-a-study", "s.toml"),
        ('format = 1\ncase = "elsewhere"', "case-not-found", "elsewhere"),
        ('format = 1\ncase = "sardine"\nreplicate = 5', "invalid-value", "replicate"),
        (
            'format = 1\ncase = "sardine"\ncmps = [{preset = "A", settings = {cutoff = "x"}}]',
            "invalid-value",
            "cmps (entry 1).settings.cutoff",
        ),
        ('format = 1\ncase = "sardine"\nwhat_if_values = {m = "x"}', "invalid-value", "what_if_values.m"),
        (
            'format = 1\ncase = "sardine"\ncmps = [{preset = "A", name = "Сардина"}]',
            "unknown-encoding",
            "line 3",
        ),
    ],
)
def test_a_bad_study_file_is_refused(tmp_path, text, code, named):
    (tmp_path / "s.toml").write_bytes(text.encode("cp1251"))
    with refused(code, named):
        load_study(tmp_path / "s.toml")


def test_a_study_of_a_case_that_was_changed_in_memory_is_not_saved(halibut, tmp_path):
    changed = halibut.with_om(halibut.om("base").replace(implementation_sd=0.3))
    with refused("case-not-stored", "save_case"):
        save_study(changed, Study(), tmp_path / "s.toml")
    assert not (tmp_path / "s.toml").exists()


# What release 1.2.0 wrote in run.toml. If a case's inputs are changed on purpose, remove its line.
@pytest.mark.parametrize(
    ("case", "digest"),
    [
        ("halibut-2023", "f4f92961701aec92"),
        ("halibut-2020", "e178de419d39a290"),
        ("halibut-2017", "fa82525aee1446d5"),
        ("cod-3m", "9b4b4b2c57dc15d8"),
        ("sardine", "c856bfb271d363dc"),
        ("format-1/example-stock", "f157cdd5b916a05f"),
        ("format-1/fitted-stock", "f6e4f6aee2f22b2d"),
        ("release-1.2.0/documented-case", "687085e4459311c0"),
        ("release-1.2.0/fleets-and-discards", "c4e915c3c0d1c4b8"),
        ("release-1.2.0/two-sexes", "f6ba3cc3cef8f062"),
        ("release-1.2.0/from-state-space", "1bc7c94119658563"),
    ],
)
def test_an_unchanged_case_has_the_digest_that_an_earlier_release_recorded(case, digest):
    assert case_digest(load_case(case if case in list_cases() else FIXTURES / case)) == digest


def test_a_name_is_never_a_formula(halibut, capsys, tmp_path):
    names = ["=1+1", "+1", "-1+1", "@SUM(A1)"]
    study = Study(cmps=[Cmp(preset="combined", name=name) for name in names], replicates=2, years=6)
    save_study(halibut, study, tmp_path / "s.toml")
    mse(capsys, "run", tmp_path / "s.toml", "--excel", "--trajectories", "--out", tmp_path)
    for file in ("performance.csv", "envelopes.csv", "shortfalls.csv", "replicates.csv.gz"):
        assert set(pd.read_csv(tmp_path / file).cmp) == {f"'{name}" for name in names}
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert {cell.value for cell in book["performance"]["B"][1:]} == set(names)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)


def test_the_workbook_and_the_tidy_file_hold_the_results(halibut):
    results = run_study(
        halibut, Study(oms=["base", "lowrec"], cmps=["combined", "slope"], replicates=7, years=8)
    )
    np.testing.assert_allclose(
        pd.read_excel(io.BytesIO(excel_workbook(results))).value, results.performance().value
    )
    write_replicates(results, buffer := io.BytesIO())
    tidy = pd.read_csv(io.BytesIO(gzip.decompress(buffer.getvalue())))
    ssb = tidy.query("om == 'lowrec' and cmp == 'slope'").pivot(
        index="year", columns="replicate", values="ssb"
    )
    assert len(tidy) == 2 * 2 * 7 * 8
    np.testing.assert_allclose(ssb, results.trajectory("lowrec", "slope", "ssb"), rtol=1e-7)


def test_an_uploaded_case_keeps_its_id_and_only_the_files_that_it_names(monkeypatch):
    files = {f"x/{path.name}": path.read_bytes() for path in (FORMAT_1 / "example-stock").iterdir()}
    case = stock_store.case_among(files | {"x/extra.py": b""})
    stock_id = stock_store.save_stock(case)
    assert stock_store.save_stock(stock_store.case_among(files)) == stock_id
    assert sorted(path.name for path in stock_folder(stock_id).iterdir()) == [
        "case.toml",
        "history.csv",
        "surveys.csv",
    ]
    with pytest.raises(InputError, match="not on this server"):
        stock_store.staged_files("../cases")
    monkeypatch.setattr(stock_store, "QUOTA_BYTES", 10)
    with pytest.raises(InputError, match="are full"):
        stock_store.stage_upload(files)
