"""The one definition of a quantile."""

import numpy as np
import pytest

from mse_core.summaries.quantiles import median, quantiles

PROBABILITIES = (0, 0.025, 0.1, 0.5, 0.9, 0.975, 1)
VALUES = np.random.default_rng(0).lognormal(size=(4, 137))


@pytest.mark.parametrize("weights", [None, np.full(137, 0.3), 1 + 1e-12 * np.arange(137)])
def test_equal_or_nearly_equal_weights_give_numpys_default(weights):
    expected = np.quantile(VALUES, PROBABILITIES, axis=1).T
    np.testing.assert_allclose(quantiles(VALUES, PROBABILITIES, weights), expected, rtol=1e-7)


@pytest.mark.parametrize("weights", [(1, 1), (3, 1), (1, 99)])
def test_pooling_a_sample_with_itself_moves_a_quantile_by_less_than_one_rank(weights):
    values = np.random.default_rng(1).permutation(1000).astype(float)
    pooled = quantiles(np.tile(values, 2), PROBABILITIES, np.repeat(weights, 1000))
    assert pooled == pytest.approx(quantiles(values, PROBABILITIES), abs=1)


def test_each_value_is_placed_at_the_middle_of_its_weight():
    # The middles are at 1.5, 3.5, 5.5 and 7.5, and the value with no weight is left out.
    result = quantiles([30, 10, 20, 999, 70], (0, 0.1, 0.5, 0.9, 1), [3, 3, 1, 0, 1])
    assert result == pytest.approx([10, 13, 25, 58, 70])


@pytest.mark.parametrize("weights", [None, [1, 5, 1, 1]])
def test_missing_values_are_left_out_of_their_own_row(weights):
    rows = [[1, np.nan, 3, 2], [np.nan] * 4]
    np.testing.assert_array_equal(quantiles(rows, (0, 0.5, 1), weights), [[1, 2, 3], [np.nan] * 3])


def test_the_input_is_not_reordered():
    values = np.array([3.0, 1, 2, 7])
    assert median(values) == 2.5
    assert values.tolist() == [3, 1, 2, 7]
