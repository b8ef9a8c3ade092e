"""Parameters that vary by replicate. Each replicate must give what its own OM gives alone."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from mse_core.dynamics.parameters import combine, parameters_of, stack
from mse_core.engine.loop import Simulation, replay
from mse_core.model.operating_model import OperatingModel
from mse_core.procedures.procedure import Procedure
from tests.engine.every_option import MONITORING, TIMELINE, full_om
from tests.support.helpers import run
from tests.support.small_stock import small_om


@dataclass(frozen=True)
class UsesTheAssessment:
    needs = ("assessment",)

    def advise(self, data, previous_tac):
        forecast = data.forecast()
        fbar = data.level("fmsy") * np.minimum(forecast.ssb() / data.level("ssb_trigger"), 1)
        by_spr = data.catch_at(data.at_spr(0.5)[0] * np.ones_like(previous_tac))
        return 0.4 * (forecast.catch_at(fbar) + by_spr) + 20 * data.combined_index(3) + data.temperature()


def varied(value, factor, key=""):
    """Return the keys of an OM, with every number that is not a count multiplied by `factor`."""
    if isinstance(value, dict):
        return {
            name: item if name == "changes" else varied(item, factor, name) for name, item in value.items()
        }
    if isinstance(value, list | tuple):
        return [varied(item, factor, key) for item in value]
    return value * factor if isinstance(value, float) and key not in ("slope", "intercept") else value


def table_with_temperature():
    blend = {"intercept": -2, "slope": 0.25, "warm": [0.5, 1, 2, 3], "cold": [0.3, 0.8, 1.5, 3]}
    om = full_om("ssb", True)
    environment = om.environment.replace(autocorrelation=0.4, weight=blend, selectivity=blend)
    return om.replace(environment=environment, implementation_of="f", msy_proxy="f40spr").model_dump()


def table_with_every_number():
    om = full_om("exploitable_biomass", False)
    om = om.with_tac_fleet(landed=[0.2, 0.5, 0.9, 1], catch_parts={"x": {"name": "X", "share": [0.5] * 4}})
    past = {2018: 0.9, 2019: 1.1}
    sizes = {"recruits": 900, "fbar": 0.2, "catch": 300}
    return om.replace(
        environment=om.environment.replace(autocorrelation=0.4),
        recruitment=om.recruitment.replace(last_residual=-0.3),
        surveys={name: survey.replace(age_correlation=0.3) for name, survey in om.surveys.items()},
        assessment=om.assessment.replace(),
        implementation_autocorrelation=0.3,
        msy_proxy="f40spr",
        history={name: {year: size * value for year, value in past.items()} for name, size in sizes.items()},
    ).model_dump()


def table_with_curve(curve, **stock):
    om = full_om("ssb", False)
    recruitment = {"curve": curve, "resampled": [0.5, 1, 1.6], "past_spawners": [1500]}
    return om.replace(
        stock=om.stock.replace(**stock), recruitment=recruitment, msy_proxy="f40spr"
    ).model_dump()


AGE_0 = {
    "first_age": 0,
    "maturity": [0, 0.5, 1, 1],
    "exploitable_ages": (1, 3),
    "fbar_ages": (1, 2),
    "mean_age_ages": None,
}
TABLES = {
    "every number": table_with_every_number(),
    "temperature": table_with_temperature(),
    "mean": table_with_curve({"kind": "mean", "recruits": 900}),
    "hockey stick": table_with_curve({"kind": "hockey_stick", "recruits": 900, "breakpoint": 1200}),
    "age 0": table_with_curve(
        {"kind": "beverton_holt", "asymptote": 900, "steepness": 0.8, "flat_top": True}, **AGE_0
    ),
    "power": table_with_curve(
        {"kind": "ricker_power", "unfished_recruits": 900, "steepness": 0.8, "power": 1.2}
    ),
    "survival": table_with_curve(
        {"kind": "survival", "unfished_recruits": 900, "z_fraction": 0.8, "beta": 1.2}
    ),
}


def simulations_of(name, replicates):
    oms = [OperatingModel.parse(varied(TABLES[name], factor)) for factor in (1, 0.9, 0.8)]
    return [Simulation(om, MONITORING, TIMELINE, Procedure(UsesTheAssessment()), replicates, 3) for om in oms]


def assert_same(found, expected, replicates):
    assert found.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(found[name][:, replicates], values[:, replicates], rtol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", TABLES)
def test_each_replicate_gives_what_its_own_om_gives(name, monkeypatch):
    monkeypatch.setattr("mse_core.engine.loop._BATCH_CELLS_PER_YEAR", 400)  # batches of 100 and 10
    alone = simulations_of(name, 110)
    draws = stack([alone[replicate % 3].parameters for replicate in range(110)])
    together = run(alone[0], draws=draws)
    for first, single in enumerate(alone):
        assert_same(together, run(single), slice(first, None, 3))
    assert replay(replace(alone[0], draws=draws), 104)[0]["ssb"] == pytest.approx(together["ssb"][:, 104])


def test_those_oms_differ_in_every_array():
    shared = []
    draws = stack([single.parameters for single in simulations_of("every number", 3)])
    combine([draws], lambda array: shared.append(array) or array if array.shape[-1] == 1 else array)
    # The exceptions are the list of resampled recruits, which is empty, and the shares of the TAC.
    assert [array.tolist() for array in shared] == [[], [[1], [0]]]


@pytest.mark.parametrize("name", ["every number", "temperature"])
def test_identical_draws_equal_the_single_om(name):
    single = simulations_of(name, 5)[0]
    expected = run(single)
    np.testing.assert_equal(run(single, draws=stack([single.parameters] * 5)), expected)
    repeated = combine([single.parameters], lambda array: np.repeat(array, 5, axis=-1))
    assert_same(run(single, draws=repeated), expected, slice(None))


def test_draws_must_have_one_form_and_be_enough():
    with pytest.raises(ValueError, match="plus_group"):
        stack([parameters_of(small_om({"plus_group": value})) for value in (True, False)])
    alone = simulations_of("mean", 4)
    with pytest.raises(ValueError, match="3 replicates"):
        run(alone[0], draws=stack([single.parameters for single in alone]))
