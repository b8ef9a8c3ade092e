"""XSA on data with a known answer, and on many replicates."""

import numpy as np
import pytest

from mse_core.estimation.xsa import Analysis, after_updates, converge, fit_xsa
from mse_core.model.fit_settings import Xsa
from tests.support.diagnostics import find, refused
from tests.support.simulated_stock import simulated

NOISY = simulated(years=20, phi=0.8).inputs


def nothing():
    pass


def test_exact_data_give_the_true_stock():
    stock = simulated(years=25, phi=0.8, sd_n=0, sd_catch=0, sd_survey=0)
    fit = fit_xsa(stock.inputs, Xsa(fse=100))
    # What remains is the error of Pope's approximation.
    np.testing.assert_allclose(fit.numbers, stock.numbers, rtol=0.02)
    np.testing.assert_allclose(fit.fishing, stock.fishing, rtol=0.02)


def test_extrapolated_updates_end_where_plain_updates_do():
    extrapolated, plain = fit_xsa(NOISY, Xsa()), fit_xsa(NOISY, Xsa(updates=2000))
    np.testing.assert_allclose(extrapolated.numbers, plain.numbers, rtol=1e-5)
    early = fit_xsa(NOISY, Xsa(updates=3))
    assert early.change == pytest.approx(np.abs(plain.numbers / early.numbers - 1).max(), rel=1e-3)


@pytest.mark.parametrize(
    "solve", [lambda each: after_updates(each, 9, nothing), lambda each: converge(each, nothing)[0]]
)
def test_replicates_at_once_are_each_as_if_alone(solve):
    random = np.random.default_rng(1)
    tables = [NOISY.catch, *(survey.values for survey in NOISY.surveys)]
    catch, *indices = (each[..., None] * random.lognormal(0, 0.3, (*each.shape, 6)) for each in tables)
    catch[-1, :, 2] = 0
    whole = Analysis(NOISY, Xsa(), catch, indices)
    together = solve(whole)
    for replicate in range(6):
        alone = solve(whole.of_replicates(np.arange(6) == replicate))
        np.testing.assert_allclose(together[:, replicate], alone[:, 0], atol=1e-9)


def test_a_gap_in_the_catch_is_refused_and_a_closure_is_warned_of():
    catch = NOISY.catch.copy()
    catch[5] = 0
    closure = find(fit_xsa(NOISY.replace(catch=catch), Xsa()).diagnostics, "xsa-year-without-catch")
    assert closure.values["years"] == [1986]
    catch[5, 2] = np.nan
    with refused("xsa-catch-gap", "1986", "age 3"):
        fit_xsa(NOISY.replace(catch=catch), Xsa())


def test_a_stock_that_diverges_is_a_failed_fit():
    """With a plus group taken for a true age, each update can raise the stock until F is nothing."""
    fits = [
        fit_xsa(simulated(seed, phi=0.8, f=0.15).inputs.replace(plus_group=False), Xsa()) for seed in range(4)
    ]
    assert any("grew without limit" in fit.problem for fit in fits)
    assert all(fit.fishing.mean() > 0.001 for fit in fits if fit.converged)
