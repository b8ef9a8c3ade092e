"""Calibrates halibut-2023. Of Table 6 it reads the base row, and one cell that replaces a missing one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from mse_core.arrays import Array
from mse_core.dynamics.reference_points import reference_points
from mse_core.formats.case_folder import BUILT_IN
from mse_core.model.case import Case

from . import halibut_2020, tools
from .halibut_biology import (
    AGES,
    ASSESSMENTS,
    TABLE_4,
    fitted_biology,
    mean_recruits,
    natural_mortality,
    survey_sd,
    without_plus_group,
)
from .halibut_past import Past, history_table, reconstruct

CASE = "halibut-2023"
OBSERVED = pd.read_csv(BUILT_IN / CASE / "surveys.csv").set_index("year")
TIMING = tools.survey_timings(CASE)
TITLES = {name: title for name, (title, _) in halibut_2020.SURVEYS.items()} | {"eu_3l": "EU-Spain 3L"}
# Ten year effects on weight, with mean 0 and sd 1. The last is 0, so that 2021 keeps Table 10's biomass.
_WEIGHT_EFFECTS = np.array([1.6, -1.6, 1.2, -1.2, 0.8, -0.8, 0.4, -0.4, 0, 0]) / 0.98


class Free(NamedTuple):
    """The six numbers that Table 6's base row determines. All but the last are log multipliers."""

    young: float
    plus_group: float
    survey_level: float
    survey_plus_group: float
    survey_young: float
    weight_sd: float


class Own(NamedTuple):
    """How a refitted assessment departs from the base one, according to its own combined index in Table 4."""

    plus_group: float = 0
    survey_level: float = 0


_OWN_PRIOR_SD = Own(0.2, 0.05)
_START = Free(0, -0.5, 0, 0, 0, 0.05)
_PRIOR_SD = Free(0.15, 0.4, 0.2, 1, 0.2, 0.03)


def _past(om: str, free: Free, own: Own) -> Past:
    weight, selectivity = fitted_biology()
    past = reconstruct(om, weight, selectivity[om])
    return past.scaled(np.exp(free.young), np.exp(free.plus_group + own.plus_group))


def _base_catchability(free: Free) -> dict[str, Array]:
    """Return the 2020 case's catchability. That case has no EU 3L survey, so it is modelled on EU 3NO."""
    by_age = free.survey_young * np.maximum(9 - AGES, 0) + free.survey_plus_group * (AGES == 10)
    adjustment = np.exp(free.survey_level + by_age)
    q = {name: shape.at_age() * adjustment for name, shape in halibut_2020.fitted_shapes().items()}
    scale = np.exp(np.log(OBSERVED.eu_3l / OBSERVED.eu_3no).mean())
    return q | {"eu_3l": scale * q["eu_3no"]}


def _assessment(om: str, free: Free, own: Own) -> tools.Document:
    weight, selectivity = fitted_biology()
    base = _past("base", free, Own())
    past = _past(om, free, own)
    # Every assessment fits the same survey catches at age, so q is inverse to its numbers at age.
    relative_q = np.exp(own.survey_level) * base.numbers[-11:].mean(axis=0) / past.numbers[-11:].mean(axis=0)
    q = _base_catchability(free)
    surveys = {
        name: {"catchability": q[name] * relative_q, "sd": survey_sd(om, TITLES[name])} for name in TIMING
    }
    stock = {"numbers": past.numbers[-1], "selectivity": selectivity[om]}
    if om == "base":
        stock["weight"] = np.outer(1 + free.weight_sd * _WEIGHT_EFFECTS, weight)
    if om == "lorM":
        stock["natural_mortality"] = natural_mortality(om, weight)
    recruitment = {"curve": {"kind": "mean", "recruits": mean_recruits(om)}}
    return {"stock": stock, "recruitment": recruitment, "surveys": surveys}


def _document(free: Free, own: dict[str, Own]) -> tools.Document:
    weight, selectivity = fitted_biology()
    oms = {om: _assessment(om, free, own.get(om, Own())) for om in ASSESSMENTS}
    oms["nopluscatch"] = {"stock": {"selectivity": without_plus_group(selectivity["base"])}}
    lowest = weight[-1] * _past("base", free, Own()).numbers[:, -1].min()
    curve = {"kind": "hockey_stick", "recruits": mean_recruits("base"), "breakpoint": lowest}
    oms["hockeystick"] = {"recruitment": {"curve": curve}}
    return {"oms": oms}


def _index_errors(case: Case, om: str, rounding: float) -> Array:
    """Return the standardised errors in the combined index. `rounding` allows for its one printed decimal."""
    points = reference_points(case.oms[om], case.monitoring)
    rows = TABLE_4.loc[[om]]
    want = rows.combined_index.to_numpy()
    return (np.array([points[proxy].combined_index for proxy in rows.proxy]) - want) / np.hypot(
        0.004 * want, rounding
    )


def _fit_base_row() -> Free:
    table = tools.published(CASE, "performance.csv")
    is_substitute = (table.om == "hockeystick") & (table.statistic == "ssb_end_over_start")
    targets = table[(table.om == "base") | is_substitute].copy()
    targets.loc[is_substitute, ["lower", "upper"]] = np.nan

    def residuals(values: Array) -> Array:
        case = tools.trial_case(CASE, _document(Free(*values), {}))
        errors = tools.performance_residuals(case, tools.project(case, "base"), targets)
        indices = [_index_errors(case, om, 0.012) for om in ("base", "nopluscatch")]
        return np.concatenate([errors, *indices, (values - _START) / _PRIOR_SD])

    halibut_2020.fitted_shapes()
    print("The 2023 case, from the base row of Table 6")
    free = Free(*tools.fit(residuals, np.array(_START), step=0.02, iterations=25))
    print(" ", ", ".join(f"{name} {value:.3f}" for name, value in free._asdict().items()))
    return free


def _fit_own(om: str, free: Free) -> Own:
    def residuals(values: Array) -> Array:
        case = tools.trial_case(CASE, _document(free, {om: Own(*values)}))
        return np.concatenate([_index_errors(case, om, 0.03), values / _OWN_PRIOR_SD])

    print(f"{om}, from its combined index in Table 4")
    return Own(*tools.fit(residuals, np.zeros(2), step=0.01))


def main() -> None:
    free = _fit_base_row()
    own = {om: Own() if om == "base" else _fit_own(om, free) for om in ASSESSMENTS}
    history = [history_table(om, _past(om, free, own[om]), fitted_biology().weight) for om in ASSESSMENTS]
    tools.write(CASE, _document(free, own), pd.concat(history))
