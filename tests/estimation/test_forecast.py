"""The short-term forecast."""

import numpy as np
import pytest

from mse_core import load_case
from mse_core.dynamics.parameters import parameters_of
from mse_core.estimation.forecast import BiomassEstimate
from mse_core.procedures.procedure import Procedure
from tests.dynamics.cohort import VARYING
from tests.support.helpers import run, simulation
from tests.support.small_stock import STOCK, small_om


@pytest.mark.parametrize("weighted", [False, True])
def test_a_forecast_is_the_catch_equation_with_average_biology(weighted):
    numbers = np.array([[900.0, 100], [500, 200], [100, 300], [50, 400]])
    om = small_om(
        VARYING | {"fbar_weighted": weighted}, other_fleets=[{"f": 0.1, "selectivity": [1, 1, 0.5, 0]}]
    )
    estimate = BiomassEstimate(parameters_of(om), np.ones(2), numbers, np.array([1, 1.3]))
    selectivity = np.array([1.4, 2.2, 3.2, 2.8])
    f = 0.4 * selectivity / np.average(selectivity[1:3], weights=[200, 300] if weighted else None)
    z = f + STOCK["natural_mortality"] + [0.1, 0.1, 0.05, 0]
    caught = numbers[:, 1] * f / z * (1 - np.exp(-z))
    assert estimate.forecast().catch_at(np.array([0.1, 0.4]))[1] == pytest.approx(
        1.3 * caught @ [0.8, 1.5, 2.5, 4]
    )


class TargetF:
    def advise(self, data, previous_tac):
        return data.catch_at(np.full_like(previous_tac, 0.1))


def test_with_other_fleets_a_target_f_is_the_f_that_results():
    base = simulation(load_case("sardine"), "other_fleets", years=64, replicates=3, noise_off=["estimate"])
    np.testing.assert_allclose(run(base, procedure=Procedure(TargetF()))["fbar"], 0.1, rtol=1e-7)
