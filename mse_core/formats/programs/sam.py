"""A fit of SAM, the state-space assessment model (R package stockassessment)."""

import numpy as np
import pandas as pd

from ...arrays import Array
from ...conditioning.future_stock import RECENT_YEARS
from ...estimation.assessment import Assessment
from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName
from ..assessment.age_tables import SurveyTable
from ..assessment.run import Run
from ..r.values import RValue
from .at_age import Fleet, Reading, Tables
from .reported_srr import with_own_curve
from .total_index import total_index

_CATCHES, _SURVEY_AT_AGE, _TOTAL, _TAGS, _SUM_OF_FLEETS = 0, 2, 3, 5, 7
_OF_SSB, _OF_FISHED_BIOMASS, _OF_BIOMASS, _OF_NUMBERS = 0, 2, 5, 6
_RANDOM_WALK, _RICKER, _BEVERTON_HOLT = 0, 1, 2
_MOST_FLEETS = 100
_SERIES: dict[SeriesName, str] = {
    "ssb": "logssb",
    "fbar": "logfbar",
    "catch": "logCatch",
    "landings": "logLand",
}
# Where the fit models one of these, its estimates replace the data.
_MODELLED = {"stockMeanWeight": "logSW", "catchMeanWeight": "logCW", "natMor": "logNM", "propMat": "logitMO"}


def is_fit(value: RValue) -> bool:
    return "sam" in value.classes


def estimates(fit: RValue) -> list[RValue]:
    """What tells one fit from another."""
    return [fit["pl"]["logN"], fit["pl"]["logF"]]


def _at(values: Array, position: int) -> float:
    return float(values[position]) if 0 <= position < len(values) else np.nan


def _fleet_names(fit: RValue) -> list[str]:
    given, count = fit["data"].slot("fleetNames").texts(), len(fit["data"]["fleetTypes"].numbers())
    is_sound = len(set(given)) == len(given) == count and all(given)
    return given if is_sound else [f"Fleet {at + 1}" for at in range(count)]


def _data(reading: Reading, fit: RValue, name: str, fleet: int = 0) -> pd.DataFrame:
    """Newer fits have a third axis, for the fishing fleets."""
    values = fit["data"][name].array()
    if name in _MODELLED and (modelled := fit["pl"][_MODELLED[name]].array()).size:
        values = 1 / (1 + np.exp(-modelled)) if name == "propMat" else np.exp(modelled)
    if values.ndim == 3 and fleet < values.shape[2]:
        values = values[:, :, fleet]
    return reading.table(f"data${name}", values)


def _fleet(reading: Reading, fit: RValue, row: int, position: int) -> Fleet:
    keys, log_f = fit["conf"]["keyLogFsta"].array(), fit["pl"]["logF"].array()
    if (
        keys.ndim != 2
        or log_f.ndim != 2
        or row >= len(keys)
        or not np.isin(keys[row], range(-1, len(log_f))).all()
    ):
        raise reading.refusal("conf$keyLogFsta does not match pl$logF.")
    key = keys[row].astype(int)
    fishing = reading.table(
        "conf$keyLogFsta", np.where(key >= 0, np.exp(log_f[key, : len(reading.years)].T), 0)
    )
    weight = _data(reading, fit, "catchMeanWeight", position)
    if not fit["data"]["landFrac"]:
        return Fleet(fishing, weight)
    # landFrac is a share of the numbers.
    share = _data(reading, fit, "landFrac", position)
    landed = share * _data(reading, fit, "landMeanWeight", position)
    discarded = (1 - share) * _data(reading, fit, "disMeanWeight", position)
    return Fleet(fishing, weight, (landed / (landed + discarded)).where((share > 0) & (share < 1), share))


