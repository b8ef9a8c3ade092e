"""Files are found by their content, and several runs become a reference set."""

import bz2
import gzip
import lzma

import numpy as np
import pytest

from mse_core import InputError, Study, import_stock, run_study
from mse_core.formats import archives
from mse_core.formats.r.values import to_r
from mse_core.formats.r.writer import write_workspace
from tests.support.assessment_files import write
from tests.support.helpers import mse
from tests.support.made_up_stock import as_files, said, simulated, ssb_in
from tests.support.r_files import flstock, made_up_stock
from tests.support.ss3_report import report

LOW_M, HIGH_M = simulated(m=0.15), simulated(m=0.3)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_packed_tables_are_read(tmp_path, pack):
    files = {f"{name}.gz": pack(content) for name, content in as_files(LOW_M).items()}
    history = import_stock(write(tmp_path / "in", files), tmp_path / "case").case.oms["base"].history
    assert list(history["ssb"].values()) == pytest.approx(list(ssb_in(LOW_M)))


def test_a_packed_file_that_is_cut_short_or_too_large_is_refused(monkeypatch):
    with pytest.raises(InputError, match="gz is damaged"):
        archives.inflated(gzip.compress(bytes(range(256)) * 99)[:-20], "a.gz")
    monkeypatch.setattr(archives, "MAX_INFLATED_BYTES", 2**20)
    with pytest.raises(InputError, match="over the limit of 1 MB"):
        archives.inflated(gzip.compress(bytes(2**21)), "a.gz")


@pytest.mark.parametrize("named_apart", [False, True])
def test_each_run_becomes_an_om_of_the_reference_set(tmp_path, named_apart):
    source = write(tmp_path / "in", as_files(LOW_M, "M 0.15/") | as_files(HIGH_M, "M 0.30/"))
    imported = import_stock(sorted(source.iterdir()) if named_apart else source, tmp_path / "case")
    case = imported.case
    assert [case.oms[name].name for name in case.default_oms] == ["M 0.15", "M 0.30"]
    for name, tables in zip(case.default_oms, (LOW_M, HIGH_M), strict=True):
        assert case.oms[name].role == "reference"
        assert list(case.oms[name].history["ssb"].values()) == pytest.approx(list(ssb_in(tables)))
    results = run_study(case, Study(replicates=200))
    assert results.verdicts().reference_set[0] == " ".join(case.default_oms)
    # The rule sees the same record on both, so each must carry it on at the same level.
    first, second = (
        case.oms[name].surveys["simulated_survey"].catchability[-1]
        * case.oms[name].history["exploitable_biomass"][2019]
        for name in case.default_oms
    )
    assert second == pytest.approx(first, rel=0.1)


def test_runs_that_do_not_belong_together_are_named(tmp_path):
    shorter = {name: table[:-2] for name, table in HIGH_M.items()}
    with pytest.raises(InputError, match=r"end in the same year .*a \(2020\), b \(2018\)"):
        import_stock(
            write(tmp_path / "a", as_files(LOW_M, "a/") | as_files(shorter, "b/")), tmp_path / "case"
        )
    larger = HIGH_M | {"natage": 9 * HIGH_M["natage"]}
    imported = import_stock(
        write(tmp_path / "b", as_files(LOW_M, "a/") | as_files(larger, "b/")), tmp_path / "case"
    )
    assert said(imported.warnings, "b has", "Are they runs of the same stock?")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"%PDF-1.7\n\0", "is a PDF, which is not read. Export"),
        (b"# ASAP VERSION 3.0\n# Title\n", "Give the run's .rdat"),
        (b"#V3.30.21.00;_safe;_compile_date\n#C data file\n1971\n", "Give the run's Report.sso"),
        (b"# MULTIFAN-CL Viewer\n# 4\n", "FLR4MFCL"),
    ],
)
def test_a_format_that_is_not_read_is_named_whatever_the_file_is_called(capsys, tmp_path, content, words):
    status, _, error = mse(capsys, "import", write(tmp_path, {"results.txt": content}) / "results.txt")
    assert status == 2 and words in error and "inputs alone" not in error


def test_files_that_were_not_used_are_listed(capsys, tmp_path):
    source = write(
        tmp_path / "in", as_files(LOW_M) | {"model.exe": bytes(3 * 2**20), "plot.png": b"\x89PNG\0"}
    )
    assert said(mse(capsys, "import", source)[1].splitlines(), "Not used:", "model.exe", "plot.png")


def test_an_r_file_with_no_assessment_does_not_spoil_the_run_beside_it(tmp_path):
    files = {"Report.sso": report(), "plots.RData": write_workspace({"x": to_r(["a"])})}
    assert "plots.RData" in import_stock(write(tmp_path / "in", files), tmp_path / "case").unused


@pytest.mark.parametrize("form", ["list", "vector", "loose"])
def test_reference_points_in_an_r_workspace_are_taken_or_named(tmp_path, form):
    points = {"Blim": 1234.0, "Fmsy": 0.21}
    beside = {
        "list": {"refpts": to_r({name: np.array([value]) for name, value in points.items()})},
        "vector": {"refpts": to_r(np.array(list(points.values())), names=list(points))},
        "loose": {name: to_r(np.array([value])) for name, value in points.items()},
    }[form]
    files = {"all.RData": write_workspace({"stock": flstock(made_up_stock(30, 1))} | beside)}
    imported = import_stock(write(tmp_path / "in", files), tmp_path / "case")
    if form == "loose":
        assert imported.case.levels == {} and said(imported.warnings, "Blim", "Fmsy", "not used")
    else:
        assert (imported.case.levels, imported.case.oms["base"].stated_fmsy) == ({"ssb_lim": 1234}, 0.21)


def test_units_that_a_program_does_not_use_are_refused(tmp_path):
    with pytest.raises(InputError, match="always works in thousands and kg"):
        import_stock(write(tmp_path / "in", {"Report.sso": report()}), tmp_path / "case", weight_unit="g")


def test_a_folder_that_is_full_of_other_files_still_imports(tmp_path):
    clutter = {f"library/{count}.Rd": b"text" for count in range(2100)}
    imported = import_stock(write(tmp_path / "in", as_files(LOW_M) | clutter), tmp_path / "case")
    assert len(imported.unused) == 2100
