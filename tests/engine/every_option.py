"""An OM with every option switched on, and one replicate of it written plainly from docs/methods.md."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import sqrtm
from scipy.optimize import brentq

from mse_core.dynamics.recruitment import (
    lognormal_mean,
)
from mse_core.engine.deviates import RandomStreams
from mse_core.model.survey_data import SurveyData
from mse_core.model.timeline import Timeline
from tests.support.small_stock import STOCK, small_om

TIMELINE = Timeline(first_year=2020, start=2021, end=2028, fixed_catches=(300, 350))


WEIGHTS = np.array([[0.4, 1, 2, 3], [0.6, 1.4, 2, 4], [0.5, 1.5, 2.3, 3.2]])


SELECTIVITIES = np.array([[0.1, 0.5, 1, 1], [0.3, 0.7, 1.2, 0.8]])


AGES = np.arange(2, 6)
OTHER_F = np.array([0.05, 0.1, 0.1, 0.02])


CLIMATE = {"mean": 10, "amplitude": 1, "warm_years": 3, "cold_years": 3}


MONITORING = SurveyData(
    surveys={
        "a": {"name": "A", "sigma": 0.5, "observed": {2018: 30, 2019: 50, 2020: 44}},
        "b": {"name": "B", "sigma": 1, "observed": {2019: 8}},
    },
    reference_years=(2018, 2019),
    alpha=0.8,
    window=2,
)


CHANGES = [
    ("recruitment", 0.6, 2020, 2020, ()),
    ("recruitment", 0.7, 2022, 2023, ()),
    ("recruitment", 0.5, 2023, 2024, ()),
    ("numbers", 0.9, 2020, 2020, ()),
    ("numbers", 0.8, 2024, 2024, ()),
    ("natural_mortality", 1.5, 2022, 2023, ()),
    ("catch", 1.2, 2021, 2025, ()),
    ("survey_bias", 1.3, 2022, 2024, ()),
    ("survey_bias", 0.6, 2024, 2026, ("b",)),
    ("survey_gap", 1, 2023, 2024, ("a",)),
    ("ignore_survey", 1, 2027, 2027, ("b",)),
]


def full_om(estimate_of, weighted):
    stock = {"weight": WEIGHTS.tolist(), "catch_weight": (WEIGHTS + 0.2).tolist()}
    stock |= {"selectivity": SELECTIVITIES.tolist(), "fbar_weighted": weighted, "mean_age_ages": (3, 5)}
    stock |= {"f_before_spawning": 0.2, "m_before_spawning": 0.3, "mean_corrected": True}
    stock |= {"process_sd": 0.1, "start_sd": (0.4, 0.3, 0.2, 0.1), "start_correlation": 0.5}
    recruitment = {"curve": {"kind": "ricker", "alpha": -1, "beta": -0.0004, "phi": 0.1}}
    recruitment |= {"sd": 0.4, "autocorrelation": 0.6, "mean_corrected": True, "truncate_at": 1}
    keys = ("target", "factor", "first_year", "last_year", "surveys")
    return small_om(
        stock,
        recruitment,
        environment=CLIMATE
        | {"sd": 0.5, "observation_sd": 0.3, "cooling_mortality": 0.5, "cooling_years": 1},
        surveys={
            "a": {"catchability": [0.01, 0.02, 0.02, 0.01], "timing": 0.25, "sd": (0.1, 0.2, 0.3, 0.4)},
            "b": {"catchability": [0.01, 0.005, 0, 0], "timing": 0.75, "sd": 0.2, "conversion": 2},
        },
        estimate={"of": estimate_of, "sd": 0.25, "autocorrelation": 0.8, "hyperstable_below": 1800},
        other_fleets=[{"f": 0.1, "selectivity": (10 * OTHER_F).tolist()}],
        implementation_sd=0.15,
        changes=[dict(zip(keys, change, strict=True)) for change in CHANGES],
    )


@dataclass(frozen=True)
class UsesEverything:
    recorded = ("level", "forecast", "never_noted")

    def advise(self, data, previous_tac):
        data.note("level", data.combined_index(3))
        data.note("forecast", data.catch_at(np.full_like(previous_tac, 0.2)))
        return 0.5 * previous_tac + 0.05 * data.biomass_estimate() + 4 * data.temperature(2)


def changes_of(target, year, survey=None):
    return [
        factor
        for kind, factor, first, last, surveys in CHANGES
        if kind == target and first <= year <= last and (not surveys or survey in surveys)
    ]


def factor(*when):
    return math.prod(changes_of(*when))


def level(indices, years, tac_year):
    """The 1/σ² mean of each survey's ratio to its baseline."""
    ratios = []
    weights = []
    for name, baseline, weight in (("a", 40, 4), ("b", 8, 1)):
        values = [indices[name][year] for year in years if year in indices[name]]
        if values and not changes_of("ignore_survey", tac_year, name):
            ratios.append(np.mean(values) / baseline)
            weights.append(weight)
    return np.average(ratios, weights=weights)


def autocorrelated(shocks, rho):
    series = [shocks[0]]
    for shock in shocks[1:]:
        series.append(rho * series[-1] + math.sqrt(1 - rho**2) * shock)
    return np.array(series)


def baranov(f, m):
    return f / (f + m) * (1 - np.exp(-f - m))


def f_for(catch, biomass, selectivity, m):
    return brentq(lambda f: biomass @ baranov(f * selectivity, m) - catch, 0, 3, xtol=1e-14)


