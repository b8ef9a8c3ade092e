"""From a set of tables and the user's options to an assessment, with every decision on record."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...checks.outliers import wild_cells
from ...errors import InputError
from ...estimation.assessment import Assessment
from ...estimation.assessment_metadata import AdoptedLevel, AssessmentMetadata
from ...estimation.reshaping import with_plus_group
from ..grid import keyword
from ..input_options import ImportOptions, TableOptions
from ..series_table import NoRows
from .age_tables import AgeTable, NotATable, SurveyTable
from .alignment import Alignment, ages_of, places
from .assembling import Frames, aligned_tables, in_thousands_and_kg
from .choosing import (
    are_inputs_alone,
    best_for,
    choose_surveys,
    choose_tables,
    hidden_sheets,
    is_typed_in,
    what_is_lacking,
)
from .discards import DISCARD_ROLES, catch_at_age, split_catch
from .periods import Observations, find_period, span
from .plausibility import doubts
from .remarks import Remarks
from .reported import OwnSeries, ages_of_mean_f, is_summary, read_levels, read_own_series
from .roles import REQUIRED, ROLE_NAMES, SURVEY, SURVEY_TIMES, stem
from .run import Run
from .survey_tables import OnlyProportions, read_timings
from .table_index import Item, Items
from .template_values import template_leftovers

__all__ = ["MissingTables", "best_for", "read_assessment", "read_survey_tables", "read_tables"]

_LARGEST_VALUE = 1e18


class MissingTables(InputError):
    """`roles` are what the assessment lacks."""

    def __init__(self, message: str, roles: list[str], can_be_fitted: bool = False) -> None:
        super().__init__(message)
        self.roles, self.can_be_fitted = roles, can_be_fitted


def read_assessment(items: Items, options: ImportOptions) -> Run:
    """Chooses a table for each role, reads and aligns them, and looks for what may be wrong."""
    remarks = Remarks(warnings=hidden_sheets(items, options))
    chosen = choose_tables(items, options, remarks)
    as_read = read_tables(
        {role: item for role, item in chosen.items() if role != "reference_points"}, remarks
    )
    surveys, survey_files = read_survey_tables(items, options, remarks)
    own = read_own_series(items, options, remarks)

    tables, alignment, frames = as_read, None, Frames()
    if as_read.keys() >= set(REQUIRED[:3]):
        tables = in_thousands_and_kg(as_read, own.series, options, remarks)
    if tables.keys() >= set(REQUIRED[:2]):
        with remarks.checking():
            alignment = _alignment(tables, own, surveys, options, remarks)
            frames = aligned_tables(tables, alignment, options, remarks)
    _refuse_if_faulty(items, chosen, tables, options, remarks)
    assert alignment is not None

    frames["catch_weight"], landed, discard_roles = split_catch(
        tables, frames.get("catch_weight", frames["weight"]), alignment, remarks
    )
    if landed is not None:
        frames["landed"] = landed
    if "catch_weight" not in tables and "landings_weight" not in discard_roles:
        remarks.notes.append("There are no catch weights, so the stock weights are used.")
    arguments: dict[str, Any] = dict(frames)
    levels = _levels(chosen.get("reference_points"), remarks)
    stated = replace(
        _stated(tables, own, list(range(alignment.ages[0], alignment.plus_age + 1)), remarks), levels=levels
    )
    assessment = Assessment(**arguments, fbar_ages=options.fbar_ages, stated=stated)
    if alignment.plus_age < alignment.ages[-1]:
        assessment = with_plus_group(assessment, alignment.plus_age)

    caught = catch_at_age(tables)
    if caught and caught.holds_proportions:
        remarks.notes.append(
            f"{caught.name} holds proportions at age, so the units are not checked against it."
        )
    warnings = [
        *template_leftovers(as_read, surveys),
        *remarks.warnings,
        *doubts(assessment, None if caught and caught.holds_proportions else caught),
        *wild_cells(assessment, {role: table.name for role, table in tables.items()}),
    ]
    sources = {role: table.name for role, table in tables.items() if role not in DISCARD_ROLES}
    sources |= {role: name for role, name in own.sources.items() if role in ROLE_NAMES}
    sources |= {role: "typed in" for role in ROLE_NAMES if is_typed_in(options, role)}
    if surveys:
        sources[SURVEY] = ", ".join(dict.fromkeys(survey.source for survey in surveys))

    used = {
        *sources.values(),
        *own.sources.values(),
        *survey_files,
        *(tables[role].name for role in discard_roles),
    }
    if "catch_numbers" not in tables and "landings_numbers" in tables:
        used.add(tables["landings_numbers"].name)
    if levels:
        used.add(chosen["reference_points"].name)
    unused = [*(name for name in items if name not in used), *dict.fromkeys(remarks.unused)]
    notes = list(dict.fromkeys(remarks.notes))
    return Run("", assessment, surveys, sources, notes, list(dict.fromkeys(warnings)), unused)


def read_tables(
    chosen: Mapping[str, Item], remarks: Remarks, required: Sequence[str] = REQUIRED
) -> dict[str, AgeTable]:
    """An empty optional table is absent. A catch at age that only serves as a check warns of its fault."""
    tables = {}
    for role, item in chosen.items():
        try:
            table = item.table()
            if table.values.isna().all(axis=None):
                raise NoRows(f"{item.name} has no values.")
            if (too_large := table.values > _LARGEST_VALUE).any(axis=None):
                raise InputError(f"{item.name} has a value too large for any stock, for {places(too_large)}.")
        except InputError as error:
            if isinstance(error, NoRows) and role not in required:
                remarks.notes.append(f"{item.name} has no values, and is not used.")
            elif role in required:
                remarks.faults.append(str(error))
            elif role == "catch_numbers":
                remarks.warnings.append(
                    f"{error} That table is not used, so the units could not be checked against it."
                )
            else:
                remarks.faults.append(f"{error} To go on without that table, give --use {role}=none.")
            continue
        tables[role] = table
        remarks.warnings += table.warnings
        if table.other_columns:
            remarks.unused.append(f"{item.name}: {', '.join(table.other_columns)}")
    return tables


def read_survey_tables(
    items: Items, options: TableOptions, remarks: Remarks
) -> tuple[list[SurveyTable], list[str]]:
    """The surveys, each with its time of year, and the names of the tables that gave either."""
    timings: dict[str, list[float]] = {}
    surveys: list[SurveyTable] = []
    used = []
    for item in best_for(items, SURVEY_TIMES):
        with remarks.checking():
            timings |= read_timings(item.grid()) if item.grid else {}
            used.append(item.name)
    for item in choose_surveys(items, options, timings):
        try:
            surveys += item.surveys()
        except OnlyProportions as error:
            remarks.notes.append(str(error))
        except NoRows:
            remarks.notes.append(f"{item.name} has no values, and is not used.")
        except InputError as error:
            if isinstance(error, NotATable) and options.surveys is None:
                remarks.warnings.append(f"{error}. It is named like a survey, but is not used as one.")
            else:
                remarks.faults.append(f"{error} To go on without it, name the other --surveys, or none.")
    # Files of one index each often have the same heading, such as Index.
    namesakes = Counter(survey.name for survey in surveys)
    per_file = Counter(survey.source for survey in surveys)
    for at, survey in enumerate(surveys):
        label = stem(survey.source.rpartition(", sheet ")[2])
        name = survey.name
        if namesakes[name] > 1:
            name = label if per_file[survey.source] == 1 else f"{label} {name}"
        times = timings.get(keyword(survey.name), timings.get(label, [])) if survey.timing is None else []
        surveys[at] = replace(survey, name=name).during(times)
        if survey.other_columns:
            remarks.unused.append(f"{survey.source}: {', '.join(survey.other_columns)}")
    return surveys, [*used, *(survey.source for survey in surveys)] if surveys else []


def _first_age(tables: Mapping[str, AgeTable], options: ImportOptions) -> int | None:
    """Of the ages that the user leaves out, those with no gaps are kept for the check against the source."""
    ages, first = tables["numbers"].ages, options.first_age
    if first not in ages[:-1] or first is None:
        return first
    if len(ages) - ages.index(first) in (len(options.maturity), len(options.natural_mortality)):
        return first
    younger = ages[: ages.index(first)]
    given = [tables[role].values.dropna(how="all") for role in (*REQUIRED, "catch_weight") if role in tables]
    with_gaps = [
        age for age in younger if any(age not in table or table[age].isna().any() for table in given)
    ]
    return max(with_gaps, default=ages[0] - 1) + 1


def _alignment(
    tables: Mapping[str, AgeTable],
    own: OwnSeries,
    surveys: list[SurveyTable],
    options: ImportOptions,
    remarks: Remarks,
) -> Alignment:
    numbers, fishing, caught = tables["numbers"], tables["fishing_mortality"], catch_at_age(tables)
    totals = [own.series[name] for name in own.series if name in ("catch", "landings")]
    catches = [total.values for total in totals if not is_summary(total.source)]
    if caught:
        catches.append(caught.values.sum(axis=1, min_count=1))
    # A summary may fill in the catches of its forecast, so it counts only where there is nothing else.
    observed = Observations(catches or [total.values for total in totals], surveys)
    others = [tables[role] for role in REQUIRED[2:] if role in tables]
    ages = ages_of(numbers, tables.get("natural_mortality"), _first_age(tables, options), remarks)
    period = find_period(numbers, fishing, others, observed, options.last_year, remarks)
    plus_group = options.plus_group if isinstance(options.plus_group, int) else None
    return Alignment(numbers, fishing, ages, period, plus_group, remarks)


def _refuse_if_faulty(
    items: Items,
    chosen: Mapping[str, Item],
    tables: Mapping[str, AgeTable],
    options: ImportOptions,
    remarks: Remarks,
) -> None:
    if missing := [role for role in REQUIRED if role not in chosen and not is_typed_in(options, role)]:
        sentences = what_is_lacking(missing, items, chosen) + hidden_sheets(items, options)
        if "numbers" in tables:
            sentences.insert(1, f"The ages are {span(tables['numbers'].ages)}.")
        remarks.faults.insert(0, " ".join(sentences))
        raise MissingTables(remarks.refusal(), missing, are_inputs_alone(missing, chosen))
    if remarks.faults:
        raise InputError(remarks.refusal())


def _stated(
    tables: Mapping[str, AgeTable], own: OwnSeries, ages: list[int], remarks: Remarks
) -> AssessmentMetadata:
    fishing, series = tables["fishing_mortality"], dict(own.series)
    in_series = ages_of_mean_f([own.mean_f_heading])
    fbar_ages = in_series or ages_of_mean_f(fishing.other_columns)
    source = series["fbar"].source if in_series else fishing.name
    if fbar_ages and not ages[0] <= fbar_ages[0] <= fbar_ages[1] <= ages[-1]:
        remarks.warnings.append(
            f"{source} has mean F over ages {span(fbar_ages)}, but the stock has {span(ages)}. "
            "Choose the ages with --fbar-ages."
        )
        fbar_ages = None
        series.pop("fbar", None)
    is_marked = tables["numbers"].plus_group or ages[-1] < tables["numbers"].ages[-1]
    return AssessmentMetadata(series=series, fbar_ages=fbar_ages, plus_group=True if is_marked else None)


def _levels(item: Item | None, remarks: Remarks) -> dict[AdoptedLevel, float]:
    if item is None:
        return {}
    try:
        levels = read_levels(item, remarks)
    except InputError as error:
        remarks.warnings.append(
            f"{error} Its reference points are not used. Give --blim, --btrigger and --fmsy."
        )
        return {}
    if levels:
        remarks.notes.append(f"Reference points are read from {item.name}.")
    return levels
