"""Building an OM in Python, its fleets, and the keys that case files have for them."""

import pickle

import numpy as np
import pandas as pd
import pytest

from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.reference_points import (
    reference_fs,
)
from mse_core.model.fleet import Fleet
from mse_core.model.operating_model import OperatingModel, Survey
from mse_core.model.recruitment import BevertonHolt, MeanCurve, Recruitment
from mse_core.model.stock import Stock
from tests.support.diagnostics import refused
from tests.support.small_stock import STOCK, small_om

BIOLOGY = {key: value for key, value in STOCK.items() if key != "selectivity"}
BYCATCH = {"f": 0.1, "selectivity": [1, 0.5, 0, 0]}


def test_an_om_can_be_built_from_arrays_and_pandas_objects():
    ages = range(2, 6)
    weight = [[0.5, 1.2, 2, 3.5], [0.6, 1.3, 2.1, 3.6]]
    stock = Stock(
        first_age=np.int64(2),
        numbers=pd.Series(STOCK["numbers"], ages),
        natural_mortality=np.float64(0.2),
        maturity=np.array(STOCK["maturity"]),
        weight=pd.DataFrame(weight, [2018, 2019], ages),
        exploitable_ages=np.array([3, 5]),
        fbar_ages=(3, 4),
        start_sd=np.full(4, 0.1),
        start_covariance=pd.DataFrame(np.eye(4), ages, ages),
    )
    om = OperatingModel(
        id="base",
        name="Base",
        stock=stock,
        recruitment=Recruitment(curve=MeanCurve(recruits=1000), past_spawners=pd.Series({2019: 1500})),
        fleets=[Fleet(selectivity=[np.array(STOCK["selectivity"])])],
        surveys={"a": Survey(catchability=np.ones(4), timing=0.5, sd=pd.Series(0.2, ages))},
        history={"catch": pd.Series({2019: 300})},
    )
    plain = {"natural_mortality": [0.2] * 4, "weight": weight, "start_sd": [0.1] * 4}
    assert om == small_om(
        plain | {"start_covariance": np.eye(4).tolist()},
        surveys={"a": {"catchability": [1] * 4, "timing": 0.5, "sd": [0.2] * 4}},
        history={"catch": {2019: 300}},
    )


def test_a_series_whose_ages_are_out_of_order_is_refused():
    with refused("bad-labels", "numbers"):
        Stock(**BIOLOGY | {"numbers": pd.Series([1, 2, 3, 4], [5, 4, 3, 2])})


def test_a_new_m_moves_the_reference_points():
    om = small_om().with_natural_mortality(0.5)
    assert om.stock.natural_mortality == (0.5,) * 4
    assert reference_fs(om)["f40spr"] > 1.5 * reference_fs(small_om())["f40spr"]


def test_a_new_steepness_keeps_the_unfished_recruits():
    om = small_om(recruitment={"curve": BevertonHolt(asymptote=1000, steepness=0.9)})
    changed = om.with_steepness(0.5)
    assert changed.recruitment.curve.steepness == 0.5
    assert equilibrium(changed, 0).recruits == pytest.approx(equilibrium(om, 0).recruits)
    with refused("no-steepness", "mean"):
        small_om().with_steepness(0.5)


def test_the_keys_of_a_case_file_become_fleets_and_are_written_back():
    parts = {"x": {"name": "X", "share": [0.5] * 4}}
    keys = {"catch_weight": [1, 2, 3, 4], "landed": [0, 1, 1, 1], "max_f": 2}
    om = small_om(keys | {"fleets": parts}, other_fleets=[BYCATCH])
    assert om.fleets == (Fleet(selectivity=STOCK["selectivity"], catch_parts=parts, **keys), Fleet(**BYCATCH))
    assert om.stock == Stock(**BIOLOGY)
    table = om.stored_keys()
    assert table["other_fleets"] == ({"f": 0.1, "selectivity": (1, 0.5, 0, 0)},)
    assert OperatingModel.parse(table | {"id": "base"}) == om


