"""Chooses a table of each type among a user's files, and reads them into a StockData."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ...diagnostics import Diagnostic, Option, error, note, unused, warning
from ...errors import InputError, collecting_errors, shorten, unknown
from ...estimation.assessment_metadata import AssessmentMetadata
from ...estimation.stock_data import (
    CATCH_PARTS,
    ESTIMATES,
    MAIN_TABLE_TYPES,
    REQUIRED,
    REQUIRED_BIOLOGY,
    SURVEY,
    TABLE_TYPES,
    AgeTable,
    StockData,
    SurveyTable,
    span,
)
from ...wording import first_few
from ..grid import keyword
from ..input_options import NONE, FitOptions, TableOptions
from .reported import SERIES_OF_TYPE, ages_of_mean_f, is_summary, read_reference_points, read_reported_series
from .survey_tables import read_seasons
from .table_index import SURVEY_TIMES, TableIndex, TableSource, best_for, has_table_ending, source_named, stem
from .template import check_template_values

_HOW_TO_ADD = {
    "numbers": "numbers at age (add natage.csv)",
    "fishing_mortality": "F at age (add fatage.csv)",
    "catch_numbers": "catch at age (add catage.csv)",
    "weight": "stock weights (add wstock.csv)",
    "maturity": "maturity (add maturity.csv, or give it by age)",
    "natural_mortality": "natural mortality (add natmort.csv, or give it as one value or by age)",
}
_FIT_INPUTS = ("catch_numbers", "landings_numbers", "catch_weight", *REQUIRED_BIOLOGY)

Chosen = Mapping[str, TableSource]


def read_table_data(index: TableIndex, options: TableOptions) -> StockData:
    """Read an assessment's results or, with FitOptions, the inputs of a fit.

    Errors are returned among the diagnostics, so that they are reported together with those of the preparation.
    """
    is_for_fit = isinstance(options, FitOptions)
    required = ("catch_numbers", *REQUIRED_BIOLOGY) if is_for_fit else REQUIRED
    if is_for_fit:
        options = options.replace(use=options.use | dict.fromkeys((*ESTIMATES, "reference_points"), NONE))
    diagnostics = _hidden_sheets(index, options)
    chosen = _choose_tables(index, options, diagnostics)
    points = chosen.pop("reference_points", None)
    tables = _read_tables(chosen, (*required, "landings_numbers") if is_for_fit else required, diagnostics)
    surveys, used = _read_surveys(index, options, diagnostics)
    series = read_reported_series(index, options, diagnostics)
    levels = read_reference_points(points, diagnostics) if points else {}
    if is_for_fit:
        # The catch in a summary may be a fitted one, so it is used only if the user names that table.
        totals = [
            name
            for name, reported in series.items()
            if name in ("catch", "landings")
            and (not is_summary(reported.source) or reported.source in options.use.values())
        ]
        series = {name: series[name] for name in totals[:1]}

    present = {*chosen, *(["catch_numbers"] if "landings_numbers" in chosen else [])}
    if missing := [kind for kind in required if kind not in present and not options.is_given(kind)]:
        diagnostics.insert(0, _missing_tables(missing, index, chosen, tables, options))
    else:
        diagnostics[:0] = check_template_values(tables, surveys)

    sources = {kind: table.name for kind, table in tables.items() if kind not in CATCH_PARTS}
    if total := series.get("catch") or (is_for_fit and series.get("landings")):
        sources["total_catch"] = total.source
    sources |= {kind: "typed in" for kind in MAIN_TABLE_TYPES if options.is_given(kind)}
    if surveys:
        sources[SURVEY] = ", ".join(dict.fromkeys(survey.source for survey in surveys))
    used |= {table.name for table in tables.values()} | {reported.source for reported in series.values()}
    used |= {points.name} if points and levels else set()
    diagnostics[:0] = [unused("unused-file", "{name}", name=name) for name in index if name not in used]

    mean_f_headings = [str(series["fbar"].values.name)] if "fbar" in series else []
    mean_f_headings += tables["fishing_mortality"].other_columns if "fishing_mortality" in tables else ()
    metadata = AssessmentMetadata(
        series=series,
        levels=levels,
        fbar_ages=ages_of_mean_f(mean_f_headings),
        plus_group=True if "numbers" in tables and tables["numbers"].plus_group else None,
    )
    return StockData(
        tables=tables, surveys=surveys, metadata=metadata, sources=sources, diagnostics=diagnostics
    )


def _choose_tables(
    index: TableIndex, options: TableOptions, diagnostics: list[Diagnostic]
) -> dict[str, TableSource]:
    """Return one source for each type that has any. Series by year are left out, as they may share a table."""
    if unknown_types := options.use.keys() - TABLE_TYPES.keys():
        raise unknown("table type", min(unknown_types), TABLE_TYPES)
    named = {kind: source_named(index, name) for kind, name in options.use.items() if name != NONE}
    chosen = {}
    for kind, label in TABLE_TYPES.items():
        if kind in SERIES_OF_TYPE or options.is_given(kind):
            continue
        if kind in named:
            chosen[kind] = named[kind]
        elif kind not in options.use and (best := best_for(index, kind)):
            best = _from_the_same_flstock(best, chosen.get("numbers"))
            lowest = min(source.rank for source in best)
            first, *others = (source for source in best if source.rank == lowest)
            if other := next((source for source in others if _differ(first, source)), None):
                template = "{label}: both {names} could be this table. Choose one ({use} {kind}=FILE)."
                names = [first.name, other.name]
                values = {"label": label, "names": names, "use": Option("use"), "kind": kind}
                if kind not in MAIN_TABLE_TYPES:
                    template += " Neither is used."
                    diagnostics.append(Diagnostic("two-tables", "warning", template, values))
                    continue
                diagnostics.append(Diagnostic("two-tables", "error", template, values))
            chosen[kind] = first
    return chosen


def _from_the_same_flstock(sources: list[TableSource], numbers: TableSource | None) -> list[TableSource]:
    """Return the slots of the FLStock that gave the numbers at age, if there are several FLStocks."""
    file, is_slot, _ = (numbers.name if numbers else "").rpartition(", slot ")
    return [source for source in sources if is_slot and source.name.startswith(file + is_slot)] or sources


def _differ(first: TableSource, second: TableSource) -> bool:
    try:
        return not first.table().values.equals(second.table().values)
    except InputError:
        return True


def _read_tables(
    chosen: Chosen, required: Sequence[str], diagnostics: list[Diagnostic]
) -> dict[str, AgeTable]:
    tables = {}
    for kind, source in chosen.items():
        try:
            table = source.table()
            if not table.years:
                raise InputError(f"{source.name} has no values.", code="no-rows")
        except InputError as refusal:
            diagnostics.append(refusal.diagnostic if kind in required else _unreadable(source, kind, refusal))
        else:
            tables[kind] = table
            diagnostics += table.diagnostics
    return tables


def _unreadable(source: TableSource, kind: str, refusal: InputError) -> Diagnostic:
    """Return what to report of an optional table that cannot be read."""
    cause = refusal.diagnostic
    if refusal.code == "no-rows":
        return note("empty-table", "{table} has no values, and is not used.", table=source.name)
    if kind == "catch_numbers":
        template = "{cause} That table is not used, so the units could not be checked against it."
        return warning("table-not-used", template, cause=cause)
    if kind == SURVEY:
        template = "{cause} To continue without it, name the other surveys, or none ({option})."
        return error("unreadable-table", template, cause=cause, option=Option("surveys"))
    template = "{cause} To continue without that table, give {option} {kind}=none."
    return error("unreadable-table", template, cause=cause, option=Option("use"), kind=kind)


def _choose_surveys(
    index: TableIndex, options: TableOptions, seasons: Mapping[str, object]
) -> list[TableSource]:
    """Return the user's surveys, or those in the best folder. A table that surveytime.csv names is a survey."""
    if options.surveys is not None:
        return [source_named(index, name) for name in options.surveys if name != NONE]
    found = [
        source
        for name, source in index.items()
        if (source.kind == SURVEY or stem(name) in seasons)
        and not (source.is_hidden or name in options.use.values())
    ]
    return [source for source in found if not source.rank[0]] or found


