"""Checks of a table of observations. Each gives warnings, which are shown beside the advice."""

from collections.abc import Iterator, Mapping
from statistics import median

import numpy as np

from ..arrays import TRACE
from ..checks.outliers import FAR_RATIO, check_level_shift
from ..diagnostics import Diagnostic, warning
from ..errors import shorten
from ..model.case import Case
from ..procedures.observations import DecisionLog
from ..procedures.procedure import Procedure
from ..study.candidates import estimate_unit
from .rule_inputs import assessment_lag, latest_assessment, latest_f, latest_numbers, starting_biomass
from .table import (
    CATCH,
    ESTIMATE,
    TAC,
    TEMPERATURE,
    ObservationTable,
    first_om,
    given,
    listed_years,
    number_columns,
    optional_columns,
    required_columns,
    survey_values,
)

ColumnNames = Mapping[str, str]
"""What a message calls each column: its id for a file, or its title on a page."""

_RATIO_TO_REFERENCE = 10
_RATIO_TO_NEIGHBOURS = 5
_UNUSUAL_DEGREES = 10
_RECENT_YEARS = 5


def _is_far(value: float, usual: float, ratio: float = FAR_RATIO) -> bool:
    return not usual / ratio < value < usual * ratio


def _by_year(values: Mapping[int, float]) -> list[str]:
    return [f"{value:.6g} in {year}" for year, value in values.items()]


def check_table(
    case: Case,
    procedure: Procedure,
    table: ObservationTable,
    year: int,
    previous_tac: float,
    log: DecisionLog,
    names: ColumnNames,
) -> Iterator[Diagnostic]:
    """Yield all warnings about a table. `log` is that of the decision, and says what the rule read."""
    required = required_columns(case, procedure)
    optional = [*optional_columns(case, procedure), *([CATCH] if log.catches_read else [])]
    yield from _check_columns(table, year, required, optional, names)
    yield from _check_surveys(case, table, year, log, names)
    yield from _check_catches(case, table, year, previous_tac, log.catches_read)
    yield from _check_units(case, table, year, previous_tac, names)
    if "assessment" in procedure.needs:
        yield from _check_assessment(case, table, year, procedure.settings.get("intermediate") == "f")


def _check_columns(
    table: ObservationTable, year: int, required: list[str], optional: list[str], names: ColumnNames
) -> Iterator[Diagnostic]:
    uses = ", ".join(names[name] for name in required)
    template = "The rule does not use the column {column}." + (" It uses: {uses}." if uses else "")
    for name in table:
        if name not in (*required, *optional):
            yield warning("column-not-used", template, column=shorten(names.get(name, name)), uses=uses)
    for name in required:
        if name not in table:
            yield warning(
                "column-missing",
                "There is no column for {column}, so it counts as missing.",
                column=names[name],
            )
    if ESTIMATE in required and year not in given(table, ESTIMATE):
        template = "The rule needs a {column} in the row for {year}, the year that the TAC is for."
        yield warning("estimate-missing", template, column=names[ESTIMATE], year=year)


def _check_survey_values(
    survey: str, series: Mapping[int, float], years: range, baseline: float
) -> Iterator[Diagnostic]:
    """Yield warnings of zeros, outliers and a change of level, in the years that the rule reads."""
    if zeros := [year for year in years if series.get(year) == 0]:
        yield warning(
            "survey-zero",
            "{survey} has a 0 in {years}. It counts in the level, but has no logarithm and is left out "
            "of any slope or fit. Write NA if there was no survey.",
            survey=survey,
            years=zeros,
        )
    positive = {year: value for year, value in series.items() if value > 0}
    outliers = {}
    for year in sorted(positive.keys() & years):
        by_distance = sorted(positive.keys() - {year}, key=lambda other: abs(other - year))
        others = [positive[other] for other in by_distance or [year]]
        is_isolated = all(
            _is_far(positive[year], usual, _RATIO_TO_NEIGHBOURS) for usual in (*others[:2], median(others))
        )
        if is_isolated or _is_far(positive[year], baseline, _RATIO_TO_REFERENCE):
            outliers[year] = positive[year]
    if outliers:
        yield warning(
            "survey-outlier",
            "{survey} has {values}, far from its other years or its reference mean of {mean:.4g}. "
            "Check its units, and for a typing error.",
            survey=survey,
            values=_by_year(outliers),
            mean=baseline,
        )
    else:
        shifts = check_level_shift(
            survey, {year: value for year, value in positive.items() if year < years.stop}
        )
        yield from (shift for shift in shifts if shift.values["year"] in years)


