"""Made-up stocks, small enough to work out by hand."""

import math

import numpy as np
import pandas as pd

from mse_core import Assessment
from mse_core.model.case import Case
from mse_core.model.operating_model import OperatingModel

YEARS = range(2000, 2013)
AGES = range(3, 8)


def _table(cell, years=YEARS):
    return pd.DataFrame([[cell(year - 2000, age) for age in AGES] for year in years], years, AGES)


def varying_tables():
    """Every input differs by year and by age. The numbers run one year past the F."""
    return {
        "numbers": _table(lambda t, a: (900 + 60 * t + 300 * math.sin(t + a)) * 0.7 ** (a - 3)),
        "fishing_mortality": _table(
            lambda t, a: (0.2 + 0.01 * t) * [0.2, 0.7, 1, 0.9 + 0.01 * t, 0.8][a - 3], YEARS[:-1]
        ),
        "weight": _table(lambda t, a: 0.4 * a - 0.03 * t),
        "catch_weight": _table(lambda t, a: 0.5 * a - 0.02 * t),
        "maturity": _table(lambda t, a: 0.15 * (a - 2) + 0.01 * t),
        "natural_mortality": _table(lambda t, a: 0.1 + 0.01 * t + 0.3 / a),
        "f_before_spawning": 0.2,
        "m_before_spawning": 0.3,
    }


def varying_assessment(**changes):
    return Assessment(**varying_tables() | changes)


def cells(year):
    """N, F, M, weight, catch weight and maturity at age. The last year takes the F of the year before."""
    tables = varying_tables()
    names = ("numbers", "fishing_mortality", "natural_mortality", "weight", "catch_weight", "maturity")
    return [np.array(tables[name].loc[min(year, tables[name].index[-1])]) for name in names]


def ssb_of(year):
    n, f, m, weight, _, maturity = cells(year)
    return sum(n * np.exp(-0.2 * f - 0.3 * m) * weight * maturity)


STOCK = {
    "first_age": 2,
    "numbers": [1000, 600, 300, 400],
    "natural_mortality": [0.4, 0.3, 0.25, 0.2],
    "maturity": [0.1, 0.5, 0.9, 1],
    "weight": [0.5, 1.2, 2, 3.5],
    "selectivity": [0.2, 0.6, 1.1, 0.9],
    "exploitable_ages": [3, 5],
    "fbar_ages": [3, 4],
}


def small_om(stock=None, recruitment=None, **parts):
    """Ages 2 to 5+, with no noise and 1,000 recruits a year unless told otherwise."""
    steady = {"curve": {"kind": "mean", "recruits": 1000}, "past_spawners": [1500]}
    described = {"stock": STOCK | (stock or {}), "recruitment": steady | (recruitment or {})}
    return OperatingModel.parse({"id": "base", "name": "Base"} | described | parts)


def small_case(**changes):
    """Six years of a constant catch, on three OMs whose recruitment varies."""

    def om(name, recruits, **parts):
        recruitment = {"curve": {"kind": "mean", "recruits": recruits}, "sd": 0.5}
        return small_om(recruitment=recruitment, id=name, name=name.title(), msy_proxy="f40spr", **parts)

    low = {"variable": "ssb", "years": ["end", "end"], "below": 3500, "summary": "probability"}
    described = {
        "id": "small",
        "title": "Small",
        "timeline": {"first_year": 2020, "start": 2021, "interim": 2023, "end": 2025, "fixed_catches": [300]},
        "oms": {
            "base": om("base", 1000),
            "rich": om("rich", 1500),
            "poor": om("poor", 600, role="robustness"),
        },
        "cmps": {
            "steady": {"procedure": "constant_catch", "name": "Steady", "parameters": {"catch": 400}},
            "closed": {"procedure": "no_fishing", "name": "Closed"},
        },
        "statistics": [
            {"id": "catch", "label": "Catch", "variable": "catch", "better": "higher"},
            {"id": "ssb", "label": "SSB", "variable": "ssb", "years": ["end", "end"], "better": "higher"},
            {"id": "low", "label": "Low", **low, "better": "lower", "criterion": {"limit": 0.25}},
        ],
        "default_oms": ["base"],
        "default_cmp": "steady",
        "replicates": 40,
        "spans": {"catch": [0, 1000]},
        "headline_statistics": ["catch", "ssb"],
    }
    return Case.parse(described | changes)
