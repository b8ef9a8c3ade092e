"""Equilibria, against the sum over one cohort's life."""

import math

import numpy as np
import pytest

from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.recruitment import (
    expected_recruits,
)
from mse_core.dynamics.reference_points import (
    reference_fs,
)
from tests.dynamics.cohort import CLIMATE, CURVES, VARYING, cohort, varying_om
from tests.support.small_stock import small_om


@pytest.mark.parametrize("weighted", [False, True])
def test_an_equilibrium_is_the_sum_over_one_cohorts_life(weighted):
    fleets = [{"f": 0.1, "selectivity": [0.5] * 4}, {"f": 0.02, "selectivity": [1] * 4}]
    state = equilibrium(varying_om(stock={"fbar_weighted": weighted}, other_fleets=fleets), [0, 0.4])
    life = cohort(0.4, others=0.07)
    expected = {
        "f": 0.4,
        "fbar": 0.4 * np.average([0.6, 1.1], weights=life["n"][1:3] if weighted else None),
        "recruits": 1000,
        "biomass": 1000 * life["biomass"].sum(),
        "exploitable_biomass": 1000 * life["biomass"][1:].sum(),
        "ssb": 1000 * life["spr"],
        "catch": 1000 * life["ypr"],
    }
    assert {name: getattr(state, name)[1] for name in expected} == pytest.approx(expected)


def test_an_equilibrium_takes_every_years_selectivity_unless_told_otherwise():
    assert equilibrium(small_om(VARYING), 1).fbar == pytest.approx((2.2 + 3.2) / 6)


@pytest.mark.parametrize(("curve", "formula"), CURVES)
def test_the_recruits_of_an_equilibrium_are_where_the_generations_settle(curve, formula):
    om = varying_om(curve)
    found = expected_recruits(om.recruitment.curve, np.array([300.0, 2000]), cohort(0)["spr"])
    assert found == pytest.approx([formula(300), formula(2000)])
    for f in (0.2, 3):
        recruits = 500
        spr = cohort(f)["spr"]
        for _ in range(500):
            recruits = formula(recruits * spr)
        assert equilibrium(om, f).recruits == pytest.approx([recruits], abs=1e-6)


def test_warmth_raises_a_ricker_curve():
    om = varying_om({"kind": "ricker", "alpha": -1, "beta": -0.001, "phi": 0.1}, environment=CLIMATE)
    assert expected_recruits(om.recruitment.curve, np.array([500.0]), 1, 12) == pytest.approx(
        500 * math.exp(-0.3)
    )
    for given, degrees in ((None, 10), (12, 12)):
        expected = 1000 * (-1 + 0.1 * degrees + math.log(cohort(0.2)["spr"]))
        assert equilibrium(om, 0.2, given).ssb == pytest.approx(expected)
    assert reference_fs(om, 12)["fmsy"] > reference_fs(om)["fmsy"]
