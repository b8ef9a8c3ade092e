"""One year's TAC from real data, by the same rule object that the loop tests."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import median
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Mask
from ..errors import InputError, shorten
from ..limits import MAX_WINDOW
from ..model.case import Case
from ..model.study import Cmp, Study
from ..procedures.observations import Observations, SurveyUse, Working
from ..procedures.registry import FAMILIES, LARGEST_TAC, decide
from ..procedures.survey_record import SurveyRecord
from ..study.candidates import preset_of
from ..study.plan import Plan
from .response import assessed_at

Data = Mapping[str, Mapping[int, float | None]]
"""By column, then year. None is a year that is listed but has no value."""
ESTIMATE, TEMPERATURE = "biomass_estimate", "temperature"
_LARGEST_VALUE, _SMALLEST_TAC = 1e18, 1e-9
_FAR_OUT = 30  # halfway, on a log scale, to a thousandfold
_FROM_REFERENCE, _FROM_NEIGHBOURS = 10, 5  # times above or below, for a survey's value
_DEGREES_OUT = 10


@dataclass(frozen=True)
class SurveyWorking:
    """How one survey entered the advice. A ratio or slope is None where the survey was dropped from it."""

    survey: str
    recent_mean: float | None
    target: float | None
    ratio: float | None
    level_weight: float | None
    slope: float | None
    trend_weight: float | None
    missing_years: list[int]


@dataclass(frozen=True)
class Advice:
    """`steps` holds what the rule noted on the way, in order. `held` means that no data was usable."""

    year: int
    tac: float
    previous_tac: float
    held: bool
    limit_bound: bool
    steps: dict[str, float]
    surveys: list[SurveyWorking]
    warnings: list[str]


def as_data(table: Data | pd.DataFrame) -> Data:
    """Checks a table that did not come through the file reader. A DataFrame has a `year` column or index."""
    if isinstance(table, pd.DataFrame):
        frame = table.set_index("year") if "year" in table else table
        if frame.index.has_duplicates:
            raise InputError(f"The year {frame.index[frame.index.duplicated()][0]} is repeated.")
        columns: Mapping[Any, Mapping[Any, Any]] = frame.to_dict()
    else:
        columns = table
    data: dict[str, dict[int, float | None]] = {str(name): {} for name in columns}
    for name, series in columns.items():
        for year, value in series.items():
            is_number = isinstance(value, int | float | np.number) and value >= 0
            if not isinstance(year, int | np.integer) or not (is_number or pd.isna(value)):
                raise InputError(
                    f"Year {year}, column {name!r}: {shorten(value)} must be a number, 0 or more, in a whole year."
                )
            if is_number and value > _LARGEST_VALUE:
                raise InputError(
                    f"Year {year}, column {name!r}: {shorten(value)} is too large to be an observation."
                )
            data[str(name)][int(year)] = float(value) if is_number else None
    return data


def known_columns(case: Case) -> dict[str, str]:
    """The ids and titles of all that a table of observations may hold for this case."""
    om = case.om(case.default_oms[0])
    columns = {name: series.name for name, series in case.monitoring.surveys.items()}
    columns |= {ESTIMATE: "Biomass estimate"} if om.estimate else {}
    return columns | ({TEMPERATURE: "Temperature"} if om.environment else {})


def survey_values(case: Case, data: Data) -> dict[str, dict[int, float]]:
    """The table's values, continued backwards with the case's own record for the years before its first."""
    first = min((year for series in data.values() for year in series), default=0)
    return {
        name: {year: value for year, value in series.observed.items() if year < first}
        | {year: value for year, value in data[name].items() if value is not None}
        for name, series in case.monitoring.surveys.items()
        if name in data
    }


def observe(
    case: Case, data: Data, year: int, in_use: Mask | None = None, working: Working | None = None
) -> Observations:
    """What a rule may know of the table when it sets the TAC for `year`."""
    monitoring = case.monitoring
    record = SurveyRecord(monitoring, survey_values(case, data), range(year, year + 1), replicates=1)
    estimate = data.get(ESTIMATE, {}).get(year)
    assessed = None if estimate is None else assessed_at(case.om(case.default_oms[0]), np.array([estimate]))
    degrees = [[data.get(TEMPERATURE, {}).get(past)] for past in range(year - MAX_WINDOW + 1, year + 1)]
    in_use = np.ones(len(monitoring.surveys), dtype=bool) if in_use is None else in_use
    return Observations(year, monitoring, record, in_use, assessed, np.array(degrees, dtype=float), working)


def advise(
    case: Case, data: Data | pd.DataFrame, *, year: int, previous_tac: float, cmp: Cmp | str | None = None
) -> Advice:
    """The TAC for `year`. `data` has a column for each survey's id, or biomass_estimate and temperature."""
    candidate = Plan(case, Study.parse({"cmps": [cmp] if cmp else []})).only_candidate
    if not previous_tac >= 0:
        raise InputError(f"The previous TAC must be a number, 0 or more, not {previous_tac}.")
    if previous_tac and not _SMALLEST_TAC <= previous_tac <= LARGEST_TAC:
        raise InputError(
            f"The previous TAC must be 0, or from {_SMALLEST_TAC:g} to {LARGEST_TAC:g} {case.units.mass}, "
            f"not {shorten(previous_tac)}."
        )
    if not 0 <= year <= 9999:
        raise InputError(f"The year must be from 0 to 9999, not {year}.")
    data = as_data(data)
    working = Working()
    seen = observe(case, data, year, working=working)
    tac, held = decide(candidate.procedure, seen, np.array([float(previous_tac)]))
    uses = working.survey_uses
    steps = {name: float(np.ravel(values)[0]) for name, values in working.notes.items()}
    limit_bound = bool(steps.pop("limit_bound", False))
    needs = FAMILIES[preset_of(case, candidate.cmp.preset).procedure].needs
    surveys = [_survey_working(case, year, name, uses) for name in case.monitoring.surveys if uses]
    warnings = _warnings(case, data, year, needs, uses) + _doubts_of_scale(case, data, year, previous_tac)
    if working.forecast_catch:
        warnings.append(
            f"The catch at the rule's F assumes the age structure of {case.timeline.first_year}, scaled to the "
            "estimate. The simulations used each year's own, so a forecast from the latest assessment may differ "
            "widely."
        )
    if held:
        warnings.insert(0, f"There is no usable data for {year}, so the TAC is held at its previous value.")
    return Advice(year, float(tac[0]), previous_tac, held, limit_bound, steps, surveys, warnings)


