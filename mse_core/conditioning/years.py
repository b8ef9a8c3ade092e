"""Chooses the years of a stock's history."""

from collections.abc import Sequence
from typing import NamedTuple

import pandas as pd

from ..diagnostics import Diagnostic, Option, error, note, warning
from ..errors import InputError
from ..estimation.refitting import FEWEST_YEARS as FEWEST_YEARS_TO_FIT
from ..estimation.stock_data import EVERY_YEAR, REQUIRED, REQUIRED_BIOLOGY, StockData, name_cells, span
from ..formats.tables.reported import is_summary

_LONGEST_FORECAST = 10
_FEWEST_YEARS = 3
_LAST_YEAR = Option("last_year")


class Period(NamedTuple):
    """The years of a stock's history. They run to `last_fished`, or one year further if N or a survey does."""

    years: list[int]
    last_fished: int


def without_unestimated_years(data: StockData, diagnostics: list[Diagnostic]) -> StockData:
    """Keep a program's last unbroken run of years with N and F, and the next year if it has N.

    A gap in a program's file is a year that it did not estimate. In a user's tables it is an error.
    """
    numbers = data.tables["numbers"].values
    numbers = numbers.where((numbers > 0).any(axis=1), axis=0)
    fishing = data.tables["fishing_mortality"].values
    fishing = fishing.mask(fishing.isna() & (numbers == 0), 0)
    # The youngest ages may have no F in any year. They are filled in with the other gaps.
    is_too_young = data.tables["fishing_mortality"].values.notna().any().cumsum() == 0
    gaps = numbers.isna() | (fishing.isna() & (~is_too_young | bool(is_too_young.all())))
    complete = gaps.index[~gaps.any(axis=1)].tolist()
    fished = complete[-1:]
    while fished and fished[0] - 1 in complete:
        fished.insert(0, fished[0] - 1)
    # Later years that were fished, but have gaps, must not be mistaken for a forecast.
    if len(fished) < _FEWEST_YEARS or not gaps.loc[fished[-1] + 2 :].iloc[:, 0].all():
        if not (partial := gaps[~gaps.all(axis=1)]).any(axis=None):
            raise InputError(
                f"It has N and F for fewer than {_FEWEST_YEARS} years in a row.", code="too-few-years"
            )
        raise InputError(
            f"N or F is missing for {name_cells(partial)}. Fill in the gaps, or lower the plus group, and save "
            "it again.",
            code="missing-values",
        )
    has_next_year = numbers.loc[fished[-1] + 1 : fished[-1] + 1].notna().any(axis=None)
    years = [*fished, fished[-1] + 1] if has_next_year else fished
    if years[0] > numbers.index[0]:
        template = "N or F is missing in {missing}, so only the years from {first} are used."
        diagnostics.append(warning("early-years-left-out", template, missing=years[0] - 1, first=years[0]))
    if years[-1] < numbers.index[-1]:
        template = "The years after {last}, to {end}, have no estimates and are left out."
        diagnostics.append(note("late-years-left-out", template, last=years[-1], end=numbers.index[-1]))
    frames = {kind: table.values.loc[years] for kind, table in data.tables.items()}
    frames |= {"numbers": numbers.loc[years], "fishing_mortality": fishing.loc[fished]}
    return data.with_values(frames)


def _latest_start(data: StockData, kinds: Sequence[str]) -> tuple[str, int]:
    """Return the name and the first year of the table that begins last."""
    starts = {data.tables[kind].name: data.tables[kind].years[0] for kind in kinds if kind in data.tables}
    return max(starts.items(), key=lambda item: item[1])


def assessed_years(data: StockData, last_year: int | None, diagnostics: list[Diagnostic]) -> Period:
    """Return the years that the required tables share, up to the user's `last_year` or the last with data."""
    numbers = data.tables["numbers"]
    fishing = data.tables["fishing_mortality"]
    if data.metadata.program:
        return Period(numbers.years, fishing.years[-1])
    both = f"{numbers.name} and {fishing.name}"
    if [EVERY_YEAR] in (numbers.years, fishing.years):
        raise InputError(f"{both} must both have a row for each year.", code="no-year-column")
    latest, first = _latest_start(data, REQUIRED)
    last_shared = min(numbers.years[-1], fishing.years[-1])
    too_few = InputError(
        f"The tables share too few years: {numbers.name} has {span(numbers.years)}, {fishing.name} has "
        f"{span(fishing.years)}, and {latest} begins in {first}.",
        code="too-few-years",
    )
    if last_shared <= first:
        raise too_few
    if last_year is not None:
        require_last_year(last_year, first + _FEWEST_YEARS - 1, last_shared)
    last_fished = last_year or _last_observed_year(data, first, last_shared, diagnostics)
    last = min(numbers.years[-1], last_fished + 1)
    if last - first + 1 < _FEWEST_YEARS:
        raise too_few

    if first > numbers.years[0]:
        template = "{table} begins in {first}, so the earlier years of {other} are not used."
        diagnostics.append(
            warning("early-years-left-out", template, table=latest, first=first, other=numbers.name)
        )
    ends = [numbers.years[-1], fishing.years[-1]]
    if last_year is None and last_fished == last_shared and not 0 <= ends[0] - ends[1] <= 1:
        template = "{tables} end in {ends}. The years to {last} are used."
        diagnostics.append(warning("late-years-left-out", template, tables=both, ends=ends, last=last))
    return Period(list(range(first, last + 1)), last_fished)


