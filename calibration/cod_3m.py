"""Builds cod-3m by running each OM's published recruits forward under its published M and F."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from mse_core.arrays import Array
from mse_core.conditioning.surveys import fit_survey
from mse_core.dynamics.fishing import age_survivors, survivorship
from mse_core.estimation.assessment import Assessment, by_year
from mse_core.estimation.recruitment_fit import fit_curve
from mse_core.formats.case_folder import BUILT_IN

from . import tools

CASE = "cod-3m"
YEARS = range(1988, 2018)
AGES = range(1, 9)
BASE = tools.first_om(CASE)
HISTORY = tools.published(CASE, "history.csv").set_index(["om", "variable", "year"]).sort_index()
CATCHES = tools.published(CASE, "catches.csv").set_index("year").catch
MORTALITY = tools.published(CASE, "natural_mortality.csv")
_SURVEY_YEARS = list(range(2008, 2018))
# The assumed survey selects every fish from age 2, and half of those aged 1.
_SURVEY_SELECTIVITY = np.array([0.5, 1, 1, 1, 1, 1, 1, 1])


def _natural_mortality(om: str) -> pd.DataFrame:
    steps = MORTALITY[MORTALITY.om == om].set_index("first_year").iloc[:, 2:]
    return steps.set_axis(AGES, axis=1).reindex(YEARS).ffill()


def _assessment(om: str) -> Assessment:
    stock = BASE["stock"]
    medians = HISTORY.p50[om]
    natural = _natural_mortality(om)
    fishing = np.outer(medians["fbar"], stock["selectivity"])
    total = natural.to_numpy() + fishing
    # By 2017 nothing is left of the fish alive in 1988, so their numbers hardly matter.
    numbers = [medians["recruits"].iloc[0] * survivorship(total[0])]
    for recruits, mortality in zip(medians["recruits"].iloc[1:], total, strict=False):
        numbers.append(age_survivors(numbers[-1] * np.exp(-mortality), recruits, plus_group=True))
    tables = (pd.DataFrame(table, YEARS, AGES) for table in (np.array(numbers), fishing))
    return Assessment(*tables, weight=stock["weight"], maturity=stock["maturity"], natural_mortality=natural)


def _log_sd(om: str, variable: str, year: int) -> float:
    return float(
        np.log(HISTORY.p95[om, variable, year] / HISTORY.p5[om, variable, year]) / (2 * norm.ppf(0.95))
    )


def _start_sd(om: str) -> Array:
    """Return the starting error: that of recruitment for the two youngest ages, and of SSB for the rest."""
    return np.array(
        [_log_sd(om, "recruits", 2017), _log_sd(om, "recruits", 2016), *[_log_sd(om, "ssb", 2017)] * 6]
    )


def main() -> None:
    print("The cod case, from Tables 2-6")
    index = by_year(_assessment("base").biomass(_SURVEY_SELECTIVITY, 0.5).loc[_SURVEY_YEARS] / 1000)
    oms = {}
    histories = [
        HISTORY.reset_index().set_axis(["om", "variable", "year", "value", "lower", "upper"], axis=1)
    ]
    for om in MORTALITY.om.unique():
        assessment = _assessment(om)
        medians = HISTORY.p50[om]
        spawners = medians["ssb"].to_numpy()[:-1]
        recruits = medians["recruits"].to_numpy()[1:]
        recruitment = fit_curve(
            "hockey_stick", spawners, recruits, 0, BASE["recruitment"]["truncate_at"]
        ).recruitment
        recent_index = {year: index[year] for year in _SURVEY_YEARS[-3:]}
        oms[om] = {
            "stock": {
                "numbers": assessment.numbers.iloc[-1].to_numpy(),
                "natural_mortality": assessment.natural_mortality.tail(10).mean().to_numpy(),
                "start_sd": _start_sd(om),
            },
            "recruitment": recruitment.model_dump(include={"curve", "sd", "autocorrelation"}),
            "surveys": {
                "survey": {
                    "catchability": fit_survey(
                        assessment, recent_index, _SURVEY_SELECTIVITY, 0.5
                    ).catchability
                }
            },
        }
        at_age = {f"natural_mortality_{age}": by_year(assessment.natural_mortality[age]) for age in AGES}
        histories.append(tools.history_frame(om, at_age | {"catch": CATCHES.to_dict()}))
    survey = pd.Series(index, name="survey").rename_axis("year")
    survey.to_csv(BUILT_IN / CASE / "surveys.csv", float_format="%.4g", lineterminator="\n")
    tools.write(CASE, {"oms": oms}, pd.concat(histories))