def _tables(reading: Reading, fit: RValue) -> tuple[Tables, Tables]:
    rows, names = np.flatnonzero(fit["data"]["fleetTypes"].numbers() == _CATCHES), _fleet_names(fit)
    if not 0 < len(names) <= _MOST_FLEETS or not len(rows):
        raise reading.refusal(
            f"data$fleetTypes must have a fishing fleet, and at most {_MOST_FLEETS} in all."
        )
    fleets = {names[row]: _fleet(reading, fit, int(row), position) for position, row in enumerate(rows)}
    tables, shares = reading.fleet_tables(fleets)
    before = [_data(reading, fit, "propF", position) for position in range(len(rows))]
    if not all(each.equals(before[0]) for each in before):
        fished = sum(share * fleet.fishing for share, fleet in zip(before, fleets.values(), strict=True))
        before = [(fished / tables["fishing_mortality"]).where(tables["fishing_mortality"] > 0, 0)]
    return tables | {
        "numbers": reading.table("pl$logN", np.exp(fit["pl"]["logN"].array().T)),
        "weight": _data(reading, fit, "stockMeanWeight"),
        "maturity": _data(reading, fit, "propMat"),
        "natural_mortality": _data(reading, fit, "natMor"),
        "f_before_spawning": before[0],
        "m_before_spawning": _data(reading, fit, "propM"),
    }, shares


def _series(reading: Reading, fit: RValue, has_discards: bool) -> dict[SeriesName, ReportedSeries]:
    values, names = (
        fit["sdrep"]["value"].numbers(),
        np.array(fit["sdrep"]["value"].slot("names").texts(), object),
    )
    if len(values) != len(names) or "logssb" not in names:
        return {}
    return {
        series: ReportedSeries(
            f"the fit's {name}",
            reading.series(np.exp(values[names == name]), 1 if series == "fbar" else reading.to_tonnes),
        )
        for series, name in _SERIES.items()
        if has_discards or series != "landings"
    }


def _process_sd(reading: Reading, fit: RValue) -> float:
    """The first age's is the spread of recruitment."""
    sds, keys = np.exp(fit["pl"]["logSdLogN"].numbers()), fit["conf"]["keyVarLogN"].numbers()[1:]
    if not len(keys) or not np.isin(keys, range(len(sds))).all() or not (sds[keys.astype(int)] <= 3).all():
        reading.warn("pl$logSdLogN gives no usable error in survival, so none is simulated.")
        return 0.0
    by_age = sds[keys.astype(int)]
    sd = float(np.sqrt(np.mean(by_age**2)))
    averaged = " It differs by age, and this is the root mean square." if np.ptp(by_age) else ""
    reading.notes.append(f"Survival has the fit's own process error, with a log sd of {sd:.2g}.{averaged}")
    return sd


def _stated(reading: Reading, fit: RValue, has_discards: bool) -> AssessmentMetadata:
    count, covariance = len(reading.ages), fit["sdrep"]["covY"].array()
    ages = fit["conf"]["fbarRange"].numbers()
    return AssessmentMetadata(
        program="SAM",
        series=_series(reading, fit, has_discards),
        start_covariance=reading.covariance("sdrep$covY", np.atleast_2d(covariance)[:count, :count]),
        uncertainty_source="the SAM fit's covariance of the last year's log numbers",
        process_sd=_process_sd(reading, fit),
        plus_group=fit["conf"]["maxAgePlusGroup"].number() != 0,
        fbar_ages=reading.age_range(_at(ages, 0), _at(ages, 1)),
    )


def _observations(reading: Reading, fit: RValue) -> pd.DataFrame:
    keys, logs = fit["data"]["aux"].array(), fit["data"]["logobs"].numbers()
    if keys.ndim != 2 or keys.shape[1] < 3 or len(keys) != len(logs):
        keys, logs = np.empty((0, 3)), np.empty(0)
    seen = pd.DataFrame({"year": keys[:, 0], "row": keys[:, 1] - 1, "age": keys[:, 2], "value": np.exp(logs)})
    is_sound = (
        seen.year.isin(reading.years) & seen.age.isin(range(-1, reading.ages[-1] + 50)) & (seen.value < 1e18)
    )
    return seen[is_sound].astype({"year": int, "age": int})