def require_last_year(year: int, earliest: int, latest: int) -> None:
    if not earliest <= year <= latest:
        template = "The last year ({option}) must be from {first} to {last}, not {year}."
        raise InputError(
            error("last-year", template, option=_LAST_YEAR, first=earliest, last=latest, year=year)
        )


def _observed_catches(data: StockData) -> list["pd.Series[float]"]:
    """Return each table's catch by year, in any unit."""
    totals = [reported for name, reported in data.metadata.series.items() if name in ("catch", "landings")]
    catches = [total.values for total in totals if not is_summary(total.source)]
    if at_age := data.catch_at_age:
        catches.append(at_age.values.sum(axis=1, min_count=1))
    # A summary may include the catches of its forecast, so it is used only if there is nothing else.
    return [catch.dropna() for catch in catches or [total.values for total in totals]]


def _last_observed_year(data: StockData, first: int, last: int, diagnostics: list[Diagnostic]) -> int:
    """Return the last year whose F is an estimate, and not a forecast or a row of zeros that pads the table."""
    fishing = data.tables["fishing_mortality"]
    is_closed = ~fishing.values.fillna(0).any(axis=1)
    catches = _observed_catches(data)
    # A catch of 0 is an observation only where F is 0 too.
    with_catch = {
        year
        for catch in catches
        for year, value in zip(catch.index.tolist(), catch, strict=True)
        if value > 0 or is_closed.get(year, False)
    }
    values = {"table": fishing.name, "last": last, "option": _LAST_YEAR}
    if with_catch:
        surveyed = [year for survey in data.surveys for year in survey.values.dropna(how="all").index]
        # A survey may run a year past the catches.
        end = int(max(*with_catch, max(surveyed, default=0) - 1))
        if max(last - _LONGEST_FORECAST, first + _FEWEST_YEARS - 1) <= end < last:
            template = (
                "{table} runs to {last}, but the catches end in {catches_end}. F after {end} is taken as a "
                "forecast, and left out. If it is an estimate, give {option} {last}."
            )
            values |= {"catches_end": max(with_catch), "end": end}
            diagnostics.append(Diagnostic("forecast-left-out", "warning", template, values))
            return end
    if not is_closed.get(last, False) or last != data.tables["numbers"].years[-1]:
        return last
    last_catches = [catch[last] for catch in catches if last in catch.index]
    if last_catches and not any(last_catches):
        template = "F and the catch are both 0 in {last}, so the fishery is taken as closed then."
        diagnostics.append(note("fishery-closed", template, last=last))
        return last
    template = (
        "{table}: F is 0 at every age in {last}, so that year is taken as not yet fished. If the fishery was "
        "closed, give {option} {last}."
    )
    diagnostics.append(Diagnostic("not-yet-fished", "warning", template, values))
    return last - 1


def years_to_fit(
    data: StockData, catch_years: set[int], last_year: int | None, diagnostics: list[Diagnostic]
) -> Period:
    """Return the years from the first to the last observation, as far back as the biology is known."""
    observed = set(catch_years)
    for survey in data.surveys:
        observed |= set(survey.values.index[(survey.values > 0).any(axis=1)].tolist()) - {EVERY_YEAR}
    latest, start = _latest_start(data, REQUIRED_BIOLOGY)
    first = min(catch_years) if start == EVERY_YEAR else max(min(observed), start)
    if first > min(catch_years):
        template = "{table} begins in {first}, so the earlier catches are not used."
        diagnostics.append(warning("early-years-left-out", template, table=latest, first=first))
    if last_year is not None:
        require_last_year(last_year, first + 1, max(observed))
    last = last_year or max(observed)
    fished = [year for year in catch_years if first <= year <= last]
    if len(fished) < FEWEST_YEARS_TO_FIT:
        raise InputError(
            f"A fit needs {FEWEST_YEARS_TO_FIT} years of catch with weights, maturity and M, and there are "
            f"{len(fished)}.",
            code="too-few-years",
        )
    return Period(list(range(first, last + 1)), max(*fished, last - 1))
