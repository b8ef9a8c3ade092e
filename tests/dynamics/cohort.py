"""One cohort followed through its life, as an independent check on equilibria."""

import math

import numpy as np

from tests.support.small_stock import STOCK, small_om

VARYING = {
    "weight": [[0.4, 1, 2, 3], [0.6, 1.4, 2, 4]],
    "catch_weight": [[0.6, 1, 2, 4], [1, 2, 3, 4]],
    "selectivity": [[1, 1, 1, 1], [0.1, 0.5, 1, 1], [0.3, 0.7, 1.2, 0.8]],
    "f_before_spawning": 0.2,
    "m_before_spawning": 0.3,
}


CLIMATE = {"mean": 10, "amplitude": 2, "warm_years": 2, "cold_years": 4}


def cohort(f, others=0.0):
    """One recruit followed for 200 years, with the mean weights and the last two selectivities of VARYING."""
    rows = (
        STOCK["natural_mortality"],
        STOCK["maturity"],
        STOCK["weight"],
        [0.8, 1.5, 2.5, 4],
        STOCK["selectivity"],
    )
    m, maturity, weight, catch_weight, selectivity = (np.pad(row, (0, 196), "edge") for row in rows)
    fishing = f * selectivity
    z = m + fishing + others
    n = np.exp(z - z.cumsum())
    spawners = n * np.exp(-0.3 * m - 0.2 * (fishing + others)) @ (weight * maturity)
    catch = n * fishing / z * (1 - np.exp(-z)) @ catch_weight
    return {"n": n, "z": z, "biomass": n * weight, "spr": spawners, "ypr": catch}


def varying_om(curve=None, stock=None, **parts):
    recruitment = {"curve": curve} if curve else None
    return small_om(VARYING | (stock or {}), recruitment, reference_selectivity_years=2, **parts)


HALF = 1000 * cohort(0)["spr"] * (1 - 0.5) / (4 * 0.5)


CURVES = [
    ({"kind": "mean", "recruits": 700}, lambda s: 700),
    ({"kind": "hockey_stick", "recruits": 700, "breakpoint": 900}, lambda s: 700 * min(s / 900, 1)),
    ({"kind": "beverton_holt", "asymptote": 1000, "steepness": 0.5}, lambda s: 1000 * s / (HALF + s)),
    ({"kind": "ricker", "alpha": -0.5, "beta": -0.001}, lambda s: s * math.exp(-0.5 - 0.001 * s)),
]
