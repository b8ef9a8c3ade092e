import pandas as pd
import pytest

from mse_core import Cmp, Study, save_study
from mse_core.procedures.registry import RULE_TYPES
from tests.support.helpers import mse


def test_run_writes_the_files_of_the_contract(capsys, tmp_path):
    flags = ("--om", "base,lowrec", "--cmp", "combined,no_fishing", "--replicates", 40)
    status, out, _ = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path)
    assert status == 0 and "not NAFO's own model run" in out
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


SETTINGS = "gamma=0.3 gamma_down=0.9 alpha=1.2 window=1 lambda_up=2 lambda_down=0.5 x=0.01 mu=0.95"
SETTINGS += " delta_up=0.02 delta_down=0.01"


@pytest.mark.parametrize(
    "flag",
    [
        "--seed=5",
        "--years=30",
        "--replicates=41",
        "--without=process",
        *(f"--set={s}" for s in SETTINGS.split()),
    ],
)
def test_every_option_has_an_effect(capsys, tmp_path, flag):
    for folder, extra in (("plain", []), ("changed", [flag])):
        assert (
            mse(capsys, "run", "halibut-2023", "--replicates=40", *extra, "--out", tmp_path / folder)[0] == 0
        )
    assert (tmp_path / "plain/performance.csv").read_text() != (
        tmp_path / "changed/performance.csv"
    ).read_text()


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ("halibut", "halibut-2023"),
        ("halibut-2023 --om bse", "Did you mean 'base'"),
        ("halibut-2023 --om ,", "--om is empty"),
        ("halibut-2023 --cmp combind", "Did you mean 'combined'"),
        ("halibut-2023 --set gama=1", "Did you mean 'gamma'"),
        ("halibut-2023 --cmp slope --set gamma=0.2", "parameter of slope: 'gamma'"),
        ("halibut-2023 --set gamma", "NAME=VALUE"),
        ("halibut-2023 --set gamma=nan", "gamma (γ) must be a number from 0 to 1"),
        ("halibut-2023 --set window=2.5", "whole number"),
        ("halibut-2023 --replicates 0", "replicates"),
        ("halibut-2023 --replicates 1000001", "1000000"),
        ("halibut-2023 --replicates many", "--replicates"),
        ("halibut-2023 --replicates 1000000 --years 1000", "replicates × years"),
        ("halibut-2023 --years 3", "years must be at least 6"),
        ("halibut-2023 --seed -1", "seed"),
        ("halibut-2023 --without environment", "source of noise"),
        ("halibut-2023 --rep 5", "--rep"),
    ],
)
def test_bad_input_exits_2_with_one_line_and_writes_nothing(capsys, tmp_path, arguments, named):
    status, _, error = mse(capsys, "run", *arguments.split(), "--out", tmp_path / "out")
    assert status == 2 and named in error and error.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_an_output_path_that_is_a_file_is_left_alone(capsys, tmp_path):
    (tmp_path / "file").write_text("mine")
    status, _, error = mse(capsys, "run", "halibut-2023", "--out", tmp_path / "file")
    assert status == 2 and "Cannot write to" in error and (tmp_path / "file").read_text() == "mine"


def test_a_capped_catch_is_reported(capsys, tmp_path):
    flags = ("--cmp", "constant_catch", "--set", "catch=90000", "--replicates", 20)
    _, _, warning = mse(capsys, "run", "halibut-2023", *flags, "--out", tmp_path)
    assert warning.startswith("Warning: ") and "in 100.0% of futures the stock could not give" in warning
    assert pd.read_csv(tmp_path / "shortfalls.csv").share_of_replicates_capped[0] == 1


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
            "Faulty failed at line 8 of rule.py with ValueError",
        ),
        ({"body": "None"}, "not a number"),
        ({"body": "previous_tac[:3]"}, "one for each replicate"),
        ({"needs": "('survey',)"}, "'survey'"),
        ({"default": 5}, "default must be from 0 to 1"),
    ],
)
def test_a_fault_in_a_plugin_is_named(capsys, tmp_path, fault, named):
    sound = {"needs": "('surveys',)", "default": 0.5, "body": "previous_tac"}
    (plugin := tmp_path / "rule.py").write_text(PLUGIN.format(**sound | fault))
    try:
        status, _, error = mse(
            capsys, "run", "halibut-2023", "--plugin", plugin, "--cmp", "faulty", "--out", tmp_path
        )
    finally:
        RULE_TYPES.pop("faulty", None)
    assert status == 2 and named in error


def test_a_cmp_of_a_study_is_chosen_by_its_name(capsys, tmp_path, halibut):
    careful = Cmp(preset="combined", name="Careful", settings={"mu": 0.95, "gamma_down": "off"})
    save_study(halibut, Study(cmps=["target", careful], replicates=20), tmp_path / "study.toml")
    status, out, _ = mse(
        capsys, "run", tmp_path / "study.toml", "--cmp", "Careful", "--excel", "--out", tmp_path
    )
    assert status == 0 and "Careful:" in out and "Target rule" not in out
    assert "results.xlsx in" in mse(capsys, "run", tmp_path / "study.toml", "--out", tmp_path)[2]
    assert mse(capsys, "report", tmp_path / "study.toml", "--out", f"{tmp_path}/new/")[0] == 0
    assert (tmp_path / "new/report.html").is_file()


def test_repeated_flags_add_up(capsys, tmp_path):
    flags = "--om base --om lowrec --cmp target --cmp slope --without process --without start --replicates 5"
    mse(capsys, "run", "halibut-2023", *flags.split(), "--out", tmp_path / "repeated")
    flags = "--om base,lowrec --cmp target,slope --without process,start --replicates 5"
    mse(capsys, "run", "halibut-2023", *flags.split(), "--out", tmp_path / "listed")
    repeated, listed = (pd.read_csv(tmp_path / name / "performance.csv") for name in ("repeated", "listed"))
    assert len(repeated.groupby(["om", "cmp"])) == 4 and repeated.equals(listed)
