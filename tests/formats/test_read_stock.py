"""Files are recognised by their content, and each run in them is read as StockData."""

import bz2
import gzip
import lzma

import numpy as np
import pytest

from mse_core.formats import archives, input_files
from mse_core.formats.input_files import InputFiles, gather
from mse_core.formats.input_options import ImportOptions
from mse_core.formats.r.values import to_r
from mse_core.formats.read_stock import read_stock_data
from tests.support.assessment_files import write
from tests.support.diagnostics import refused
from tests.support.made_up_stock import as_files, simulated
from tests.support.programs import read_runs
from tests.support.r_files import TRUTH, asap_rdat, flstock_rdata, write_workspace

TABLES = simulated(years=8)
RDAT = {"run.rdat": asap_rdat(TRUTH)}


def unused_files(files):
    return [item.values["name"] for item in read_stock_data(files, ImportOptions())[1]]


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compressed_tables_are_read(compress):
    (data,) = read_runs({f"{name}.gz": compress(content) for name, content in as_files(TABLES).items()})
    np.testing.assert_allclose(data.tables["numbers"].values, TABLES["natage"])


def test_a_compressed_file_that_is_incomplete_or_too_large_is_refused(monkeypatch):
    with refused("damaged-file", "a.gz"):
        archives.inflated(gzip.compress(bytes(range(256)) * 99)[:-20], "a.gz")
    monkeypatch.setattr(archives, "MAX_INFLATED_BYTES", 2**20)
    with refused("too-large", "a.gz", "1 MB"):
        archives.inflated(gzip.compress(bytes(2**21)), "a.gz")


def test_a_program_is_recognised_whatever_its_file_is_called():
    (data,) = read_runs({"named wrongly.csv": flstock_rdata(years=5)})
    assert data.metadata.program == "FLStock"


@pytest.mark.parametrize(
    ("content", "named"),
    [
        (b"%PDF-1.7\n\0", "PDF"),
        (b"# ASAP VERSION 3.0\n# Title\n", ".rdat"),
        (b"#V3.30.21.00;_safe;_compile_date\n#C data file\n1971\n", "Report.sso"),
        (b"# MULTIFAN-CL Viewer\n# 4\n", "FLR4MFCL"),
    ],
)
def test_a_format_that_is_not_read_is_named_whatever_the_file_is_called(content, named):
    with refused("format-not-read", "results.txt", named):
        read_runs({"results.txt": content})


def test_each_folder_with_its_own_n_and_f_is_a_run_that_shares_the_tables_above():
    estimates = {name: TABLES[name] for name in ("natage", "fatage")}
    biology = {name: table for name, table in TABLES.items() if name not in estimates}
    runs = read_runs(as_files(estimates, "a/") | as_files(estimates, "b/") | as_files(biology))
    assert [(run.name, "weight" in run.tables) for run in runs] == [("a", True), ("b", True)]


def test_complete_tables_are_preferred_to_a_programs_file():
    assert unused_files(InputFiles(as_files(TABLES) | RDAT)) == ["run.rdat"]


def test_a_table_beside_a_programs_file_can_be_chosen_as_a_survey():
    files = RDAT | {"egg.csv": b"year,Eggs\n2019,1.5\n2020,2.5\n"}
    for names, expected in ((["ind01", "egg.csv"], ["ind01", "Eggs"]), (["none"], [])):
        assert [survey.name for survey in read_runs(files, surveys=names)[0].surveys] == expected
    with refused("unknown-name", "ind02"):
        read_runs(files, surveys=["ind02"])


def test_an_object_cannot_be_chosen_without_an_r_file():
    with refused("no-r-file", "--object"):
        read_runs(as_files(TABLES), object="stock")


def test_an_r_file_with_no_assessment_is_unused_beside_a_run():
    assert unused_files(InputFiles(RDAT | {"plots.RData": write_workspace({"x": to_r(["a"])})})) == [
        "plots.RData"
    ]


def test_a_large_file_of_another_kind_is_not_opened(tmp_path):
    assert unused_files(gather([write(tmp_path, as_files(TABLES) | {"model.exe": bytes(3 * 2**20)})])) == [
        "model.exe"
    ]


def test_a_folder_with_too_many_other_files_is_still_read(tmp_path, monkeypatch):
    monkeypatch.setattr(input_files, "MAX_FILES", 20)
    others = {f"library/{count}.Rd": b"text" for count in range(21)}
    assert sorted(unused_files(gather([write(tmp_path, as_files(TABLES) | others)]))) == sorted(others)
