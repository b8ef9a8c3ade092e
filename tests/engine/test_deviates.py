"""Random numbers, and the distributions of the errors."""

import math

import numpy as np
import pytest

from mse_core import load_case
from mse_core.dynamics.parameters import parameters_of, start_covariance
from mse_core.engine.deviates import RandomStreams, cached_array, draw_deviates
from tests.support.diagnostics import refused
from tests.support.small_stock import STOCK, small_om


def test_a_draw_depends_on_its_seed_source_and_replicate_and_on_nothing_else():
    whole = RandomStreams(1, 4, 0, 350).normal("a", 2)
    np.testing.assert_array_equal(RandomStreams(1, 2, 200, 130).normal("a", 2), whole[:2, :, 200:330])
    others = [RandomStreams(2, 4, 0, 350).normal("a", 2), RandomStreams(1, 4, 0, 350).normal("b", 2)]
    assert len(np.unique([whole, *others])) == 3 * whole.size
    assert (whole.mean(), whole.std()) == pytest.approx((0, 1), abs=0.06)
    uniform = RandomStreams(1, 8, 0, 350).uniform("a")
    assert np.quantile(uniform, (0, 0.5, 1)) == pytest.approx((0, 0.5, 1), abs=0.03)


def test_a_cached_array_belongs_to_its_function_and_arguments_and_cannot_be_altered():
    ones = cached_array(np.ones)
    zeros = cached_array(np.zeros)
    assert [array.tolist() for array in (ones(1), ones(2), zeros(2))] == [[1], [1, 1], [0, 0]]
    assert ones(2) is ones(2)
    assert not ones(2).flags.writeable


XSA = load_case("halibut-2017").oms["xsa"]
MANY = RandomStreams(seed=3, years=40, first=0, replicates=5000)


def test_recruitment_error_has_its_mean_sd_and_autocorrelation():
    errors = draw_deviates(parameters_of(XSA), MANY).recruitment_error
    logs = np.log(errors)
    assert (errors.mean(), logs.std()) == pytest.approx((1, 0.4), rel=0.01)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.5, abs=0.01)
    assert draw_deviates(
        parameters_of(load_case("cod-3m").oms["base"]), MANY
    ).recruitment_error.mean() == pytest.approx(1, rel=0.02), "truncated"


def test_starting_numbers_have_the_covariance_given():
    root = np.random.default_rng(0).normal(0, 0.1, (10, 4))
    om = XSA.replace(stock=XSA.stock.replace(start_covariance=(root @ root.T).tolist()))
    np.testing.assert_allclose(
        np.cov(np.log(draw_deviates(parameters_of(om), MANY).start_numbers)), root @ root.T, atol=0.005
    )
    with refused("invalid-value", "start_covariance"):
        XSA.stock.replace(start_covariance=(-np.eye(10)).tolist())


def test_errors_that_are_not_mean_corrected_have_a_median_of_one():
    covariance = np.diag([0.04, 0, 0.09, 0.01])
    om = small_om({"process_sd": 0.3, "start_covariance": covariance.tolist(), "start_sd": 1}, {"sd": 0.5})
    draws = RandomStreams(1, 3, 0, 2)
    deviates = draw_deviates(parameters_of(om), draws)
    np.testing.assert_allclose(deviates.process_error, np.exp(0.3 * draws.normal("process", 4)))
    np.testing.assert_allclose(deviates.recruitment_error, np.exp(0.5 * draws.normal("recruitment")[:, 0]))
    start = np.array(STOCK["numbers"])[:, None] * np.exp(covariance**0.5 @ draws.normal("start", 4)[0])
    np.testing.assert_allclose(deviates.start_numbers, start)
    np.testing.assert_allclose(start_covariance(small_om({"start_sd": 0.5}).stock), 0.25 * np.eye(4))


def test_recruitment_error_is_clipped_on_both_sides():
    om = small_om(None, {"sd": 0.5, "truncate_at": 1})
    errors = draw_deviates(parameters_of(om), RandomStreams(1, 2, 0, 100)).recruitment_error
    assert (errors.min(), errors.max()) == pytest.approx((math.exp(-0.5), math.exp(0.5)))
