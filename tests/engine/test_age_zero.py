"""Recruits of age 0 come from the spawners that this year's fishing has left."""

import numpy as np
import pytest

from mse_core.engine.loop import Simulation, simulate
from mse_core.model.operating_model import OperatingModel
from mse_core.model.survey_data import SurveyData
from mse_core.model.timeline import Timeline
from mse_core.procedures.procedure import Procedure
from mse_core.procedures.reference_rules import ConstantCatch

WEIGHT = np.array([0.05, 0.3, 1.0])
MATURITY = np.array([0, 0.6, 1])
M = 0.3


def project(catch, selectivity_at_0, changes=(), replicates=1, sd=0):
    stock = {"first_age": 0, "numbers": [900, 500, 400], "natural_mortality": [M] * 3}
    stock |= {
        "maturity": MATURITY.tolist(),
        "weight": WEIGHT.tolist(),
        "selectivity": [selectivity_at_0, 1, 1],
    }
    stock |= {
        "exploitable_ages": [1, 2],
        "fbar_ages": [1, 2],
        "f_before_spawning": 0.8,
        "m_before_spawning": 0.5,
    }
    curve = {"kind": "ricker", "alpha": 1.0, "beta": -0.001}
    om = {
        "id": "a",
        "name": "A",
        "stock": stock,
        "recruitment": {"curve": curve, "sd": sd},
        "changes": changes,
    }
    timeline = Timeline(first_year=2020, start=2021, end=2026, fixed_catches=(300,))
    run = Simulation(
        OperatingModel.parse(om), SurveyData(), timeline, Procedure(ConstantCatch(catch)), replicates, 1
    )
    return simulate(run, dtype=np.float64)


@pytest.mark.parametrize("selectivity_at_0", [0, 1])
@pytest.mark.parametrize("catch", [0, 120, 5000])
def test_recruits_follow_the_ssb_of_their_own_year(catch, selectivity_at_0):
    out = project(catch, selectivity_at_0)
    ssb = out["ssb"][1:]
    np.testing.assert_allclose(out["recruits"][1:], ssb * np.exp(1 - 0.001 * ssb), rtol=1e-6)


def test_the_catch_includes_the_recruits_of_that_year():
    out = {name: values[:, 0] for name, values in project(120, 1).items()}
    survivors = np.array([900, 500, 400]) * np.exp(-M - out["fbar"][0])
    numbers = np.array([out["recruits"][1], survivors[0], survivors[1:].sum()])
    f = out["fbar"][1]
    assert numbers @ WEIGHT * f / (f + M) * (1 - np.exp(-f - M)) == pytest.approx(120)
    assert out["ssb"][1] == pytest.approx(numbers @ (WEIGHT * MATURITY) * np.exp(-0.8 * f - 0.5 * M))


def test_a_cut_in_numbers_cuts_the_recruits_once():
    cut = [{"target": "numbers", "factor": 0.5, "first_year": 2022, "last_year": 2022}]
    assert project(0, 1, cut)["recruits"][2] == pytest.approx(project(0, 1)["recruits"][2] / 2)


def test_a_replicate_is_the_same_whatever_runs_beside_it():
    few, many = (project(120, 1, replicates=count, sd=0.5)["recruits"] for count in (3, 60))
    np.testing.assert_allclose(few, many[:, :3], rtol=1e-12)
