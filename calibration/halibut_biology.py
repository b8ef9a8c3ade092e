"""Weights and selectivity of Greenland halibut, fitted to the reference points in SCR 23/035, Table 4."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from mse_core.arrays import Array
from mse_core.dynamics.fishing import survivorship
from mse_core.dynamics.reference_points import reference_fs, reference_point
from mse_core.model.operating_model import OperatingModel
from mse_core.model.survey_data import SurveyData

from .tools import fit, published

AGES = np.arange(1, 11)
EXPLOITABLE = slice(4, 9)
ASSESSMENTS = ("base", "lorM", "senM", "flatF")
M = 0.12

PARAMETERS = published("halibut-2023", "parameters.csv").set_index("parameter")
HISTORY = published("halibut-2023", "history.csv")
TABLE_4 = published("halibut-2023", "reference_points.csv").set_index("om")

# The starting values. They are also weak priors, for the ages about which Table 4 says little.
_GUESSED_WEIGHT = np.log([0.04, 0.11, 0.17, 0.25, 0.39, 0.61, 0.89, 1.2, 1.74, 2.65])
_GUESSED_SELECTIVITY = np.log([0.001, 0.003, 0.012, 0.035, 0.11, 0.42, 1.1, 1.75, 1.6, 0.18])


class Biology(NamedTuple):
    weight: Array
    selectivity: dict[str, Array]  # by assessment, averaging 1 over ages 5-9


def mean_recruits(om: str) -> float:
    return float(np.exp(PARAMETERS[om if om in ASSESSMENTS else "base"]["r"]))


def _lorenzen_mortality(weight: Array) -> Array:
    """Return M = 0.12 × weight^-0.305, on the assessment's own weights, which are not printed.

    Tables 9 and 10 give their scale: they show how much less biomass each lorM recruit leaves.
    """
    means = HISTORY.groupby("om").mean(numeric_only=True)
    per_recruit = means.exploitable_biomass_kt / means.recruits_millions
    fishing = means.fbar["base"] * np.exp(_GUESSED_SELECTIVITY)

    def biomass(mortality: Array | float) -> float:
        return float((survivorship(mortality + fishing) * weight)[EXPLOITABLE].sum())

    def difference(scale: float) -> float:
        return (
            biomass(M * (scale * weight) ** -0.305) / biomass(M) - per_recruit["lorM"] / per_recruit["base"]
        )

    return M * (brentq(difference, 0.2, 5) * weight) ** -0.305


def natural_mortality(om: str, weight: Array) -> Array:
    if om == "lorM":
        return _lorenzen_mortality(weight)
    return np.where((AGES == 10) & (om == "senM"), 0.5, M)


def survey_sd(om: str, survey: str) -> Array:
    """Return Table 8's errors by age. The table gives them by age group."""
    return np.repeat(
        [PARAMETERS[om][f"sigma_{survey}, {ages}"] for ages in ("1-3", "4-7", "8-10")], (3, 4, 3)
    )


def normalised(selectivity: Array) -> Array:
    return selectivity / selectivity[..., EXPLOITABLE].mean(axis=-1, keepdims=True)


def without_plus_group(selectivity: Array) -> Array:
    return selectivity * (AGES < 10)


@lru_cache(maxsize=64)
def _log_errors(om: str, weight: tuple[float, ...], selectivity: tuple[float, ...]) -> Array:
    stock = {
        "first_age": 1,
        "numbers": [1] * 10,
        "natural_mortality": tuple(natural_mortality(om, np.array(weight))),
        "maturity": [0] * 9 + [1],
        "weight": weight,
        "selectivity": selectivity,
        "exploitable_ages": (5, 9),
        "fbar_ages": (5, 9),
        "fbar_weighted": True,
    }
    recruitment = {"curve": {"kind": "mean", "recruits": mean_recruits(om)}}
    model = OperatingModel.parse({"id": om, "name": om, "stock": stock, "recruitment": recruitment})
    fs = reference_fs(model)
    rows = TABLE_4.loc[[om]]
    points = [
        reference_point(model, SurveyData(), fs.get(proxy, model.tac_fleet.max_f)) for proxy in rows.proxy
    ]
    ours = [(point.biomass, point.exploitable_biomass, point.catch, point.fbar) for point in points]
    return np.log(ours / rows[["biomass", "exploitable_biomass", "yield", "fbar"]].to_numpy()).ravel()


def _unpack(values: Array) -> Biology:
    weight, *rows = np.exp(values.reshape(-1, 10))
    rows[-1][9] = rows[-1][8]  # flatF couples ages 9 and 10+
    return Biology(weight, {om: normalised(row) for om, row in zip(ASSESSMENTS, rows, strict=True)})


def _residuals(values: Array) -> Array:
    weight, selectivity = _unpack(values)
    selectivity["nopluscatch"] = without_plus_group(selectivity["base"])
    errors = np.concatenate([_log_errors(om, tuple(weight), tuple(row)) for om, row in selectivity.items()])
    log_weight, base, *others = values.reshape(-1, 10)
    departures = np.array(others) - base
    return np.concatenate(
        [
            # The cube gives the largest errors more weight, since every cell must agree.
            errors / 0.01 + (errors / 0.02) ** 3,
            (log_weight - _GUESSED_WEIGHT) / 0.1,
            np.diff(log_weight, 3) / 0.15,
            (base - _GUESSED_SELECTIVITY) / 0.7,
            np.diff(base[:9], 3) / 0.3,
            departures[:2].ravel() / 0.3,
            departures[2] / 2,
            np.diff(departures[:, :9], 2).ravel() / 0.15,
        ]
    )


@lru_cache(maxsize=1)
def fitted_biology() -> Biology:
    print("Weights and selectivity, from Table 4")
    return _unpack(fit(_residuals, np.concatenate([_GUESSED_WEIGHT, *[_GUESSED_SELECTIVITY] * 4]), step=1e-4))