def _read_surveys(
    index: TableIndex, options: TableOptions, diagnostics: list[Diagnostic]
) -> tuple[list[SurveyTable], set[str]]:
    """Return the surveys, each with its season, and the names of the tables that they were read from."""
    seasons: dict[str, list[float]] = {}
    season_tables = best_for(index, SURVEY_TIMES)
    for source in season_tables:
        with collecting_errors(diagnostics):
            seasons |= read_seasons(source.grid()) if source.grid else {}
    surveys: list[SurveyTable] = []
    for source in _choose_surveys(index, options, seasons):
        try:
            surveys += source.surveys()
        except InputError as refusal:
            if refusal.code == "only-proportions":
                diagnostics.append(replace(refusal.diagnostic, severity="note"))
            elif refusal.code == "not-an-age-table" and options.surveys is None:
                template = "{cause} It is named like a survey, but is not used as one."
                diagnostics.append(warning("table-not-used", template, cause=refusal.diagnostic))
            else:
                diagnostics.append(_unreadable(source, SURVEY, refusal))
    # Files with one index each often have the same heading, such as Index.
    name_counts = Counter(survey.name for survey in surveys)
    per_file = Counter(survey.source for survey in surveys)
    for at, survey in enumerate(surveys):
        label = stem(survey.source.rpartition(", sheet ")[2])
        name = survey.name
        if name_counts[name] > 1:
            name = label if per_file[survey.source] == 1 else f"{label} {name}"
        times = seasons.get(keyword(survey.name), seasons.get(label, [])) if survey.timing is None else []
        surveys[at] = replace(survey, name=name).with_season(times)
    return surveys, {*per_file, *(source.name for source in season_tables if surveys)}


