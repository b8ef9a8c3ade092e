"""Calibrates halibut-2020 to Table 1 and the medians of Tables A1-A7 of SCR 20/047."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mse_core.arrays import Array
from mse_core.dynamics.reference_points import reference_points
from mse_core.formats.case_folder import load_case

from . import tools
from .halibut_biology import AGES, fitted_biology, mean_recruits, normalised, survey_sd, without_plus_group
from .halibut_past import Past, history_table, reconstruct

CASE = "halibut-2020"
FIRST_YEAR = 2016


class Shape(NamedTuple):
    """Catchability rises to a half at `half_age`, falls by `decline` a year, and has its own step at 10+."""

    log_level: float
    half_age: float
    decline: float
    log_plus_group: float

    def at_age(self) -> Array:
        log_q = self.log_level - self.decline * (AGES - 7) + self.log_plus_group * (AGES == 10)
        return np.exp(log_q) / (1 + np.exp(-1.5 * (AGES - self.half_age)))


# Table 8's name for each survey, and a first guess. SCR 17-037's Table App.A.3 is the guide: Canadian
# trawls take the young fish, and the deep EU ones the old.
SURVEYS = {
    "can_autumn_2j3k": ("Canada Autumn 2J3K", Shape(-8.8, -2, 0.15, -1.5)),
    "can_autumn_3lno": ("Canada Autumn 3LNO", Shape(-11.0, 2, 0.1, -1.5)),
    "can_spring_3lno": ("Canada Spring 3LNO", Shape(-11.6, 2, 0.25, -1.5)),
    "eu_3no": ("EU-Spain 3NO", Shape(-9.6, 4, 0, -1)),
    "eu_3m": ("EU 3M", Shape(-8.1, 5.6, 0, -1)),
}
_SECTIONS = [1, 11, 21]
_SHAPE_SD = Shape(3, 0.7, 0.04, 0.7)


def _past() -> Past:
    weight, selectivity = fitted_biology()
    return reconstruct("base", weight, selectivity["base"]).scaled(plus_group=0.6)


def _document(values: Array, weight: Array) -> tools.Document:
    """Return calibrated.toml. `values` are log ratios to 2023's recruits, numbers and selectivity, then the shapes."""
    recruits, numbers, selectivity, shapes = np.split(values, _SECTIONS)
    selectivity = normalised(fitted_biology().selectivity["base"] * np.exp(selectivity))
    base = {
        "recruitment": {"curve": {"kind": "mean", "recruits": mean_recruits("base") * np.exp(recruits[0])}},
        "stock": {
            "numbers": _past().until(FIRST_YEAR).numbers[-1] * np.exp(numbers),
            "weight": weight,
            "selectivity": selectivity,
        },
        "surveys": {
            name: {"catchability": Shape(*shape).at_age(), "sd": survey_sd("base", title)}
            for (name, (title, _)), shape in zip(SURVEYS.items(), shapes.reshape(-1, 4), strict=True)
        },
    }
    return {"oms": {"base": base, "nopluscatch": {"stock": {"selectivity": without_plus_group(selectivity)}}}}


@lru_cache(maxsize=1)
def _fitted() -> Array:
    envelopes = tools.published(CASE, "envelopes.csv").query("variable != 'combined_index'")
    medians = envelopes.pivot(index="year", columns="variable", values="p50")
    table_1 = tools.published(CASE, "reference_points.csv").iloc[0]
    start = np.concatenate([np.zeros(_SECTIONS[-1]), *(guess for _, guess in SURVEYS.values())])
    prior_sd = np.concatenate([[0.2], np.full(10, 0.4), np.full(10, 0.4), *[_SHAPE_SD] * len(SURVEYS)])

    def residuals(values: Array) -> Array:
        case = tools.trial_case(CASE, _document(values, fitted_biology().weight))
        run = tools.project(case, "base")
        errors = [
            np.log(np.median(run[str(name)], axis=1) / medians[name].to_numpy()) / 0.02 for name in medians
        ]
        errors.append(errors[list(medians).index("exploitable_biomass")])  # biomass counts twice
        point = reference_points(case.oms["base"], case.monitoring)["f0.1"]
        equilibrium = np.log(
            [point.exploitable_biomass / table_1.exploitable_biomass, point.catch / table_1["yield"]]
        )
        smoothness = np.diff(values[11:20], 2) / 0.15
        return np.concatenate([*errors, equilibrium / 0.005, smoothness, (values - start) / prior_sd])

    print("The 2020 case, from Table 1 and the medians of its appendix")
    return tools.fit(residuals, start, step=0.02, iterations=25)


def fitted_shapes() -> dict[str, Shape]:
    return {
        name: Shape(*shape)
        for name, shape in zip(SURVEYS, _fitted()[_SECTIONS[-1] :].reshape(-1, 4), strict=True)
    }


def main() -> None:
    """Run after the 2023 case, whose yearly weights this one uses."""
    weights = np.array(load_case("halibut-2023").oms["base"].stock.weight)
    history = history_table("base", _past().until(FIRST_YEAR - 1), fitted_biology().weight)
    tools.write(CASE, _document(_fitted(), weights), history)
