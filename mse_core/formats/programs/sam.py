"""Reads a fit of SAM, the state-space assessment model (R package stockassessment)."""

import numpy as np
import pandas as pd

from ...estimation.assessment_metadata import AssessmentMetadata, ReportedSeries, SeriesName
from ...estimation.stock_data import FleetData, StockData, SurveyTable
from ..r.values import RValue
from .builder import LARGEST_VALUE, MAX_FLEETS, SCALED_CATCH, StockDataBuilder, usable_totals
from .r_search import RObject
from .results import ProgramResults, ProgramSurvey, ReportedCurve, SurveyMeasure

# The codes in data$fleetTypes.
_CATCHES = 0
_SURVEY_AT_AGE = 2
_TOTAL_INDEX = 3
_TAGS = 5
_SUM_OF_FLEETS = 7
# The codes in conf$stockRecruitmentModelCode.
_RANDOM_WALK, _RICKER, _BEVERTON_HOLT = range(3)
# The codes in conf$keyBiomassTreat.
_MEASURES: dict[float, SurveyMeasure] = {0: "ssb", 2: "fished_biomass", 5: "biomass", 6: "numbers"}
_SERIES: dict[SeriesName, str] = {
    "ssb": "logssb",
    "fbar": "logfbar",
    "catch": "logCatch",
    "landings": "logLand",
}
# Where the fit models one of these, its estimates replace the data.
_MODELLED = {"stockMeanWeight": "logSW", "catchMeanWeight": "logCW", "natMor": "logNM", "propMat": "logitMO"}
_BIOLOGY = {
    "weight": "stockMeanWeight",
    "maturity": "propMat",
    "natural_mortality": "natMor",
    "m_before_spawning": "propM",
}


def recognises(value: RValue) -> bool:
    return "sam" in value.classes


def estimates(fit: RValue) -> list[RValue]:
    return [fit["pl"]["logN"], fit["pl"]["logF"]]


def _fleet_names(fit: RValue) -> list[str]:
    given = fit["data"].slot("fleetNames").texts()
    count = len(fit["data"]["fleetTypes"].numbers())
    are_usable = len(set(given)) == len(given) == count and all(given)
    return given if are_usable else [f"Fleet {at + 1}" for at in range(count)]


def _table(builder: StockDataBuilder, fit: RValue, name: str, fleet: int = 0) -> pd.DataFrame:
    """Return a table of `data`. Newer fits have a third axis, for the fishing fleets."""
    values = fit["data"][name].array()
    if name in _MODELLED and (modelled := fit["pl"][_MODELLED[name]].array()).size:
        values = 1 / (1 + np.exp(-modelled)) if name == "propMat" else np.exp(modelled)
    if values.ndim == 3 and fleet < values.shape[2]:
        values = values[:, :, fleet]
    return builder.table(f"data${name}", values)


def _fleet(builder: StockDataBuilder, fit: RValue, row: int, position: int) -> FleetData:
    """Read the fleet that is number `row` of all the fleets and surveys, and `position` of the fishing fleets."""
    keys = fit["conf"]["keyLogFsta"].array()
    log_f = fit["pl"]["logF"].array()
    if (
        keys.ndim != 2
        or log_f.ndim != 2
        or row >= len(keys)
        or not np.isin(keys[row], range(-1, len(log_f))).all()
    ):
        raise builder.error("invalid-fleets", "conf$keyLogFsta does not match pl$logF.")
    key = keys[row].astype(int)
    fishing = builder.table(
        "conf$keyLogFsta", np.where(key >= 0, np.exp(log_f[key, : len(builder.years)].T), 0)
    )
    weight = _table(builder, fit, "catchMeanWeight", position)
    if not fit["data"]["landFrac"]:
        return FleetData(fishing, weight)
    share = _table(builder, fit, "landFrac", position)  # of the numbers
    landed = share * _table(builder, fit, "landMeanWeight", position)
    discarded = (1 - share) * _table(builder, fit, "disMeanWeight", position)
    return FleetData(fishing, weight, (landed / (landed + discarded)).where((share > 0) & (share < 1), share))


def _fleets(builder: StockDataBuilder, fit: RValue) -> dict[str, FleetData]:
    rows = np.flatnonzero(fit["data"]["fleetTypes"].numbers() == _CATCHES)
    names = _fleet_names(fit)
    if len(names) > MAX_FLEETS or not len(rows):
        raise builder.error(
            "invalid-fleets", f"data$fleetTypes must have a fishing fleet, and at most {MAX_FLEETS} in all."
        )
    return {names[row]: _fleet(builder, fit, int(row), position) for position, row in enumerate(rows)}


def _series(builder: StockDataBuilder, fit: RValue) -> dict[SeriesName, ReportedSeries]:
    values = fit["sdrep"]["value"].numbers()
    names = np.array(fit["sdrep"]["value"].slot("names").texts(), object)
    if len(values) != len(names) or "logssb" not in names:
        return {}
    return {
        series: ReportedSeries(f"the fit's {name}", builder.series(np.exp(values[names == name])))
        for series, name in _SERIES.items()
    }


def _metadata(builder: StockDataBuilder, fit: RValue) -> AssessmentMetadata:
    conf = fit["conf"]
    sds = np.exp(fit["pl"]["logSdLogN"].numbers())
    keys = conf["keyVarLogN"].numbers()[1:]  # the first age has the sd of recruitment
    survival_sds = sds[keys.astype(int)] if np.isin(keys, range(len(sds))).all() else np.empty(0)
    return AssessmentMetadata(
        program="SAM",
        series=_series(builder, fit),
        uncertainty_source="the SAM fit's covariance of the last year's log numbers",
        process_sd=builder.process_sd("pl$logSdLogN", survival_sds),
        plus_group=conf["maxAgePlusGroup"].number() != 0,
        fbar_ages=builder.fbar_ages(conf["fbarRange"].number(0), conf["fbarRange"].number(1)),
    )