def _hidden_sheets(index: TableIndex, options: TableOptions) -> list[Diagnostic]:
    """Return a warning if there are hidden sheets that would otherwise have been used."""
    named = {*options.use.values(), *(options.surveys or ())}
    sheets = first_few(
        shorten(name)
        for name, source in index.items()
        if source.is_hidden and source.kind and source.kind not in options.use and name not in named
    )
    template = "Hidden sheets are not read unless they are chosen: {sheets}."
    return [warning("hidden-sheets", template, sheets=sheets)] if sheets else []


def _missing_tables(
    kinds: list[str], index: TableIndex, chosen: Chosen, tables: Mapping[str, AgeTable], options: TableOptions
) -> Diagnostic:
    """Return the error that names the missing types of table, and the files that may hold them."""
    sentences = [f"The files lack {'; '.join(_HOW_TO_ADD[kind] for kind in kinds)}."]
    if "numbers" in tables:
        sentences.append(f"The ages are {span(tables['numbers'].ages)}.")
    can_be_fitted = set(ESTIMATES) <= set(kinds) and any(kind in chosen for kind in _FIT_INPUTS)
    if can_be_fitted:
        sentences.append(
            "N and F are an assessment's results. These files are its inputs, which can be fitted."
        )
    untyped = [source for source in index.values() if source.kind is None and not source.is_hidden]
    readable = [source.name for source in untyped if not source.problem]
    if names := first_few(name for name in readable if has_table_ending(name) or not chosen):
        sentences.append(f"These were not recognised by name or content: {names}.")
    # A file that cannot be read may be the missing one.
    sentences += [str(source.problem) for source in untyped if source.problem][:2]
    sentences += map(str, _hidden_sheets(index, options))
    return error(
        "missing-tables", "{text}", text=" ".join(sentences), kinds=kinds, can_be_fitted=can_be_fitted
    )
