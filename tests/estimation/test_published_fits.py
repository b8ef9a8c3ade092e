"""Fits against the answers of SAM and FLXSA, within the tolerances that come with them."""

import numpy as np
import pandas as pd
import pytest

from mse_core.conditioning.fitting import fit_source
from mse_core.engine.loop import ignore_progress
from mse_core.formats.fitting.fit_files import summary_of
from mse_core.formats.input_options import FitOptions
from tests.conftest import SHARED
from tests.support.diagnostics import find

ANSWERS = SHARED / "stocks/fitting"
SAM_FITS = sorted(path.relative_to(ANSWERS).as_posix() for path in ANSWERS.glob("sam-*/*.cfg")) or ["none"]
XSA_STOCKS = sorted(path.name for path in ANSWERS.glob("xsa-*")) or ["none"]
SAM_NAMES = {
    "logFpar": "log_q",
    "logSdLogFsta": "log_sd_f",
    "logSdLogN": "log_sd_n",
    "logSdLogObs": "log_sd_observed",
    "itrans_rho": "f_correlation",
    "logScale": "log_scale",
    "rec_loga": "log_curve",
}


def fitted(folder, config=None, **options):
    options = FitOptions.parse({"retrospective": 0} | options)
    return fit_source(folder, None, config, options, 1, None, ignore_progress).base


def assert_estimates(values, errors, expected, expected_errors):
    np.testing.assert_allclose(values, expected, atol=1e-3, rtol=0)
    np.testing.assert_allclose(errors, expected_errors, rtol=0.01)


def assert_parameters(fit, expected):
    assert len(fit.parameters) == len(expected)
    for name, rows in expected.replace("rec_logb", "rec_loga").groupby("name"):
        own = [each for each in fit.parameters if each.group == SAM_NAMES[name]]
        assert_estimates([each.value for each in own], [each.se for each in own], rows.estimate, rows.se)


def assert_states(fit, expected):
    keys = fit.settings.f_states
    for state, rows in expected.groupby("state"):
        years = rows.year - fit.inputs.first_year
        if state == "logN":
            cells, values, errors = (
                (years, rows.age_or_key - fit.inputs.first_age),
                fit.numbers,
                fit.errors.numbers,
            )
        else:
            cells, values, errors = (years, rows.age_or_key.map(keys.index)), fit.fishing, fit.errors.fishing
        assert_estimates(np.log(values[cells]), errors[cells], rows.estimate, rows.se)


def assert_summary(fit, expected):
    for name, column in (("recruits", "logR"), ("ssb", "logssb"), ("fbar", "logfbar")):
        if column in expected:
            assert_estimates(
                np.log(getattr(fit, name)), fit.log_se(name), expected[column], expected[f"{column}_se"]
            )


def assert_table(fit, expected):
    ours = summary_of(fit)
    assert list(ours.index) == list(expected.year)
    for column in expected.columns[1:]:
        rounding = 0.0005 if column.startswith("fbar") else 0.5
        np.testing.assert_allclose(ours[column], expected[column], rtol=1e-3, atol=rounding)


@pytest.mark.slow
@pytest.mark.parametrize("name", SAM_FITS)
def test_a_fit_is_sams(shared, name):
    config = ANSWERS / name
    fit, checked = fitted(config.parent, config), 0
    assert fit.converged, fit.problem
    if (file := config.with_name("expected_nll.csv")).exists():
        expected = pd.read_csv(file, index_col="config").loc[config.name]
        assert fit.nll == pytest.approx(expected.nll, abs=expected.tolerance)
        checked += 1
    checks = {
        "parameters": assert_parameters,
        "states": assert_states,
        "summary": assert_summary,
        "table": assert_table,
    }
    for what, check in checks.items():
        if config.name == "model.cfg" and (file := config.with_name(f"expected_{what}.csv")).exists():
            check(fit, pd.read_csv(file))
            checked += 1
    assert checked


def test_the_defaults_are_sams(shared):
    assert fitted(ANSWERS / "sam-north-sea-cod", "none").nll == pytest.approx(279.7653, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", XSA_STOCKS)
def test_every_run_of_xsa_is_flxsas(shared, name):
    folder = ANSWERS / name
    numbers, fishing = (pd.read_csv(folder / f"expected_{what}.csv", index_col=[0, 1]) for what in "nf")
    runs = pd.read_csv(folder / "runs.csv", index_col="run").to_dict("index")
    assert runs
    for run, settings in runs.items():
        fit = fitted(folder, model="xsa", **settings)
        has_fish = numbers.loc[run].to_numpy() > 0
        np.testing.assert_allclose(fit.numbers[has_fish], numbers.loc[run].to_numpy()[has_fish], rtol=5e-4)
        np.testing.assert_allclose(fit.fishing[has_fish], fishing.loc[run].to_numpy()[has_fish], atol=1e-4)
        assert fit.updates == 29


def test_xsa_reports_what_stopping_early_leaves(shared):
    runs = pd.read_csv(ANSWERS / "xsa-north-sea-cod/runs.csv", index_col="run").to_dict("index")
    weak = [
        fitted(ANSWERS / "xsa-north-sea-cod", model="xsa", **each)
        for each in runs.values()
        if each["fse"] > 2
    ]
    worst = max(weak, key=lambda fit: fit.change)
    assert worst.change == pytest.approx(0.274, abs=0.002)
    assert find(worst.diagnostics, "xsa-stopped-early").values["updates"] == 29
