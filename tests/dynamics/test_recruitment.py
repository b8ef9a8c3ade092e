"""Stock-recruit curves, against their published formulas."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.recruitment import (
    equilibrium_recruits,
    expected_recruits,
    lognormal_mean,
    unfished_spawners_per_recruit,
)
from mse_core.model.recruitment import BevertonHolt, RickerPower, SurvivalCurve
from tests.support.small_stock import small_om


@pytest.mark.parametrize("limit", [None, 1.5])
def test_the_mean_of_a_clipped_lognormal(limit):
    bound = limit or 12
    expected = quad(
        lambda z: math.exp(0.7 * max(min(z, bound), -bound) - z * z / 2), -12, 12, points=(-1.5, 1.5)
    )
    assert lognormal_mean(0.7, limit) == pytest.approx(expected[0] * norm.pdf(0))


def test_steepness_is_the_share_of_recruits_at_a_fifth_of_unfished_spawners():
    curve = BevertonHolt(asymptote=1000, steepness=0.7)
    om = small_om(recruitment={"curve": curve})
    unfished = equilibrium(om, 0)
    recruits = expected_recruits(curve, 0.2 * unfished.ssb, unfished_spawners_per_recruit(om.stock))
    assert recruits / unfished.recruits == pytest.approx(0.7)


CURVES = {
    BevertonHolt(asymptote=1000 * 4 * 0.7 / 2.5, steepness=0.7, flat_top=True): lambda x: (
        1000 * 2.8 * min(x, 1) / (0.3 + 2.5 * min(x, 1))
    ),
    RickerPower(unfished_recruits=1000, steepness=0.7, power=1.4): lambda x: (
        1000 * x * math.exp(math.log(3.5) * (max(1 - x, 0) / 0.8) ** 1.4)
    ),
    SurvivalCurve(unfished_recruits=1000, z_fraction=0.6, beta=2): lambda x: (
        8000 * x * math.exp(-math.log(8) + 0.6 * math.log(8) * (1 - x**2))
    ),
}


@pytest.mark.parametrize("curve", CURVES, ids=lambda curve: curve.kind)
def test_stock_synthesis_curves_and_their_equilibria(curve):
    depletions = np.array([0.05, 0.2, 0.6, 1, 1.5])
    assert expected_recruits(curve, 8000 * depletions, 8) == pytest.approx(
        [CURVES[curve](x) for x in depletions]
    )
    spr = np.array([8, 6, 4, 0.1])
    recruits = equilibrium_recruits(curve, spr, 8)
    assert (recruits[0], recruits[-1]) == pytest.approx((1000, 0))
    assert recruits[:3].min() > 0
    assert expected_recruits(curve, recruits * spr, 8) == pytest.approx(recruits)
