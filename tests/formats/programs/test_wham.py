"""A made-up fit of WHAM."""

import numpy as np
import pytest

from tests.support.diagnostics import refused
from tests.support.programs import completed, read_runs, workspace
from tests.support.r_files import TRUTH, assert_true_stock, wham_fit


@pytest.mark.parametrize("is_new", [False, True])
def test_either_layout_is_read(is_new):
    assessment, (survey,), _ = completed(workspace(fit=wham_fit(TRUTH, is_new)))
    assert_true_stock(assessment)
    assert survey.timing == 0.25
    assert list(survey.values.index) == list(range(1992, 2021))
    np.testing.assert_allclose(survey.selectivity, 1)


def test_a_fit_of_two_stocks_is_refused():
    fit = {"rep": {"NAA": np.ones((2, 1, 5, 4))}, "input": {"data": 1}, "years": np.arange(5)}
    with refused("several-stocks", "x.RData, fit"):
        read_runs(workspace(fit=fit))
