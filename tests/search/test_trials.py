"""The one runner of trial settings: it agrees with a run, resumes, and never gives a stale result."""

import importlib
import sys
from dataclasses import dataclass

import numpy as np
import pytest

from mse_core import Cmp, Study, find_best, load_case, parameter, run_study, sweep, tune
from mse_core.runtime import cache
from mse_core.search.trials import TrialRunner
from mse_core.study.plan import Plan
from tests.search.known_answers import CASE, POOLED, TINY, single_run, with_statistics
from tests.support.diagnostics import refused

pytestmark = pytest.mark.filterwarnings("ignore::mse_core.errors.InputWarning")
MU = {"mu": [0.9, 0.979, 1.05]}
WEIGHTED = {"oms": ["base", "lorM", "EUonly"], "roles": {"lorM": "reference"}, "weights": {"base": 3}}


@pytest.mark.parametrize(
    ("name", "choices", "grid"),
    [
        ("halibut-2023", {"oms": ["base", "EUonly", "flatF"]}, MU),
        ("halibut-2023", WEIGHTED, MU),
        (
            "halibut-2023",
            {"what_if_values": {"recruitment": -0.1, "max_tac": 25_000}},
            {"max_tac": [5000, 40_000]},
        ),
        ("halibut-2023", {"criteria": {"years_f_above_fmsy": {"primary": True}}}, MU),
        ("halibut-2023", {"criteria_set": "ices", "cmps": ["constant_catch"]}, {"catch": [0, 60_000]}),
        ("halibut-2020", {"cmps": ["constant_catch"]}, {"catch": [5000, 60_000]}),
        ("cod-3m", {"cmps": ["constant_catch"]}, {"catch": [0, 40_000]}),
    ],
)
def test_a_sweep_passes_exactly_the_settings_that_a_run_passes(name, choices, grid):
    case = load_case(name)
    study = Study(replicates=100, **choices)
    table = sweep(case, study, grid=grid, workers=1)
    assert set(table.passes) == {True, False}
    preset = Plan(case, study).cmps[0].preset
    cmps = [Cmp(preset=preset, settings=settings) for settings in table[list(grid)].to_dict("records")]
    results = run_study(case, study.replace(cmps=cmps))
    verdicts = results.verdicts()
    assert list(table.passes) == list(verdicts.meets_primary)
    unmet = verdicts.primary_failed + " " + verdicts.primary_unjudged
    assert [set(names.split()) for names in table.fails] == [set(names.split()) for names in unmet]
    values = (
        results.pooled_performance().pivot(index="cmp", columns="statistic", values="value").loc[verdicts.cmp]
    )
    np.testing.assert_array_equal(table[values.columns], values)


def test_a_sweep_passes_the_default_rule_of_halibut_as_a_run_does(halibut):
    assert run_study(halibut).verdicts().meets_primary[0]
    assert sweep(halibut, grid={"mu": [0.979]}, workers=1).passes[0]


def test_judging_each_om_leaves_out_those_that_do_not_count(halibut):
    def passes(**choices):
        study = Study(oms=["base", "flatF"], replicates=100, **choices)
        return sweep(halibut, study, grid={"mu": [0.965]}, each_om=True, workers=1).passes[0]

    assert passes()
    assert not passes(roles={"flatF": "robustness"})


@pytest.mark.parametrize(
    "unjudged",
    [
        {"variable": "fbar", "only_above": 9, "criterion": {"limit": 1, "direction": "at_most"}},
        {"variable": "ssb", "below": 3500, "summary": "probability", "criterion": {"limit": 5}},
    ],
    ids=["no value", "meaningless limit"],
)
def test_a_criterion_that_cannot_be_judged_is_never_met(unjudged):
    case = with_statistics({"id": "odd", "label": ""} | unjudged)
    assert run_study(case, TINY).verdicts().primary_unjudged[0] == "odd"
    assert sweep(case, TINY, grid={"catch": [1]}, workers=1).fails[0] == "odd"
    assert find_best(case, TINY, parameters={"catch": (1, 1.0001)}, workers=1).binding == {
        "odd": ["reference set"]
    }
    assert tune(case, TINY, parameter="catch", statistic="catch", target=400).passes is False