def _check_surveys(
    case: Case, table: ObservationTable, year: int, log: DecisionLog, names: ColumnNames
) -> Iterator[Diagnostic]:
    """Yield warnings of years that are left out or filled in, and of unusual values, in the surveys that were read."""
    monitoring = case.monitoring
    last = year - monitoring.lag
    starts = [*(last - len(use.usable) + 1 for use in log.survey_uses.values()), *log.years_read]
    if not starts:
        return
    first = min(starts)
    listed = listed_years(table)
    surveys = survey_values(case, table)
    surveyed = {past for series in surveys.values() for past in series}
    # The target and slope rules do not fill `years_read`. Their gaps are shown in a table.
    recent = range(max(first, last - _RECENT_YEARS + 1), last + 1) if log.years_read else ()
    for name, series in surveys.items():
        if gaps := [past for past in recent if past not in series]:
            yield warning("survey-gap", "{survey} has no value for {years}.", survey=names[name], years=gaps)
    if any(past > last for past in surveyed):
        template = "Surveys after {last} are not used: the TAC for {year} is based on those up to {last}."
        yield warning("surveys-after-lag", template, last=last, year=year)
    if listed and listed[-1] < last:
        template = "The table ends in {end}, but the TAC for {year} can use surveys up to {last}."
        yield warning("table-ends-early", template, end=listed[-1], year=year, last=last)
    if any(first <= past < listed[0] for past in surveyed):
        yield warning(
            "years-from-case", "Years before {year} were taken from the case's own record.", year=listed[0]
        )
    start, end = monitoring.reference_years or (1, 0)
    revised = []
    for name, series in surveys.items():
        yield from _check_survey_values(
            names[name], series, range(first, last + 1), monitoring.baseline(name)
        )
        tested = monitoring.surveys[name].observed
        if any(
            abs(value - tested.get(past, -1)) > 1e-3 * value
            for past, value in series.items()
            if start <= past <= end
        ):
            revised.append(names[name])
    if revised:
        template = (
            "{surveys}: values in {start}–{end} differ from the case's. The targets stay as they were tested."
        )
        yield warning("reference-years-revised", template, surveys=revised, start=start, end=end)


def _check_catches(
    case: Case, table: ObservationTable, year: int, previous_tac: float, read: set[int]
) -> Iterator[Diagnostic]:
    """Yield warnings of catches that the rule read and the table lacks, or that seem to be in another unit."""
    timeline = case.timeline
    caught = given(table, CATCH)
    lacking = [past for past in sorted(read - caught.keys()) if past >= timeline.first_year]
    if assumed := [past for past in lacking if past < timeline.first_advice_year]:
        yield warning(
            "catch-from-case", "The table has no catch for {years}, so the case's own is used.", years=assumed
        )
    if missing := [past for past in lacking if past >= timeline.first_advice_year]:
        template = "The rule reads the catch, and there is none for {years}. Give it in a column named catch."
        yield warning("catch-missing", template, years=missing)
    usual = max(timeline.fixed_catches, default=0) or previous_tac
    if unusual := {
        past: catch for past, catch in caught.items() if usual and catch and _is_far(catch, usual)
    }:
        template = "The catch is {values}, far from {usual:.6g} {unit}. Check its units."
        yield warning(
            "catch-units", template, values=_by_year(unusual)[:5], usual=usual, unit=case.units.mass
        )
    if (listed := given(table, TAC).get(year - 1)) not in (None, previous_tac):
        template = "The table's tac for {year} is {listed:.6g}, but the previous TAC of {used:.6g} is used."
        yield warning("previous-tac-differs", template, year=year - 1, listed=listed, used=previous_tac)


