"""The catches and numbers at age that some rules read: a blank table for them, and what stands in for them."""

from ..model.case import Case
from ..study.candidates import Candidate
from ..wording import listed
from .assessed import number_columns
from .circumstances import latest_advice_year, placeholders_in
from .columns import CATCH, ESTIMATE, FBAR, TAC, Data, given
from .table import columns_used, known_columns, optional_columns

_MOST_BLANK_ROWS = 30


def reads_an_assessment(candidate: Candidate) -> bool:
    return "assessment" in candidate.procedure.needs


def _years_with_numbers(case: Case, data: Data) -> set[int]:
    """Recruits alone do not count: they may be given for the years of the forecast."""
    return {year for name in list(number_columns(case).values())[1:] for year in given(data, name)}


def _years_forecast(case: Case) -> int:
    """From the numbers at age to the TAC's year, as the rule was tested."""
    lag = case.om(case.default_oms[0]).assessment.lag
    return max((case.monitoring.lag if lag is None else lag) - 1, 0)


def advice_year(case: Case, candidate: Candidate, data: Data) -> int:
    """The last year for which the table can give this rule's TAC."""
    if reads_an_assessment(candidate) and (years := _years_with_numbers(case, data)):
        return max(years) + _years_forecast(case)
    return latest_advice_year(case, data)


def blank_columns(case: Case, candidate: Candidate, year: int) -> Data:
    """The optional columns that the rule reads, with the rows that it needs for `year` and nothing in them."""
    if reads_an_assessment(candidate):
        start = year - _years_forecast(case)
        names, years = (
            [CATCH, TAC, FBAR, *number_columns(case).values()],
            range(start - 1, max(start + 1, year)),
        )
    else:
        last = max(year - case.monitoring.lag, year - 2)
        names, years = optional_columns(case, candidate), range(min(case.timeline.first_year, last), last + 1)
    return {name: dict.fromkeys(years[-_MOST_BLANK_ROWS:]) for name in names if name in known_columns(case)}


def about_optional_columns(case: Case, candidate: Candidate) -> list[str]:
    """What to put in them. Empty for a rule that reads none."""
    rule, units = candidate.procedure.rule, case.units
    if not reads_an_assessment(candidate):
        catches = (
            f"This rule also reads catches ({units.mass}). Give them in a column {CATCH}, for each year "
            f"from {case.timeline.first_year}, and any TAC whose catch is not yet known in a column {TAC}. "
            "Earlier catches come from the case."
        )
        return [catches] if optional_columns(case, candidate) else []
    first, *_others, last = number_columns(case).values()
    is_ssb = getattr(rule, "reads", "ssb") == "ssb"
    return [
        (
            f"This rule starts from your latest assessment. Give its numbers at age ({units.numbers}) at the "
            f"start of a year, in the columns {first} to {last}. Recruits, in {first}, may be left out."
        ),
        (
            f"From that year until the TAC's, give each year's {CATCH} or {TAC} ({units.mass}); the previous "
            f"TAC serves for the last. Give the mean F of the year before the numbers as {FBAR}."
        ),
        "With no numbers at age, a {estimate} in the TAC's year is taken as its {stock} ({unit}).".format(
            estimate=ESTIMATE,
            stock="spawning biomass" if is_ssb else "exploitable biomass",
            unit=units.ssb if is_ssb else units.mass,
        ),
    ]


def not_advice(case: Case, candidate: Candidate, data: Data, year: int) -> str:
    """Why the TAC is no advice, if something only stands in for the user's own data. Otherwise empty."""
    used = columns_used(case, candidate)
    if reads_an_assessment(candidate) and not any(each <= year for each in _years_with_numbers(case, data)):
        if year not in given(data, ESTIMATE):
            return (
                "Not advice: it rests on the case's own numbers at age. Put those of your latest "
                "assessment in the table."
            )
        used = [*used, ESTIMATE]
    names = known_columns(case)
    if made_up := [names[name].lower() for name in placeholders_in(case, data, year) if name in used]:
        return f"Not advice: it rests on a placeholder for the {listed(made_up)}. Put your own in the table."
    return ""
