"""Makes complete tables from StockData: it chooses the years and ages, converts the units and fills the gaps."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..checks import plausibility
from ..diagnostics import Diagnostic, Option, error, warning
from ..errors import InputError, collecting_errors, raise_errors
from ..estimation.assessment import Assessment
from ..estimation.reshaping import with_plus_group
from ..estimation.stock_data import ESTIMATES, REQUIRED, AgeTable, StockData, name_cells, span
from ..formats.input_options import ImportOptions, TableOptions
from .alignment import ROUNDING, Alignment
from .catch import split_catch, with_fleets_added
from .future_stock import RECENT_YEARS
from .units import UnitFactors, convert_units
from .years import assessed_years, without_unestimated_years

SPAWNING_SHARES = ("f_before_spawning", "m_before_spawning")
_LARGEST_VALUE = 1e18

Frames = dict[str, pd.DataFrame]


def build_assessment(
    data: StockData, options: ImportOptions, diagnostics: list[Diagnostic]
) -> tuple[Assessment, UnitFactors]:
    """Return the Assessment in the data, and the units that they had. All errors are raised together."""
    if data.is_complete:
        frames = {kind: table.values for kind, table in data.tables.items()}
        return _as_assessment(data, frames), UnitFactors()
    is_program = bool(data.metadata.program)
    if data.fleets:
        all_years = next(iter(data.fleets.values())).fishing_mortality.index
        data = with_fleets_added(data, _recent_years(all_years[-1], options), diagnostics)
    if is_program:
        data = without_unestimated_years(data, diagnostics)
    data = without_invalid_tables(data, diagnostics)
    if not data.tables.keys() >= set(ESTIMATES):
        raise_errors(diagnostics)
    units = UnitFactors()
    if "weight" in data.tables:
        data, units = convert_units(data, options, diagnostics)
    with collecting_errors(diagnostics):
        alignment = _alignment(data, options, diagnostics)
        frames = complete_tables(data, alignment, options)
    raise_errors(diagnostics)

    frames |= split_catch(data, alignment, frames.get("catch_weight", frames["weight"]))
    oldest = alignment.ages[-1] - int(alignment.is_above_plus_group.sum(axis=1).max())
    assessment = _as_assessment(_with_final_metadata(data, frames, oldest, diagnostics), frames)
    if oldest < alignment.ages[-1]:
        assessment = with_plus_group(assessment, oldest)
    is_stated = bool(options.weight_unit or data.weight_unit)
    unit_warnings = [*plausibility.check_weights(assessment.weight, assessment.catch_weight, is_stated)]
    diagnostics += unit_warnings
    if not is_program:
        diagnostics += plausibility.check_assessment_tables(assessment, data.catch_at_age, data.sources)
    elif not (unit_warnings or options.numbers_unit or data.numbers_unit):
        diagnostics += plausibility.check_stock_size(assessment)
    return assessment, units


def _as_assessment(data: StockData, frames: Mapping[str, Any]) -> Assessment:
    has_plus_group = data.metadata.plus_group is not False
    return Assessment(**frames, plus_group=has_plus_group, fleets=data.fleet_shares, stated=data.metadata)


def _recent_years(last: int, options: ImportOptions) -> range:
    """Return the years that the projection takes its weights from, and the year before them."""
    last = min(options.last_year or last, last)
    return range(last - (options.recent_years or RECENT_YEARS), last + 1)


def without_invalid_tables(data: StockData, diagnostics: list[Diagnostic]) -> StockData:
    """Leave out each table that has an impossible value, and add an error for it."""
    valid = {}
    for kind, table in data.tables.items():
        is_share = kind in (*SPAWNING_SHARES, "landed")
        is_invalid = (table.values < 0) | (table.values > (1 + ROUNDING if is_share else _LARGEST_VALUE))
        if is_invalid.any(axis=None):
            problem = "is not a share from 0 to 1" if is_share else "is negative, or too large for any stock,"
            values = {"table": table.name, "problem": problem, "cells": name_cells(is_invalid)}
            diagnostics.append(error("out-of-range", "{table} {problem} for {cells}.", **values))
        else:
            valid[kind] = table
    return replace(data, tables=valid)


def require_consecutive_ages(table: AgeTable) -> None:
    if len(table.ages) < 2 or (np.diff(table.ages) != 1).any():
        raise InputError(
            f"{table.name} must have two or more consecutive ages, not {', '.join(map(str, table.ages))}.",
            code="ages-not-consecutive",
        )


def _first_age(data: StockData, options: ImportOptions, diagnostics: list[Diagnostic]) -> int:
    """Return the youngest age that has N and M, or that has no gaps if the user has chosen a first age."""
    numbers = data.tables["numbers"]
    ages = numbers.ages
    if options.first_age is None:
        tables = [data.tables[kind] for kind in ("numbers", "natural_mortality") if kind in data.tables]
        latest = max(tables, key=lambda table: table.first_age)
        if not ages[0] < latest.first_age <= ages[len(ages) // 3]:
            return ages[0]
        template = "{table} has no values below age {age}, so the stock is taken to recruit at that age."
        diagnostics.append(warning("young-ages-left-out", template, table=latest.name, age=latest.first_age))
        return latest.first_age
    if options.first_age not in ages[:-1]:
        return ages[0]  # the option is refused when it is applied
    younger = ages[: ages.index(options.first_age)]
    if len(ages) - len(younger) in (len(options.maturity), len(options.natural_mortality)):
        return options.first_age
    # Younger ages without gaps are kept for now, so that SSB and catch can be compared with the reported ones.
    kinds = data.tables.keys() & {*REQUIRED, "catch_weight"}
    given = [data.tables[kind].values.dropna(how="all").reindex(columns=younger) for kind in kinds]
    with_gaps = [age for age in younger if any(table[age].isna().any() for table in given)]
    return max(with_gaps, default=ages[0] - 1) + 1


def _above_plus_group(numbers: pd.DataFrame, fishing: pd.DataFrame) -> pd.DataFrame:
    """Return the cells that are empty because the plus group of their year is younger than the last age.

    That must be so for two years or more, at one end of the series. Zeros count only at the recent end, and
    where F is 0 too, because a stock may really have had no old fish.
    """
    fishing = fishing.reindex_like(numbers).ffill(limit=1).fillna(0)
    is_above = pd.DataFrame(False, numbers.index, numbers.columns)
    is_empty_lately = (numbers.fillna(0) == 0) & (numbers.isna() | (fishing == 0))
    for is_empty, order in ((numbers.isna(), 1), (is_empty_lately, -1)):
        if not is_empty.iloc[::order, -1].head(2).all():
            continue
        at_old_ages = is_empty.iloc[:, ::-1].cummin(axis=1).iloc[:, ::-1]
        at_old_ages[at_old_ages.iloc[:, 1]] = False
        years = at_old_ages.iloc[::order, -1].cummin()
        if years.sum() >= 2:
            is_above |= at_old_ages.mul(years, axis=0).astype(bool)
    return is_above


def _alignment(data: StockData, options: ImportOptions, diagnostics: list[Diagnostic]) -> Alignment:
    numbers = data.tables["numbers"]
    require_consecutive_ages(numbers)
    period = assessed_years(data, options.last_year, diagnostics)
    if data.metadata.program:
        # A program's other results are for all its ages and years, so those are cut to the user's later.
        recent = _recent_years(period.years[-1], options)
        return Alignment(numbers.name, numbers.ages, period, diagnostics, program_years=recent)
    ages = list(range(_first_age(data, options, diagnostics), numbers.ages[-1] + 1))
    fishing = data.tables["fishing_mortality"].values
    is_above = _above_plus_group(numbers.values.reindex(period.years)[ages], fishing)
    plus_age = ages[-1] - int(is_above.sum(axis=1).max())
    if plus_age < ages[-1]:
        template = (
            "{table} has no fish at its oldest ages, for {cells}. The plus group is taken to be younger in those "
            "years, and every year is merged to {age}+."
        )
        cells = name_cells(is_above)
        diagnostics.append(
            warning("plus-group-changes", template, table=numbers.name, cells=cells, age=plus_age)
        )
    if isinstance(options.plus_group, int):
        plus_age = min(plus_age, options.plus_group)
    return Alignment(numbers.name, ages, period, diagnostics, is_above, plus_age)


def values_at_age(name: str, values: Sequence[float], ages: list[int]) -> Any:
    """Return the M or maturity that the user typed, after checking that there is a value for each age."""
    if len(values) != len(ages) and (len(values) > 1 or name == "maturity"):
        template = "{option}: give {needed} values, for ages {ages}, not {given}."
        counts: dict[str, Any] = {"needed": len(ages), "given": len(values)}
        raise InputError(error("wrong-length", template, option=Option(name), ages=span(ages), **counts))
    return values[0] if len(values) == 1 else values


def complete_tables(data: StockData, alignment: Alignment, options: TableOptions) -> Frames:
    """Return the tables that are not about discards, by the names of an Assessment's arguments.

    A table with an error is left out, and the error is added to the diagnostics.
    """
    tables = data.tables
    diagnostics = alignment.diagnostics
    frames: Frames = {}

    def complete(kind: str, method: Callable[[AgeTable], pd.DataFrame]) -> None:
        # A program's own values are kept for now, so that its SSB can be checked.
        is_checked = data.metadata.program and (kind not in tables or tables[kind].values.notna().any().all())
        with collecting_errors(diagnostics):
            if options.is_given(kind) and not is_checked:
                typed = np.atleast_1d(getattr(options, kind)).tolist()
                if (main := tables.get("numbers")) and len(typed) == len(main.ages):
                    typed = typed[-len(alignment.ages) :]
                frames[kind] = alignment.filled_with(values_at_age(kind, typed, alignment.ages))
            elif kind in tables:
                frames[kind] = method(tables[kind])

    complete("numbers", alignment.numbers)
    complete("fishing_mortality", alignment.fishing_mortality)
    complete("natural_mortality", alignment.biology)
    complete("maturity", lambda table: _as_shares(table, alignment.biology(table, True), diagnostics))
    complete("fecundity", partial(alignment.biology, is_zero_when_young=True))
    for kind in SPAWNING_SHARES:
        complete(kind, alignment.spawning_share)

    catch = data.catch_at_age
    has_fish = is_caught = alignment.filled_with(True)
    if frames.keys() >= {*ESTIMATES, "natural_mortality"}:
        numbers, fishing, natural = (frames[kind] for kind in (*ESTIMATES, "natural_mortality"))
        has_fish = numbers != 0
        is_caught = has_fish & (fishing.reindex(numbers.index) > 0)
        if not data.metadata.program:
            _check_harvest_rates(data, frames, diagnostics)
        if catch and not tables["numbers"].plus_group and _last_age_is_one_cohort(numbers, fishing + natural):
            catch = None  # so that no older fish are mixed into the weight of the last age
    is_mature = has_fish & (frames.get("maturity", 0) > 0)

    def stock_weights(table: AgeTable) -> pd.DataFrame:
        # Ages that the table lacks matter only if they are mature or caught.
        is_given = table.values.notna().any().reindex(alignment.ages, fill_value=False).to_numpy()
        return alignment.weights(table, (has_fish & is_given) | is_mature | is_caught, catch)

    complete("weight", stock_weights)
    complete("catch_weight", lambda table: alignment.weights(table, is_caught, catch, frames.get("weight")))
    # Only a program's weights can still be 0 without a warning.
    for kind, matters in (("weight", is_mature), ("catch_weight", is_caught)):
        is_zero = ((frames.get(kind, 1) == 0) & matters).tail(2)
        if data.metadata.program and is_zero.any(axis=None):
            template = "{table} is 0 for {cells}, so such fish add nothing to SSB or catch."
            cells = name_cells(is_zero)
            diagnostics.append(warning("weight-is-zero", template, table=tables[kind].name, cells=cells))
    return frames


def _last_age_is_one_cohort(numbers: pd.DataFrame, total_mortality: pd.DataFrame) -> bool:
    """Return whether the last age clearly does not keep its own survivors, as a plus group would."""
    alive = (numbers * np.exp(-total_mortality)).shift(1)
    kept = ((numbers.iloc[:, -1] - alive.iloc[:, -2]) / alive.iloc[:, -1]).replace([np.inf, -np.inf], np.nan)
    return bool(kept.count() > 2 and kept.abs().median() < 0.25)


def _check_harvest_rates(data: StockData, frames: Frames, diagnostics: list[Diagnostic]) -> None:
    table = data.tables["fishing_mortality"]
    is_unknown = table.unit != "f" and "natural_mortality" in data.tables
    if table.unit == "hr" or (is_unknown and plausibility.are_harvest_rates(frames)):
        evidence = "its unit" if table.unit == "hr" else "how the cohorts decline"
        template = (
            "{table} holds harvest rates, as {evidence} shows, and F is needed. In FLR, "
            "harvest(stock.n(x), catch.n(x), m(x)) gives F."
        )
        diagnostics.append(error("harvest-rates", template, table=table.name, evidence=evidence))


def _as_shares(table: AgeTable, maturity: pd.DataFrame, diagnostics: list[Diagnostic]) -> pd.DataFrame:
    highest = float(maturity.max().max())
    # One 70 among shares is a typing error, and no reason to divide the rest by 100.
    if 50 <= highest <= 100 and 2 * (maturity > 1).sum().sum() >= (maturity > 0).sum().sum():
        template = "{table} runs to {highest:g}, so it is read as percentages."
        diagnostics.append(warning("maturity-in-percent", template, table=table.name, highest=highest))
        return maturity / 100
    if highest > 1 + ROUNDING:
        raise InputError(
            f"{table.name} is {highest:g} for {name_cells(maturity == highest)}. It must be a share from 0 to 1.",
            code="out-of-range",
        )
    return maturity.clip(upper=1)


def _with_final_metadata(
    data: StockData, frames: Frames, oldest: int, diagnostics: list[Diagnostic]
) -> StockData:
    """Return the data with metadata that agree with the complete tables, whose last age will be `oldest`."""
    metadata = data.metadata
    series = dict(metadata.series)
    ages = list(map(int, frames["numbers"].columns))
    if oldest < ages[-1]:
        metadata = replace(metadata, plus_group=True)
    if metadata.fbar_ages and not ages[0] <= metadata.fbar_ages[0] <= metadata.fbar_ages[1] <= oldest:
        template = "Mean F is stated for ages {given}, but the stock has {ages}. Choose others ({option})."
        spans = {"given": span(metadata.fbar_ages), "ages": span([ages[0], oldest])}
        diagnostics.append(warning("fbar-ages-not-used", template, option=Option("fbar_ages"), **spans))
        metadata = replace(metadata, fbar_ages=None)
        series.pop("fbar", None)
    if metadata.program and not data.tables["weight"].values.fillna(0).equals(frames["weight"]):
        cause = "The likely cause is that zero or missing stock weights were filled in."
        metadata = replace(metadata, known_gaps={"ssb": cause, **metadata.known_gaps})
    if metadata.program and "landed" not in frames and "catch" in series:
        series.pop("landings", None)
    return replace(data, metadata=replace(metadata, series=series))