def _check_units(
    case: Case, table: ObservationTable, year: int, previous_tac: float, names: ColumnNames
) -> Iterator[Diagnostic]:
    """Yield warnings of a previous TAC, estimate or temperature that seems to be in another unit."""
    catch = case.timeline.fixed_catches[-1] if case.timeline.fixed_catches else 0
    if previous_tac and catch and _is_far(previous_tac, catch):
        template = (
            "The previous TAC, {tac:.6g} {unit}, is far from the case's last catch of {catch:.6g}. "
            "Check its units."
        )
        yield warning("previous-tac-units", template, tac=previous_tac, unit=case.units.mass, catch=catch)
    estimate = given(table, ESTIMATE).get(year)
    if estimate is not None and _is_far(estimate, start := starting_biomass(case)):
        yield warning(
            "estimate-units",
            "The {column} for {year}, {estimate:.6g} {unit}, is far from the OM's starting stock of {start:.6g}. "
            "Check its units.",
            column=names[ESTIMATE],
            year=year,
            estimate=estimate,
            unit=estimate_unit(case),
            start=start,
        )
    if environment := first_om(case).environment:
        mean = environment.mean
        degrees = given(table, TEMPERATURE)
        if unusual := {
            past: value for past, value in degrees.items() if abs(value - mean) > _UNUSUAL_DEGREES
        }:
            template = "The {column} is {values}, far from the OM's mean of {mean:g} °C."
            yield warning(
                "temperature-units", template, column=names[TEMPERATURE], values=_by_year(unusual), mean=mean
            )


def _check_assessment(
    case: Case, table: ObservationTable, year: int, uses_recent_f: bool
) -> Iterator[Diagnostic]:
    """Yield warnings of inputs that the forecast took from the case, and of unusual numbers at age."""
    om = first_om(case)
    forecast = latest_assessment(case, table, year)
    first, *_, last = number_columns(case).values()
    columns = f"{first} to {last}"
    if forecast is None:
        yield warning(
            "numbers-missing", "The rule needs numbers at age, in the columns {columns}.", columns=columns
        )
        return
    start = forecast.year
    if own := latest_numbers(case, table, year):
        if year in given(table, ESTIMATE):
            yield warning(
                "estimate-not-used",
                "The forecast starts from the numbers at age, so biomass_estimate is not used.",
            )
        lag = assessment_lag(case, om)
        if lag and start < year - lag + 1:
            template = "The numbers at age are of {year}, but the rule was tested with those of {tested}."
            yield warning("numbers-too-old", template, year=start, tested=year - lag + 1)
        if _is_far(ratio := sum(own[1]) / max(sum(om.stock.numbers[1:]), TRACE), 1):
            template = (
                "The numbers at age are {ratio:.3g} times the case's, which are in {unit}. Check their unit."
            )
            yield warning("numbers-units", template, ratio=ratio, unit=case.units.numbers)
    elif not forecast.is_given:
        template = "The table has no numbers at age ({columns}), so the forecast starts from the case's own, of {year}."
        yield warning("numbers-from-case", template, columns=columns, year=start)
    f_year, f = latest_f(case, table, start) or (None, 0)
    if (uses_recent_f or np.any(om.stock.f_before_spawning)) and f_year != start - 1:
        yield warning(
            "recent-f-missing",
            "The forecast needs the mean F of {year}, in that year's row of the column fbar. "
            "Without it, {used} is used.",
            year=start - 1,
            used="0" if f_year is None else f"that of {f_year}",
        )
    if f > om.tac_fleet.max_f:
        template = "The fbar of {year}, {f:g}, is above the largest F of {largest:g}. Check it."
        yield warning("recent-f-too-high", template, year=f_year, f=f, largest=om.tac_fleet.max_f)
    if uses_recent_f and (ignored := [past for past in given(table, CATCH) if start <= past < year]):
        template = "This rule assumes the recent F in {years}, so the catch given for that time is not used."
        yield warning("catch-not-used", template, years=ignored)
