"""Whole imports of tables, from the files to a case that runs."""

import io
import ntpath
import os
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mse_core import InputError, Study, import_stock, load_case, run_study
from mse_core.conditioning.importing import condition_runs
from mse_core.formats.archives import write_zip
from mse_core.formats.input_files import InputFiles
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.read_stock import read_stock_data
from mse_core.formats.tables.template import template_workbook
from mse_core.formats.workbooks import write_workbook
from tests.support.assessment_files import SSB, WEIGHT, N, flstock, lowestoft, replaced, taf, write
from tests.support.diagnostics import codes, command, refused

TAF = taf()
ZIP = {
    "s.zip": write_zip(
        {f"stock/{name}": content for name, content in TAF.items()} | {"__MACOSX/._m.csv": b"\0"}
    )
}
LAYOUTS = [TAF, lowestoft(), flstock(), {"any.xlsx": template_workbook()}, ZIP]


def runs_in(files):
    return read_stock_data(InputFiles(files), ImportOptions())[0]


@pytest.mark.slow
@settings(max_examples=150)
@given(data=st.data(), layout=st.integers(0, len(LAYOUTS) - 1))
def test_a_damaged_file_gives_an_operating_model_or_one_line_of_error(data, layout):
    files = dict(LAYOUTS[layout])
    name = data.draw(st.sampled_from(sorted(files)))
    at = data.draw(st.integers(0, 60) | st.integers(0, len(files[name])))
    junk = data.draw(st.binary(max_size=3) | st.text('0123456789.,;-+eE"\n ', max_size=6).map(str.encode))
    removed = data.draw(st.sampled_from([0, 1, 5, 40, 10**6]))
    files[name] = files[name][:at] + junk + files[name][at + removed :]
    try:
        (run,) = condition_runs(runs_in(files), ImportOptions())
    except InputError as refusal:
        assert len(str(refusal).splitlines()) == 1
    else:
        assert np.isfinite(run.om.stock.numbers).all()


@pytest.mark.slow
def test_flags_supply_and_correct_the_tables(tmp_path):
    files = taf(natage=None, maturity=None, natmort=None, wstock=1000 * WEIGHT, mystery=1000 * N)
    arguments = ["import", write(tmp_path / "in", files), "--out", tmp_path / "case"]
    with refused("missing-tables", "--natural-mortality", "--maturity", "--use numbers="):
        command(*arguments)
    flags = (
        "--use numbers=mystery.csv --maturity 0,0.2,0.7,1,1,1 --natural-mortality 0.2 --numbers-unit ones "
        "--weight-unit g --fbar-ages 2-4 --recruitment ricker --m-before-spawning 0.5 --recent-years 3"
    )
    command(*arguments, *flags.split())
    om = load_case(tmp_path / "case").oms["base"]
    assert (om.stock.fbar_ages, om.recruitment.curve.kind, len(om.tac_fleet.selectivity)) == (
        (2, 4),
        "ricker",
        3,
    )
    np.testing.assert_allclose(list(om.history["ssb"].values()), SSB * np.exp(-0.1), rtol=1e-7)


@pytest.mark.slow
def test_the_template_imports_and_is_never_overwritten(capsys, tmp_path):
    file = tmp_path / "template.xlsx"
    command("import", "--template", file)
    assert "numbers" in openpyxl.load_workbook(file).sheetnames
    assert codes(command("import", file, "--out", tmp_path / "case")) == []
    assert "Autumn trawl" in capsys.readouterr().out
    with pytest.raises(InputError, match=r"template\.xlsx"):
        command("import", "--template", file)
    case = load_case(tmp_path / "case")
    table = run_study(case, Study(oms=list(case.oms), cmps=list(case.cmps), replicates=5)).performance()
    assert table.value.count() == len(case.oms) * len(case.cmps) * len(case.statistics)


@pytest.mark.slow
def test_a_failed_import_leaves_an_existing_case_untouched(tmp_path):
    good = write(tmp_path / "good", TAF)
    case = tmp_path / "case"
    import_stock(good, case)
    (case / "notes.txt").write_text("mine")
    before = {path.name: path.read_bytes() for path in case.iterdir()}
    with refused("not-a-number"):
        import_stock(write(tmp_path / "bad", taf(natage=replaced(N, 1995, 3, "x"))), case, replace=True)
    with pytest.raises(InputError, match="--replace"):
        import_stock(good, case, title="Other")
    with pytest.raises(InputError, match="good"):
        import_stock(good, good, replace=True)
    assert {path.name: path.read_bytes() for path in case.iterdir()} == before
    assert import_stock(good, case, title="Other", replace=True).case.title == "Other"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bad", "case", "good"]
    assert (case / "notes.txt").exists()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::mse_core.errors.InputWarning")
@pytest.mark.parametrize(
    "name", ["cod-3m-2018", "north-sea-cod-taf", "north-sea-haddock-lowestoft", "north-sea-plaice-flstock"]
)
def test_real_stocks_import_and_run(shared, name):
    case = import_stock(shared / "stocks" / name).case
    assert run_study(case, Study(cmps=list(case.cmps), replicates=5)).performance().value.notna().all()


@pytest.mark.parametrize("path", ["../escaped.csv", "/escaped.csv", "a\\..\\..\\escaped.csv"])
def test_a_zip_with_a_path_outside_its_folder_is_refused(tmp_path, path):
    write(tmp_path / "in", {"s.zip": write_zip(TAF | {path: b"x"})})
    with pytest.raises(InputError, match="escaped"):
        import_stock(tmp_path / "in/s.zip", tmp_path / "in/case")
    assert [found.name for found in tmp_path.rglob("*")] == ["in", "s.zip"]


@pytest.mark.parametrize("folders", ["a/b/", "a\\b\\c\\"])
def test_a_nested_zip_opens_on_windows(monkeypatch, folders):
    files = {"s.zip": write_zip({folders + name: content for name, content in TAF.items()})}
    with monkeypatch.context() as windows:
        windows.setattr(os, "path", ntpath)
        index = InputFiles(files).table_index
    assert list(index) == list(TAF)


def test_an_old_workbook_and_an_unusual_zip_are_refused():
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_BZIP2) as archive:
        archive.writestr("natage.csv", "x")
    with pytest.raises(InputError, match="compression"):
        runs_in({"s.zip": buffer.getvalue()})
    with pytest.raises(InputError, match=r"\.xlsx"):
        runs_in({"old.xls": b"\xd0\xcf\x11\xe0" + bytes(99)})


@pytest.mark.parametrize(
    "make",
    [
        pytest.param(
            lambda: {"s.zip": write_zip({"natage.csv": bytes(101 * 2**20)})}, marks=pytest.mark.slow
        ),
        pytest.param(
            lambda: {"s.xlsx": write_zip({"xl/workbook.xml": bytes(101 * 2**20)})}, marks=pytest.mark.slow
        ),
        lambda: {"s.zip": write_zip({f"{number}.csv": b"" for number in range(2001)})},
        lambda: {"s.xlsx": write_workbook({"numbers": [[1] * 1001]})},
    ],
)
def test_sizes_past_the_limits_are_refused(make):
    with refused("too-large"):
        runs_in(make())
