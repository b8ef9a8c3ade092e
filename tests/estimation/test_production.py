"""The production model, against scipy and against its own data."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from mse_core import Cmp, Study, advise, run_study
from mse_core.estimation import production
from mse_core.estimation.production import ProductionData, ProductionModel, fit_production
from mse_core.text.run_warnings import run_warnings
from tests.support.diagnostics import codes
from tests.support.helpers import run, simulation
from tests.support.rules import CASE, RECORD

MSY, FMSY, START = 900, 0.18, 1.7
CATCHES = np.interp(np.arange(30), [0, 8, 16, 18, 29], [400, 1300, 1000, 250, 500])


def biomass(msy, fmsy, start, shape, catches):
    """In tonnes, as the textbooks write it, with a carrying capacity and a rate of growth."""
    bmsy = msy / fmsy
    capacity = bmsy * (np.e if shape == 1 else shape ** (1 / (shape - 1)))
    path = [start * bmsy]
    for catch in catches:
        share = max(path[-1], 1e-9) / capacity
        surplus = (
            -np.e * share * np.log(share)
            if shape == 1
            else shape ** (shape / (shape - 1)) / (shape - 1) * (share - share**shape)
        )
        path.append(path[-1] + msy * surplus - catch)
    return np.maximum(path, 1e-9)


def made_up(shape, sigmas, replicates, noise=1.0):
    path, random = biomass(MSY, FMSY, START, shape, CATCHES), np.random.default_rng(2)
    errors = noise * np.array(sigmas)[:, None] * random.normal(size=(30, 2, replicates))
    present = np.ones((30, 2), dtype=bool)
    present[:8, 1] = present[20, 0] = False
    logs = np.log(np.outer(path[:-1] + path[1:], [0.01, 3]))[..., None] + errors
    return ProductionData(
        np.tile(CATCHES[:, None], replicates),
        np.where(present[..., None], logs, 99),
        present,
        np.array(sigmas),
    )


def by_scipy(data, model, replicate):
    catches, logs = data.catches[:, replicate], data.log_indices[..., replicate]

    def residuals(values):
        path = biomass(*np.exp(values[:3]), model.shape, catches)
        misfit = (logs - np.log(path[:-1] + path[1:])[:, None] - values[3:]) / data.sigmas
        priors = (values[:3] - np.log([catches.mean(), model.fmsy, model.start])) / [1, model.fmsy_sd, 0.3]
        return np.concatenate([misfit[data.present], priors])

    start = [
        np.log(1.5 * catches.max()),
        np.log(model.fmsy),
        np.log(model.start),
        *np.zeros(len(data.sigmas)),
    ]
    path = biomass(*np.exp(start[:3]), model.shape, catches)
    gaps = np.where(data.present, logs - np.log(path[:-1] + path[1:])[:, None], 0)
    start[3:] = gaps.sum(axis=0) / data.present.sum(axis=0)
    return np.exp(least_squares(residuals, start, xtol=1e-12, ftol=1e-12).x[0])


@pytest.mark.parametrize("shape", [1, 1.5, 2])
def test_the_fit_recovers_the_parameters_that_made_the_data(shape):
    fit = fit_production(made_up(shape, [0.001, 0.002], 1, noise=0), ProductionModel(shape, 0.3, 0.5))
    end = biomass(MSY, FMSY, START, shape, CATCHES)[-1] * FMSY / MSY
    assert [*np.exp(fit.parameters[:, 0]), fit.status[0]] == pytest.approx([MSY, FMSY, START, end], rel=0.002)
    assert not fit.failed.any()


@pytest.mark.slow
@pytest.mark.parametrize("shape", [1, 2])
def test_all_replicates_at_once_agree_with_scipy_one_at_a_time(shape):
    data, model = made_up(shape, [0.2, 0.3], 100), ProductionModel(shape, 0.25, 0.5)
    fit = fit_production(data, model)
    gaps = fit.msy / [by_scipy(data, model, each) for each in range(100)] - 1
    assert np.mean(np.abs(gaps) < 0.001) >= 0.98 and not fit.failed.any()


@pytest.mark.slow
def test_warm_fits_inside_the_loop_agree_with_scipy(halibut, monkeypatch):
    fits = []

    def recording(data, model, earlier):
        fits.append((data, model, fit_production(data, model, earlier)))
        return fits[-1][2]

    monkeypatch.setattr("mse_core.procedures.shapes.fit_production", recording)
    run(simulation(halibut, cmp="production", replicates=100))
    data, model, fit = fits[-1]
    gaps = fit.msy / [by_scipy(data, model, each) for each in range(100)] - 1
    assert len(fits) == 7 and np.mean(np.abs(gaps) < 0.001) >= 0.98


def test_the_advice_from_a_cold_start_is_the_loops():
    series = run(simulation(CASE, cmp="production", replicates=1))
    data = {
        name: RECORD.get(name, {}) | dict(enumerate(series[name][:9, 0], 2020))
        for name in ("a", "b", "catch")
    }
    advice = advise(CASE, data, year=2030, previous_tac=series["tac"][9, 0], cmp="production")
    assert [advice.tac, advice.steps["fitted_msy"]] == pytest.approx(
        [series["tac"][10, 0], series["fitted_msy"][10, 0]], rel=2e-3
    )


def test_a_fit_that_fails_holds_the_tac_and_is_counted_and_shown(monkeypatch, simulations):
    monkeypatch.setattr(production, "_MAX_STEPS", 5)
    results = run_study(CASE, Study(cmps=[Cmp(preset="production", settings={"interval": 1})], replicates=50))
    each = results.replicates("base", "production").pivot(index="year", columns="replicate")
    held = each.held.to_numpy()[1:] == 1
    assert 0 < held.mean() < 1 and (np.diff(each.tac, axis=0)[held] == 0).all()
    assert results.shortfalls().share_of_decisions_held[0] == pytest.approx(held.mean())
    assert "rule-fit-failed" in codes(run_warnings(results.evaluation))


@pytest.mark.parametrize("shape", [1, 1.5, 2])
def test_a_stock_that_stayed_far_below_bmsy_is_fitted_too(shape):
    """Here an error in the first year's stock has grown ten-thousandfold by the last."""
    model, status = ProductionModel(shape, 0.3, 0.5, 0.4), 0.3 + 0.1 * np.sin(np.arange(31) / 4)
    catches = MSY * (model.production(status[:-1]) - np.diff(status) / 0.35)
    errors = np.random.default_rng(0).normal(0, 0.02, (30, 1, 50))
    logs = np.log(status[:-1] + status[1:])[:, None, None] + errors
    fit = fit_production(
        ProductionData(np.tile(catches[:, None], 50), logs, np.ones((30, 1), bool), np.array([0.02])), model
    )
    assert not fit.failed.any()
    assert np.median(fit.status * fit.msy / fit.fmsy) == pytest.approx(status[-1] * MSY / 0.35, rel=0.1)