def _observations(builder: StockDataBuilder, fit: RValue) -> pd.DataFrame:
    """Return every catch and survey value, with its year, its age and the `row` of its fleet."""
    keys = fit["data"]["aux"].array()
    logs = fit["data"]["logobs"].numbers()
    if keys.ndim != 2 or keys.shape[1] < 3 or len(keys) != len(logs):
        keys = np.empty((0, 3))
        logs = np.empty(0)
    table = pd.DataFrame(
        {"year": keys[:, 0], "row": keys[:, 1] - 1, "age": keys[:, 2], "value": np.exp(logs)}
    )
    is_valid = (
        table.year.isin(builder.years)
        & table.age.isin(range(-1, builder.ages[-1] + 50))
        & (table.value < LARGEST_VALUE)
    )
    return table[is_valid].astype({"year": int, "age": int})


def _surveys(builder: StockDataBuilder, fit: RValue, observations: pd.DataFrame) -> list[SurveyTable]:
    data = fit["data"]
    conf = fit["conf"]
    powers = np.atleast_2d(conf["keyQpow"].array())
    surveys = []
    for row, (name, kind) in enumerate(zip(_fleet_names(fit), data["fleetTypes"].numbers(), strict=True)):
        observed = observations[observations.row == row]
        timing = data["sampleTimes"].number(row)
        if kind == _SURVEY_AT_AGE and len(observed):
            values = (
                observed.groupby(["year", "age"]).value.mean().unstack().rename_axis(index=None, columns=None)
            )
            has_plus_group = conf["maxAgePlusGroup"].number(row) == 1
            surveys.append(SurveyTable(name, values, timing, builder.location, plus_group=has_plus_group))
            if (powers[row : row + 1] >= 0).any():
                builder.warn(
                    "survey-power",
                    "The fit relates {name} to a power of N. Here it is taken as proportional to N.",
                    name=name,
                )
        elif kind == _TOTAL_INDEX and len(observed):
            if measures := _MEASURES.get(conf["keyBiomassTreat"].number(row)):
                values = usable_totals(observed.groupby("year").value.mean()).to_frame("all")
                surveys.append(ProgramSurvey(name, values, timing, builder.location, measures=measures))
            else:
                builder.unused("unused-fleet", "fleet {name} (an index of catch or effort)", name=name)
        elif kind not in (_CATCHES, _SUM_OF_FLEETS):
            reason = "tags" if kind == _TAGS else "not a survey of the stock"
            builder.unused("unused-fleet", "fleet {name} ({reason})", name=name, reason=reason)
    return surveys


def _check_fit(builder: StockDataBuilder, fit: RValue, observations: pd.DataFrame) -> None:
    if fit["opt"]["convergence"].number() > 0 or fit["sdrep"]["pdHess"].number() == 0:
        builder.warn("not-converged", "The fit says that it did not converge.")
    if fit["conf"]["noScaledYears"].number() > 0:
        builder.note("scaled-catch", SCALED_CATCH)
    rows = np.flatnonzero(np.isin(fit["data"]["fleetTypes"].numbers(), (_CATCHES, _SUM_OF_FLEETS)))
    if observations.year[observations.row.isin(rows)].max() < builder.years[-1]:
        builder.note(
            "no-last-catch",
            "The fit has no catch data for {year}, so that year's catch is from its F.",
            year=builder.years[-1],
        )


def _curve(builder: StockDataBuilder, fit: RValue) -> ReportedCurve | None:
    model = fit["conf"]["stockRecruitmentModelCode"].number()
    logs = np.concatenate([fit["pl"][name].numbers() for name in ("rec_pars", "rec_loga", "rec_logb")])
    if model in (_RICKER, _BEVERTON_HOLT) and len(logs) == 2:
        a, b = np.exp(logs)
        if model == _RICKER:
            return ReportedCurve("ricker", a, b)
        return ReportedCurve("beverton_holt", a / b, 1 / b)
    if model != _RANDOM_WALK:
        builder.unused("unused-curve", "the fit's recruitment model (code {model:g})", model=model)
    return None


def read(builder: StockDataBuilder, found: RObject) -> StockData:
    """Read a fit with its surveys, and with its errors in the last year's numbers and in survival."""
    fit = found.value
    log_numbers = fit["pl"]["logN"].array()
    builder.set_axes(
        fit["data"]["years"].numbers(), fit["conf"]["minAge"].number() + np.arange(len(log_numbers))
    )
    fleets = _fleets(builder, fit)
    tables = {kind: _table(builder, fit, name) for kind, name in _BIOLOGY.items()}
    tables["numbers"] = builder.table("pl$logN", np.exp(log_numbers.T))
    observations = _observations(builder, fit)
    _check_fit(builder, fit, observations)
    ages = len(builder.ages)
    return builder.build(
        tables,
        _metadata(builder, fit),
        version=fit.slot("Version").text(),
        fleets=fleets,
        surveys=_surveys(builder, fit, observations),
        reported=ProgramResults(
            curve=_curve(builder, fit),
            covariance=np.atleast_2d(fit["sdrep"]["covY"].array())[:ages, :ages],
            f_before_spawning={name: _table(builder, fit, "propF", at) for at, name in enumerate(fleets)},
        ),
    )