def plain_replicate(estimate_of, weighted, replicate):
    """Shares only the standard random draws with the engine."""
    draws = RandomStreams(7, 9, 0, replicate + 1)

    def normal(source, width=1):
        return draws.normal(source, width)[..., replicate].squeeze()

    def picks(source, count):
        return [count - 1, *(int(u * count) for u in draws.uniform(source)[1:, replicate])]

    temperature = 10 + np.array([1, 1, 1, -1, -1, -1, 1, 1, 1]) + 0.5 * normal("environment")
    measured = temperature + 0.3 * normal("environment observation")
    deviation = np.exp(0.4 * autocorrelated(normal("recruitment"), 0.6).clip(-1, 1)) / lognormal_mean(0.4, 1)
    errors = np.exp(0.25 * autocorrelated(normal("estimate"), 0.8) - 0.25**2 / 2)
    sd = np.array([0.4, 0.3, 0.2, 0.1])
    covariance = [[sd[i] * sd[j] * 0.5 ** abs(i - j) for i in range(4)] for j in range(4)]
    n = STOCK["numbers"] * np.exp(sqrtm(covariance) @ normal("start", 4)[0] - sd**2 / 2)
    n[0] *= factor("recruitment", 2020)

    indices = {name: dict(series.observed) for name, series in MONITORING.surveys.items()}
    ssb = {2019: 1500}
    rows = []
    f = 0
    z = None
    tac = None
    for t, year in enumerate(TIMELINE.years):
        if t:
            alive = n * np.exp(-z) * np.exp(0.1 * normal("process", 4)[t] - 0.1**2 / 2)
            parents = ssb[year - 2]
            recruits = parents * math.exp(-1 - 0.0004 * parents + 0.1 * temperature[max(t - 2, 0)])
            n = np.array([recruits * deviation[t] * factor("recruitment", year), *alive[:2], alive[2:].sum()])
        n = n * factor("numbers", year)
        weight = WEIGHTS[picks("weight", 3)[t]]
        selectivity = SELECTIVITIES[picks("selectivity", 2)[t]]
        m = np.array([0.5] * 4 if year == 2023 else STOCK["natural_mortality"]) * factor(
            "natural_mortality", year
        )
        mature = n * weight * STOCK["maturity"] * np.exp(-0.3 * m - 0.2 * OTHER_F)

        # The assessment comes before the year's fishing, so it has last year's F.
        true = (
            mature @ np.exp(-0.2 * f * selectivity)
            if estimate_of == "ssb"
            else n[1:] @ WEIGHTS.mean(axis=0)[1:]
        )
        estimate = errors[t] * max(true, math.sqrt(1800 * true))
        row = {"biomass_estimate": estimate, "level": np.nan, "forecast": np.nan, "never_noted": np.nan}
        fbar_weights = n[1:3] if weighted else None
        if t < 2:
            tac = catch = TIMELINE.fixed_catches[t]
        else:
            tac = 0.5 * tac + 0.05 * estimate + 4 * measured[t - 1 : t + 1].mean()
            catch = tac * math.exp(0.15 * normal("implementation")[t] - 0.15**2 / 2)
            usual = SELECTIVITIES.mean(axis=0)
            share = baranov(
                0.2 * usual / np.average(usual[1:3], weights=fbar_weights),
                STOCK["natural_mortality"] + OTHER_F,
            )
            row["forecast"] = estimate / true * (n * share) @ (WEIGHTS.mean(axis=0) + 0.2)
            row["level"] = level(indices, range(year - 4, year - 1), year)
        catch *= factor("catch", year)
        f = f_for(catch, n * (weight + 0.2), selectivity, m + OTHER_F)
        z = f * selectivity + m + OTHER_F
        caught = n * baranov(f * selectivity, m + OTHER_F)
        ssb[year] = mature @ np.exp(-0.2 * f * selectivity)

        surveyed = {
            "a": [0.01, 0.02, 0.02, 0.01] * np.exp(sd[::-1] * normal("survey a", 4)[t] - 0.25 * z),
            "b": [0.005, 0.0025, 0, 0] * np.exp(0.2 * normal("survey b")[t] - 0.75 * z),
        }
        for name in indices:
            if t and not changes_of("survey_gap", year, name):
                indices[name][year] = surveyed[name] @ (n * weight) * factor("survey_bias", year, name)
            row[name] = indices[name].get(year, np.nan)
        row |= {
            "combined_index": level(indices, (year - 1, year), year + 2) / 0.8,
            "abundance": n.sum(),
            "biomass": n @ weight,
            "exploitable_biomass": n[1:] @ weight[1:],
            "ssb": ssb[year],
            "recruits": n[0],
            "fbar": f * np.average(selectivity[1:3], weights=fbar_weights),
            "tac": tac,
            "catch": catch,
            "other_catch": n * baranov(OTHER_F, m + f * selectivity) @ (weight + 0.2),
            "plus_group_biomass_share": n[3] * weight[3] / (n @ weight),
            "plus_group_catch_share": caught[3] * (weight[3] + 0.2) / catch,
            "population_age": np.average(AGES[1:], weights=n[1:]),
            "catch_age": np.average(AGES, weights=caught),
            "temperature": temperature[t],
            "capped": 0,
            "held": 0,
        }
        rows.append(row | ({"plain_fbar": f * selectivity[1:3].mean()} if weighted else {}))
    return {name: [row[name] for row in rows] for name in rows[0]}