def _total(
    reading: Reading, fit: RValue, assessment: Assessment, row: int, seen: pd.DataFrame
) -> list[SurveyTable]:
    name, timing = _fleet_names(fit)[row], _at(fit["data"]["sampleTimes"].numbers(), row)
    kind, weight = _at(fit["conf"]["keyBiomassTreat"].numbers(), row), assessment.weight
    if kind == _OF_SSB:
        each_fish = assessment.spawning_weight
        timing = float(np.mean(np.asarray(assessment.m_before_spawning)))
    elif kind == _OF_FISHED_BIOMASS:
        each_fish, timing = assessment.catch_weight * assessment.fishing_mortality, 0.5
    elif kind in (_OF_BIOMASS, _OF_NUMBERS):
        each_fish = weight if kind == _OF_BIOMASS else weight * 0 + 1
    else:
        reading.unused.append(f"fleet {name} (an index of catch or effort)")
        return []
    recent = each_fish.tail(RECENT_YEARS).mean().to_numpy()
    return total_index(reading, assessment, name, seen.groupby("year").value.mean(), timing, recent)


def _surveys(reading: Reading, fit: RValue, assessment: Assessment) -> list[SurveyTable]:
    data, conf, observations = fit["data"], fit["conf"], _observations(reading, fit)
    powers, surveys = np.atleast_2d(conf["keyQpow"].array()), []
    for row, (name, kind) in enumerate(zip(_fleet_names(fit), data["fleetTypes"].numbers(), strict=True)):
        seen = observations[observations.row == row]
        if kind == _SURVEY_AT_AGE and len(seen):
            values = (
                seen.groupby(["year", "age"]).value.mean().unstack().rename_axis(index=None, columns=None)
            )
            is_plus = _at(conf["maxAgePlusGroup"].numbers(), row) == 1
            timing = _at(data["sampleTimes"].numbers(), row)
            surveys.append(SurveyTable(name, values, timing, reading.where, plus_group=is_plus))
            if (powers[row : row + 1] >= 0).any():
                reading.warn(
                    f"The fit relates {name} to a power of N. Here it is taken as proportional to N."
                )
        elif kind == _TOTAL and len(seen):
            surveys += _total(reading, fit, assessment, row, seen)
        elif kind not in (_CATCHES, _SUM_OF_FLEETS):
            reading.unused.append(
                f"fleet {name} ({'tags' if kind == _TAGS else 'not a survey of the stock'})"
            )
    catches = observations[
        observations.row.isin(
            np.flatnonzero(np.isin(data["fleetTypes"].numbers(), (_CATCHES, _SUM_OF_FLEETS)))
        )
    ]
    if len(catches) and catches.year.max() < reading.years[-1]:
        reading.notes.append(
            f"The fit has no catch data for {reading.years[-1]}, so that year's catch is from its F."
        )
    return surveys


def _with_curve(reading: Reading, fit: RValue, assessment: Assessment) -> Assessment:
    code, parameters = fit["conf"]["stockRecruitmentModelCode"].number(), fit["pl"]
    logs = np.concatenate([parameters[name].numbers() for name in ("rec_pars", "rec_loga", "rec_logb")])
    if code in (_RICKER, _BEVERTON_HOLT) and len(logs) == 2:
        a, b = np.exp(logs)
        if code == _RICKER:
            return with_own_curve(reading, assessment, "ricker", a, b)
        return with_own_curve(reading, assessment, "beverton_holt", a / b, 1 / b)
    if code != _RANDOM_WALK:
        reading.unused.append(f"the fit's recruitment model (code {code:g})")
    return assessment


def read_fit(reading: Reading, name: str, fit: RValue) -> Run:
    """With its surveys, and its own error in the last year's numbers and in survival."""
    ages = fit["conf"]["minAge"].number() + np.arange(len(fit["pl"]["logN"].array()))
    reading.set_axes(fit["data"]["years"].numbers(), ages)
    reading.set_units()
    tables, shares = _tables(reading, fit)
    assessment = reading.assessment(tables, _stated(reading, fit, "landed" in tables), shares)
    if fit["opt"]["convergence"].number() > 0 or fit["sdrep"]["pdHess"].number() == 0:
        reading.warn("The fit says that it did not converge.")
    if fit["conf"]["noScaledYears"].number() > 0:
        reading.notes.append(
            "The fit scales the reported catch in some years. The history here is the scaled catch."
        )
    surveys = _surveys(reading, fit, assessment)
    return reading.run(name, _with_curve(reading, fit, assessment), surveys, fit.slot("Version").text())
