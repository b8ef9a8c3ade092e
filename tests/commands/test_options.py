"""The study that the shared flags describe."""

import argparse
from unittest.mock import patch

import pytest

from mse_core import Cmp, Study, save_study
from mse_core.commands import options
from mse_core.formats.studies import plugin_digest, record_of, study_text
from mse_core.procedures.registry import RULE_TYPES
from mse_core.study.evaluation import Evaluation
from mse_core.study.plan import Plan
from tests.support.diagnostics import codes, issued, refused


def case_and_study(flags, case="halibut-2023"):
    parser = argparse.ArgumentParser()
    options.add_study(parser)
    return options.study_from(parser.parse_args([str(case), *flags.split()]))


def study_of(flags, case="halibut-2023"):
    return case_and_study(flags, case)[1]


def catches(flags):
    plan = Plan(*case_and_study(f"--replicates=10 {flags}"))
    return Evaluation(plan).trajectories("base", plan.candidates[0].procedure)["catch"].tolist()


SETTINGS = "gamma=0.3 gamma_down=0.9 alpha=1.2 window=1 lambda_up=2 lambda_down=0.5 x=0.01 mu=0.95"
SETTINGS += " delta_up=0.02 delta_down=0.01"


@pytest.mark.parametrize(
    "flag",
    [
        "--seed=5",
        "--years=30",
        "--replicates=11",
        "--without=process",
        *(f"--set={text}" for text in SETTINGS.split()),
    ],
)
def test_every_flag_has_an_effect(flag):
    assert catches(flag) != catches("")


def test_repeated_flags_add_up():
    repeated = study_of("--om base --om lowrec --cmp target --cmp slope --without process --without start")
    assert repeated == study_of("--om base,lowrec --cmp target,slope --without process,start")
    assert repeated == Study(oms=["base", "lowrec"], cmps=["target", "slope"], noise_off=["process", "start"])


def test_flags_set_statistics_criteria_and_roles():
    study = study_of("--statistics p_kobe_green --criteria-set ices --limit ices_prob3=0.1 --count flatF")
    assert study.statistics == ("p_kobe_green",)
    assert study.criteria_set == "ices"
    assert study.criteria["ices_prob3"].limit == 0.1
    assert study.roles == {"flatF": "robustness"}


def test_a_setting_goes_to_the_cmps_that_have_its_parameter():
    study = study_of("--cmp target,slope --set gamma=0,2 max_tac=20,000")
    assert [cmp.settings for cmp in study.cmps] == [{"gamma": 0.2, "max_tac": 20_000}, {"max_tac": 20_000}]


def test_flags_change_a_study_file_and_keep_the_rest(halibut, tmp_path):
    careful = Cmp(preset="combined", name="Careful", settings={"mu": 0.95, "gamma_down": "off"})
    stored = Study(cmps=["target", careful], criteria_set="nafo", what_if_values={"max_tac": 18_000})
    save_study(halibut, stored, tmp_path / "study.toml")
    study = study_of("--cmp Careful --criteria-set case", tmp_path / "study.toml")
    assert study.cmps == (careful,)
    assert study.criteria_set is None
    assert study.what_if_values == {"max_tac": 18_000}


@pytest.mark.parametrize(
    ("flags", "code", "named"),
    [
        ("--om ,", "empty-list", "--om"),
        ("--cmp combind", "unknown-name", "'combined'"),
        ("--set gama=1", "unknown-name", "'gamma'"),
        ("--cmp slope --set gamma=0.2", "unknown-name", "slope"),
        ("--set gamma", "not-an-assignment", "NAME=VALUE"),
        ("--limit =1", "not-an-assignment", "ID=VALUE"),
        ("--set gamma=nan", "invalid-setting", "gamma"),
        ("--set window=2.5", "invalid-setting", "window"),
        ("--criteria-set icees", "unknown-name", "'ices'"),
        ("--plugin nowhere.py", "no-such-file", "nowhere.py"),
    ],
)
def test_a_bad_flag_is_refused(flags, code, named):
    with refused(code, named):
        study_of(flags)


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("--set mu=1 mu=0.9", "repeated-setting"),
        ("--limit ices_prob3=0.1 ices_prob3=0.2", "repeated-setting"),
        ("--set max_tac=20.000", "ambiguous-number"),
    ],
)
def test_a_flag_that_may_be_a_mistake_gives_a_warning(flags, code):
    with issued() as warnings:
        study_of(flags)
    assert codes(warnings) == [code]


PLUGIN = """from dataclasses import dataclass
from mse_core import register_procedure
@register_procedure("mine", "Mine", needs=())
@dataclass(frozen=True)
class Mine:
    def advise(self, data, previous_tac):
        return previous_tac
"""


@pytest.mark.parametrize(
    ("plugins", "expected"),
    [
        ([], ["plugin-not-given"]),
        (["same.py"], []),
        (["edited.py"], ["plugin-changed"]),
        (["same.py", "edited.py"], ["repeated-plugin"]),
    ],
)
def test_a_recorded_run_checks_its_plugins_and_loads_none_by_itself(
    halibut, tmp_path, monkeypatch, plugins, expected
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "same.py").write_text(PLUGIN)
    (tmp_path / "edited.py").write_text(PLUGIN + "# edited")
    record = record_of(halibut, plugins=["same.py"], plugin_digests=[plugin_digest(tmp_path / "same.py")])
    (tmp_path / "run.toml").write_text(study_text(Plan(halibut, Study()), record), "utf-8")
    with patch.dict(RULE_TYPES), issued() as warnings:
        study_of(" ".join(f"--plugin {file}" for file in plugins), "run.toml")
        assert ("mine" in RULE_TYPES) == bool(plugins)
    assert codes(warnings) == expected


def test_a_plugin_that_fails_is_named(tmp_path):
    (tmp_path / "rule.py").write_text("1 / 0")
    with refused("plugin-failed", "rule.py", "ZeroDivisionError"):
        options.load_plugins([tmp_path / "rule.py"])