def test_every_field_of_a_fleet_reaches_the_fingerprint():
    om = small_om(other_fleets=[BYCATCH])
    changes = {"selectivity": [1] * 4, "catch_weight": [1] * 4}
    others = [
        om.replace(other_fleets=[BYCATCH | {key: value}]) for key, value in (changes | {"f": 0.2}).items()
    ]
    changes |= {"landed": [1] * 4, "max_f": 2, "catch_parts": {"x": {"name": "X", "share": [1] * 4}}}
    others += [om.with_tac_fleet(**{key: value}) for key, value in changes.items()]
    assert len({other.fingerprint for other in (om, *others)}) == 9
    assert set(Fleet.model_fields) == {*changes, "f", "tac_share"}


def test_earlier_programs_can_read_the_fleet_through_the_stock():
    om = small_om({"max_f": 2}, other_fleets=[BYCATCH])
    assert (om.stock.max_f, om.stock.selectivity, om.stock.fleets) == (2, om.tac_fleet.selectivity, {})
    assert om.with_tac_fleet(max_f=1).stock.max_f == 1
    assert pickle.loads(pickle.dumps(om)).stock.max_f == 2
    assert om.other_fleets[0].f == 0.1
    with refused("key-of-fleet", "with_tac_fleet"):
        om.stock.replace(max_f=1)


@pytest.mark.parametrize(
    ("fleets", "code"),
    [
        ([{}, {}], "shared-tac"),
        ([{"tac_share": 0.6}], "shared-tac"),
        ([], "no-tac-fleet"),
        ([{"f": 0.1}, {}], "no-tac-fleet"),
        ([{}, {"f": 0.1, "tac_share": 0.5}], "invalid-value"),
        ([{}, {"f": 0.1, "landed": [1] * 4}], "invalid-value"),
        ([{}, {"f": 0.1, "selectivity": [[1] * 4] * 2}], "invalid-value"),
    ],
)
def test_fleets_that_cannot_be_simulated_are_refused(fleets, code):
    with refused(code, "fleets"):
        small_om().replace(fleets=[{"selectivity": [1] * 4} | fleet for fleet in fleets])


@pytest.mark.parametrize(
    ("parts", "key", "named"),
    [
        ({"stock": {"fecundity": [0, 1, 2, 3]}}, "stock", "fecundity"),
        ({"stock": {"f_before_spawning": [0.1, 0.2]}}, "stock", "f_before_spawning"),
        ({"stock": {"selectivity": [1, 1]}}, "stock", "selectivity"),
        ({"stock": {"selectivity": [1, 0, 0, 1]}}, "stock", "fbar_ages"),
        ({"stock": {"max_f": -1}}, "stock.max_f", "-1"),
        ({"stock": {"landed": [0, 1, 2, 1]}}, "stock.landed (entry 3)", "2"),
        ({"stock": {"fleets": {"a": {"name": "A"}}}}, "stock.fleets.a.share", ""),
        ({"stock": {"fleets": {"a": {"name": "A", "share": [1]}}}}, "stock", "fleets.a.share"),
        (
            {"stock": {"fleets": {name: {"name": name, "share": [0.6] * 4} for name in "ab"}}},
            "stock",
            "fleets",
        ),
        ({"other_fleets": [BYCATCH, BYCATCH | {"f": 9}]}, "other_fleets (entry 2).f", "9"),
        ({"other_fleets": [BYCATCH | {"selectivity": [1]}]}, "other_fleets (entry 1)", "selectivity"),
        ({"other_fleets": [{"selectivity": [1] * 4}]}, "", "other_fleets (entry 1).f"),
        ({"other_fleets": BYCATCH}, "", "other_fleets"),
        ({"recruitment": {"resampled": [1, 2], "sd": 0.3}}, "recruitment", "resampled"),
        ({"msy_proxy": "stated"}, "", "stated_fmsy"),
    ],
)
def test_an_error_names_the_key_that_was_given(parts, key, named):
    with refused("invalid-value", named) as caught:
        small_om(**parts)
    assert caught.value.diagnostic.values["keys"] == [key]
