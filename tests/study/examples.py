"""A small case and a noisy OM, which the tests of studies share."""

import numpy as np

from mse_core import Cmp, Study
from tests.support.small_stock import small_case, small_om

CASE = small_case()
POOLED = Study(oms=["base", "rich", "poor"], weights={"base": 3})


ADDED = {"id": "mine", "variable": "ssb", "first_year": 2022, "last_year": 2024, "probability": 0.3}


NOISY = small_om(
    stock={
        "process_sd": 0.1,
        "start_sd": 0.2,
        "start_covariance": np.eye(4).tolist(),
        "weight": [[1, 2, 3, 4], [3, 4, 5, 6]],
        "catch_weight": [[2, 2, 2, 2], [4, 6, 8, 10]],
        "selectivity": [[9, 9, 9, 9], [0, 1, 1, 1], [1, 1, 2, 3]],
    },
    recruitment={"sd": 0.3, "autocorrelation": 0.4},
    reference_selectivity_years=2,
    surveys={"rv": {"catchability": [1] * 4, "timing": 0, "sd": 0.5, "conversion_sd": 0.1}},
    estimate={"of": "ssb", "sd": 0.6},
    implementation_sd=0.7,
    environment={"mean": 10, "amplitude": 1, "warm_years": 2, "cold_years": 2}
    | {"sd": 0.8, "autocorrelation": 0.9, "observation_sd": 1.1},
)


MONITORING = {
    "surveys": {"rv": {"name": "RV", "sigma": 1, "observed": {2019: 7}}},
    "reference_years": [2019, 2019],
}


def row(table, **labels):
    (found,) = table[(table[list(labels)] == list(labels.values())).all(axis=1)].itertuples()
    return found


def steady(catch, **rest):
    return Cmp(preset="steady", settings={"catch": catch}, **rest)


def with_base(om, **changes):
    return small_case(oms={"base": om.replace(msy_proxy="f40spr")}, **changes)
