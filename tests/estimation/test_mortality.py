"""Natural mortality, estimated with priors and in steps."""

import numpy as np
import pytest

from mse_core.estimation.mortality import fit_with_mortality, step_years
from mse_core.figures.fit_tables import mortality_table
from mse_core.model.fit_settings import MortalityPlan
from tests.support.simulated_stock import simulated

pytestmark = pytest.mark.slow
STOCK = simulated(years=14, ages=4, phi=0.8)
SHAPE = np.array([2.0, 1.5, 1, 0.9])


def in_steps(kind):
    plan = MortalityPlan(kind=kind, prior=0.25, shape=tuple(SHAPE))
    fit = fit_with_mortality(STOCK.inputs, STOCK.settings(), plan)
    assert fit.converged
    first, *later = fit.mortality
    assert (first.prior_median, first.prior_sd) == pytest.approx((0.25, np.sqrt(np.log(1.09))))
    assert (fit.natural_mortality[:10] == first.mode).all()
    return fit, first, later


def test_the_steps_are_the_papers():
    inputs = simulated(years=30).inputs.replace(first_year=1988)
    later = [(year, year + 1) for year in range(2006, 2018, 2)]
    assert step_years(inputs, MortalityPlan(kind="steps3")) == [(1988, 2005), *later]
    later = [(year, year + 1) for year in range(2007, 2017, 2)]
    assert step_years(inputs, MortalityPlan(kind="steps3b")) == [(1988, 2006), *later, (2017, 2017)]


def test_steps1_fixes_each_level_times_the_shape():
    fit, first, (second, third) = in_steps("steps1")
    assert (second.prior_median, third.prior_median) == pytest.approx((first.mode, second.mode))
    assert fit.natural_mortality[10:] == pytest.approx(np.outer([second.mode] * 2 + [third.mode] * 2, SHAPE))
    assert fit.parameter_count == len(fit.parameters) + 3


def test_steps2_makes_one_level_of_the_ages():
    fit, _, (level, *later) = in_steps("steps2")
    assert [each.prior_median for each in later[:4]] == pytest.approx([level.mode] * 4)
    mean = np.exp(np.mean(np.log([each.mode for each in later[:4]])))
    assert fit.natural_mortality[10] == pytest.approx(mean * SHAPE) and later[
        4
    ].prior_median == pytest.approx(mean)


def test_steps3_fixes_each_ages_own_estimate():
    fit, _, (level, *later) = in_steps("steps3")
    assert [each.prior_median for each in later[:4]] == pytest.approx(level.mode * SHAPE)
    assert fit.natural_mortality[11] == pytest.approx([each.mode for each in later[:4]])
    assert later[4].prior_median == pytest.approx(level.mode) and level.used is None
    row = [cell.text for cell in mortality_table(fit).rows[2]]
    assert row[:2] == ["1991–1992", "1"] and row[2].startswith(f"{2 * level.mode:.3g} (")


def test_good_data_move_m_from_its_prior_to_the_truth():
    quiet = {"sd_catch": 0.03, "sd_survey": 0.03, "sd_n": 0.02, "sd_f": 0.3, "phi": 0.8}
    stock = simulated(years=30, ages=5, m=0.4, given_m=0.2, **quiet)
    fit = fit_with_mortality(stock.inputs, stock.settings(), MortalityPlan(kind="level"))
    (estimate,) = fit.mortality
    assert estimate.mode == pytest.approx(0.4, rel=0.1) and estimate.sd < estimate.prior_sd / 3
    prior_nll = (np.log(estimate.mode / 0.2) / estimate.prior_sd) ** 2 / 2 + np.log(
        estimate.prior_sd * np.sqrt(2 * np.pi)
    )
    assert fit.nll - fit.data_nll == pytest.approx(prior_nll)
