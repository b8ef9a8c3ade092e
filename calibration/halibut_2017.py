"""Builds halibut-2017: `xsa` from the paper's appendix, and `scaa` from Table 1 and its row of Table 2."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse_core.arrays import Array
from mse_core.conditioning.operating_model import build_operating_model
from mse_core.conditioning.surveys import fit_survey
from mse_core.dynamics.equilibrium import equilibrium
from mse_core.dynamics.reference_points import reference_points
from mse_core.estimation.assessment import Assessment, by_year
from mse_core.formats.case_folder import BUILT_IN, load_case
from mse_core.model.operating_model import OperatingModel

from . import tools

CASE = "halibut-2017"
AGES = np.arange(1, 11)
M = 0.12
EXPLOITABLE = (AGES >= 5) & (AGES <= 9)
OBSERVED = pd.read_csv(BUILT_IN / CASE / "surveys.csv").set_index("year")
TIMING = tools.survey_timings(CASE)
# What can still be read of Table App.A.2: F at ages 9 and 10+.
_OLDEST_F = {2011: 0.3747, 2012: 0.6828, 2013: 0.5898, 2014: 0.5801, 2015: 0.4307}
# From Table 1, in tonnes.
_XSA_EXPLOITABLE_2015 = 67_930
_SCAA_2015 = {"ssb": 133_580, "exploitable_biomass": 109_190}


def _xsa_assessment() -> Assessment:
    numbers = tools.published(CASE, "xsa_numbers.csv").set_index("year").set_axis(AGES, axis=1)
    # Table App.A.2 is damaged, so F is recovered from the fall in each cohort's numbers.
    cells = numbers.to_numpy()
    younger = np.log(cells[:-1, :8] / cells[1:, 1:9]) - M
    oldest = np.log(cells[:-1, 8:].sum(axis=1) / cells[1:, 9]) - M
    oldest[-len(_OLDEST_F) :] = list(_OLDEST_F.values())
    fishing = pd.DataFrame(np.column_stack([younger, oldest, oldest]).clip(0), numbers.index[:-1], AGES)
    weight = np.mean(load_case("halibut-2023").oms["base"].stock.weight, axis=0)
    weight *= _XSA_EXPLOITABLE_2015 / (numbers.loc[2015].to_numpy() @ (weight * EXPLOITABLE))
    return Assessment(
        numbers, fishing, weight=weight, maturity=AGES == 10, natural_mortality=M, fbar_ages=(5, 9)
    )


def _xsa_model(assessment: Assessment) -> OperatingModel:
    """Return the OM of steps 3 and 4 of the paper."""
    # The recruits of 1975 have no spawners on record, so they cannot be among those left out.
    spawners = assessment.stock_recruit_pairs().spawners.loc[:2010]
    asymptote = (
        assessment.numbers[1].loc[:2010].drop(spawners.index[spawners <= spawners.quantile(0.2)]).mean()
    )
    curve = {"kind": "beverton_holt", "asymptote": asymptote, "steepness": 0.99}
    om = build_operating_model(assessment, recruitment={"curve": curve})
    recent = assessment.fishing_mortality.loc[2011:2015]
    selectivity = recent.div(recent.max(axis=1), axis=0).mean()
    om = om.with_tac_fleet(selectivity=selectivity)
    return om.replace(stock=om.stock.replace(exploitable_ages=(5, om.stock.ages[-1])))


def _surveys(assessment: Assessment) -> tools.Document:
    shapes = tools.published(CASE, "xsa_catchability.csv")
    return {
        name: {
            "catchability": fit_survey(
                assessment, by_year(OBSERVED[name]), shapes[name].to_numpy(), timing
            ).catchability
        }
        for name, timing in TIMING.items()
    }


class Free(NamedTuple):
    """Log departures of `scaa` from `xsa`, then the parameters of the rule that replaces CMP1."""

    asymptote: float
    plus_group_weight: float
    selectivity_tilt: float
    selectivity_dome: float
    plus_group_selectivity: float
    young: float
    gamma: float
    alpha: float


_START = Free(0, 0.3, 0, 0, -1, 0.5, 0.1, 0.8)
_PRIOR_SD = Free(1, 1, 0.5, 0.3, 2, 0.5, 0.2, 0.3)


def _document(assessment: Assessment, xsa: OperatingModel, free: Free) -> tools.Document:
    weight = np.array(xsa.stock.weight[0])
    selectivity = np.array(xsa.tac_fleet.selectivity[0])
    curve = xsa.recruitment.curve.model_dump()
    xsa_part: tools.Document = {
        "stock": {"numbers": xsa.stock.numbers, "weight": weight, "selectivity": selectivity},
        "recruitment": {"curve": {"asymptote": curve["asymptote"]}},
        "surveys": _surveys(assessment),
    }

    weight = weight * np.exp(free.plus_group_weight * (AGES == 10))
    gap = np.clip(AGES, 5, 9) - 7
    selectivity = selectivity * np.exp(
        free.selectivity_tilt * gap
        - free.selectivity_dome * gap**2
        + free.plus_group_selectivity * (AGES == 10)
    )
    scale = np.where(
        EXPLOITABLE,
        _SCAA_2015["exploitable_biomass"] / assessment.biomass(EXPLOITABLE)[2015],
        np.exp(free.young),
    )
    scale[-1] = 1
    numbers = np.array(xsa.stock.numbers) * scale
    numbers[0] = curve["asymptote"] * np.exp(free.asymptote)
    numbers[-1] = _SCAA_2015["ssb"] / weight[-1]
    # The surveys saw the same fish, so where scaa has more of them its q is lower.
    seen_scale = np.where(AGES == 1, np.exp(free.asymptote), scale)
    surveys = {
        name: {"catchability": survey["catchability"] / seen_scale}
        for name, survey in xsa_part["surveys"].items()
    }
    scaa_part = {
        "stock": {"numbers": numbers, "weight": weight, "selectivity": selectivity / selectivity.max()},
        "recruitment": {"curve": {"asymptote": numbers[0]}},
        "surveys": surveys,
    }
    return {
        "oms": {"xsa": xsa_part, "scaa": scaa_part},
        "cmps": {"cmp1": {"parameters": {"gamma": abs(free.gamma), "alpha": free.alpha}}},
    }


def main() -> None:
    assessment = _xsa_assessment()
    xsa = _xsa_model(assessment)
    table_1 = tools.published(CASE, "reference_points.csv").query("om == 'scaa'").set_index("proxy")
    columns = ["exploitable_biomass", "yield", "fbar", "ssb", "f_multiplier"]
    wanted = np.append(table_1.loc[["fmsy"], columns].to_numpy(), table_1.ssb["unfished"])
    row = tools.published(CASE, "performance.csv").query("om == 'scaa'")

    def residuals(values: Array) -> Array:
        case = tools.trial_case(CASE, _document(assessment, xsa, Free(*values)))
        msy = reference_points(case.oms["scaa"], case.monitoring)["fmsy"]
        ours = [
            msy.exploitable_biomass,
            msy.catch,
            msy.fbar,
            msy.ssb,
            msy.f,
            equilibrium(case.oms["scaa"], 0).ssb[0],
        ]
        errors = tools.performance_residuals(case, tools.project(case, "scaa"), row)
        return np.concatenate([np.log(ours / wanted) / 0.005, errors, (values - _START) / _PRIOR_SD])

    print("The 2017 case's scaa and its substitute for CMP1, from Tables 1 and 2")
    free = Free(*tools.fit(residuals, np.array(_START), step=0.004, iterations=40))
    history = xsa.history | {"exploitable_biomass": by_year(assessment.biomass(EXPLOITABLE))}
    scaa_history: dict[str, Any] = {
        "ssb": {1975: 577_450, 2015: 133_580},
        "exploitable_biomass": {1975: 173_100, 2015: 109_190},
        "catch": history["catch"],
    }
    histories = [tools.history_frame("xsa", history), tools.history_frame("scaa", scaa_history)]
    tools.write(CASE, _document(assessment, xsa, free), pd.concat(histories))
