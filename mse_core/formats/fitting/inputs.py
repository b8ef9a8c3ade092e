"""From a set of tables to what a model is fitted to, with every decision on record."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...errors import InputError
from ...estimation.assessment_metadata import ReportedSeries
from ...estimation.refitting import FEWEST_YEARS
from ...model.fit_inputs import BIOLOGY, FitInputs
from ..assessment.age_tables import EVERY_YEAR, AgeTable, SurveyTable
from ..assessment.alignment import Alignment, places, without_zeros
from ..assessment.assembling import aligned_tables, in_thousands_and_kg
from ..assessment.choosing import choose_tables, hidden_sheets, is_typed_in, what_is_lacking
from ..assessment.discards import DISCARD_ROLES, catch_at_age, split_catch
from ..assessment.periods import Period, span, years_with_values
from ..assessment.reading import MissingTables, read_survey_tables, read_tables
from ..assessment.remarks import Remarks
from ..assessment.reported import is_summary, read_own_series
from ..assessment.roles import REQUIRED, ROLE_NAMES, SURVEY
from ..assessment.table_index import Items
from ..assessment.template_values import template_leftovers
from ..input_options import NONE
from .config import Config
from .input_checks import doubts
from .options import FitOptions
from .survey_inputs import survey_inputs

_NEEDED = ("catch_numbers", *REQUIRED[2:])
_NOT_INPUTS = (*REQUIRED[:2], "reference_points")
_BULK_OF_CATCH = (0.25, 0.75)


class Read(NamedTuple):
    inputs: FitInputs
    sources: dict[str, str]


def _ages(catch: AgeTable, options: FitOptions, config: Config) -> list[int]:
    own = catch.ages
    if len(own) < 2 or (np.diff(own) != 1).any():
        raise InputError(
            f"{catch.name} must have two or more consecutive ages, not {', '.join(map(str, own))}."
        )
    asked = {
        "--first-age" if options.first_age is not None else f"{config.name}: $minAge": options.first_age,
        "--plus-group"
        if isinstance(options.plus_group, int)
        else f"{config.name}: $maxAge": options.plus_group,
    }
    stated, ends = (config.whole("minAge"), config.whole("maxAge")), []
    for (name, typed), in_file, default in zip(asked.items(), stated, (own[0], own[-1]), strict=True):
        ends.append(typed if isinstance(typed, int) else default if in_file is None else in_file)
        if not 0 <= ends[-1] <= own[-1] or (len(ends) == 2 and ends[1] <= max(ends[0], own[0])):
            raise InputError(f"{name} is {ends[-1]}, but {catch.name} has ages {span(own)}.")
    return list(range(ends[0], ends[1] + 1))


def _period(
    catches: Sequence[int],
    tables: Mapping[str, AgeTable],
    surveys: Sequence[SurveyTable],
    options: FitOptions,
    remarks: Remarks,
) -> Period:
    """From the first to the last year with any observation, as far back as the biology goes."""
    surveyed = [
        int(year)
        for each in surveys
        for year in each.values.index[(each.values > 0).any(axis=1)]
        if year != EVERY_YEAR
    ]
    starts = {
        tables[role].name: years_with_values(tables[role])[0] for role in REQUIRED[2:] if role in tables
    }
    latest = max(starts, key=starts.__getitem__)
    first, last = max(min(*catches, *surveyed), starts[latest]), max(*catches, *surveyed)
    if starts[latest] == EVERY_YEAR:
        first = min(catches)
    if first > min(catches):
        remarks.warnings.append(f"{latest} begins in {first}, so the earlier catches are not used.")
    if options.last_year is not None:
        if not first < options.last_year <= last:
            raise InputError(
                f"The last year (--last-year) must be from {first + 1} to {last}, not {options.last_year}."
            )
        last = options.last_year
    fished = [year for year in catches if first <= year <= last]
    if len(fished) < FEWEST_YEARS:
        raise InputError(
            f"A fit needs {FEWEST_YEARS} years of catch with weights, maturity and M, and there are {len(fished)}."
        )
    return Period(list(range(first, last + 1)), max(*fished, last - 1))


def _fbar_ages(
    caught: pd.DataFrame, options: FitOptions, config: Config, remarks: Remarks
) -> tuple[int, int]:
    """`caught` is in weight."""
    ages, stated = list(map(int, caught.columns)), config.wholes("fbarRange", 2)
    if given := options.fbar_ages or stated:
        if not ages[0] <= given[0] <= given[1] <= ages[-1]:
            name = "--fbar-ages" if options.fbar_ages else f"{config.name}: $fbarRange"
            raise InputError(
                f"{name} must be in order and within {span(ages)}, not {given[0]} and {given[1]}."
            )
        return given[0], given[1]
    shares = (caught.sum().cumsum() / caught.sum().sum()).to_numpy()
    first, last = (ages[min(int(np.searchsorted(shares, share)), len(ages) - 2)] for share in _BULK_OF_CATCH)
    remarks.notes.append(
        f"Mean F is over ages {span({first, last})}, the bulk of the catch. To choose: --fbar-ages"
    )
    return first, last


def _total_catch(items: Items, options: FitOptions, remarks: Remarks) -> ReportedSeries | None:
    """A summary's catch may be a fitted one, so it is taken only when it is named."""
    series, named = read_own_series(items, options, remarks).series, options.use.values()
    totals = [series[name] for name in series if name in ("catch", "landings")]
    return next((each for each in totals if not is_summary(each.source) or each.source in named), None)


