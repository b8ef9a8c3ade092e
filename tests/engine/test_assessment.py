"""The assessment inside the loop."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from mse_core import Cmp, Study, fit_stock, import_stock, run_full_loop, run_study
from mse_core.engine.assessment import Refit
from mse_core.engine.loop import ignore_progress, simulate_range
from mse_core.estimation import in_the_loop
from mse_core.estimation.state_space.fitting import fit_state_space
from mse_core.estimation.xsa import fit_xsa
from mse_core.model.fit_settings import Xsa
from mse_core.model.operating_model import Change
from tests.support.diagnostics import refused
from tests.support.helpers import mse, run, simulation
from tests.support.simulated_stock import simulated, written

pytestmark = pytest.mark.slow  # every test needs the fit


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("loop")
    stock = simulated(years=22, phi=0.8, sd_n=0.05, sd_catch=0.08, sd_survey=0.15)
    fit_stock(written(root / "in", stock.inputs), root / "fit", retrospective=0)
    return root


@pytest.fixture(scope="module")
def case(folder):
    return import_stock(folder / "fit", folder / "case").case


def refitted(case, model, years=10, replicates=3, changes=()):
    own = case.fits.base
    base = simulation(case, cmp="ices_advice", replicates=replicates, years=years)
    start = fit_xsa(own.inputs, Xsa(fse=3)) if model == "xsa" else own
    return replace(base, refit=Refit(own, start), om=base.om.replace(changes=changes))


@pytest.fixture
def refits_made(monkeypatch):
    """The data of each fit, with its estimates."""
    calls = []
    for refits in (in_the_loop.XsaRefits, in_the_loop.StateSpaceRefits):

        def spy(self, data, tick, fit=refits.__call__):
            calls.append((data, fit(self, data, tick)))
            return calls[-1][1]

        monkeypatch.setattr(refits, "__call__", spy)
    return calls


@pytest.mark.parametrize(("model", "replicates"), [("xsa", 100), ("state-space", 6)])
def test_a_model_that_suits_the_om_is_nearly_unbiased(case, model, replicates):
    series = run(refitted(case, model, 16, replicates))
    errors = np.log(series["assessed_ssb"] / series["ssb"])[2:]
    assert abs(np.median(errors)) < 0.06
    assert 0.03 < errors.std() < 0.25
    assert not series["held"].any()


def test_the_data_are_the_oms_own_and_end_at_the_lag(case, refits_made):
    series = run(refitted(case, "xsa", replicates=400))
    own = case.fits.base
    lag = case.monitoring.lag
    data, _ = refits_made[-1]
    past = len(own.inputs.years)
    assert [given.inputs.years[-1] + lag for given, _ in refits_made] == list(
        range(case.timeline.first_year + lag, case.timeline.first_year + 10)
    )
    np.testing.assert_array_equal(data.catch[:past, :, 7], own.inputs.catch)
    weight = own.inputs.weight[-1]
    future = slice(1, 10 - lag)
    np.testing.assert_allclose(weight @ data.indices[0][past:], series["survey_1"][future], rtol=1e-6)
    errors = np.log(weight @ data.catch[past:] / series["catch"][future])
    assert abs(errors.mean()) < 0.01
    assert own.catch.sd[0] / 3 < errors.std() < own.catch.sd[0]


def test_a_warm_refit_is_the_fit_to_that_replicates_data(case, refits_made):
    run(refitted(case, "state-space", years=7, replicates=2))
    data, estimates = refits_made[-1]
    cold = fit_state_space(data.of_replicate(1), case.fits.base.settings)
    np.testing.assert_allclose(estimates.numbers[..., 1], cold.numbers, rtol=0.01)


@pytest.mark.parametrize("model", ["xsa", "state-space"])
def test_a_replicate_is_the_same_in_any_part(case, model):
    whole = refitted(case, model, 6, 103)
    across_blocks, alone = (
        simulate_range(whole, part, ignore_progress) for part in (range(98, 102), range(101, 102))
    )
    np.testing.assert_allclose(across_blocks["tac"][:, 3], alone["tac"][:, 0], rtol=1e-5)
    shortcut = replace(whole, refit=None)
    np.testing.assert_allclose(
        simulate_range(shortcut, range(98, 102), ignore_progress)["tac"],
        run(shortcut)["tac"][:, 98:102],
        rtol=1e-5,
    )


def test_survey_faults_reach_the_fit(case, refits_made):
    first = case.timeline.first_year
    usual = run(refitted(case, "xsa", replicates=50))
    biased = run(
        refitted(
            case, "xsa", replicates=50, changes=[Change(target="survey_bias", factor=2, first_year=first + 1)]
        )
    )
    assert np.median(biased["assessed_ssb"][4] / usual["assessed_ssb"][4]) > 1.3
    run(
        refitted(
            case, "xsa", changes=[Change(target="survey_gap", first_year=first + 3, surveys=["survey_2"])]
        )
    )
    assert np.isnan(refits_made[-1][0].indices[1][-1]).all()
    assert refits_made[-1][0].indices[0][-1].any()


def test_a_fit_that_fails_holds_the_tac(case, monkeypatch):
    fit = in_the_loop.XsaRefits.__call__

    def failing(self, data, tick):
        numbers, fishing, _ = fit(self, data, tick)
        numbers[..., 1] = np.nan
        return in_the_loop.ReplicateFits(numbers, fishing, np.array([False, True, False]))

    monkeypatch.setattr(in_the_loop.XsaRefits, "__call__", failing)
    series = run(refitted(case, "xsa"))
    assert np.ptp(series["tac"][2:, 1]) == 0
    assert series["held"][2:].tolist() == [[0, 1, 0]] * 8


@pytest.mark.parametrize("model", ["xsa", "state-space"])
def test_a_closed_fishery_is_still_assessed(case, model):
    base = refitted(case, model, years=7, replicates=2)
    closed = simulation(case, cmp="ices_advice", settings={"scale": 0}, years=7).procedure
    series = run(base, procedure=closed)
    assert np.isfinite(series["assessed_ssb"][1:]).all()
    assert not series["catch"][1:].any()


def test_the_shortcut_beside_it_is_the_usual_run(case):
    study = Study(cmps=[Cmp(preset="ices_advice")], oms=["base"], replicates=60, years=12)
    table = run_full_loop(case, study, model="xsa", workers=1).set_index("statistic")
    usual = run_study(case, study).performance().query("om == 'base'").set_index("statistic").value
    assert dict(table.shortcut) == pytest.approx(dict(usual[table.index]))
    assert table.full_loop["catch_long"] != table.shortcut["catch_long"]


def test_the_command_says_how_long_and_gives_the_same_on_workers(case, folder, capsys):
    flags = ("full-loop", folder / "case", "--model", "xsa", "--replicates", 120, "--years", 12)
    status, out, _ = mse(capsys, *flags, "--estimate")
    assert status == 0
    assert not (folder / "out").exists()
    assert len(out.splitlines()) == 1
    status, out, _ = mse(capsys, *flags, "--workers", 2, "--out", folder / "out")
    assert status == 0
    alone = run_full_loop(case, Study(replicates=120, years=12), model="xsa", workers=1)
    assert list(pd.read_csv(folder / "out/full_loop.csv").full_loop) == pytest.approx(
        list(alone.full_loop), rel=1e-5
    )


def test_what_cannot_be_refitted_is_named(case, halibut):
    for other, study, code in (
        (halibut, Study(), "om-not-fitted"),
        (case, Study(cmps=[Cmp(preset="combined")]), "rule-without-assessment"),
        (case, Study(oms=["base", "lowrec"]), "several-oms"),
    ):
        with refused(code):
            run_full_loop(other, study)
    surveys = {
        name: survey.replace(in_fit="Simulated survey") for name, survey in case.oms["base"].surveys.items()
    }
    with refused("no-survey-continues"):
        run_full_loop(case.replace(oms=case.oms | {"base": case.oms["base"].replace(surveys=surveys)}))