def _survey_working(case: Case, year: int, name: str, uses: Mapping[str, SurveyUse]) -> SurveyWorking:
    column, last = list(case.monitoring.surveys).index(name), year - case.monitoring.lag

    def part(purpose: str) -> tuple[float, float] | tuple[None, None]:
        use = uses.get(purpose)
        if use is None or use.weights is None or not use.weights.between[column]:
            return None, None
        own = use.scale * use.weights.within[:, column] @ use.values[:, column, 0]
        return float(own), float(use.weights.between[column])

    (ratio, level_weight), (slope, trend_weight) = part("level"), part("trend")
    target = case.monitoring.baseline(name) / uses["level"].scale if "level" in uses else None
    gaps = (np.flatnonzero(~use.usable[::-1, column]) for use in uses.values())
    missing = sorted({last - int(back) for backs in gaps for back in backs})
    recent_mean = None if ratio is None or target is None else ratio * target
    return SurveyWorking(name, recent_mean, target, ratio, level_weight, slope, trend_weight, missing)


def _is_far(value: float, usual: float, times: float) -> bool:
    return not usual / times < value < usual * times


def _odd_values(name: str, series: Mapping[int, float], years: range, baseline: float) -> list[str]:
    """Zeros and wild values of a survey, in the years that the rule reads."""
    warnings = []
    if zeros := [str(year) for year in years if series.get(year) == 0]:
        warnings.append(
            f"{name} has a 0 in {', '.join(zeros)}. It counts in the level, but has no logarithm and is left out "
            "of the slope. Write NA if there was no survey."
        )
    positive = {year: value for year, value in series.items() if value > 0}
    wild = []
    for year in sorted(positive.keys() & years):
        others = sorted(positive.keys() - {year}, key=lambda other: abs(other - year))
        usual = [positive[other] for other in others[:2]] + [
            median(map(positive.__getitem__, others or [year]))
        ]
        stands_out = all(_is_far(positive[year], each, _FROM_NEIGHBOURS) for each in usual)
        if stands_out or _is_far(positive[year], baseline, _FROM_REFERENCE):
            wild.append(f"{positive[year]:.6g} in {year}")
    if wild:
        warnings.append(
            f"{name} has {', '.join(wild)}, far from its other years or its reference mean of {baseline:.4g}. "
            "Check its units, and for a slip."
        )
    return warnings


