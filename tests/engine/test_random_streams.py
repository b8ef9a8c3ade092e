"""Random numbers, and their cache."""

import numpy as np
import pytest

from mse_core.engine.random_streams import RandomStreams, cached_array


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
