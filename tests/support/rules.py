"""Small cases and hand-made data for tests of harvest rules."""

import math
from functools import cache

import numpy as np

from mse_core.advice.rule_inputs import assessed_at
from mse_core.model.survey_data import SurveyData
from mse_core.procedures.constraints import Constraints
from mse_core.procedures.observations import Observations
from mse_core.procedures.procedure import Procedure, published_constraints
from mse_core.procedures.survey_record import SurveyRecord
from tests.support.small_stock import small_case, small_om

# Survey a weighs four times as much as b. The sustainable rate is a hundredth of the temperature squared.
HARVEST_RATE = {"centre": 0, "coefficients": (0, 0, 0.01), "maximum": 1}
MONITORING = SurveyData(
    surveys={
        "a": {"name": "A", "sigma": 0.5, "observed": {2000: 10}},
        "b": {"name": "B", "sigma": 1, "observed": {2000: 0.5}},
    },
    reference_years=(2000, 2000),
    harvest_rate=HARVEST_RATE,
)
SURVEYS = {"a": {2017: 99, 2018: 40, 2020: 10, 2021: 5, 2022: 15}, "b": {2019: 0.25, 2020: 0, 2022: 0.5}}
LEVEL = 0.8 * 10 / 10 + 0.2 * 0.25 / 0.5
SLOPE = 0.8 * np.polyfit([0, 2, 3, 4], np.log([40, 10, 5, 15]), 1)[0] + 0.2 * math.log(2) / 3
_ONE_AGE = small_om({"selectivity": [1] * 4, "weight": [1] * 4, "numbers": [0, 0, 0, 1]})


def observations(surveys=SURVEYS, in_use=(True, True), biomass=None, degrees=None, monitoring=MONITORING):
    """Return the data for the TAC of 2024. The assessed stock is all of one age, fully selected, with M 0.2."""
    assessed = None if biomass is None else assessed_at(_ONE_AGE, np.array([biomass]))
    record = SurveyRecord(monitoring, surveys, range(2024, 2025), 1)
    temperatures = None if degrees is None else np.array(degrees, dtype=float)[:, None]
    return Observations(2024, monitoring, record, np.array(in_use, dtype=bool), assessed, temperatures)


def procedure(rule, **constraints):
    """Return the rule with its published constraints, and with these."""
    return Procedure(rule, Constraints(**{**published_constraints(rule), **constraints}))


def decision(rule, previous=100.0, constraints=None, **known):
    """Return the steps of one decision, with its `tac` and whether it was `held`."""
    data = observations(**known)
    (tac,) = procedure(rule, **constraints or {}).decide(data, np.array([float(previous)]))
    steps = {name: float(np.ravel(values)[0]) for name, values in data.working.notes.items()}
    return steps | {"tac": tac, "held": float(np.any(data.working.held))}


YEARS = range(2005, 2020)
RECORD = {
    "a": {year: 900 + 20 * (year % 5) for year in YEARS if year != 2010},
    "b": dict.fromkeys(YEARS[6:], 45),
}


def case_with(lag=2, **om):
    """Return a case of 15 years with two surveys and past catches, for which every library rule is offered."""
    surveys = {
        "a": {"catchability": [0, 0.3, 0.3, 0.3], "timing": 0.5, "sd": 0.2},
        "b": {"catchability": [0.03, 0.03, 0, 0], "timing": 0.1, "sd": 0.3},
    }
    past = {"catch": 450, "fbar": 0.15, "recruits": 1000}
    history = {name: dict.fromkeys(YEARS, value) for name, value in past.items()}
    recruitment = {"curve": {"kind": "hockey_stick", "recruits": 1000, "breakpoint": 500}, "sd": 0.4}
    parts = {"surveys": surveys, "history": history, "msy_proxy": "f40spr"} | om
    monitoring = {
        "surveys": {
            name: {"name": name, "sigma": survey["sd"], "observed": RECORD[name]}
            for name, survey in surveys.items()
        },
        "reference_years": (2005, 2019),
        "lag": lag,
        "harvest_rate": HARVEST_RATE,
    }
    return small_case(
        oms={"base": small_om({"start_sd": 0.2}, recruitment, **parts)},
        timeline={"first_year": 2020, "start": 2021, "end": 2034, "fixed_catches": [450]},
        monitoring=monitoring,
    )


CASE = case_with()
_OTHER_RULES = {
    "target": {"gamma": 0.9},
    "slope": {},
    "combined": {"gamma": 0.9},
    "hockey_stick": {"f_target": 0.3, "trigger": 3000},
    "fixed_fraction": {"cutoff": 2500, "fraction": 0.4, "maxcat": 600},
    "temperature_fraction": {"cutoff": 2000, "fraction_max": 0.4, "maxcat": 600},
    "constant_catch": {"catch": 700},
    "no_fishing": {},
}


@cache
def case_for_every_rule(lag=2):
    """Return a case that also has a biomass estimate and temperatures, and a CMP for each other built-in rule."""
    climate = {"mean": 5, "amplitude": 0, "warm_years": 1, "cold_years": 1, "sd": 1}
    case = case_with(lag, estimate={"of": "ssb", "sd": 0.3}, environment=climate)
    cmps = {
        name: {"procedure": name, "name": name, "parameters": values} for name, values in _OTHER_RULES.items()
    }
    return case.replace(cmps=case.cmps | cmps)