def _read(items: Items, options: FitOptions, remarks: Remarks) -> dict[str, AgeTable]:
    without_results = options.replace(use=options.use | dict.fromkeys(_NOT_INPUTS, NONE))
    chosen = choose_tables(items, without_results, remarks)
    tables = read_tables(chosen, remarks, (*_NEEDED, "landings_numbers"))
    has = {*chosen, *(["catch_numbers"] if "landings_numbers" in chosen else [])}
    if missing := [role for role in _NEEDED if role not in has and not is_typed_in(options, role)]:
        remarks.faults.insert(0, " ".join(what_is_lacking(missing, items, chosen)))
        raise MissingTables(remarks.refusal(), missing)
    return tables


def _as_numbers(
    catch: pd.DataFrame, name: str, weight: pd.DataFrame, total: ReportedSeries | None, remarks: Remarks
) -> pd.DataFrame:
    if total is None:
        raise InputError(
            f"{name} holds proportions at age. Add the catch in tonnes by year, as total_catch.csv."
        )
    remarks.notes.append(f"{name} holds proportions at age, which are raised to the catch in {total.source}.")
    return catch.mul(total.values.reindex(catch.index) / (catch * weight).sum(axis=1, min_count=1), axis=0)


def read_inputs(items: Items, options: FitOptions, config: Config, remarks: Remarks) -> Read:
    remarks.warnings += hidden_sheets(items, options)
    as_read = _read(items, options, remarks)
    surveys, survey_files = read_survey_tables(items, options, remarks)
    if not surveys and not remarks.faults:
        remarks.faults.append(
            "The files lack a survey (add survey.dat, or surveys.csv with the columns survey, year, age and index)."
        )
    if remarks.faults:
        raise InputError(remarks.refusal())
    caught, total = catch_at_age(as_read), _total_catch(items, options, remarks)
    assert caught is not None
    if EVERY_YEAR in caught.values.index or not (caught.values > 0).any(axis=None):
        raise InputError(f"{caught.name} must have a row for each year, with some catch in it.")

    # The readers of an assessment's results do the work, with the catch standing in for N.
    whole = replace(caught, values=caught.values * 0 + np.inf)
    tables = in_thousands_and_kg(
        as_read | {"numbers": caught, "fishing_mortality": whole},
        {"catch": total} if total else {},
        options,
        remarks,
    )
    caught, uses_total = (
        catch_at_age(tables) or caught,
        total and (options.catch_as == "total" or caught.holds_proportions),
    )
    catch_years = {*years_with_values(caught), *(total.values.index if total and uses_total else ())}
    ages, period = (
        _ages(caught, options, config),
        _period(sorted(catch_years), as_read, surveys, options, remarks),
    )
    frame = replace(
        caught,
        name=caught.name if ages == list(caught.ages) else "the fit",
        values=pd.DataFrame(1.0, period.years, ages),
        unit="f",
        plus_group=True,
    )
    alignment = Alignment(frame, frame, ages, period, None, remarks)
    weight = tables["weight"]
    stand_ins = {
        "numbers": frame,
        "fishing_mortality": frame,
        "weight": replace(weight, values=without_zeros(weight.values)),
    }
    frames = aligned_tables(tables | stand_ins, alignment, options, remarks)
    if remarks.faults:
        raise InputError(remarks.refusal())
    frames["catch_weight"], landed, discard_roles = split_catch(
        tables, frames.get("catch_weight", frames["weight"]), alignment, remarks
    )
    if "catch_weight" not in tables and "landings_weight" not in discard_roles:
        remarks.notes.append("There are no catch weights, so the stock weights are used.")
    if not frames.keys() & {"f_before_spawning", "m_before_spawning"}:
        remarks.notes.append("The files give no time of spawning, so it is the start of the year.")

    if (is_nil := (weight.values.reindex_like(frame.values) == 0) & (frames["weight"] > 0)).any(axis=None):
        frames["weight"] = frames["weight"].mask(is_nil, 0)
        remarks.warnings.append(
            f"{weight.name} is 0 for {places(is_nil)}. The fit's SSB leaves those fish out, as SAM's does. An OM "
            "takes the nearest year's weight."
        )
    catch = alignment.summed(caught)
    catch.loc[catch.notna().any(axis=1), : caught.ages[0] - 1] = 0
    if caught.ages[0] < ages[0]:
        remarks.warnings.append(f"The catch below age {ages[0]} in {caught.name} is not used.")
    if caught.holds_proportions:
        catch = _as_numbers(catch, caught.name, frames["catch_weight"], total, remarks)
    has_plus_group = options.plus_group != NONE and (
        options.plus_group is not None or config.wholes("maxAgePlusGroup")[:1] != [0]
    )
    inputs = FitInputs.parse(
        {
            "first_year": period.years[0],
            "first_age": ages[0],
            "catch": catch,
            "total_catch": total.values.reindex(period.years)
            if total and options.catch_as == "total"
            else None,
            "surveys": survey_inputs(surveys, period.years, ages, has_plus_group, config, remarks),
            **{name: frames.get(name, 0 * frame.values) for name in BIOLOGY},
            "landed": landed,
            "fbar_ages": _fbar_ages(catch * frames["catch_weight"], options, config, remarks),
            "plus_group": has_plus_group,
        }
    )
    sources = {role: table.name for role, table in as_read.items() if role not in DISCARD_ROLES}
    sources |= {role: "typed in" for role in ROLE_NAMES if is_typed_in(options, role)}
    sources |= {
        "catch_numbers": caught.name,
        SURVEY: ", ".join(dict.fromkeys(each.source for each in surveys)),
    }
    sources |= {"total_catch": total.source} if total else {}
    remarks.warnings += [
        *template_leftovers(as_read, surveys),
        *doubts(inputs, sources, total, options.model),
    ]
    used = {*sources.values(), *survey_files, *(tables[role].name for role in discard_roles)}
    used |= {
        as_read[role].name for role in DISCARD_ROLES[:2] if role in as_read and "catch_numbers" not in as_read
    }
    remarks.unused[:0] = [name for name in items if name not in used]
    return Read(inputs, sources)