def test_a_trials_misses_add_up_and_one_close_call_makes_it_unclear():
    plan = Plan(CASE, Study(oms=["base", "rich"], criteria={"catch": {"limit": 500}}))
    runner = TrialRunner(plan, each_om=True)
    trial = runner.run({"catch": 450})
    assert runner.unmet_criteria(trial) == {"catch": ["base", "rich"]}
    assert trial.excess == pytest.approx(2 * 50 / 500)
    assert [single_run(Study(oms=[om]), 450).too_close["low"] for om in ("base", "rich")] == [True, False]
    trial = TrialRunner(plan, criteria=["low"], each_om=True).run({"catch": 450})
    assert (trial.passes, trial.passes_clearly) == (True, False)


@pytest.mark.parametrize(("each_om", "oms"), [(False, ["base", "rich"]), (True, ["base", "rich", "poor"])])
def test_a_trial_simulates_each_om_that_it_needs_once_and_keeps_only_its_scores(simulations, each_om, oms):
    first = sweep(CASE, POOLED, grid={"catch": [400]}, each_om=each_om, workers=1)
    assert not cache.export_memory().runs
    cache.forget_memory()
    assert sweep(CASE, POOLED, grid={"catch": [400]}, each_om=each_om, workers=1).equals(first)
    assert [run.om.id for run in simulations] == oms


def test_an_interrupted_sweep_resumes(simulations):
    grid = {"catch": range(100, 900, 100)}

    def interrupt(share):
        if share > 0.2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(CASE, TINY, grid={"catch": grid["catch"][:4]}, workers=1, progress=interrupt)
    done = len(simulations)
    cache.forget_memory()
    shares = []
    assert len(sweep(CASE, TINY, grid=grid, workers=1, progress=shares.append)) == 8
    assert 0 < done < len(simulations) == 8
    assert (shares[0], shares[-1]) == (done / 8, 1)


def test_stored_scores_are_not_used_for_other_weights_or_limits(simulations):
    def swept(**changes):
        return sweep(CASE, POOLED.replace(**changes), grid={"catch": [500]}, workers=1).iloc[0]

    base, rich = (single_run(Study(oms=[om]), 500).value["low"] for om in ("base", "rich"))
    assert base > rich
    for share in (0.75, 0.25):
        assert swept(weights={"base": share, "rich": 1 - share}).low == pytest.approx(
            share * base + (1 - share) * rich
        )
    assert [swept(criteria={"low": {"limit": limit}}).passes for limit in (0, 0.99)] == [False, True]


@dataclass(frozen=True)
class Unregistered:
    """Its TAC is `scale` times a value in the middle of a long array, which a repr would leave out."""

    table: np.ndarray
    scale: float = parameter(1, 0, 4)

    def advise(self, data, previous_tac):
        return self.scale * self.table[2500]


def test_every_search_sees_an_edit_to_a_rule_object():
    table = np.zeros(5000)
    study = TINY.replace(cmps=[Unregistered(table)])
    for tac in (100, 200):
        table[2500] = tac
        assert list(sweep(CASE, study, grid={"scale": [1, 2]}, workers=1).catch) == [tac, 2 * tac]
        assert tune(CASE, study, parameter="scale", statistic="catch", target=300).value == pytest.approx(
            300 / tac
        )
        best = find_best(CASE, study, parameters={"scale": (1, 1.0001)}, criteria=[], workers=1)
        assert best.value == pytest.approx(tac * 1.0001)


@pytest.mark.slow
def test_workers_see_an_edit_to_a_variable_in_the_module_of_a_rule(tmp_path, monkeypatch):
    (tmp_path / "my_rule.py").write_text(
        "import dataclasses, mse_core\nTAC = 0\n@dataclasses.dataclass(frozen=True)\nclass Rule:\n"
        "    scale: float = mse_core.parameter(1, 0, 4)\n"
        "    def advise(self, data, previous_tac): return self.scale * TAC\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("my_rule")
    try:
        for module.TAC in (100, 200):
            table = sweep(CASE, TINY.replace(cmps=[module.Rule()]), grid={"scale": [1, 2, 3, 4]}, workers=2)
            assert list(table.catch / table.scale) == [module.TAC] * 4
    finally:
        del sys.modules["my_rule"]


def test_a_search_for_a_parameter_that_a_what_if_sets_is_refused(halibut):
    study = Study(oms=["base"], replicates=5, what_if_values={"interval": 2, "max_change": 0.2})
    with refused("set-by-what-if"):
        sweep(halibut, study, grid={"interval": [1, 3]}, workers=1)
    with refused("set-by-what-if"):
        find_best(halibut, study, parameters=["delta_up"], workers=1)
    with refused("set-by-what-if"):
        tune(halibut, study, parameter="delta_down", statistic="b_end_over_bmsy", target=1)
    assert len(sweep(halibut, study, grid=MU, workers=1)) == 3
