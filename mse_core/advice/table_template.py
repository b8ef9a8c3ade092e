"""The example table that the advice page starts with, the blank columns to add, and what is still a placeholder."""

from ..model.case import Case
from ..procedures.procedure import Procedure
from ..wording import listed
from .rule_inputs import assessment_lag, starting_biomass
from .table import (
    CATCH,
    ESTIMATE,
    FBAR,
    TAC,
    TEMPERATURE,
    ObservationTable,
    first_om,
    given,
    known_columns,
    listed_years,
    monitored_columns,
    number_columns,
    optional_columns,
    required_columns,
)

_MOST_BLANK_ROWS = 30


def starting_table(case: Case) -> tuple[ObservationTable, str]:
    """Return an example table for the case, and a sentence that says what it is."""
    om = first_om(case)
    table: dict[str, dict[int, float | None]] = {
        name: dict(survey.observed) for name, survey in case.monitoring.surveys.items()
    }
    for name, series in case.example_data.items():
        if name in monitored_columns(case):
            table.setdefault(name, {}).update(series)
    description = (case.example_note or "The case's own survey record.") if table else ""
    year = listed_years(table)[-1] + case.monitoring.lag if table else case.timeline.first_advice_year
    if om.estimate:
        table[ESTIMATE] = {year: starting_biomass(case)}
    if om.environment:
        table[TEMPERATURE] = dict.fromkeys(range(max(year - 2, 0), year + 1), om.environment.mean)
    return table, description


def placeholders_in(case: Case, table: ObservationTable, year: int) -> list[str]:
    """Return the columns that, for the TAC of `year`, still hold only the example table's invented values."""
    om = first_om(case)
    columns = []
    if om.estimate and given(table, ESTIMATE).get(year) == starting_biomass(case):
        columns.append(ESTIMATE)
    if om.environment and set(given(table, TEMPERATURE).values()) == {om.environment.mean}:
        columns.append(TEMPERATURE)
    return columns


def _years_with_numbers(case: Case, table: ObservationTable) -> set[int]:
    """Return the years with numbers at age. Recruits alone do not count, because they may be for the forecast."""
    return {year for name in list(number_columns(case).values())[1:] for year in given(table, name)}


def _years_forecast(case: Case) -> int:
    """Return the number of years from the numbers at age to the TAC, as the rule was tested."""
    return max(assessment_lag(case, first_om(case)) - 1, 0)


def advice_year(case: Case, procedure: Procedure, table: ObservationTable) -> int:
    """Return the last year for which the table can give this rule's TAC."""
    if "assessment" in procedure.needs and (years := _years_with_numbers(case, table)):
        return max(years) + _years_forecast(case)
    from_surveys = [
        year + case.monitoring.lag for name in case.monitoring.surveys for year in given(table, name)
    ]
    return max(given(table, ESTIMATE) or from_surveys, default=case.timeline.first_advice_year)


def blank_columns(case: Case, procedure: Procedure, year: int) -> ObservationTable:
    """Return the optional columns that the rule reads, with empty rows for the years that it needs."""
    if "assessment" in procedure.needs:
        start = year - _years_forecast(case)
        names = [CATCH, TAC, FBAR, *number_columns(case).values()]
        years = range(start - 1, max(start + 1, year))
    else:
        last = max(year - case.monitoring.lag, year - 2)
        names = optional_columns(case, procedure)
        years = range(min(case.timeline.first_year, last), last + 1)
    return {name: dict.fromkeys(years[-_MOST_BLANK_ROWS:]) for name in names if name in known_columns(case)}


def optional_columns_help(case: Case, procedure: Procedure) -> list[str]:
    """Return sentences that say what to put in the optional columns, if the rule reads any."""
    units = case.units
    if "assessment" not in procedure.needs:
        catches = (
            f"This rule also reads catches ({units.mass}). Give them in a column {CATCH}, for each year "
            f"from {case.timeline.first_year}, and any TAC whose catch is not yet known in a column {TAC}. "
            "Earlier catches come from the case."
        )
        return [catches] if optional_columns(case, procedure) else []
    first, *_, last = number_columns(case).values()
    reads_ssb = procedure.settings.get("reads", "ssb") == "ssb"
    stock = f"spawning biomass ({units.ssb})" if reads_ssb else f"exploitable biomass ({units.mass})"
    return [
        f"This rule starts from your latest assessment. Give its numbers at age ({units.numbers}) at the "
        f"start of a year, in the columns {first} to {last}. Recruits, in {first}, may be left out.",
        f"From that year until the TAC's, give each year's {CATCH} or {TAC} ({units.mass}). The previous "
        f"TAC is used for the last. Give the mean F of the year before the numbers as {FBAR}.",
        f"With no numbers at age, a {ESTIMATE} in the TAC's year is taken as its {stock}.",
    ]


def not_advice(case: Case, procedure: Procedure, table: ObservationTable, year: int) -> str:
    """Return a sentence if the TAC is based on placeholders and not on the user's own data, or else ""."""
    used = required_columns(case, procedure)
    if "assessment" in procedure.needs and not any(past <= year for past in _years_with_numbers(case, table)):
        if year not in given(table, ESTIMATE):
            return (
                "Not advice: it is based on the case's own numbers at age. Put those of your latest "
                "assessment in the table."
            )
        used.append(ESTIMATE)
    titles = known_columns(case)
    if invented := [titles[name].lower() for name in placeholders_in(case, table, year) if name in used]:
        return (
            f"Not advice: it is based on a placeholder for the {listed(invented)}. Put your own in the table."
        )
    return ""