def _doubts_of_scale(case: Case, data: Data, year: int, previous_tac: float) -> list[str]:
    """A previous TAC, estimate or temperature that looks to be in another unit."""
    om, mass, warnings = case.om(case.default_oms[0]), case.units.mass, []
    catch = case.timeline.fixed_catches[-1] if case.timeline.fixed_catches else 0
    if previous_tac and catch and _is_far(previous_tac, catch, _FAR_OUT):
        warnings.append(
            f"The previous TAC, {previous_tac:.6g} {mass}, is far from the case's last catch of {catch:.6g}. "
            "Check its units."
        )
    if om.estimate and (estimate := data.get(ESTIMATE, {}).get(year)) is not None:
        start = starting_biomass(case)
        if _is_far(estimate, start, _FAR_OUT):
            warnings.append(
                f"The {ESTIMATE} for {year}, {estimate:.6g} {mass}, is far from the OM's starting stock of "
                f"{start:.6g}. Check its units."
            )
    if om.environment:
        odd = [
            f"{degrees:g} in {each}"
            for each, degrees in data.get(TEMPERATURE, {}).items()
            if degrees is not None and abs(degrees - om.environment.mean) > _DEGREES_OUT
        ]
        if odd:
            warnings.append(
                f"The {TEMPERATURE} is {', '.join(odd)}, far from the OM's mean of {om.environment.mean:g} °C."
            )
    return warnings


def starting_biomass(case: Case) -> float:
    """What the first OM's assessment would estimate at the start, to three figures."""
    return float(f"{1 / assessed_at(case.om(case.default_oms[0]), np.ones(1)).error[0]:.3g}")


def _warnings(
    case: Case, data: Data, year: int, needs: tuple[str, ...], uses: Mapping[str, SurveyUse]
) -> list[str]:
    monitoring = case.monitoring
    columns = {"surveys": list(monitoring.surveys), "estimate": [ESTIMATE], "temperature": [TEMPERATURE]}
    used = [name for need, names in columns.items() if need in needs for name in names]
    expected = f" It uses: {', '.join(used)}." if used else ""
    warnings = [
        f"The rule does not use the column {shorten(name)}.{expected}" for name in data if name not in used
    ]
    warnings += [
        f"There is no column for {name}, so it counts as missing." for name in used if name not in data
    ]
    if ESTIMATE in used and data.get(ESTIMATE, {}).get(year) is None:
        warnings.append(f"The rule needs a {ESTIMATE} in the row for {year}, the year that the TAC is for.")
    if not uses:
        return warnings

    last, listed = year - monitoring.lag, sorted({each for series in data.values() for each in series})
    first = last - max(len(use.usable) for use in uses.values()) + 1
    values = survey_values(case, data)
    if listed and listed[-1] > last:
        warnings.append(f"Surveys after {last} are not used: the TAC for {year} rests on those up to {last}.")
    if listed and listed[-1] < last:
        warnings.append(
            f"The table ends in {listed[-1]}, but the TAC for {year} can use surveys up to {last}."
        )
    if any(first <= each < listed[0] for series in values.values() for each in series):
        warnings.append(f"Years before {listed[0]} were taken from the case's own record.")
    for name, series in values.items():
        warnings += _odd_values(name, series, range(first, last + 1), monitoring.baseline(name))
    start, end = monitoring.reference_years or (1, 0)
    revised = [
        name
        for name, series in values.items()
        if any(
            abs(value - monitoring.surveys[name].observed.get(each, -1)) > 1e-3 * value
            for each, value in series.items()
            if start <= each <= end
        )
    ]
    if revised:
        warnings.append(
            f"{', '.join(revised)}: values in {start}–{end} differ from the case's. "
            "The targets stay as they were tested."
        )
    return warnings
