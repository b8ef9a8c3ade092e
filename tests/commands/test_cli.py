"""The command `mse run`, as a user meets it."""

import subprocess
import sys

import pandas as pd
import pytest

from mse_core import Study, save_study
from mse_core.procedures.registry import RULE_TYPES
from tests.conftest import ROOT
from tests.support.diagnostics import command, refused
from tests.support.helpers import mse


def test_run_writes_the_files_of_the_contract(halibut, capsys, tmp_path):
    flags = ("--om", "base,lowrec", "--cmp", "combined,no_fishing", "--replicates", 5)
    status, out, _ = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path)
    assert status == 0
    assert halibut.notice in out
    columns = {
        "performance": "om cmp statistic value lower upper passed mc_error",
        "verdicts": "cmp meets_primary stress_tests_held stress_tests",
        "envelopes": "om cmp variable year p2.5 p5 p10 p50 p90 p95 p97.5",
        "reference_points": "om proxy biomass exploitable_biomass yield fbar combined_index",
        "history": "om variable year value",
    }
    tables = {name: pd.read_csv(tmp_path / f"{name}.csv") for name in columns}
    for name, names in columns.items():
        assert list(tables[name])[: len(names.split())] == names.split()
    assert len(tables["performance"]) == 4 * 19
    assert {"biomass", "ssb", "recruits", "fbar", "tac", "combined_index", "eu_3l"} <= set(
        tables["envelopes"].variable
    )


def test_a_catch_that_the_stock_cannot_give_is_reported(capsys, tmp_path):
    flags = ("--cmp", "constant_catch", "--set", "catch=90000", "--replicates", 5)
    warning = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path)[2]
    assert warning.startswith("Warning: ")
    assert "100.0%" in warning
    assert pd.read_csv(tmp_path / "shortfalls.csv").share_of_replicates_capped[0] == 1


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("halibut", "halibut-2023"),
        ("halibut-2023 --om bse", "'base'"),
        ("halibut-2023 --replicates 0", "replicates"),
        ("halibut-2023 --replicates 1000001", "1000000"),
        ("halibut-2023 --replicates many", "--replicates"),
        ("halibut-2023 --replicates 1000000 --years 1000", "replicates × years"),
        ("halibut-2023 --years 3", "years"),
        ("halibut-2023 --seed -1", "seed"),
        ("halibut-2023 --without environment", "environment"),
        ("halibut-2023 --rep 5", "--rep"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(capsys, tmp_path, arguments, named):
    status, _, error = mse(capsys, "run", *arguments.split(), "--out", tmp_path / "out")
    assert status == 2
    assert named in error
    assert error.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_an_output_path_that_is_a_file_is_left_alone(tmp_path):
    (tmp_path / "file").write_text("mine")
    with refused("cannot-write", "file"):
        command("run", "halibut-2023", "--out", tmp_path / "file")
    assert (tmp_path / "file").read_text() == "mine"


PLUGIN = """from dataclasses import dataclass
from mse_core import parameter, register_procedure
@register_procedure("faulty", "Faulty", needs={needs})
@dataclass(frozen=True)
class Faulty:
    share: float = parameter({default}, 0, 1)
    def advise(self, seen, previous_tac):
        return {body}
"""


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        (
            {"body": "previous_tac if seen.trend() > 0 else 0"},
            "line 8 of rule.py",
        ),
        ({"body": "None"}, "Faulty"),
        ({"body": "previous_tac[:3]"}, "Faulty"),
        ({"needs": "('survey',)"}, "'survey'"),
        ({"default": 5}, "default"),
    ],
)
def test_a_fault_in_a_plugin_is_named(capsys, tmp_path, fault, named):
    sound = {"needs": "('surveys',)", "default": 0.5, "body": "previous_tac"}
    (plugin := tmp_path / "rule.py").write_text(PLUGIN.format(**sound | fault))
    try:
        status, _, error = mse(
            capsys,
            "run",
            "halibut-2023",
            "--plugin",
            plugin,
            "--cmp",
            "faulty",
            "--replicates",
            5,
            "--out",
            tmp_path,
        )
    finally:
        RULE_TYPES.pop("faulty", None)
    assert status == 2
    assert named in error


def test_a_report_on_a_study_file_goes_into_a_folder(tmp_path, halibut):
    save_study(halibut, Study(replicates=5), tmp_path / "study.toml")
    command("report", tmp_path / "study.toml", "--sections", "study", "--out", f"{tmp_path}/new/")
    assert (tmp_path / "new/report.html").is_file()


@pytest.mark.parametrize("flag", ["--version", "--help"])
def test_the_command_loads_no_science_until_it_needs_it(flag):
    line = [sys.executable, "-X", "importtime", "-m", "mse_core", flag]
    done = subprocess.run(line, cwd=ROOT, capture_output=True, text=True, check=True)
    assert "mse_core.cli" in done.stderr
    assert "numpy" not in done.stderr
